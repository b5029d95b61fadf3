"""Search for the shortest schedule of a batch."""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.case import Case
from fmsplan.data.records import TOLERANCE, Scheduled
from fmsplan.stages.core.annealing import anneal
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.objective_kernel import BY_TRAVEL
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.anneal_kernel import Aim
from fmsplan.stages.timing.attempt import Attempt
from fmsplan.stages.timing.chain import ScheduleChain
from fmsplan.stages.timing.lateness import merit


class _Temper(NamedTuple):
    aim: Aim  # with weights per machine or vehicle
    hot: float  # times the mean step or trip
    cold: float
    steps: int = 50  # a batch with more of them ends colder


_AIM = Aim(length=inf, code=0, makespan=1.0, options=0.3, reinsertions=0.05, critical=0.7)
_FREE = _Temper(_AIM._replace(ends=0.3, machining=1.5), 0.15, 0.015)
_CARRIED = _Temper(_AIM._replace(ends=0.1, machining=0.5, driving=0.4, reinsertions=0.15), 0.27, 0.1, 20)
# Where lots block each other, a single step can hardly move, so whole lots do.
_BLOCKING = _Temper(_AIM._replace(ends=0.2, machining=0.5, driving=0.1, reinsertions=0.6), 0.55, 0.15)


def _temper(case: Case) -> _Temper:
    if any(machine.input_buffer == 0 for machine in case.machines.values()):
        return _BLOCKING
    return _CARRIED if case.travel else _FREE


def shorten(
    problem: Problem, known: Scheduled, enough: float, budget: Budget, *, flexible: bool
) -> Scheduled:
    """An `Attempt` by annealing."""
    if merit(problem, known) <= (0, enough + TOLERANCE) or budget.left <= 0:
        return known
    attempt, steps = Attempt(problem, known, enough, flexible), known.loading.steps
    aim, hot, cold, usual = _temper(problem.case)
    aim = aim._replace(
        ends=aim.ends / attempt.machines,
        machining=aim.machining / attempt.machines,
        driving=aim.driving / problem.case.settings.transport.vehicles,
        options=aim.options * attempt.choice,
    )
    unit = (
        float(np.mean([step.minutes for step in steps] + [m.end - m.start for m in known.schedule.moves]))
        or 1.0
    )
    if problem.options.weighs_handling:
        # A mean trip's cost becomes the size of a move, beside a mean step's minutes.
        share, work = problem.options.makespan_weight, attempt.packing.work
        trip = float(work.distance.mean() * work.carry.mean())
        scale = unit / (share * unit + (1 - share) * trip or 1.0)
        aim = aim._replace(
            code=BY_TRAVEL,
            blend=share,
            objective=scale,
            makespan=0.01,
            machining=0.0,
            ends=share * scale * aim.ends,
        )
    attempt.start(aim, (hot * unit, cold * unit * min(1.0, usual / len(steps)) ** 0.5))
    anneal(attempt.chains, budget, attempt.moves, attempt.done, cycle=200 * attempt.tokens**2)
    return attempt.result()


def retime(problem: Problem, known: Scheduled) -> Scheduled:
    """A valid schedule that keeps the order of the starts in `known`, which need not be valid."""
    packing = Packing(problem, known.loading.lots)
    placed = packing.placement(known.loading.steps)
    timed = ScheduleChain(packing, placed, known.schedule, _AIM, (1.0, 1.0), 0).result()
    return timed._replace(loading=known.loading)
