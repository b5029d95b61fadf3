"""Put the lots with pinned starts into a shift that ends empty, and fit its other work around them."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE, Lot, Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.lead import lead_minutes
from fmsplan.stages.core.packing.arrays import NOWHERE, Placement, ints, some_lots
from fmsplan.stages.core.packing.encoding import Packing, trimmed
from fmsplan.stages.core.packing.selection import top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.refitting import refitted
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.chain import ScheduleChain, Search, Tuning
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.fill import fill
from fmsplan.stages.timing.goals_kernel import Weights
from fmsplan.stages.timing.pinning import keeping_pins

FOR_FREE_LOTS = 0.5  # the share of a shift's time that goes into planning it without the pinned lots


def free_of_pins(problem: Problem, lots: Sequence[Lot]) -> tuple[Lot, ...]:
    """Those whose orders have no pinned start to come. Batching knows no clock, so it gets only these."""
    return tuple(lot for lot in lots if not problem.pinned_starts(lot))


def with_pinned_lots(problem: Problem, known: Scheduled, waiting: Sequence[Lot], budget: Budget) -> Scheduled:
    """`known` itself if no pin concerns the shift. `waiting` are all lots that the shift may take."""
    if problem.length == inf:
        return _in_a_batch(problem, known, waiting, budget)
    members = {lot.lot for lot in known.loading.lots}
    if underway := problem.underway:
        riding = {lot.lot for lot in underway.passengers} | members
        left = (lot for lot in waiting if lot.lot in underway.positions and lot.lot not in riding)
        problem = replace(problem, underway=underway._replace(passengers=(*underway.passengers, *left)))
        waiting = [lot for lot in waiting if lot.lot not in underway.positions]
    waiting = [lot for lot in waiting if lot.lot not in members and problem.release(lot) < problem.length]
    if not any(map(problem.pinned_starts, (*known.loading.lots, *waiting))):
        return known
    pinned = _by_start(problem, waiting)
    for count in range(len(pinned), -1, -1):
        space, start = _inserted(problem, known, pinned[:count], ())
        chain = ScheduleChain(space, start, Tuning(Weights(bounded=True, drops=True), 1.0, 1.0))
        if chain.rank.makespan <= problem.length + TOLERANCE:
            found = _scored(problem, chain.result())
            taken = {lot.lot for lot in (*found.loading.lots, *pinned)}
            rest = [
                lot
                for lot in (*(lot.reopened for lot in known.loading.lots), *waiting)
                if lot.lot not in taken
            ]
            return (
                _scored(problem, fill(problem, found, rest, budget)) if found.loading.lots or rest else found
            )
    return known


def _by_start(problem: Problem, lots: Sequence[Lot]) -> list[Lot]:
    """The lots that pins name, the earliest first."""
    return sorted(
        filter(problem.must_run, lots),
        key=lambda lot: min(minute for _, minute in problem.pinned_starts(lot)),
    )


def _in_a_batch(problem: Problem, known: Scheduled, waiting: Sequence[Lot], budget: Budget) -> Scheduled:
    """A shift without a length takes every pinned lot for which the next one might begin too late."""

    def last_chance(lot: Lot) -> float:
        starts = problem.pinned_starts(lot)
        return min(minute - lead_minutes(problem, pin, lot) for pin, minute in starts)

    pinned, found, count = sorted(filter(problem.must_run, waiting), key=last_chance), known, 0
    while count < len(pinned) and (
        last_chance(pinned[count]) < found.schedule.score.value or not (count or known.loading.lots)
    ):
        count += 1
        orders = {lot.order for lot in pinned[:count]}
        siblings = [lot for lot in waiting if lot.order in orders and not problem.must_run(lot)]
        space, start = _inserted(problem, known, pinned[:count], siblings)
        found = ScheduleChain(space, start, Tuning(Weights(), 1.0, 1.0)).result()
    if not count:
        return known
    scale = tuning.Scale.of(space, start)
    dated = space.goals.weight.any()
    chosen = tuning.for_lateness(space, scale) if dated else tuning.for_makespan(space, scale, flexible=True)
    return _scored(problem, space.anneal(start, chosen, budget, scale.moves, lambda rank: False).result())


def _inserted(
    problem: Problem, known: Scheduled, pinned: Sequence[Lot], further: Sequence[Lot]
) -> tuple[Search, Solution]:
    """The pinned lots, and as many of the known and the further ones as load beside them."""
    positions = problem.underway.positions if problem.underway else {}
    inside = [lot for lot in known.loading.lots if lot.lot in positions]
    outside = [lot.reopened for lot in known.loading.lots if lot.lot not in positions]
    packing = Packing(problem, (*inside, *pinned, *outside, *further))
    work, before, leading = packing.work, packing.placement(known.loading.steps), len(inside) + len(pinned)
    placed = before.copy()
    _top_up(packing, placed, np.arange(leading))
    placed = trimmed(work, placed)
    _top_up(packing, placed, np.flatnonzero((placed.shift != NOWHERE) | (before.shift == NOWHERE)))
    space = Search(packing)
    shop, (order, flags, _) = space.shop, space.solution(before, known.schedule)
    dropped = np.flatnonzero(placed.shift == NOWHERE)
    added = [
        (lot << shop.bits) + stage
        for lot in np.flatnonzero((placed.shift != NOWHERE) & (before.shift == NOWHERE)).tolist()
        for stage in range(
            shop.stride - 1, 2 * len(packing.steps_of(placed.plan[lot])) + shop.returns, shop.stride
        )
    ]
    order = ints([*order[~np.isin(order >> shop.bits, dropped)], *added])
    return space, keeping_pins(space, Solution(order, flags, placed))


def _top_up(packing: Packing, placed: Placement, lots: np.ndarray) -> None:
    if len(lots):
        found = top_up(some_lots(packing.work, lots), Placement(*(column[lots] for column in placed)))
        for column, values in zip(placed, found):
            column[lots] = values


def _scored(problem: Problem, found: Scheduled) -> Scheduled:
    return refitted(problem, found.loading.lots, found.loading.steps, found.schedule)
