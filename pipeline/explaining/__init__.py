"""Why orders wait or are late, and what would make room for them."""
