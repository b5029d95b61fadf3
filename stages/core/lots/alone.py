"""Can a lot run in an empty shift, and if not, why not?"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fmsplan.data.case import Route, Routing
from fmsplan.data.records import TOLERANCE, Assignment, Lot, Score
from fmsplan.data.stage_records import Batch
from fmsplan.stages.core.packing.limits import Usage
from fmsplan.stages.core.problem import Problem

_MOST_TRIES = 20_000
_OBSTACLES = {
    "slots": "tools take {needed:g} slots on {name}, whose magazine has {limit:g}",
    "minutes": "it takes {needed:g} minutes on {name}, which has {limit:g} in a shift",
    "copies": "it needs {needed:g} copies of {name} at once, and the plant has {limit:g}",
    "life": "it wears {name} for {needed:g} minutes, whose life is {limit:g}",
}


class Way(NamedTuple):
    """A row for each step, and the minutes from the station to the end with nothing in the way."""

    rows: tuple[Routing, ...]
    minutes: float


def obstacles(problem: Problem, quantity: float, rows: Sequence[Routing]) -> Iterator[str]:
    """The machine and tool limits that these steps of one lot break."""
    for short in Usage(problem).shortfalls(quantity, rows):
        yield _OBSTACLES[short.kind].format(**short._asdict())


def _minutes_to_finish(problem: Problem, quantity: int, route: Route) -> list[list[float]]:
    """For each option of each step, the least time from its start to the lot's end."""
    case, transport = problem.case, problem.case.settings.transport
    back = transport.return_to_station
    table: list[list[float]] = []
    after: list[tuple[str, float]] = []
    for step in reversed(route):
        onward = {
            machine: min(
                (case.travel_minutes(machine, place) + rest for place, rest in after),
                default=case.travel_minutes(machine, transport.station) if back else 0.0,
            )
            for machine in {row.machine for row in step}
        }
        table.append([quantity * row.minutes + onward[row.machine] for row in step])
        after = [(row.machine, minutes) for row, minutes in zip(step, table[-1])]
    return table[::-1]


def fastest_minutes(problem: Problem, quantity: int, route: Route) -> float:
    """With no regard to tools. For each option, only the quickest way to it is followed up."""
    case, transport = problem.case, problem.case.settings.transport
    ways = [Way((), 0.0)]
    for step in route:
        onward = []
        for row in step:
            arrivals = (
                (
                    way,
                    way.minutes
                    + case.travel_minutes(
                        way.rows[-1].machine if way.rows else transport.station, row.machine
                    ),
                )
                for way in ways
            )
            starts = (
                (_start(problem, quantity, way.rows, row, way.minutes, arrival), way.rows)
                for way, arrival in arrivals
            )
            start, rows = min(starts, key=lambda entry: entry[0])
            onward.append(Way((*rows, row), start + quantity * row.minutes))
        ways = onward
    back = transport.return_to_station
    return min(
        way.minutes + back * case.travel_minutes(way.rows[-1].machine, transport.station) for way in ways
    )


def _start(
    problem: Problem, quantity: int, rows: Sequence[Routing], row: Routing, ended: float, arrival: float
) -> float:
    """When the step can start after the lot's earlier `rows`, whose last ended at `ended`."""
    before = next((index for index in reversed(range(len(rows))) if rows[index].machine == row.machine), None)
    setup = problem.case.setup_between(
        row.machine, None if before is None else rows[before].family, row.family
    )
    minutes = setup.minutes if setup else 0.0
    # A machine that the lot has used is taken to be free only when the lot's last step ends.
    free = arrival if setup and setup.attached else 0.0 if before is None else ended
    begins = max(free, arrival - minutes, ended + row.lag - minutes if rows else 0.0)
    return problem.earliest(row.machine, begins, minutes + quantity * row.minutes) + minutes


def _search(problem: Problem, quantity: int, route: Route, release: float) -> Way | None:
    """Depth first, fastest options first."""
    to_finish = _minutes_to_finish(problem, quantity, route)
    stack: list[tuple[tuple[Routing, ...], float, float]] = [((), release, release)]
    for _ in range(_MOST_TRIES):
        if not stack:
            break
        rows, elapsed, finish = stack.pop()
        if any(obstacles(problem, quantity, rows)):
            continue
        if len(rows) == len(route):
            return Way(rows, finish)
        place = rows[-1].machine if rows else problem.case.settings.transport.station
        onward = []
        for row, rest in zip(route[len(rows)], to_finish[len(rows)]):
            start = elapsed + problem.case.travel_minutes(place, row.machine)
            start = _start(problem, quantity, rows, row, elapsed, start)
            if start + rest <= problem.length + TOLERANCE:
                onward.append(((*rows, row), start + quantity * row.minutes, start + rest))
        stack.extend(sorted(onward, key=lambda entry: entry[2])[::-1])
    return None


def way_alone(problem: Problem, lot: Lot) -> Way | None:
    """A fast way for the lot through an empty shift, or None if none was found."""
    ways = []
    for route in problem.routes(lot).values():
        possible = tuple(
            tuple(row for row in step if not any(obstacles(problem, lot.quantity, [row]))) for step in route
        )
        if all(possible) and (way := _search(problem, lot.quantity, possible, problem.release(lot))):
            ways.append(way)
    return min(ways, key=lambda way: way.minutes, default=None)


def one_lot(problem: Problem, lots: Sequence[Lot]) -> Batch:
    """The batch of last resort: the most valuable lot that fits the shift by itself, if any does."""
    for lot in sorted(lots, key=lambda lot: (lot.lot in problem.urgent, problem.value(lot)), reverse=True):
        if way := way_alone(problem, lot):
            steps = tuple(Assignment.of(lot, row) for row in way.rows)
            return Batch((lot,), steps, Score("search", problem.value(lot)))
    return Batch((), (), Score("search", 0.0))


def why_not_alone(problem: Problem, lot: Lot) -> str:
    """The reason that `way_alone` finds nothing."""
    reasons = {plan: _why_not(problem, lot.quantity, route) for plan, route in problem.routes(lot).items()}
    if len(reasons) == 1:
        return next(iter(reasons.values()))
    return "; ".join(f"plan {plan}: {reason}" for plan, reason in reasons.items())


def _why_not(problem: Problem, quantity: int, route: Route) -> str:
    for step in route:
        found = [next(obstacles(problem, quantity, [row]), None) for row in step]
        if all(found):
            shortest = quantity * min(row.minutes for row in step)
            if shortest > problem.length + TOLERANCE:
                return f"step {step[0].step} {_too_long(problem, shortest)}"
            what = "magazine" if all(str(text).startswith("tools") for text in found) else "machine"
            others = f" (nor any of its {len(step) - 1} alternatives)" if len(step) > 1 else ""
            return f"step {step[0].step} fits no {what}: {found[0]}{others}"
    fastest = fastest_minutes(problem, quantity, route)
    if fastest > problem.length + TOLERANCE:
        return f"its route {_too_long(problem, fastest)}"
    nearest = Usage(problem).nearest_way(
        Lot("", "", route[0][0].part, route[0][0].plan, quantity, route[0][0].step)
    )[0]
    example = next(obstacles(problem, quantity, nearest), "its steps and trips overrun the shift")
    return f"no way was found to fit all its steps into one shift: at best, {example}"


def _too_long(problem: Problem, minutes: float) -> str:
    return f"takes {minutes:g} minutes, longer than a shift of {problem.length:g}"
