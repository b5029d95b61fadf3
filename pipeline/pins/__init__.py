"""Pins in a run: which of them apply, what they collide with, and whether the plan has kept them."""
