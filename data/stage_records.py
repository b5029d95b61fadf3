"""What the stages hand to each other. These declarations are also the Parquet schemas."""

from datetime import datetime
from typing import Literal, NamedTuple

from fmsplan.data.records import (
    Assignment,
    Cell,
    Iteration,
    Loading,
    Lot,
    Mount,
    Move,
    Operation,
    Schedule,
    Score,
    Shift,
    Token,
    ToolCopy,
)


class Probe(NamedTuple):
    """One aggregate capacity that the top-down search tried, between `low` and `high`."""

    iteration: int
    low: float
    high: float
    capacity: float
    lots: int
    value: float
    loads: bool


class Rejection(NamedTuple):
    """A lot that was turned away at its place in the sequence, because this step met this limit."""

    lot: str
    order: str
    part: str
    step: int
    machine: str
    limit: str


class Batch(NamedTuple):
    """Batching's instruction to the levels below."""

    lots: tuple[Lot, ...]
    warm_start: tuple[Assignment, ...]  # a valid loading of the lots, or empty
    score: Score
    timing: Schedule | None = None  # a schedule of the warm start that is known to fit the shift
    trace: tuple[Probe, ...] = ()
    rejections: tuple[Rejection, ...] = ()


class Opening(NamedTuple):
    """What the planning of a running cell starts from."""

    cell: Cell
    committed: bool = False  # a lot that has been brought to a machine has its next step there
    # If the shift is under way, or tools are changed at any time:
    at: float = 0.0
    held: tuple[ToolCopy, ...] = ()  # copies that must stay in their magazines, with their life at `at`
    locked: bool = False  # no others may be loaded in this shift
    worn: tuple[ToolCopy, ...] = ()  # with pooled life, what each tool has left of it
    rush_orders: tuple[str, ...] = ()
    first_fill: bool = False  # the magazines are empty, and filling them takes no time


class Target(NamedTuple):
    """Where and when the horizon wants a step."""

    lot: str
    plan: str
    step: int
    shift: int  # its number
    machine: str
    tools: str
    cost: float  # minutes late × priority that are expected if it misses the horizon's first shift
    share: float  # of its order's lateness; below 1 if the order is not expected to end in that shift


class Horizon(NamedTuple):
    """The whole book spread over the coming shifts. A step that fits none has no target."""

    targets: tuple[Target, ...]
    fill: float  # the share of the machines' minutes that it counted on
    tight: tuple[int, ...] = ()  # the numbers of the shifts in which a magazine is about full


class Deferral(NamedTuple):
    """What it would cost to leave a lot for a later shift. See `Target`."""

    lot: str
    lateness: float
    share: float


class Promise(NamedTuple):
    """An order that ends by this minute is no worse off than in the baseline."""

    order: str
    minute: float


class Baseline(NamedTuple):
    """What an earlier plan holds for a pool's lots. Its minutes count from the start of the pool's shift."""

    targets: tuple[Target, ...]
    operations: tuple[Operation, ...]
    moves: tuple[Move, ...]
    tokens: tuple[Token, ...]
    end: float  # of all the earlier plan's work
    firm: bool  # the shift has been published, so moving a step has a price; if not, it was a forecast
    repairs: bool = False  # the news is small, so the search only makes up for the harm that it does
    promises: tuple[Promise, ...] = ()  # if it repairs
    later: tuple[str, ...] = ()  # where shifts end empty: lots that the earlier plan kept out of this one
    last_shift: int | None = None  # of the earlier plan's window, unless that ended the plan


class Pool(NamedTuple):
    """What batching is given: a shift, the lots that wait for it, and what the horizon wants of them."""

    shift: Shift
    lots: tuple[Lot, ...]
    suggestion: Batch | None = None  # the horizon's steps for this shift
    urgent: tuple[str, ...] = ()  # lots that go before all others
    mounted: tuple[Mount, ...] = ()  # what the last shift left in the magazines
    stakes: tuple[Deferral, ...] = ()  # finer than `urgent`; the column has had this name since format 1
    targets: tuple[Target, ...] = ()  # of a running cell's steps
    opening: Opening | None = None  # of a running cell
    partial: bool = False  # whether more lots wait than these
    most_firm: int | None = None  # the shifts that its window may fix
    baseline: Baseline | None = None


class Scheduled(NamedTuple):
    """A schedule that fits the shift, with the loading that it follows."""

    loading: Loading
    schedule: Schedule
    firm: int = 1  # in a running cell, how many shifts of it are firm


class Window(NamedTuple):
    """What one search of a running cell found. Rows after its last shift gave way to the next window's."""

    first_shift: int
    last_shift: int
    found: Scheduled


class Release(NamedTuple):
    order: str
    time: datetime


class Sequencing(NamedTuple):
    """How a plan was timed. With this, a later run can time it again just as it is."""

    windows: tuple[Window, ...] = ()
    tokens: tuple[Token, ...] = ()  # of the shifts after those
    releases: tuple[Release, ...] = ()  # by which a later run sees that one has come sooner


class PlannedShifts(NamedTuple):
    """What improving is given: shifts that end empty, each with its plan."""

    shifts: tuple[Shift, ...]
    plans: tuple[Scheduled, ...]
    waiting: tuple[str, ...]  # the orders that they do not finish


class Improved(NamedTuple):
    """The shifts of a plan after work has moved between them. There may be fewer than before."""

    shifts: tuple[Scheduled, ...]


class Price(NamedTuple):
    machine: str
    price: float


ReactionKind = Literal["capacity", "surrogate", "no-answer", "unplaced", "overrun", "late", "fill"]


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
    fill: float | None = None  # for the horizon: the share of the machines' minutes that it can count on
