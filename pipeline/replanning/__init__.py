"""Revise a running shift after an event."""

from fmsplan.pipeline.replanning.run import replan

__all__ = ["replan"]
