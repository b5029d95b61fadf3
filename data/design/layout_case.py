"""A case of the layout study. One model per table row."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

from pydantic import Field

from fmsplan.data.case import Amount, Count, Name, Row

MOST_PERIODS = 120
MOST_LOCATIONS = 300
TODAY = 0  # the period before the first


class LayoutMachine(Row):
    machine: Name
    minutes: Amount | None = None  # per period
    relocation_cost: Amount = 0.0  # per distance


class LayoutRouting(Row):
    part: Name
    step: Count
    machine: Name
    minutes: Amount
    plan: Name = "1"
    capability: str = ""


class LayoutPart(Row):
    part: Name
    make_cost: Amount = 0.0
    buy_cost: Amount | None = None
    holding_cost: Amount = 0.0  # per piece and period
    handling_cost: Amount = 0.0  # per piece and distance
    setup_cost: Amount = 0.0  # per sublot
    max_sublots: Annotated[int, Field(ge=1, le=100)] = 1  # per period


class Demand(Row):
    part: Name
    period: Annotated[int, Field(ge=1, le=MOST_PERIODS)]
    quantity: Amount


class LocationPair(Row):
    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    distance: Amount
    relocation_distance: Amount = Field(default_factory=lambda row: row.get("distance", 0.0))


class Standing(Row):
    """Where a machine stands from a period on."""

    machine: Name
    location: Name
    period: Annotated[int, Field(ge=TODAY, le=MOST_PERIODS)] = TODAY


Floor = dict[str, str]  # each machine's location
Steps = dict[int, list[LayoutRouting]]  # the alternatives of each step of a plan, in step order


@dataclass(frozen=True)
class LayoutCase:
    machines: dict[str, LayoutMachine]
    parts: dict[str, LayoutPart]
    routings: tuple[LayoutRouting, ...]
    demand: dict[tuple[str, int], float]  # by part and period
    periods: range
    locations: tuple[str, ...]
    ways: dict[tuple[str, str], LocationPair]  # between every two locations, and from each to itself
    given: dict[int, Floor]  # empty, or every period's floor, and today's if it is known
    balance: float
    warnings: tuple[str, ...] = ()

    @cached_property
    def plans(self) -> dict[str, dict[str, Steps]]:
        """By part and plan."""
        plans: dict[str, dict[str, Steps]] = {part: {} for part in self.parts}
        for row in sorted(self.routings, key=lambda row: row.step):
            plans[row.part].setdefault(row.plan, {}).setdefault(row.step, []).append(row)
        return plans

    @cached_property
    def sharers(self) -> dict[str, list[str]]:
        """The machines that the routings name with each capability."""
        found: dict[str, list[str]] = {}
        for capability, machine in dict.fromkeys((row.capability, row.machine) for row in self.routings):
            if capability:
                found.setdefault(capability, []).append(machine)
        return found
