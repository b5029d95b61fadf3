"""Put the lots with pinned starts into a shift that ends empty, and fit its other work around them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE, Lot, Schedule
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.lead import AMPLE, lead_minutes
from fmsplan.stages.core.lots.segments import remainder
from fmsplan.stages.core.packing.arrays import NOWHERE, Placement, ints, some_lots
from fmsplan.stages.core.packing.encoding import Packing, trimmed
from fmsplan.stages.core.packing.selection import choose, top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.refitting import refitted
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.building import Steps, first_list
from fmsplan.stages.timing.chain import ScheduleChain, Search, Tuning
from fmsplan.stages.timing.encoding import EARLIER_STEP, Solution
from fmsplan.stages.timing.fill import fill
from fmsplan.stages.timing.goals_kernel import Weights
from fmsplan.stages.timing.lateness import finishes
from fmsplan.stages.timing.pinning import keeping_pins, misses_pins

FOR_FREE_LOTS = 0.5  # the share of a shift's time that goes into planning it with no regard to pins
_WITHIN_SHIFT = Tuning(Weights(bounded=True, drops=True), 1.0, 1.0)


def free_of_pins(problem: Problem, lots: Sequence[Lot]) -> tuple[Lot, ...]:
    """Those whose orders have no pinned start to come."""
    return tuple(lot for lot in lots if not problem.pinned_starts(lot))


def could_keep_pins(problem: Problem, lots: Sequence[Lot]) -> bool:
    """Whether the shift is only repaired, and its baseline has provided for all lots with pinned starts."""
    baseline, pinned = problem.baseline, {lot.lot for lot in lots if problem.pinned_starts(lot)}
    return bool(
        baseline and baseline.repairs and pinned <= {*baseline.later, *(t.lot for t in baseline.targets)}
    )


def leaves_pins_alone(problem: Problem, lots: Sequence[Lot], schedule: Schedule) -> bool:
    """Whether the coming steps of those lots are just as in the baseline."""
    assert problem.baseline
    pinned, at = (
        {lot.lot for lot in lots if problem.pinned_starts(lot)},
        problem.underway.at if problem.underway else 0.0,
    )
    was, now = (
        {
            (*row[:3], round(row.start, 5))
            for row in rows
            if row.lot in pinned and row.start >= at and row.step != EARLIER_STEP
        }
        for rows in (problem.baseline.operations, schedule.operations)
    )
    return was == now


def with_pinned_lots(problem: Problem, known: Scheduled, lots: Sequence[Lot], budget: Budget) -> Scheduled:
    """`lots` are all that the shift may take. The result is `known` itself if no pin concerns the shift."""
    members = {lot.lot for lot in known.loading.lots}
    waiting = [lot for lot in lots if lot.lot not in members and problem.release(lot) < problem.length]
    if underway := problem.underway:
        leaving = (lot for lot in waiting if lot.lot in underway.positions)
        problem = replace(problem, underway=underway._replace(passengers=(*underway.passengers, *leaving)))
        waiting = [lot for lot in waiting if lot.lot not in underway.positions]
    if not any(map(problem.pinned_starts, (*known.loading.lots, *waiting))):
        return known
    found = (_in_a_shift if problem.length < inf else _in_a_batch)(problem, known, waiting, budget)
    if found is known or underway or not found.loading.lots:  # a revision is scored with its fixed work
        return found
    return refitted(problem, found.loading.lots, found.loading.steps, found.schedule)


def _first_start(problem: Problem, lot: Lot) -> float:
    return min(minute for _, minute in problem.pinned_starts(lot))


def _in_a_shift(problem: Problem, known: Scheduled, waiting: list[Lot], budget: Budget) -> Scheduled:
    """A lot whose route takes several shifts does the steps before its pinned one as soon as it can."""
    positions = problem.underway.positions if problem.underway else {}
    outside = [lot.reopened for lot in known.loading.lots if lot.lot not in positions] + waiting
    pinned = sorted(filter(problem.must_run, outside), key=lambda lot: _first_start(problem, lot))
    for count in reversed(range(len(pinned) + 1)):
        space, start = _inserted(problem, known, pinned[:count], left_out=[lot.lot for lot in pinned[count:]])
        starts = [start] if problem.underway or not len(start.order) else [start, _listed_anew(space, start)]
        chain = min(
            (ScheduleChain(space, one, _WITHIN_SHIFT) for one in starts), key=lambda chain: chain.rank
        )
        can_wait = count and _first_start(problem, pinned[count - 1]) >= problem.length
        if chain.rank.makespan <= problem.length + TOLERANCE and not (can_wait and misses_pins(chain.rank)):
            found = chain.result()
            taken = {lot.lot for lot in (*found.loading.lots, *pinned)}
            rest = [lot for lot in outside if lot.lot not in taken]
            return fill(problem, found, rest, budget) if found.loading.lots or rest else found
    return known


def _listed_anew(space: Search, start: Solution) -> Solution:
    """A list that is built around the pins loses less time than one into which they are pushed."""
    wished = np.zeros(len(Steps.of(space.packing, start.placed).lot), np.int32)
    return keeping_pins(space, first_list(space, start.placed, wished).solution)


def _last_chance(problem: Problem, lots: Iterable[Lot | None]) -> float:
    """The minute by which a batch with these lots should begin."""
    return min(
        (
            minute - lead_minutes(problem, pin, lot)
            for lot in filter(None, lots)
            for pin, minute in problem.pinned_starts(lot)
            if pin.lot == lot.lot and (pin.step or 0) >= (lot.first_step or 0)
        ),
        default=inf,
    )


def worth_a_batch(problem: Problem, lot: Lot) -> float:
    """The minute from which a shift without a length may begin for the lot's sake."""
    starts = (minute - AMPLE * lead_minutes(problem, pin, lot) for pin, minute in problem.pinned_starts(lot))
    return max(problem.release(lot), min(starts, default=0.0))


