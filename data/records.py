"""What the stages hand to each other. These declarations are also the Parquet schemas."""

from typing import Literal, NamedTuple

from fmsplan.data.case import Routing

# Minutes by which float rounding may pass a limit. The verifier allows ten times as much.
TOLERANCE = 1e-7


class Shift(NamedTuple):
    number: int
    minutes: float | None  # None: the batch takes as long as it needs


class Lot(NamedTuple):
    lot: str
    order: str
    part: str
    plan: str | None  # None until a process plan is chosen
    quantity: int

    @property
    def kind(self) -> tuple[object, ...]:
        """Lots of one kind have the same routes to choose from."""
        return self.part, self.plan

    @property
    def reopened(self) -> "Lot":
        """Free to follow any plan again."""
        return self._replace(plan=None)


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


class Move(NamedTuple):
    """A loaded trip. Its places are stored in the columns `from` and `to`."""

    vehicle: str
    lot: str
    origin: str
    destination: str
    start: float
    end: float


class Unplanned(NamedTuple):
    order: str
    quantity: int
    reason: str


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


class Probe(NamedTuple):
    """One aggregate capacity that the top-down search tried, between `low` and `high`."""

    iteration: int
    low: float
    high: float
    capacity: float
    lots: int
    value: float
    loads: bool


class Loading(NamedTuple):
    """Every lot has its plan, and `steps` lists each lot's steps together, in order."""

    lots: tuple[Lot, ...]
    steps: tuple[Assignment, ...]
    magazines: tuple[Mount, ...]
    score: Score
    trace: tuple[Iteration, ...] = ()


class Schedule(NamedTuple):
    """The score's value is the makespan."""

    operations: tuple[Operation, ...]
    moves: tuple[Move, ...]
    score: Score


class Batch(NamedTuple):
    """Batching's instruction to the levels below."""

    lots: tuple[Lot, ...]
    warm_start: tuple[Assignment, ...]  # a valid loading of the lots, or empty
    score: Score
    timing: Schedule | None = None  # a schedule of the warm start that is known to fit the shift
    trace: tuple[Probe, ...] = ()


class Pool(NamedTuple):
    """What batching is given: a shift, the lots that wait for it, and perhaps the outlook's batch."""

    shift: Shift
    lots: tuple[Lot, ...]
    suggestion: Batch | None = None


class Outlook(NamedTuple):
    """A batch for each coming shift, chosen with the whole book in view."""

    batches: tuple[Batch, ...]


class Scheduled(NamedTuple):
    """A schedule that fits the shift, with the loading that it follows."""

    loading: Loading
    schedule: Schedule


class Price(NamedTuple):
    machine: str
    price: float


ReactionKind = Literal["capacity", "surrogate", "no-answer", "unplaced", "overrun"]


class Reaction(NamedTuple):
    """A lower level's refusal of the batch `refused`, with what batching should learn from it."""

    kind: ReactionKind
    message: str
    refused: tuple[str, ...]
    capacity: float | None = None  # aggregate minutes for the next batch
    prices: tuple[Price, ...] = ()  # weights of the surrogate row
    placed: tuple[Assignment, ...] = ()  # a valid loading of the lots that did find room
    offer: Scheduled | None = None  # what scheduling can fit instead
    trace: tuple[Iteration, ...] = ()
