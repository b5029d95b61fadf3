"""The tooling study: its files, its check and its report."""
