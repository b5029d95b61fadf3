"""Schedule a running cell's next shifts: as many as the search can handle well, and at least one."""

from collections.abc import Iterator
from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE, Loading
from fmsplan.data.stage_records import Pool, Scheduled, Target
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.kept_timeline import (
    as_scheduled,
    kept_list,
    with_new_lots_placed,
    without_needless_change,
)
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.arrays import OUTSIDE, Shop
from fmsplan.stages.timing.building import Built, as_targeted, build_timeline, wished_shifts
from fmsplan.stages.timing.chain import Search
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.goals import by_goals
from fmsplan.stages.timing.goals_kernel import SOONER
from fmsplan.stages.timing.inserting import Harm
from fmsplan.stages.timing.keeping import (
    FOR_ANEW,
    FOR_REPAIR,
    is_unharmed,
    is_worth_the_change,
    leaves_harm,
    repaired,
)
from fmsplan.stages.timing.nights import night_starts, urgency
from fmsplan.stages.timing.pinning import keeping_pins
from fmsplan.stages.timing.shop import FAR
from fmsplan.stages.timing.stability import known_steps
from fmsplan.stages.timing.tuning import WINDOW_STEPS, Scale

# What a minute of work costs that is left for later, if the horizon wants it now and if it does not.
_WANTED, _UNWANTED = 1.0, 0.5
# The share of a machine's shift that its whole magazine is worth.
_MAGAZINE_WORTH = 0.5
_FOR_NIGHTS = 0.3  # the most of the time that goes into other first lists
_ANY_LOT = 1e-3  # what a lot of no minutes costs if it is left out


def schedule_window(problem: Problem, pool: Pool, loading: Loading | None, budget: Budget) -> Scheduled:
    """The lots that begin in the firm shifts, each with all its steps. What lies later is tentative."""
    packing, baseline = Packing(problem, pool.lots), problem.baseline
    starts = [as_targeted(packing, pool.targets)]
    if loading and not _agrees(pool.targets, loading):
        starts.insert(0, as_targeted(packing, _as_loaded(pool.targets, loading)))
    targets = starts[-1][1]
    wished = wished_shifts(problem, targets)
    built = build_timeline(packing, starts[-1][0], wished)
    firm = _firm_shifts(built, pool)
    boundary = inf if firm is None else float(built.space.shop.calendar.end[firm - 1])
    if firm or len(starts) > 1:
        candidates = [build_timeline(packing, placed, wished, boundary) for placed, _ in starts]
    else:
        candidates = [built]
    solutions = [_window_of(one, targets, firm) for one in candidates]
    last, count, kept = candidates[-1], _count(candidates[-1].space, firm), None
    if baseline and baseline.repairs:
        first = kept = with_new_lots_placed(kept_list(last, solutions[-1], pool))
        if is_unharmed(kept):
            return as_scheduled(kept, count)
        kept = repaired(kept, budget.share(FOR_REPAIR))
        if not leaves_harm(kept):
            return as_scheduled(without_needless_change(first, repaired(kept, budget.scaled(0.5))), count)
    space = last.space.unpriced()
    nights = (_window_of(other, targets, firm) for other in night_starts(last, starts[-1][0]))
    start = _best_start(space, solutions, nights, budget.share(_FOR_NIGHTS))
    searching = budget.share(FOR_ANEW if baseline and baseline.firm and not kept else 1.0)
    if firm is None:
        chain = by_goals(space, start, searching)
    else:
        moves = Scale.of(space, start).moves
        chain = space.anneal(start, tuning.for_running(space, start), searching, moves, lambda rank: False)
    if baseline and not kept:
        kept = kept_list(last, start, pool)
        kept = repaired(kept, budget) if baseline.firm else kept
    return as_scheduled(chain if not kept or is_worth_the_change(kept, chain) else kept, count)


def _best_start(space: Search, sure: list[Solution], further: Iterator[Solution], budget: Budget) -> Solution:
    """`further` ones are tried while there is time."""
    ranking = tuning.ranking(space)
    ranked = [(space.timed(solution, ranking).rank, solution) for solution in sure]
    for solution in further:
        ranked.append((space.timed(solution, ranking).rank, solution))
        if budget.left <= 0:
            break
    return min(ranked, key=lambda pair: pair[0])[1]


def _count(space: Search, firm: int | None) -> int:
    return firm or len(space.problem.shifts)


def _agrees(targets: tuple[Target, ...], loading: Loading) -> bool:
    return {step[:4] for step in loading.steps} <= {(t.lot, t.step, t.machine, t.tools) for t in targets}


