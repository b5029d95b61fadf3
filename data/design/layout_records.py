"""The tables of a layout design."""

from typing import NamedTuple

COSTS = ("relocation", "handling", "holding", "setup", "making", "buying")


class Placement(NamedTuple):
    period: int
    machine: str
    location: str


class Production(NamedTuple):
    period: int
    part: str
    made: float
    bought: float
    held: float  # at the end of the period


class SublotStep(NamedTuple):
    period: int
    part: str
    sublot: int
    plan: str
    step: int
    machine: str
    capability: str
    minutes: float  # per piece
    pieces: float
