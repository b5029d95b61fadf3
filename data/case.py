"""A case: the shop, its routings and its order book. One model per table row."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from math import isfinite
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from fmsplan.data.moments import Deadline, Moment
from fmsplan.data.settings import Settings
from fmsplan.data.table_format import TableFormat

# Far above any shop's figures, and small enough that sums keep their decimals.
LARGEST = 10**9

Name = Annotated[str, Field(min_length=1)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Count = Annotated[int, Field(ge=0, le=LARGEST)]


class Row(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_by_name=True)


def _same_as_minutes(row: dict[str, Any]) -> float:
    return row.get("minutes", 0.0)


class Machine(Row):
    machine: Name
    magazine_slots: Count | None = None
    minutes: Amount | None = None
    efficiency: Positive = 1.0
    input_buffer: Count | None = None
    output_buffer: Count | None = None
    ready: Amount = 0.0  # the minute of the first shift from which it is free
    change_minutes: Amount = 0.0  # that it stands for each tool loaded within a shift


class Tool(Row):
    tool: Name
    slots: Count = 1
    copies: Count | None = None
    life_minutes: Positive | None = None
    reliability: Annotated[float, Field(gt=0, le=1)] = 1.0
    # In a case, `life_minutes` repeats it, and each piece wears the tool by 1.
    life_pieces: Annotated[int, Field(ge=1, le=LARGEST)] | None = None

    @field_validator("life_pieces")
    @classmethod
    def _one_life(cls, pieces: int | None, info: ValidationInfo) -> int | None:
        if pieces and info.data.get("life_minutes") not in (None, pieces):
            raise ValueError("is given beside life_minutes; leave one of the two blank")
        return pieces

    @property
    def life(self) -> float:
        """The minutes, or the pieces, that one copy can be trusted to cut."""
        return float("inf") if self.life_minutes is None else self.life_minutes * self.reliability


def parse_tools(text: str, minutes: float) -> dict[str, float]:
    """Wear per piece by tool. Tools without a figure share what the others leave of the minutes."""
    given: dict[str, float | None] = {}
    for entry in filter(None, map(str.strip, text.split("|"))):
        name, colon, figure = map(str.strip, entry.partition(":"))
        if name in given:
            raise ValueError(f"'{name}' is listed twice")
        given[name] = _wear_figure(entry, figure) if colon else None
    unstated = sum(wear is None for wear in given.values())
    left = max(0.0, minutes - sum(wear or 0.0 for wear in given.values()))
    return {name: left / unstated if wear is None else wear for name, wear in given.items()}


def _wear_figure(entry: str, figure: str) -> float:
    try:
        wear = float(figure)
    except ValueError:
        wear = -1.0
    if not isfinite(wear) or not 0 <= wear <= LARGEST:
        raise ValueError(f"'{entry}' needs minutes of wear after the colon, as in T1:4.5")
    return wear


class Routing(Row):
    """One way to do one step of a part."""

    part: Name
    step: Count
    machine: Name
    minutes: Amount
    plan: Name = "1"
    tools: str = ""
    cost: Amount = Field(default_factory=_same_as_minutes)
    family: Name = Field(default_factory=lambda row: row.get("part", ""))  # what set-ups depend on
    lag: Amount = 0.0  # the least minutes from the end of the step before
    unbroken: bool = False  # it may not pause once it has begun
    operators: Annotated[int, Field(ge=0, le=1000)] = 0  # the people that it needs while it runs

    @field_validator("tools")
    @classmethod
    def _readable(cls, text: str, info: ValidationInfo) -> str:
        parse_tools(text, info.data.get("minutes", 0.0))
        return text

    @cached_property
    def wear(self) -> dict[str, float]:
        """Minutes of wear per piece, for each tool that the step needs."""
        return parse_tools(self.tools, self.minutes)


class Order(Row):
    order: Name
    part: Name
    quantity: Count = 1
    lot_size: Annotated[int, Field(ge=1, le=LARGEST)] | None = None
    priority: Positive = 1.0
    release: Moment | None = None
    due: Deadline | None = None
    handling_cost: Amount = 1.0  # per piece and distance
    hold: bool = False  # no step of it may begin
    # The table's other columns, by title and in its order. It is no column itself, and no plan depends on it.
    extra: dict[str, str] = Field(default_factory=dict, exclude=True, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Order) and self.model_dump() == other.model_dump()  # without `extra`

    def __hash__(self) -> int:
        return hash(self.order)


class Setup(Row):
    """Minutes to change a machine over between two families. A blank matches any other."""

    minutes: Amount
    machine: Name | None = None
    origin: Name | None = Field(None, alias="from")
    destination: Name | None = Field(None, alias="to")
    attached: bool = False  # whether the lot must be on the machine for it


class Downtime(Row):
    machine: Name
    start: Moment
    end: Deadline
    reason: str = "down"

    @field_validator("end")
    @classmethod
    def _after_start(cls, end: datetime, info: ValidationInfo) -> datetime:
        start = info.data.get("start")
        if start and bool(start.tzinfo) == bool(end.tzinfo) and end <= start:
            raise ValueError("is not after the start")
        return end


def _step_numbers(text: str) -> list[int]:
    entries = list(filter(None, map(str.strip, text.split("|"))))
    if not all(entry.isdecimal() for entry in entries):
        raise ValueError(f"'{text}' is not a list of steps; write it as 10|20|30")
    return list(map(int, entries))


class Fixture(Row):
    """A lot of one of `parts` takes one copy, for `steps` or else for as long as it is in the system."""

    fixture: Name
    parts: Name
    copies: Annotated[int, Field(ge=1, le=LARGEST)] = 1
    pieces: Annotated[int, Field(ge=1, le=LARGEST)] | None = None  # that one copy holds
    steps: str = ""

    @field_validator("steps")
    @classmethod
    def _readable(cls, text: str) -> str:
        _step_numbers(text)
        return text

    @cached_property
    def step_numbers(self) -> list[int]:
        return _step_numbers(self.steps)

    @property
    def span(self) -> tuple[int, int] | None:
        """The first and the last step that it serves. None for the whole route."""
        return (min(self.step_numbers), max(self.step_numbers)) if self.step_numbers else None

    @property
    def part_names(self) -> list[str]:
        return list(filter(None, map(str.strip, self.parts.split("|"))))


class Progress(Row):
    """An order's finished pieces, scrapped ones included, or one of its lots that is part-way, or both."""

    order: Name
    finished: Count | None = None
    lot: Name | None = None
    quantity: Count | None = None
    last_step: Count | None = None  # the last that is done
    plan: Name | None = None
    as_of: Deadline | None = None


