"""Prefect's server: reaching or starting one, and keeping a served site's deployments on it."""
