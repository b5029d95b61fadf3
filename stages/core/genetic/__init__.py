"""Genetic operators, which kernels and Python can both call, and a generation loop."""