class Scrap(Row):
    order: Name
    quantity: Count
    as_of: Deadline | None = None


class MagazineRow(Row):
    """Without a machine, the copies are in the tool room. Without a tool, the magazine is empty."""

    machine: Name | None = None
    tool: Name | None = None
    copies: Annotated[int, Field(ge=0, le=10_000)] = 1
    life_left: Amount | None = None  # of each copy
    as_of: Deadline | None = None


class Pin(Row):
    """Holds an order's step to a machine, a start or both. Without a step: all steps, and the first start."""

    order: Name
    step: Count | None = None
    machine: Name | None = None
    start: Moment | None = None
    # The rest are no columns. A run fills them in.
    row: int | None = Field(None, exclude=True)
    standing: bool = Field(False, exclude=True)  # an earlier plan had it, so it may be let go without a fault
    lot: str | None = Field(None, exclude=True)  # that is to start then; None if the start does not apply
    entry: datetime | None = Field(None, exclude=True)  # from when the order's lots may enter the cell
    let_go: tuple[Literal["machine", "start"], ...] = Field((), exclude=True)

    @property
    def holds(self) -> bool:
        """Whether any of it has not been let go."""
        return len(self.let_go) < bool(self.machine) + bool(self.start)

    def fixes_machine(self, step: int) -> bool:
        return bool(self.machine) and self.step in (None, step) and "machine" not in self.let_go

    def started_step(self, route: "Route") -> int:
        return route[0][0].step if self.step is None else self.step


class Leg(Row):
    origin: Name = Field(alias="from")
    destination: Name = Field(alias="to")
    minutes: Amount
    distance: Amount = Field(default_factory=_same_as_minutes)


Step = tuple[Routing, ...]  # the alternatives
Route = tuple[Step, ...]  # one process plan, in step order


def fewest_minutes(route: Route) -> float:
    return sum(min(option.minutes for option in step) for step in route)


