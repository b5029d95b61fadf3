"""Scheduling: times for machines and vehicles, within the buffers."""
