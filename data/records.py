"""The rows of a plan, and the plant's state. These declarations are also the Parquet schemas."""

from datetime import datetime
from typing import Literal, NamedTuple

from fmsplan.data.case import Routing

# Minutes by which float rounding may pass a limit. The verifier allows ten times as much.
TOLERANCE = 1e-7
HELD = "held"  # begins the reason of an order with `hold`


class Stop(NamedTuple):
    """Minutes of a shift in which a machine cuts nothing. Stops may overlap."""

    machine: str
    start: float
    end: float
    reason: str = "down"


class Break(NamedTuple):
    """Minutes of a shift without people."""

    start: float
    end: float


class Shift(NamedTuple):
    number: int
    minutes: float | None  # None: the batch takes as long as it needs
    start: datetime | None = None  # in UTC
    name: str | None = None
    stops: tuple[Stop, ...] = ()
    operators: int | None = None  # None: as many as are needed
    breaks: tuple[Break, ...] = ()


class Lot(NamedTuple):
    lot: str
    order: str
    part: str
    plan: str | None  # None until a process plan is chosen
    quantity: int
    first_step: int | None = None  # set if the steps before it were done in an earlier shift
    last_step: int | None = None  # set if the steps after it are left to a later shift
    ended: datetime | None = None  # when the step before `first_step` did, from which a lag counts

    @property
    def kind(self) -> tuple[object, ...]:
        """Lots of one kind have the same routes to choose from."""
        return self.part, self.plan, self.first_step, self.last_step

    @property
    def reopened(self) -> "Lot":
        """Free to follow any plan again, unless it runs over several shifts."""
        return self._replace(plan=None) if self.first_step is None and self.last_step is None else self


class Assignment(NamedTuple):
    """A step of a lot on its machine. Minutes and cost are the whole lot's."""

    lot: str
    step: int
    machine: str
    tools: str
    minutes: float
    cost: float

    @classmethod
    def of(cls, lot: Lot, row: Routing) -> "Assignment":
        return cls(
            lot.lot, row.step, row.machine, row.tools, lot.quantity * row.minutes, lot.quantity * row.cost
        )


class Mount(NamedTuple):
    machine: str
    tool: str
    copies: int


class Operation(NamedTuple):
    lot: str
    step: int
    machine: str
    start: float
    end: float
    leave: float
    enter: float | None = None  # when the lot came onto the machine, if before `start`
    start_time: datetime | None = None
    end_time: datetime | None = None
    setup: float = 0.0  # minutes of set-up on the machine, which end at `start`
    paused: float = 0.0  # minutes between `start` and `end` in which the machine stands


class Move(NamedTuple):
    """A loaded trip. Its places are stored in the columns `from` and `to`."""

    vehicle: str
    lot: str
    origin: str
    destination: str
    start: float
    end: float
    start_time: datetime | None = None
    end_time: datetime | None = None


class ToolCopy(NamedTuple):
    machine: str | None  # None: part-worn, in the tool room
    tool: str
    life_left: float | None  # None: no limit


class ToolChange(NamedTuple):
    """One copy that the tool room moves."""

    machine: str
    action: Literal["unload", "load"]
    tool: str
    life_left: float | None
    time: float | None = None  # the minute at which the change begins; None if it is made before the shift


class Finished(NamedTuple):
    order: str
    quantity: int


class BegunLot(NamedTuple):
    order: str
    lot: str


class Position(NamedTuple):
    """Where a lot that is in the system stands, once the work that has begun is done."""

    lot: str
    place: str  # a machine or the station
    spot: Literal["station", "input", "machine", "output"]
    ready: float  # the minute from which it is there and free
    entered: bool = False  # it is on the machine for its next step, not after its last


class VehiclePosition(NamedTuple):
    vehicle: str
    place: str
    ready: float


class RunningStep(NamedTuple):
    """A step that has begun and not ended. It is its lot's `first_step`."""

    lot: str
    step: int
    machine: str
    tools: str
    minutes: float  # of the whole step
    left: float  # still to cut


class MachineState(NamedTuple):
    machine: str
    family: str | None = None  # of the last step that it began
    next_family: str | None = None  # that it is being set up for
    setup_done: float = 0.0  # minutes of that set-up
    used: float = 0.0  # minutes that it has cut in this shift, if the state is from mid-shift
    changing: float = 0.0  # minutes of a tool change that it must finish before anything else


