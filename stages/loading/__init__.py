"""Loading: a machine and tools for every step of a batch."""
