"""Replanning: what is fixed part-way through a shift, and a new plan for the rest of it."""
