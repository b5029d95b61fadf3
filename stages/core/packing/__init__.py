"""Lots, machine time and magazines as flat arrays, shared by every search and model."""
