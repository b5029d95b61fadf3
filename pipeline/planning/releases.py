"""Which lots are released in time for a shift that ends empty."""

from collections.abc import Sequence
from datetime import timedelta
from math import inf

from fmsplan.data.calendar import shift_from
from fmsplan.data.case import Case
from fmsplan.data.records import TOLERANCE, Lot, Shift
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.pinned_lots import worth_a_batch


def when_work_is_released(case: Case, shift: Shift, waiting: Sequence[Lot]) -> Problem:
    """A shift without a length waits for its first lot."""
    problem = Problem(case, shift)
    if (
        shift.minutes is None
        and shift.start
        and (wait := min(worth_a_batch(problem, lot) for lot in waiting))
    ):
        return Problem(case, shift_from(case, shift.number, shift.start + timedelta(minutes=wait)))
    return problem


def in_time(problem: Problem, lots: Sequence[Lot]) -> tuple[Lot, ...]:
    """Those that are released soon enough for the shift."""
    if problem.shift.stops and not any(problem.capacity.values()):
        return ()
    end = (problem.shift.minutes or 0) + TOLERANCE
    return tuple(
        lot
        for lot in lots
        if (release := problem.release(lot)) <= TOLERANCE
        or release + problem.work(lot) <= end
        or (problem.length == inf and problem.must_run(lot))
    )
