"""A shift that ends empty, as its baseline has it and with the news worked in."""

from collections.abc import Collection, Sequence
from statistics import fmean

import numpy as np

from fmsplan.data.records import Lot
from fmsplan.data.stage_records import Pool, Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.core.packing.encoding import Packing, tally, trimmed
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.refitting import refitted
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.building import Steps, as_targeted, first_list
from fmsplan.stages.timing.chain import ScheduleChain, Search
from fmsplan.stages.timing.fill import reserve
from fmsplan.stages.timing.keeping import (
    from_baseline,
    is_unharmed,
    is_worth_the_change,
    least_gain,
    repaired,
)
from fmsplan.stages.timing.lateness import lateness
from fmsplan.stages.timing.tuning import Scale


def keep_shift(problem: Problem, pool: Pool, anew: Scheduled | None, budget: Budget) -> Scheduled:
    """`anew` is the shift as the stages have planned it without the baseline. It wins if it is worth it."""
    baseline = problem.baseline
    assert baseline
    known, later = {target.lot for target in baseline.targets}, set(baseline.later)
    chosen = {lot.lot for lot in anew.loading.lots} if anew else set()
    lots = [lot for lot in pool.lots if lot.lot in known or lot.lot in chosen]
    others = [lot for lot in pool.lots if not (lot.lot in known or lot.lot in chosen)]
    kept = _from_baseline(problem, lots)
    if baseline.repairs and is_unharmed(kept) and known <= {lot.lot for lot in lots}:
        # No room has come free, so only new lots have a claim.
        others = [lot for lot in others if lot.lot not in later]
        if not others:
            return _scored(kept)
    if baseline.firm:
        lots += reserve(problem, kept.result(), others)
        pressing = [lot.lot for lot in lots if lot.lot in problem.deferrals and lot.lot not in known]
        kept = repaired(_from_baseline(problem, lots), budget.share(0.5 if pressing else 1.0))
        if not set(pressing) <= {lot.lot for lot in kept.space.packing.lots_in(kept.best.placed)}:
            # Full magazines may take them only if several lots leave at once, which no one move does.
            forced = repaired(_from_baseline(problem, lots, pressing), budget)
            kept = min(kept, forced, key=lambda chain: chain.rank)
    if anew:
        placed = kept.space.packing.placement(anew.loading.steps)
        other = ScheduleChain(kept.space, kept.space.solution(placed, anew.schedule), kept.tuning)
        if not (kept.best.placed.shift != NOWHERE).any() or is_worth_the_change(kept, other):
            return anew
    return _scored(kept)


def leaves_much(problem: Problem, pool: Pool, kept: Scheduled) -> bool:
    """Whether a repair leaves so much new lateness, or work undone, that a new plan might be worth it."""
    assert problem.baseline
    passed = {*problem.baseline.later, *(lot.lot for lot in kept.loading.lots)}
    left = [lot for lot in pool.lots if lot.lot not in passed]
    deferred = sum(deferral.lateness for deferral in pool.stakes if deferral.lot not in passed)
    late = (deferred + lateness(problem, kept.loading.lots, kept.schedule)) / fmean(
        map(problem.priority, pool.lots)
    )
    return late + sum(map(problem.work, left)) > least_gain(problem.baseline)


def _from_baseline(problem: Problem, lots: Sequence[Lot], first: Collection[str] = ()) -> ScheduleChain:
    """With those of the baseline's lots that still fit, after the new lots that go `first`."""
    assert problem.baseline
    packing = Packing(problem, lots)
    space, (placed, targets) = Search(packing, deferring=True), as_targeted(packing, problem.baseline.targets)
    missing = np.array([target is None for target in targets], bool)
    placed.shift[Steps.of(packing, placed).lot[missing]] = NOWHERE
    forced, mounts = (
        [index for index, lot in enumerate(lots) if lot.lot in first],
        tally(packing.work, placed)[0].copies[0],
    )
    for lot in forced:
        placed.shift[lot] = 0
        for position, step in enumerate(packing.steps_of(placed.plan[lot])):
            placed.option[lot, position] = min(
                packing.options_of(step),
                key=lambda option: sum(
                    not mounts[packing.work.use_mount[use]] for use in packing.uses_of(option)
                ),
            )
    placed = trimmed(packing.work, placed, dict.fromkeys([*forced, *range(len(lots))]))
    built = first_list(space, placed, np.zeros(len(Steps.of(packing, placed).lot), np.int32))
    solution = built.solution._replace(placed=placed)
    chosen = tuning.for_filling(space, Scale.of(space, solution), per_value=0.0)
    return from_baseline(space, solution, built.times.start, chosen)


def _scored(chain: ScheduleChain) -> Scheduled:
    loading, schedule, _ = chain.result()
    return refitted(chain.space.problem, loading.lots, loading.steps, schedule)
