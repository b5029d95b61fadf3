"""The layout study: its check and its report."""
