"""The tables of a tooling design, beside its magazines."""

from typing import NamedTuple


class RouteStep(NamedTuple):
    """A step of one of the routes over which a part's demand is split."""

    part: str
    route: int
    plan: str
    step: int
    machine: str
    tools: str
    minutes: float  # per piece
    pieces: float


class Flow(NamedTuple):
    origin: str
    destination: str
    pieces: float
    distance: float  # of one trip
