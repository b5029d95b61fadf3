"""Cut a route that no shift can hold whole into runs of steps, one for each shift."""

from fmsplan.data.records import Lot
from fmsplan.stages.core.lots.alone import way_alone
from fmsplan.stages.core.problem import Problem


def next_segment(problem: Problem, lot: Lot) -> Lot | None:
    """The lot with as many of its next steps as fit an empty shift; None if not even one does."""
    lot = lot._replace(last_step=None)
    (route,) = problem.routes(lot).values()
    for last in (None, *(step[0].step for step in route[-2::-1])):
        if way_alone(problem, segment := lot._replace(last_step=last)):
            return segment
    return None


def remainder(problem: Problem, lot: Lot) -> Lot | None:
    """What is left of the lot after its steps of this shift."""
    if lot.last_step is None:
        return None
    steps = problem.case.step_numbers(lot.part, lot.plan)
    following = next((number for number in steps if number > lot.last_step), None)
    return None if following is None else lot._replace(first_step=following, last_step=None)


def segments(problem: Problem, lot: Lot) -> list[Lot]:
    """All of the lot's runs of steps, or none if some step fits no shift."""
    found: list[Lot] = []
    rest: Lot | None = lot
    while rest:
        segment = next_segment(problem, rest)
        if segment is None:
            return []
        found.append(segment)
        rest = remainder(problem, segment)
    return found
