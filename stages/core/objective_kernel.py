"""Each loading objective as a kernel computes it from a ledger."""

from math import inf, sqrt

from fmsplan.stages.core.compiled import inner, planning_kernel
from fmsplan.stages.core.packing.arrays import COST, LOADS, MINUTES, TRAVEL, Ledger, Work

BY_COST, BY_UNBALANCE, BY_MAX_LOAD, BY_SPREAD, BY_TOOL_CHANGES, BY_TRAVEL = range(6)


@inner
def _max_load(ledger: Ledger, shift: int) -> float:
    largest = 0.0
    for machine in range(ledger.load.shape[1]):
        largest = max(largest, ledger.load[shift, machine])
    return largest


@inner
def _unbalance(work: Work, ledger: Ledger, shift: int) -> float:
    if work.total[shift] < inf:
        return abs(work.total[shift] - ledger.totals[shift, MINUTES])
    largest, total = _max_load(ledger, shift), 0.0
    for machine in range(len(work.slots)):
        capacity = work.capacity[shift, machine]
        total += abs((largest if capacity == inf else capacity) - ledger.load[shift, machine])
    return total


@inner
def _spread(ledger: Ledger, shift: int) -> float:
    total = 0.0
    for machine in range(ledger.load.shape[1]):
        for other in range(machine):
            total += abs(ledger.load[shift, machine] - ledger.load[shift, other])
    return total


@inner
def objective(work: Work, ledger: Ledger, code: int, shift: int) -> float:
    if code == BY_UNBALANCE:
        return _unbalance(work, ledger, shift)
    if code == BY_MAX_LOAD:
        return _max_load(ledger, shift)
    if code == BY_SPREAD:
        return _spread(ledger, shift)
    return ledger.totals[shift, LOADS if code == BY_TOOL_CHANGES else TRAVEL if code == BY_TRAVEL else COST]


@inner
def guide(work: Work, ledger: Ledger, code: int) -> float:
    """What a search descends. The largest load alone is flat, so the other loads count too."""
    if code != BY_MAX_LOAD:
        return objective(work, ledger, code, 0)
    squares = 0.0
    for machine in range(len(work.slots)):
        squares += ledger.load[0, machine] ** 2
    return _max_load(ledger, 0) + sqrt(squares * len(work.slots))


@planning_kernel
def evaluate(work: Work, ledger: Ledger, code: int) -> float:
    return objective(work, ledger, code, 0)