def _as_loaded(targets: tuple[Target, ...], loading: Loading) -> list[Target]:
    steps = {step[:2]: step for step in loading.steps}
    return [
        target._replace(machine=step.machine, tools=step.tools)
        if (step := steps.get((target.lot, target.step)))
        else target
        for target in targets
    ]


def _firm_shifts(built: Built, pool: Pool) -> int | None:
    """None if the window can hold the whole book."""
    shifts = np.sort(built.times.shift[built.steps.tokens(built.space.shop.bits)])
    real = len(built.space.problem.shifts)
    problem = built.space.problem
    if problem.ends_empty:
        return 1
    if pool.baseline and pool.baseline.repairs:
        # The baseline's own window, as a cut elsewhere would change its times.
        if last := pool.baseline.last_shift:
            return min(real, last - pool.shift.number + 1)
        if not pool.partial:
            return None
    if problem.length == inf or (not pool.partial and pool.most_firm is None):
        return None
    firm = int(np.clip(shifts[min(WINDOW_STEPS, len(shifts) - 1)], 1, min(real, pool.most_firm or real)))
    # A staffed shift must prepare the unattended ones after it.
    while firm < real and problem.shifts[firm].shift.operators == 0:
        firm += 1
    return firm


def _window_of(built: Built, targets: list[Target | None], firm: int | None) -> Solution:
    """Leave out the lots that have nothing to do with the firm shifts, and price what is left over."""
    if firm is None:
        return keeping_pins(built.space, built.solution)
    space, steps, (order, flags, placed) = built.space, built.steps, built.solution
    shop, work, goals, tokens = space.shop, space.work, space.goals, steps.tokens(built.space.shop.bits)
    wanted = built.wished < firm
    kept = np.ones(len(shop.fixture), bool)
    kept[: len(placed.shift)] = (
        np.bincount(steps.lot, wanted | (built.times.start[tokens] < shop.boundary), len(placed.shift)) > 0
    )
    kept |= (shop.opening.state != OUTSIDE) | (shop.opening.pinned == 1)
    if space.problem.baseline and space.problem.baseline.repairs:
        kept &= ~(Harm(space).new & (shop.opening.ready >= shop.boundary) & (shop.opening.state == OUTSIDE))
    same_window = bool(space.problem.baseline and space.problem.baseline.last_shift)
    for token, row in known_steps(space.packing, shop):
        kept[token >> shop.bits] |= same_window or row.start < shop.boundary
    placed.shift[~kept[: len(placed.shift)]] = NOWHERE
    costs = np.array([target.cost if target else 0.0 for target in targets]) / space.usual_priority
    usual = max(float(steps.minutes.sum()) / max(1, len(steps.minutes)), TOLERANCE)
    undone = np.where(wanted | ~np.isfinite(work.slots).any() | shop.kits.any_time, _WANTED, _UNWANTED) * (
        1 + goals.precedence[steps.lot]
    )
    goals.undone[tokens] = undone * urgency(built) + costs / np.maximum(steps.minutes, usual / 2)
    if shop.calendar.attended or space.problem.ends_empty:
        # Which lots get the pallets matters then, so they may be traded. One that is out is all left over.
        lots, work_left = len(placed.shift), np.bincount(steps.lot, steps.minutes)
        late = goals.weight[:lots] * np.maximum(0.0, _next_entry(shop) + work_left - goals.due[:lots])
        goals.deferral[:lots] = (
            (1 + SOONER) * np.bincount(steps.lot, goals.undone[tokens] * steps.minutes) + late + _ANY_LOT
        )
    # Tools that the horizon wants on a machine in the next shift anyway cost nothing there.
    planned = np.zeros(len(work.mount_tool), bool)
    option_of_use = np.repeat(np.arange(len(work.machine)), np.diff(work.use_start))
    coming = built.wished_option[built.wished == firm]
    planned[work.use_mount[np.isin(option_of_use, coming)]] = True
    foreign = np.bincount(option_of_use, (work.mount_slots * ~planned)[work.use_mount], len(work.machine))
    per_slot = _MAGAZINE_WORTH * space.problem.length / np.maximum(work.slots, 1.0)
    goals.commitment[:] = (
        foreign * per_slot[work.machine] * goals.undone[tokens][kept[steps.lot]].mean()
        if kept[steps.lot].any()
        else 0.0
    )
    return keeping_pins(space, Solution(order[kept[order >> shop.bits]], flags, placed))


def _next_entry(shop: Shop) -> float:
    """When a lot that is left out can next begin: in the next shift, or once people are there again."""
    calendar = shop.calendar
    starts = (
        calendar.start[calendar.crew != 0] if calendar.attended and shop.operators.any() else calendar.start
    )
    return float(next((start for start in starts if shop.boundary - TOLERANCE <= start < FAR), shop.boundary))
