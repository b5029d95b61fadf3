"""Plan the rest of a shift. Lots in the system come first, then urgent ones, then the old plan's."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.records import TOLERANCE, Assignment, Loading, Lot, Operation, Schedule, Scheduled, Score
from fmsplan.stages.batching.horizon import some_lots
from fmsplan.stages.batching.selection import top_up
from fmsplan.stages.budget import Budget
from fmsplan.stages.packing.arrays import NOWHERE, Placement, new_placement
from fmsplan.stages.packing.encoding import Packing, tally
from fmsplan.stages.problem import Problem
from fmsplan.stages.scheduling.lateness import finishes
from fmsplan.stages.scheduling.search.fill import fill
from fmsplan.stages.scheduling.search.shorten import retime, shorten

# A lot that the old plan did not have must be this much better to displace one that it had.
_FAVOUR = 0.9


class OldPlan(NamedTuple):
    """What the earlier plan still had to do."""

    steps: Sequence[Assignment]
    operations: Sequence[Operation]


def replan_rest(
    problem: Problem, inside: Sequence[Lot], outside: Sequence[Lot], old: OldPlan, budget: Budget
) -> Scheduled:
    """`inside` lots are in the system, and get as many of their steps as fit.

    The schedule passes the shift's end only if lots cannot even be brought back in time.
    """
    problem, sure = _finish_inside(problem, list(inside), old, budget.share(0.3))
    planned = {step.lot for step in old.steps}
    groups = [
        [lot for lot in outside if lot.lot in problem.urgent],
        [lot for lot in outside if lot.lot in planned],
    ]
    if not (sure.loading.lots or outside) or sure.schedule.score.value > problem.length + TOLERANCE:
        return sure
    packing = Packing(problem, (*sure.loading.lots, *outside))
    placed = packing.placement(sure.loading.steps)
    for group in groups:
        placed = _add(packing, placed, group, old)
    hopeful = _timed(packing, placed, old)
    for start in (hopeful, sure):
        members = {lot.lot for lot in start.loading.lots}
        found = fill(problem, start, [lot for lot in outside if lot.lot not in members], budget, _FAVOUR)
        if found.schedule.score.value <= problem.length + TOLERANCE:
            return found
    return sure


def _finish_inside(
    problem: Problem, lots: list[Lot], old: OldPlan, budget: Budget
) -> tuple[Problem, Scheduled]:
    """Leave last steps to a later shift, until the lots in the system load and end in time."""
    while True:
        stuck = [lot for lot in lots if not all(*problem.routes(lot).values())]
        if not stuck:
            packing = Packing(problem, lots)
            placed = _add(packing, new_placement(packing.work), lots, old)
            stuck = [lot for lot, shift in zip(lots, placed.shift) if shift == NOWHERE]
        if not stuck:
            timed = _timed(packing, placed, old)
            if lots:
                timed = shorten(problem, timed, problem.length, budget.share(0.15).scaled(0.1), flexible=True)
            if not lots or timed.schedule.score.value <= problem.length + TOLERANCE:
                return problem, timed
            ends = finishes(timed.schedule)
            stuck = [max(lots, key=lambda lot: ends[lot.lot])]
        for lot in stuck:
            problem = _without_last_step(problem, lots, lot)


def _without_last_step(problem: Problem, lots: list[Lot], lot: Lot) -> Problem:
    """Shorten the lot in `lots`. With no step left, it becomes a passenger."""
    (route,) = problem.routes(lot).values()
    numbers = [
        step[0].step
        for step in problem.case.routes[lot.part][lot.plan or ""]
        if step[0].step >= (lot.first_step or 0)
    ]
    if len(route) > 1:
        lots[lots.index(lot)] = lot._replace(last_step=numbers[len(route) - 2])
        return problem
    lots.remove(lot)
    assert problem.underway
    return replace(
        problem, underway=problem.underway._replace(passengers=(*problem.underway.passengers, lot))
    )


def _add(packing: Packing, placed: Placement, group: Sequence[Lot], old: OldPlan) -> Placement:
    """Load as many of the group as fit, on their old machines where those still do."""
    names = {lot.lot for lot in group}
    wanted = np.array([lot.lot in names for lot in packing.lots], bool)
    before, placed = packing.placement(old.steps), placed.copy()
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


def _timed(packing: Packing, placed: Placement, old: OldPlan) -> Scheduled:
    """In the old plan's order, with new lots first."""
    loading: Loading = packing.loading(placed, Score("replan", inf))
    known = {(row.lot, row.step): row for row in old.operations}
    rows = (
        known.get((step.lot, step.step), Operation(step.lot, step.step, step.machine, 0, 0, 0))
        for step in loading.steps
    )
    return retime(packing.problem, Scheduled(loading, Schedule(tuple(rows), (), Score("replan", inf))))
