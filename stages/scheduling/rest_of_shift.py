"""Plan the rest of a shift: rush orders, then lots in the system, urgent lots, and the old plan's."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE, Assignment, Lot, Operation, Schedule, Score
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.alone import way_alone
from fmsplan.stages.core.packing.arrays import NOWHERE, Placement, new_placement, some_lots
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.core.packing.selection import top_up
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.chain import ScheduleChain, Search
from fmsplan.stages.timing.fill import fill
from fmsplan.stages.timing.keeping import is_unharmed
from fmsplan.stages.timing.lateness import finishes
from fmsplan.stages.timing.shop import timed_lots
from fmsplan.stages.timing.shorten import shorten
from fmsplan.stages.timing.stability import as_in_baseline


def replan_rest(
    problem: Problem,
    inside: Sequence[Lot],
    outside: Sequence[Lot],
    rush: Sequence[Lot],
    old: Sequence[Assignment],
    budget: Budget,
) -> Scheduled:
    """`inside` lots are in the system, and get as many steps as fit. `rush` lots are among `outside`.

    `old` are the steps that the earlier plan still had to do. The schedule passes the shift's end only if
    lots cannot even be brought back in time.
    """
    rush = [lot for lot in rush if way_alone(problem, lot)]
    while (found := _secure(problem, list(inside), rush, old, budget.share(0.3))) is None:
        rush = rush[: len(rush) - 1 - len(rush) // 4]
    problem, sure = found
    outside = [lot for lot in outside if lot not in rush]
    planned, later = {step.lot for step in old}, set(problem.baseline.later if problem.baseline else ())
    spare = [
        lot for lot in outside if not (lot.lot in problem.urgent or lot.lot in planned or lot.lot in later)
    ]
    groups = [
        [lot for lot in outside if lot.lot in problem.urgent],
        [lot for lot in outside if lot.lot in planned],
        spare,
    ]
    if not (sure.loading.lots or outside) or sure.schedule.score.value > problem.length + TOLERANCE:
        return sure
    packing = Packing(problem, (*sure.loading.lots, *outside))
    placed = packing.placement(sure.loading.steps)
    for group in groups:
        placed = _add(packing, placed, group, old)
    hopeful, repairs = _timed(packing, placed, spare), problem.baseline and problem.baseline.repairs
    left_out = {lot.lot for lot in outside} - {lot.lot for lot in packing.lots_in(placed)}
    if repairs and left_out <= later and is_unharmed(hopeful):
        return hopeful.result()
    for start in (hopeful.result(), sure):
        members = {lot.lot for lot in start.loading.lots}
        others = [lot for lot in outside if lot.lot not in members]
        filled = fill(problem, start, others, budget.share(0.9))
        rushed = {lot.lot for lot in rush} <= {lot.lot for lot in filled.loading.lots}
        if rushed and filled.schedule.score.value <= problem.length + TOLERANCE:
            return filled
    return sure


def _secure(
    problem: Problem, lots: list[Lot], rush: list[Lot], old: Sequence[Assignment], budget: Budget
) -> tuple[Problem, Scheduled] | None:
    """Leave last steps of `lots` for later, until they and the rush lots fit. None if those never do."""
    assert problem.underway
    hurried = problem.underway.rush_orders
    while True:
        stuck = [lot for lot in lots if not all(*problem.routes(lot).values())]
        if not stuck:
            packing = Packing(problem, (*lots, *rush))
            placed = new_placement(packing.work)
            for group in rush, [lot for lot in lots if lot.order in hurried], lots:
                placed = _add(packing, placed, group, old)
            if (placed.shift[len(lots) :] == NOWHERE).any():
                return None
            stuck = [lot for lot, shift in zip(lots, placed.shift) if shift == NOWHERE]
        if not stuck:
            timed = _timed(packing, placed).result()
            if packing.lots and timed.schedule.score.value > problem.length + TOLERANCE:
                timed = shorten(problem, timed, problem.length, budget.share(0.15).scaled(0.1), flexible=True)
            if not packing.lots or timed.schedule.score.value <= problem.length + TOLERANCE:
                return problem, timed
            if not lots:
                return None
            ends = finishes(timed.schedule)
            stuck = [max(lots, key=lambda lot: (lot.order not in hurried, ends[lot.lot]))]
        for lot in stuck:
            problem = _without_last_step(problem, lots, lot)


def _without_last_step(problem: Problem, lots: list[Lot], lot: Lot) -> Problem:
    """Shorten the lot in `lots`. With no step left, it becomes a passenger."""
    (route,) = problem.routes(lot).values()
    numbers = [
        step for step in problem.case.step_numbers(lot.part, lot.plan) if step >= (lot.first_step or 0)
    ]
    if len(route) > 1:
        lots[lots.index(lot)] = lot._replace(last_step=numbers[len(route) - 2])
        return problem
    lots.remove(lot)
    assert problem.underway
    return replace(
        problem, underway=problem.underway._replace(passengers=(*problem.underway.passengers, lot))
    )


def _add(packing: Packing, placed: Placement, group: Sequence[Lot], old: Sequence[Assignment]) -> Placement:
    """Load as many of the group as fit, on their old machines where those still do."""
    names = {lot.lot for lot in group}
    wanted = np.array([lot.lot in names for lot in packing.lots], bool)
    before, placed = packing.placement(old), placed.copy()
    for lot in np.flatnonzero(wanted & (placed.shift == NOWHERE) & (before.shift == 0)):
        placed.shift[lot], placed.plan[lot], placed.option[lot] = 0, before.plan[lot], before.option[lot]
        if not tally(packing.work, placed)[1]:
            placed.shift[lot] = NOWHERE
    some = np.flatnonzero(wanted | (placed.shift == 0))
    if len(some):
        found = top_up(some_lots(packing.work, some), Placement(*(column[some] for column in placed)))
        for column, values in zip(placed, found):
            column[some] = values
    return placed


def _timed(packing: Packing, placed: Placement, last: Collection[Lot] = ()) -> ScheduleChain:
    """In the old plan's order. New lots go first, unless they are to go `last`."""
    space = Search(packing)
    rows = (Operation(step.lot, step.step, step.machine, 0, 0, 0) for step in packing.steps_in(placed))
    start = space.solution(placed, Schedule(tuple(rows), (), Score("replan", inf)))
    if packing.problem.baseline:
        names = {lot.lot for lot in last}
        starts = [packing.problem.length * (lot.lot in names) for lot in timed_lots(packing)]
        [start] = as_in_baseline(packing, space.shop, start, np.repeat(starts, 1 << space.shop.bits))
    return space.timed(start)