def _in_a_batch(problem: Problem, known: Scheduled, waiting: list[Lot], budget: Budget) -> Scheduled:
    """A shift without a length takes the pinned lots for which the next would begin too late.

    If one of them does not load, or has pinned steps in a later batch, other lots make way for an early end.
    """
    pinned = sorted(filter(problem.must_run, waiting), key=lambda lot: _last_chance(problem, [lot]))
    found, count, left_out, chain = known, 0, set[str](), None
    while True:
        ends, done = finishes(found.schedule), {lot.lot: lot for lot in found.loading.lots}
        rests = (remainder(problem, done[lot.lot]) if lot.lot in done else lot for lot in pinned)
        deadline, free = _last_chance(problem, rests), done.keys() - {lot.lot for lot in pinned}
        if done and found.schedule.score.value <= deadline:
            break
        if count < len(pinned) and (
            not done or _last_chance(problem, [pinned[count]]) < found.schedule.score.value
        ):
            count += 1
        elif free:
            left_out.add(max(sorted(free), key=ends.__getitem__))
        else:
            break
        orders = {lot.order for lot in pinned[:count]}
        siblings = [lot for lot in waiting if lot.order in orders and not problem.must_run(lot)]
        chain = Search.timed(*_inserted(problem, known, pinned[:count], siblings, left_out))
        found = chain.result()
    if chain is None or not found.loading.lots:
        return known
    space, scale = chain.space, tuning.Scale.of(chain.space, chain.solution)
    dated = space.goals.weight.any()
    chosen = tuning.for_lateness(space, scale) if dated else tuning.for_makespan(space, scale, flexible=True)
    better = space.anneal(chain.solution, chosen, budget, scale.moves, lambda rank: False)
    return better.result() if better.rank.makespan <= max(deadline, chain.rank.makespan) else found


def _inserted(
    problem: Problem,
    known: Scheduled,
    pinned: Sequence[Lot],
    further: Sequence[Lot] = (),
    left_out: Iterable[str] = (),
) -> tuple[Search, Solution]:
    """The pinned lots, and as many of the known and the further ones as load beside them."""
    positions = problem.underway.positions if problem.underway else {}
    inside = [lot for lot in known.loading.lots if lot.lot in positions]
    placed_already = {*positions, *(lot.lot for lot in pinned)}
    outside = [lot.reopened for lot in known.loading.lots if lot.lot not in placed_already]
    outside.sort(key=lambda lot: _claim(problem, lot), reverse=True)
    packing = Packing(problem, (*inside, *pinned, *outside, *further))
    before, wanted = (
        packing.placement(known.loading.steps),
        ~np.isin([lot.lot for lot in packing.lots], [*left_out]),
    )
    placed = before.copy()
    placed.shift[~wanted] = NOWHERE
    _load(packing, placed, np.arange(len(inside) + len(pinned)), insist=True)
    placed = trimmed(packing.work, placed)
    _load(packing, placed, np.flatnonzero(wanted & ((placed.shift != NOWHERE) | (before.shift == NOWHERE))))
    space = Search(packing, deferring=True)
    shop, (order, flags, _) = space.shop, space.solution(before, known.schedule)
    # Lots without a place in the list go to its end, from where pins pull them forward.
    listed = (placed.shift != NOWHERE) & (before.shift != NOWHERE) & (placed.plan == before.plan)
    listed[len(inside) : len(inside) + len(pinned)] = False
    added = [
        (lot << shop.bits) + stage
        for lot in np.flatnonzero((placed.shift != NOWHERE) & ~listed).tolist()
        for stages in [2 * len(packing.steps_of(placed.plan[lot])) + shop.returns]
        for stage in range(shop.stride - 1, stages, shop.stride)
    ]
    order = ints([*order[~np.isin(order >> shop.bits, np.flatnonzero(~listed))], *added])
    return space, keeping_pins(space, Solution(order, flags, placed))


def _claim(problem: Problem, lot: Lot) -> tuple[float, bool, float]:
    """The lot with the least is the first to make room."""
    deferral = problem.deferrals.get(lot.lot)
    return deferral.lateness if deferral else 0.0, lot.lot in problem.urgent, problem.priority(lot)


def _load(packing: Packing, placed: Placement, lots: np.ndarray, insist: bool = False) -> None:
    """Add those of the lots that fit beside the others. With `insist`, each in turn, and by a search."""
    if not len(lots):
        return
    work, found = some_lots(packing.work, lots), Placement(*(column[lots] for column in placed))
    for count in range(1, len(lots) + 1) if insist else [len(lots)]:
        some, first = some_lots(work, np.arange(count)), Placement(*(column[:count] for column in found))
        best = top_up(some, trimmed(some, first))
        if insist and (best.shift == NOWHERE).any():
            searched = choose(some, best, Budget(), packing.problem.options.seed)
            best = best if (searched.shift == NOWHERE).any() else searched
        for column, values in zip(found, best):
            column[:count] = values
    for column, values in zip(placed, found):
        column[lots] = values
