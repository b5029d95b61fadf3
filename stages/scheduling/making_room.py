"""What it would take to get one more lot into a planned shift."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE, Assignment, Loading, Lot, Scheduled, Score
from fmsplan.stages.batching.alone import way_alone
from fmsplan.stages.batching.limits import Shortfall, Usage, severity
from fmsplan.stages.budget import Budget
from fmsplan.stages.problem import Problem
from fmsplan.stages.scheduling.dispatcher import dispatch
from fmsplan.stages.scheduling.search.fill import fill
from fmsplan.stages.scheduling.search.shorten import shorten

_EFFORT = Budget(effort=0.3)


class Room(NamedTuple):
    shortfalls: list[Shortfall]  # lifting all of these lets it load beside the others
    makespan: float  # of a schedule with it, if they are lifted
    displaced: tuple[Lot, ...] | None  # or these lots make way; None if even all of them would not do


def _with(problem: Problem, lots: list[Lot], loading: Loading, lot: Lot) -> tuple[Scheduled, list[Shortfall]]:
    names = {other.lot for other in lots}
    steps = [step for step in loading.steps if step.lot in names]
    rows, shortfalls = Usage(problem, lots, steps).nearest_way(lot)
    steps += [Assignment.of(lot, row) for row in rows]
    joined = Loading((*lots, lot._replace(plan=rows[0].plan)), tuple(steps), (), Score("explain", inf))
    return Scheduled(joined, dispatch(problem, joined, problem.options.rules)), shortfalls


def make_room(problem: Problem, loading: Loading, lot: Lot) -> Room:
    timed, shortfalls = _with(problem, list(loading.lots), loading, lot)
    timed = shorten(problem, timed, problem.length, _EFFORT, flexible=False)
    return Room(shortfalls, timed.schedule.score.value, _displaced(problem, loading, lot))


def _displaced(problem: Problem, loading: Loading, lot: Lot) -> tuple[Lot, ...] | None:
    def missing(lots: list[Lot]) -> float:
        names = {other.lot for other in lots}
        return severity(
            Usage(problem, lots, [step for step in loading.steps if step.lot in names]).nearest_way(lot)[1]
        )

    if not way_alone(problem, lot) or missing([]):
        return None
    kept, out = sorted(loading.lots, key=problem.value), []
    while missing(kept):
        out.append(min(kept, key=lambda other: missing([stays for stays in kept if stays is not other])))
        kept.remove(out[-1])
    for other in reversed(out):
        if not missing([*kept, other]):
            kept.append(other)
    timed, _ = _with(problem, kept, loading, lot)
    if timed.schedule.score.value > problem.length + TOLERANCE:
        timed = fill(replace(problem, urgent=frozenset([lot.lot])), timed, (), _EFFORT)
    staying = {other.lot for other in timed.loading.lots}
    return tuple(other for other in loading.lots if lot.lot not in staying or other.lot not in staying)
