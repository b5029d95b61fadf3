"""The five measures of a schedule (Savaş 1995, section 8.3), from its rows alone."""

from operator import attrgetter
from typing import NamedTuple

from fmsplan.data.records import Schedule
from fmsplan.stages.core.problem import Problem


class Measures(NamedTuple):
    mean_waiting: (
        float  # a lot's flow time, less its machining, its loaded trips and the set-ups that it sits through
    )
    mean_flow: float  # from the shift's start until a lot's last step or move is over
    makespan: float
    blocking_percent: float  # of the makespan, summed over machines, so it can pass 100
    vehicle_utilisation: float  # the fleet's share of the makespan spent driving, from 0 to 1


def measures(problem: Problem, schedule: Schedule) -> Measures:
    operations, moves = schedule.operations, schedule.moves
    makespan = max([row.end for row in operations] + [move.end for move in moves], default=0.0)
    if not makespan:
        return Measures(0.0, 0.0, 0.0, 0.0, 0.0)
    finish: dict[str, float] = {}
    for lot, time in [(row.lot, row.leave) for row in operations] + [(move.lot, move.end) for move in moves]:
        finish[lot] = max(time, finish.get(lot, 0.0))
    flow = sum(finish.values())
    machining = sum(row.end - row.start for row in operations)
    # A set-up is work on the lot only while the lot is on the machine.
    machining += sum(min(row.setup, row.start - row.enter) for row in operations if row.enter is not None)
    blocking = sum(row.leave - row.end for row in operations)
    loaded = sum(move.end - move.start for move in moves)
    driving = loaded + _empty_minutes(problem, schedule)
    return Measures(
        mean_waiting=max(0.0, flow - machining - loaded) / len(finish),
        mean_flow=flow / len(finish),
        makespan=makespan,
        blocking_percent=100 * blocking / makespan,
        vehicle_utilisation=driving / (problem.case.settings.transport.vehicles * makespan),
    )


def _empty_minutes(problem: Problem, schedule: Schedule) -> float:
    case = problem.case
    last_drop: dict[str, str] = {}
    minutes = 0.0
    for move in sorted(schedule.moves, key=attrgetter("start", "end")):
        place = last_drop.get(move.vehicle, case.settings.transport.station)
        minutes += case.travel_minutes(place, move.origin)
        last_drop[move.vehicle] = move.destination
    return minutes
