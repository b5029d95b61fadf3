"""A running cell's window or forecast, as its baseline has it and with the news worked in."""

import numpy as np

from fmsplan.data.records import TOLERANCE, Loading, Score
from fmsplan.data.stage_records import Pool, Scheduled, Target
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.arrays import OUTSIDE
from fmsplan.stages.timing.building import (
    FLOW,
    Built,
    Steps,
    as_targeted,
    build_timeline,
    first_list,
    wished_shifts,
)
from fmsplan.stages.timing.chain import ScheduleChain
from fmsplan.stages.timing.encoding import Solution, token_count
from fmsplan.stages.timing.inserting import Harm, at_the_end, worked_in
from fmsplan.stages.timing.keeping import from_baseline, is_unharmed
from fmsplan.stages.timing.pinning import keeping_pins
from fmsplan.stages.timing.stability import known_steps


def as_scheduled(chain: ScheduleChain, firm: int) -> Scheduled:
    packing, placed = chain.space.packing, chain.best.placed
    loading = Loading(packing.lots_in(placed), packing.steps_in(placed), (), Score("search", 0.0))
    return Scheduled(loading, chain.schedule(), firm)


def _targets(pool: Pool) -> list[Target]:
    assert pool.baseline
    known = {target.lot for target in pool.baseline.targets}
    return [*(target for target in pool.targets if target.lot not in known), *pool.baseline.targets]


def kept_list(built: Built, start: Solution, pool: Pool) -> ScheduleChain:
    """The lots of `start` as the baseline has them, and new ones at the best of a few times."""
    assert pool.baseline
    space, placed = built.space, as_targeted(built.space.packing, _targets(pool))[0]
    placed.shift[:] = start.placed.shift
    if space.problem.ends_empty:
        placed.shift[np.isin([lot.lot for lot in pool.lots], pool.baseline.later)] = NOWHERE
    # Another process plan has other tokens.
    first = built if (placed.plan == built.solution.placed.plan).all() else first_list(space, placed, None)
    order = first.solution.order
    order = order[~np.isin(order >> space.shop.bits, np.flatnonzero(placed.shift == NOWHERE))]
    solution = Solution(order, first.solution.flags, placed)
    return from_baseline(space, solution, first.times.start, tuning.for_running(space, solution))


def with_new_lots_placed(kept: ScheduleChain) -> ScheduleChain:
    """Step by step, if that is better."""
    space, harm = kept.space, Harm(kept.space)
    if not harm.new[kept.solution.order >> space.shop.bits].any():
        return kept
    other = keeping_pins(space, worked_in(space, at_the_end(space, kept.solution, harm.new), harm))
    return min(ScheduleChain(space, other, kept.tuning), kept, key=lambda chain: chain.rank)


def without_needless_change(start: ScheduleChain, found: ScheduleChain) -> ScheduleChain:
    """If all new lots wait for a later window and there is no other harm, the search had nothing to mend."""
    space, new = found.space, Harm(found.space).new
    order, flags, placed = start.solution
    timer, bits, opening = space.timed(found.solution), space.shop.bits, space.shop.opening
    theirs = found.solution.order[new[found.solution.order >> bits]]
    begins = timer.times.start[theirs[theirs & 1 == 1]] < space.shop.boundary - TOLERANCE
    if begins.any() or (new & ((opening.state != OUTSIDE) | (opening.pinned == 1))).any():
        return found
    placed.shift[new[: len(placed.shift)]] = NOWHERE
    before = space.timed(Solution(order[~new[order >> bits]], flags, placed))
    return before if is_unharmed(before) else found


def repaired_forecast(problem: Problem, pool: Pool) -> Scheduled:
    """All the lots, with the least harm to those of the baseline."""
    packing = Packing(problem, pool.lots)
    placed, targets = as_targeted(packing, _targets(pool))
    built = build_timeline(packing, placed, wished_shifts(problem, targets))
    space, kept = built.space, kept_list(built, built.solution, pool)
    if not is_unharmed(kept):
        harm = Harm(space)
        rebuilt = _rebuilt(built, kept.solution, harm)
        lists = [at_the_end(space, one, harm.new) for one in (kept.solution, rebuilt)]
        calm = worked_in(space, min(lists, key=lambda one: harm.in_all(space, one)), harm)
        lists = [keeping_pins(space, one) for one in (calm, kept.solution, rebuilt)]
        kept = space.timed(min(lists, key=lambda one: harm.in_all(space, one)))
    return as_scheduled(kept, len(space.problem.shifts))


def _rebuilt(built: Built, kept: Solution, harm: Harm) -> Solution:
    """By the baseline's times. Unlike its list, this lets no machine wait for a step without tools."""
    space, steps = built.space, Steps.of(built.space.packing, kept.placed)
    assert space.problem.baseline
    starts, tokens = np.zeros(token_count(space.shop)), steps.tokens(space.shop.bits)
    # A new lot aims at its due time, with half a shift to spare.
    in_time = harm.due[steps.lot] - FLOW * (steps.minutes + steps.tails(steps.lot)) - space.problem.length / 2
    starts[tokens] = np.clip(in_time, 0.0, max(0.0, space.problem.baseline.end))
    for token, row in known_steps(space.packing, space.shop):
        starts[token] = row.start
    shifts = np.maximum(0, np.searchsorted(space.shop.calendar.start, starts[tokens] + TOLERANCE) - 1)
    return first_list(space, kept.placed, shifts.astype(np.int32), starts=starts[tokens]).solution
