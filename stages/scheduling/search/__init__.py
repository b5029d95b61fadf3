"""A compiled search over machine order and vehicle trips together."""
