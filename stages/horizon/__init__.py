"""The horizon: a shift and a likely machine for every step of the book."""
