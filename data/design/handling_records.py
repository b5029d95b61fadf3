"""The tables of a handling design. Minutes and costs are for a part's whole quantity."""

from typing import NamedTuple


class FrontPoint(NamedTuple):
    point: int  # from 1, the cheapest
    cost: float
    compatibility: float
    machining_cost: float
    setup_cost: float
    handling_cost: float
    proven: bool  # that no design is better in one objective and as good in the other


class MachinedStep(NamedTuple):
    point: int
    part: str
    plan: str
    step: int
    machine: str
    minutes: float
    cost: float


class HandledTask(NamedTuple):
    point: int
    part: str
    step: int
    operation: str
    sub_operation: str
    equipment: str
    minutes: float
    cost: float
    compatibility: float
