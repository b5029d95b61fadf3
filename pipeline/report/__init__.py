"""A written plan, worded and drawn for people."""