@dataclass(frozen=True)
class Case:
    """Checked tables, keyed by name in the order of their rows. Make one with `read_case`."""

    machines: dict[str, Machine]
    routings: tuple[Routing, ...]
    orders: dict[str, Order]
    tools: dict[str, Tool] = field(default_factory=dict)
    travel: dict[tuple[str, str], Leg] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    warnings: tuple[str, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    fixtures: dict[str, Fixture] = field(default_factory=dict)
    progress: tuple[Progress, ...] = ()
    scrap: tuple[Scrap, ...] = ()
    magazines: tuple[MagazineRow, ...] = ()

    setups: tuple[Setup, ...] = ()
    pins: tuple[Pin, ...] = ()

    # How each table was written, and settings that would read more of it. No plan depends on either.
    formats: dict[str, TableFormat] = field(default_factory=dict, compare=False)
    proposal: str = field(default="", compare=False)

    @cached_property
    def _setups(self) -> dict[tuple[str | None, ...], Setup]:
        return {(row.machine, row.origin, row.destination): row for row in self.setups}

    def setup_between(self, machine: str, before: str | None, family: str) -> Setup | None:
        """The most specific row. `before` is None for a machine's first step in a shift."""
        pairs: list[tuple[str | None, str | None]] = [(before, family)]
        if before != family:
            pairs += [(None, family), (before, None), (None, None)]
        keys = ((place, *pair) for pair in pairs for place in (machine, None))
        return next((self._setups[key] for key in keys if key in self._setups), None)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.calendar.timezone if self.settings.calendar else "UTC")

    @cached_property
    def fixture_of(self) -> dict[str, Fixture]:
        """By part, the fixture that a lot holds for its whole route."""
        return {part: row for row in self.fixtures.values() if not row.span for part in row.part_names}

    @cached_property
    def fixtures_of(self) -> dict[str, tuple[Fixture, ...]]:
        """For every part, its fixtures in step order."""
        found: dict[str, tuple[Fixture, ...]] = dict.fromkeys(self.routes, ())
        for row in sorted(self.fixtures.values(), key=lambda row: row.span or ()):
            for part in dict.fromkeys(row.part_names):
                found[part] = (*found.get(part, ()), row)
        return found

    def largest_lot(self, order: Order) -> int:
        """The most pieces that the order's quantity, its `lot_size` and its part's fixtures allow."""
        held = (row.pieces for row in self.fixtures_of.get(order.part, ()))
        return min([order.quantity, *filter(None, (order.lot_size, *held))])

    @cached_property
    def routes(self) -> dict[str, dict[str, Route]]:
        """Each part's process plans."""
        rows: dict[tuple[str, str], dict[int, list[Routing]]] = defaultdict(lambda: defaultdict(list))
        for routing in self.routings:
            rows[routing.part, routing.plan][routing.step].append(routing)
        routes: dict[str, dict[str, Route]] = {}
        for (part, plan), steps in rows.items():
            routes.setdefault(part, {})[plan] = tuple(tuple(steps[number]) for number in sorted(steps))
        return routes

    def route(self, part: str, plan: str | None) -> Route:
        """Empty if the routings do not have that process plan."""
        return self.routes.get(part, {}).get(plan or "", ())

    def step_numbers(self, part: str, plan: str | None) -> list[int]:
        return [step[0].step for step in self.route(part, plan)]

    @property
    def fleet(self) -> list[str]:
        """The vehicles' names. A cell without a travel table has none."""
        return [f"V{number + 1}" for number in range(self.settings.transport.vehicles if self.travel else 0)]

    @cached_property
    def pins_of(self) -> dict[str, tuple[Pin, ...]]:
        """By order, if it has any."""
        found: dict[str, tuple[Pin, ...]] = {}
        for pin in self.pins:
            found[pin.order] = (*found.get(pin.order, ()), pin)
        return found

    @cached_property
    def piece_minutes(self) -> dict[str, float]:
        """The fewest minutes in which one piece of each part can be made."""
        return {part: min(map(fewest_minutes, plans.values())) for part, plans in self.routes.items()}

    def travel_minutes(self, origin: str, destination: str) -> float:
        if origin == destination or not self.travel:
            return 0.0
        return self.travel[origin, destination].minutes

    def distance(self, origin: str, destination: str) -> float:
        return 0.0 if origin == destination or not self.travel else self.travel[origin, destination].distance
