"""What it would take to get one more lot into a planned shift."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

from fmsplan.data.calendar import SET_UP
from fmsplan.data.records import TOLERANCE, Assignment, Loading, Lot, Score, Stop
from fmsplan.data.stage_records import Scheduled
from fmsplan.pipeline.explaining.cures import with_fixture, with_pallet
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.alone import way_alone
from fmsplan.stages.core.packing.limits import Shortfall, Usage, severity
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.dispatcher import dispatch
from fmsplan.stages.timing.fill import fill
from fmsplan.stages.timing.shorten import shorten

_EFFORT = Budget(effort=0.3)


class Room(NamedTuple):
    reliefs: list[str]  # stops to do without, and pallets or fixtures to add
    shortfalls: list[Shortfall]  # with those, lifting all of these lets it load beside the others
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
    def tried(eased: Problem) -> tuple[list[Shortfall], float]:
        timed, shortfalls = _with(eased, list(loading.lots), loading, lot)
        return shortfalls, shorten(eased, timed, eased.length, _EFFORT, flexible=False).schedule.score.value

    def lack(shortfalls: list[Shortfall], makespan: float) -> tuple[float, float]:
        return round(severity(shortfalls), 6), round(max(makespan, problem.length), 6)

    eased, reliefs, best = problem, [], tried(problem)
    for relief, ease in _reliefs(problem, lot):
        if lack(*best) > lack([], 0.0) and lack(*(found := tried(ease(eased)))) < lack(*best):
            eased, best = ease(eased), found
            reliefs.append(relief)
    return Room(reliefs, *best, _displaced(problem, loading, lot))


def _reliefs(problem: Problem, lot: Lot) -> Iterator[tuple[str, Callable[[Problem], Problem]]]:
    """What a longer shift or a higher limit cannot stand in for."""
    machines = {row.machine for route in problem.routes(lot).values() for step in route for row in step}
    for stop in problem.shift.stops:
        if stop.machine in machines and stop.reason != SET_UP:
            when = f"from minute {stop.start:g} to {stop.end:g}"
            yield f"{stop.machine} running {when} ({stop.reason})", partial(_without, stop)
    if pallets := problem.case.settings.transport.pallets:
        yield (
            f"{pallets + 1} pallets instead of {pallets}",
            lambda one: replace(one, case=with_pallet(one.case)),
        )
    if fixture := problem.case.fixture_of.get(lot.part):
        yield (
            f"{fixture.copies + 1} of fixture {fixture.fixture} instead of {fixture.copies}",
            lambda one: replace(one, case=with_fixture(one.case, fixture.fixture)),
        )


def _without(stop: Stop, problem: Problem) -> Problem:
    stops = tuple(other for other in problem.shift.stops if other != stop)
    return replace(problem, shift=problem.shift._replace(stops=stops))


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
