"""How long before its pinned start a lot should set out."""

from fmsplan.data.case import Pin
from fmsplan.data.records import Lot
from fmsplan.stages.core.problem import Problem

AMPLE = 3  # times its lead, a lot may set out before its start. Sooner, it would only be in the way


def lead_minutes(problem: Problem, pin: Pin, lot: Lot) -> float:
    """Enough for the slowest way there, with the longest set-up and an empty drive before each trip."""
    case = problem.case
    setup = max((row.minutes for row in case.setups), default=0.0)
    between = setup + 2 * max((leg.minutes for leg in case.travel.values()), default=0.0)
    longest = 0.0
    for plan, route in problem.routes(lot._replace(last_step=None)).items():
        last = pin.started_step(case.routes[lot.part][plan])
        steps = (step for step in route if step and step[0].step <= last)
        minutes = (
            between + max(row.lag + lot.quantity * row.minutes * (row.step < last) for row in step)
            for step in steps
        )
        longest = max(longest, sum(minutes))
    return case.settings.shift.setup_minutes + longest
