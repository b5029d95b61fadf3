"""Save the last shift of a book that is limited by the clock, by working its lots into the others."""

from collections.abc import Sequence

from fmsplan.data.records import Batch, Lot, Outlook, Scheduled, Score
from fmsplan.stages.budget import Budget
from fmsplan.stages.problem import Problem
from fmsplan.stages.scheduling.search.fill import fill

_SWEEPS = 2


def worth_absorbing(problems: Sequence[Problem], shifts: Sequence[Scheduled]) -> bool:
    """Whether the others would hold all the work, if each were a little fuller than the fullest."""
    work = [sum(map(problem.work, timed.loading.lots)) for problem, timed in zip(problems, shifts)]
    return len(work) > 1 and sum(work) <= 1.03 * max(work) * (len(work) - 1)


def absorb(problems: Sequence[Problem], shifts: Sequence[Scheduled], budget: Budget) -> Outlook:
    """Batches for one shift fewer, or none.

    Each shift in turn is refilled with the left-over lots favoured, so awkward lots are traded for
    easy ones, which the next shift may have room for.
    """
    kept = list(shifts[:-1])
    left: Sequence[Lot] = shifts[-1].loading.lots
    visits = list(range(len(kept)))[::-1] * _SWEEPS
    for done, index in enumerate(visits):
        share = budget.share(1 / (len(visits) - done)).scaled(min(1.0, 4 / len(visits)))
        refilled = fill(problems[index], kept[index], [lot.reopened for lot in left], share, favour=1.2)
        taken = {lot.lot for lot in refilled.loading.lots}
        if not taken:
            continue
        left = [lot for lot in (*left, *kept[index].loading.lots) if lot.lot not in taken]
        kept[index] = refilled
        if not left:
            return Outlook(
                tuple(Batch(t.loading.lots, t.loading.steps, Score("outlook", 0.0), t.schedule) for t in kept)
            )
    return Outlook(())
