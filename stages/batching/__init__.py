"""Batching: which lots share one tool set-up."""
