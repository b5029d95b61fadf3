"""A plan's files: writing them, moving them into place, and reading them back."""