class Cell(NamedTuple):
    """Where everything stands at one moment of a running plan. Its minutes count from the plan's start."""

    lots: tuple[Lot, ...] = ()  # in the system; `first_step` is past the route if only the way out is left
    positions: tuple[Position, ...] = ()  # one for each of them
    running: tuple[RunningStep, ...] = ()
    machines: tuple[MachineState, ...] = ()
    vehicles: tuple[VehiclePosition, ...] = ()  # any other is free at the station


class PlantState(NamedTuple):
    """What one shift leaves to the next."""

    finished: tuple[Finished, ...] = ()  # good pieces so far
    started: tuple[Lot, ...] = ()  # each with its plan and the `first_step` still to do
    tools: tuple[ToolCopy, ...] = ()
    cell: Cell = Cell()  # a started lot that is not in it waits at the station, without a pallet
    begun: tuple[BegunLot, ...] = ()  # finished or not; their names are on travellers, and never used again


class OrderFinish(NamedTuple):
    """When an order's last piece is done. For an order that still waits, it is an estimate."""

    order: str
    part: str
    quantity: int
    priority: float
    due: datetime | None
    shift: int | None  # None: it was finished before the plan, or cannot be
    finish: datetime | None
    lateness: float | None  # minutes after `due`, or 0
    estimated: bool = False
    reason: str | None = None  # the main cause of its lateness
    details: str | None = None  # further causes of its lateness or its wait, one a line


class FormerOrder(NamedTuple):
    """An order that left the book after the shift had begun a lot of it."""

    order: str
    part: str
    quantity: int
    priority: float


class Difference(NamedTuple):
    """How a revision departs from the plan before it. A tool change has no lot."""

    lot: str | None
    step: int | None
    change: str
    before: str
    after: str


class Revision(NamedTuple):
    """How a shift was replanned at minute `at`. Vehicles that are out for good are not listed."""

    at: float
    positions: tuple[Position, ...]
    vehicles: tuple[VehiclePosition, ...]
    fixed_steps: tuple[Operation, ...]  # finished or running; `leave` may grow if the lot is on the machine
    fixed_moves: tuple[Move, ...]
    stops: tuple[Stop, ...]  # the events' own, of this revision and those before
    outages: tuple[Stop, ...]  # of vehicles, named in `machine`
    magazines_changed: bool = False  # in this revision or one before
    overtime: float = 0.0  # minutes past the shift's end, if lots cannot be brought back sooner
    passengers: tuple[Lot, ...] = ()  # lots that were fetched, and have no step in the shift
    former_orders: tuple[FormerOrder, ...] = ()
    rush_orders: tuple[str, ...] = ()  # of this revision and those before
    cell: Cell | None = None  # at minute `at` of a running plan, in place of `positions` and `vehicles`
    setting_up: tuple[MachineState, ...] = ()  # with no `cell`: the machines whose set-up is under way


class Unplanned(NamedTuple):
    order: str
    quantity: int
    reason: str

    @property
    def is_held(self) -> bool:
        return self.reason.startswith(HELD)


class Score(NamedTuple):
    method: str
    value: float
    bound: float | None = None  # only ever a proven one
    seconds: float = 0.0


class Iteration(NamedTuple):
    """One subgradient step of Lagrangian loading."""

    iteration: int
    value: float  # of the relaxed problem
    bound: float  # the best value so far
    best_cost: float | None
    step: float


class Loading(NamedTuple):
    """Every lot has its plan, and `steps` lists each lot's steps together, in order."""

    lots: tuple[Lot, ...]
    steps: tuple[Assignment, ...]
    magazines: tuple[Mount, ...]
    score: Score
    trace: tuple[Iteration, ...] = ()


class Token(NamedTuple):
    """An entry of the schedule search's list: a step, the trip to it, or the way out after it."""

    lot: str
    step: int
    kind: Literal["trip", "step", "exit"]
    flags: int


class Schedule(NamedTuple):
    """The score's value is the makespan."""

    operations: tuple[Operation, ...]
    moves: tuple[Move, ...]
    score: Score
    tokens: tuple[Token, ...] = ()  # if the search made it: the list from which the timer makes it again
    changes: tuple[ToolChange, ...] = ()  # where tools are changed at any time


class ForecastShift(NamedTuple):
    """A shift after those that a plan publishes, with the rows that its folder would hold."""

    shift: Shift
    lots: tuple[Lot, ...]
    steps: tuple[Assignment, ...]
    operations: tuple[Operation, ...]
    moves: tuple[Move, ...]
    changes: tuple[ToolChange, ...]
