"""Save the last shift of a book, by working its lots into the others."""

from collections.abc import Sequence
from dataclasses import replace

from fmsplan.data.records import TOLERANCE, Batch, Lot, Outlook, Scheduled, Score
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.fill import favouring, fill
from fmsplan.stages.timing.lateness import lateness_by_order

_SWEEPS = 2
_FAVOUR = 1.2


def worth_absorbing(problems: Sequence[Problem], shifts: Sequence[Scheduled]) -> bool:
    """Whether the others might hold all the work. Where the clock binds, the fullest shows how much fits."""
    work = [sum(map(problem.work, timed.loading.lots)) for problem, timed in zip(problems, shifts)]
    if len(work) < 2:
        return False
    if not problems[0].clock_binds:
        return sum(work) <= sum(sum(problem.capacity.values()) for problem in problems[:-1]) + TOLERANCE
    return sum(work) <= 1.03 * max(work) * (len(work) - 1)


def absorb(problems: Sequence[Problem], shifts: Sequence[Scheduled], budget: Budget) -> Outlook:
    """Batches for one shift fewer and no more lateness, or none.

    Each shift in turn is refilled with the left-over lots favoured, so awkward lots are traded for
    easy ones, which the next shift may have room for.
    """
    kept = list(shifts[:-1])
    left: Sequence[Lot] = shifts[-1].loading.lots
    visits = list(range(len(kept)))[::-1] * _SWEEPS
    for done, index in enumerate(visits):
        share = budget.share(1 / (len(visits) - done)).scaled(min(1.0, 4 / len(visits)))
        # A lot that is due before the last shift is over must not be traded away.
        due = (lot.lot for lot in kept[index].loading.lots if problems[-2].due(lot) < problems[-2].length)
        problem = replace(problems[index], urgent=frozenset(due))
        worth = favouring(left, _FAVOUR, problem.work)
        refilled = fill(problem, kept[index], [lot.reopened for lot in left], share, worth)
        taken = {lot.lot for lot in refilled.loading.lots}
        if not taken:
            continue
        left = [lot for lot in (*left, *kept[index].loading.lots) if lot.lot not in taken]
        kept[index] = refilled
        if not left:
            break
    if left or _lateness(problems, kept) > _lateness(problems, shifts) + TOLERANCE:
        return Outlook(())
    return Outlook(
        tuple(Batch(t.loading.lots, t.loading.steps, Score("outlook", 0.0), t.schedule) for t in kept)
    )


def _lateness(problems: Sequence[Problem], shifts: Sequence[Scheduled]) -> float:
    """An order is as late as in its last shift."""
    late: dict[str, float] = {}
    for problem, timed in zip(problems, shifts):
        late |= lateness_by_order(problem, timed.loading.lots, timed.schedule)
    return sum(late.values())
