"""With a few dozen due dates, spread their lots over the shifts by the times at which they would end."""

from collections.abc import Sequence
from math import inf

import numpy as np

from fmsplan.data.records import Lot
from fmsplan.stages.core.annealing import CHAINS, anneal, between
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import NOWHERE, Placement, Work, floats, ints, new_ledger
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.horizon.model import Horizon
from fmsplan.stages.horizon.queue_kernel import Dates, Queue, reorder

_MOST_STEPS = 24  # beyond these, the lots' stakes lead to less lateness
_MOST_SHIFTS = 60
_HOT, _COLD = 0.5, 0.005  # times a usual lot's priority and minutes
_BINDING = 0.02
_COOLINGS = 6


def _dates(horizon: Horizon, shifts: int) -> tuple[Dates, np.ndarray]:
    """With each shift's and machine's spans, of which the stops are filled in."""
    packing = horizon.packing
    stops = [list(horizon.problem(shift).stops.values()) for shift in range(shifts)]
    counts = ints([list(map(len, row)) for row in stops])
    steps = len(horizon.lots) * int(np.diff(packing.work.step_start).max())
    spans = np.zeros((*counts.shape, counts.max() + steps, 2))
    for shift, machine in zip(*np.nonzero(counts)):
        spans[shift, machine, : counts[shift, machine]] = horizon.span(shift)[0] + floats(
            stops[shift][machine]
        )
    dates = Dates(
        shifts=floats([horizon.span(shift) for shift in range(shifts)]),
        release=horizon.release,
        due=horizon.due,
        weight=horizon.priority,
        order=horizon.order,
        binding=_BINDING * horizon.priority.min() * (horizon.minutes + 1e-3),
        lag=floats([row.lag for row in packing.rows]),
        stops=counts,
    )
    return dates, spans


class _Chain:
    def __init__(
        self,
        work: Work,
        dates: Dates,
        spans: np.ndarray,
        start: Placement,
        unit: float,
        seed: tuple[int, int],
    ) -> None:
        self.work, self.dates, self.unit, self.moves = work, dates, unit, 0
        self.queue = Queue(
            lots=ints(np.lexsort((dates.due, start.shift))),
            put_off=np.zeros_like(start.shift),
            placed=start.copy(),
            spare=start.copy(),
            best=start.copy(),
            least=floats([inf, inf]),
            spans=spans.copy(),
            taken=dates.stops.copy(),
            ends=np.zeros(len(start.shift)),
            rng=new_rng(*seed),
        )
        self.advance(0, 1.0)

    def advance(self, iterations: int, cooled: float) -> None:
        temperature = self.unit * between(_HOT, _COLD, cooled)
        reorder(self.work, new_ledger(self.work), self.dates, self.queue, iterations, temperature)
        self.moves += iterations


def can_queue(problem: Problem, lots: Sequence[Lot]) -> bool:
    """Whether the lots are few, and can have nothing to wait for but their machines."""
    case = problem.case
    buffers = any(row.input_buffer is not None for row in case.machines.values())
    if (
        case.travel
        or case.setups
        or case.fixtures
        or case.settings.transport.pallets
        or problem.length == inf
    ):
        return False
    if len(lots) > _MOST_STEPS or (buffers and problem.clock_binds):
        return False
    return sum(max(map(len, problem.routes(lot).values())) for lot in lots) <= _MOST_STEPS


def queued(horizon: Horizon, start: Placement, budget: Budget) -> Placement | None:
    """The least late spread found, with as little in the first shift as that allows; or None."""
    shifts, lots = int(start.shift.max()) + 3, len(horizon.lots)
    if shifts > _MOST_SHIFTS:
        return None
    work, unit = horizon.work(range(shifts), reserve=False), np.mean(horizon.priority * horizon.minutes)
    dates, spans = _dates(horizon, shifts)
    chains = [_Chain(work, dates, spans, start, float(unit) or 1.0, (horizon.seed, n)) for n in range(CHAINS)]
    cooling = 150 * lots**2

    def done() -> bool:
        return any(not chain.queue.least.any() or chain.moves >= _COOLINGS * cooling for chain in chains)

    anneal(chains, budget, min(_COOLINGS * cooling, 4_000_000 // lots), done, cooling)
    best = min((chain.queue for chain in chains), key=lambda queue: queue.least.round(6).tolist()).best
    return None if (best.shift == NOWHERE).any() else best
