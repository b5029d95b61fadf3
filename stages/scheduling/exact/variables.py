"""The model's variables, by the things in the shop that they stand for."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar

from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.scheduling.exact.ticks import Ticks

Flag = Any  # a Boolean variable or its negation
Places = dict[str, Flag]  # where something may be, and whether it is
Alternatives = list[dict[int, list[list[int]]]]  # by lot, plan and step: the packing's options to choose from


class OutOfTime(Exception):
    """The deadline passed while the model was built."""


@dataclass(eq=False)
class Task:
    """A step of one of a lot's plans."""

    lot: int
    plan: int
    position: int
    present: Flag
    options: dict[int, Flag]
    machines: Places
    enter: IntVar  # the same variable as `start`, unless waiting on the machine can help
    start: IntVar
    leave: IntVar
    blocks: bool = False  # whether `leave` may be later than its end


class Choice(NamedTuple):
    """A step by one of its routing rows."""

    task: Task
    option: int

    @property
    def chosen(self) -> Flag:
        return self.task.options[self.option]


@dataclass(eq=False)
class LoadedTrip:
    """A loaded trip. Its places count only if it is present."""

    route: tuple[int, int]  # lot and plan
    present: Flag
    origins: Places
    destinations: Places
    start: IntVar
    end: IntVar


@dataclass(eq=False)
class Passage:
    """A lot's way between two steps. `before` is None on the way in, and `after` on the way out."""

    before: Task | None
    after: Task | None
    trips: list[LoadedTrip] = field(default_factory=list)  # a second one is present if the lot is parked
    arrival: IntVar | None = None  # in the input buffer
    least: int = 0  # the ticks of its shortest way


class Wait(NamedTuple):
    present: Flag
    since: IntVar
    until: IntVar
    least: int = 0  # ticks that it is known to last


class Buffer(NamedTuple):
    """Places that lots take for a while: a machine's buffer, the pallets, or one type of fixture."""

    places: int
    waits: list[Wait]


class ShopModel:
    """A model in the making. The families of constraints fill its lists."""

    def __init__(self, packing: Packing, clock: Ticks) -> None:
        self.packing, self.clock = packing, clock
        self.problem, self.case = packing.problem, packing.problem.case
        self.station = self.case.settings.transport.station
        self.model = CpModel()
        self.always = self.model.new_constant(1)
        self.makespan = self.time()
        self.routes: list[list[Task]] = []
        self.transfers: list[Passage] = []
        self.releases: list[tuple[IntVar, float]] = []  # a lot's first time, and its earliest minute
        self.buffers: list[Buffer] = []  # the finite ones
        # Whether a vehicle drives one trip right after another. None is the start or end of its shift.
        self.follows: dict[tuple[LoadedTrip | None, LoadedTrip | None], Flag] = {}
        self.ranks: dict[LoadedTrip, IntVar] = {}
        self.setups_on = {
            name: [row for row in self.case.setups if row.minutes and row.machine in (name, None)]
            for name in self.case.machines
        }
        # For each machine that has set-ups, whether one step comes right after another.
        self.sequence: dict[str, dict[tuple[Choice | None, Choice | None], Flag]] = defaultdict(dict)
        self.cuts: dict[Choice, IntervalVar] = {}  # those steps, each with its set-up
        self.objective: Any = self.makespan
        self.units = clock.scale  # of the objective, per unit of the value that it stands for

    @property
    def tasks(self) -> Iterator[Task]:
        return (task for route in self.routes for task in route)

    @property
    def trips(self) -> list[LoadedTrip]:
        """Each lot's trips are together, in order."""
        return [trip for transfer in self.transfers for trip in transfer.trips]

    @property
    def parkings(self) -> list[Flag]:
        return [trip.present for transfer in self.transfers for trip in transfer.trips[1:]]

    def minutes(self, task: Task, option: int) -> float:
        return self.packing.lots[task.lot].quantity * self.packing.rows[option].minutes

    def setup(self, last: Choice | None, step: Choice) -> tuple[float, bool]:
        """The minutes of set-up between two steps on a machine, and whether the lot must be there."""
        rows = self.packing.rows
        row, family = rows[step.option], rows[last.option].family if last else None
        setup = self.case.setup_between(row.machine, family, row.family)
        return (setup.minutes, setup.attached) if setup and setup.minutes else (0.0, False)

    def time(self) -> IntVar:
        return self.model.new_int_var(0, self.clock.horizon, "")

    def flag(self) -> Flag:
        return self.model.new_bool_var("")

    def one_of(self, count: int, present: Flag) -> list[Flag]:
        """Flags of which one is set if `present` is, and otherwise none."""
        if count == 1:
            return [present]
        flags = [self.flag() for _ in range(count)]
        self.model.add_exactly_one([*flags, ~present])
        return flags

    def either(self, flags: list[Flag]) -> Flag:
        """For flags that exclude each other."""
        if len(flags) == 1:
            return flags[0]
        result = self.flag()
        self.model.add_exactly_one([*flags, ~result])
        return result

    def both(self, first: Flag, second: Flag) -> Flag:
        if first is self.always or second is self.always:
            return second if first is self.always else first
        result = self.flag()
        self.model.add_bool_and([first, second]).only_enforce_if(result)
        self.model.add_bool_or([~first, ~second, result])
        return result
