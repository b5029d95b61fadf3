"""Check every point of a written handling design against its case. No code is shared with the stages."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

from fmsplan.data.design.handling_case import HandlingCase, HandlingRouting
from fmsplan.data.design.handling_records import FrontPoint, HandledTask, MachinedStep
from fmsplan.pipeline.design.study import Breaches, Design
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show


def by_point(rows: list[Any]) -> dict[int, list[Any]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.point].append(row)
    return grouped


def loads(rows: list[Any], resource: str) -> dict[str, float]:
    """The minutes of each machine or equipment that has work."""
    minutes: dict[str, float] = defaultdict(float)
    for row in rows:
        minutes[getattr(row, resource)] += row.minutes
    return dict(minutes)


def check_handling(case: HandlingCase, design: Design) -> Breaches:
    front = design.tables["front"]
    steps, tasks = by_point(design.tables["steps"]), by_point(design.tables["tasks"])
    numbers = [row.point for row in front]
    if not front or numbers != list(range(1, len(front) + 1)) or not {*steps, *tasks} <= set(numbers):
        yield "front", "the points are not numbered from 1, or a step or task belongs to none of them"
        return
    for point in front:
        rows = steps[point.point], tasks[point.point]
        # The limits and totals rely on known names and true rows.
        breaches = list(_plans(case, rows[0])) or list(_rows(case, *rows))
        for rule, message in breaches or (*_limits(case, *rows), *_totals(case, point, *rows)):
            yield rule, f"point {point.point}: {message}"
    for cheaper, dearer in pairwise(front):
        if not (cheaper.cost < dearer.cost and cheaper.compatibility < dearer.compatibility):
            yield "front", f"point {dearer.point} is not both dearer and more compatible than the one before"
    yield from _value(design)


def _way(case: HandlingCase, step: MachinedStep) -> HandlingRouting | None:
    ways = case.plans.get(step.part, {}).get(step.plan, {}).get(step.step, [])
    return next((way for way in ways if way.machine == step.machine), None)


def _plans(case: HandlingCase, steps: list[MachinedStep]) -> Breaches:
    done = defaultdict(list)
    for row in steps:
        done[row.part].append((row.plan, row.step))
        if not _way(case, row):
            yield "routing", f"step {row.step} of {row.part}, plan {row.plan}, is not due on {row.machine}"
    for part, plans in case.plans.items():
        if sorted(done[part]) not in ([(plan, step) for step in plans[plan]] for plan in plans):
            yield "plan", f"{part} does not run each step of one plan once"


def _figures(name: str, row: Any, **expected: float) -> Breaches:
    for column, figure in expected.items():
        if differs(getattr(row, column), figure):
            yield (
                "figures",
                f"{name} has {column} {show(getattr(row, column))}, and should have {show(figure)}",
            )


def _rows(case: HandlingCase, steps: list[MachinedStep], tasks: list[HandledTask]) -> Breaches:
    ways = {(row.part, row.step): way for row in steps if (way := _way(case, row))}
    for step in steps:
        way, pieces = ways[step.part, step.step], case.parts[step.part].quantity
        name = f"step {step.step} of {step.part}"
        yield from _figures(name, step, minutes=pieces * way.minutes, cost=pieces * way.cost)
    needed = Counter((*key, *task) for key, way in ways.items() for task in case.tasks(way))
    given = Counter((row.part, row.step, row.operation, row.sub_operation) for row in tasks)
    for key in needed | given:
        if needed[key] != given[key]:
            name = f"{key[2]}/{key[3]} at step {key[1]} of {key[0]}"
            yield "task", f"{name} is assigned {given[key]} times, and should be {needed[key]}"
    if needed != given:
        return
    for row in tasks:
        name = f"{row.operation}/{row.sub_operation} at step {row.step} of {row.part}"
        ability = case.able(ways[row.part, row.step], (row.operation, row.sub_operation)).get(row.equipment)
        if ability is None:
            yield "ability", f"{row.equipment} cannot do {name}"
            continue
        part = case.parts[row.part]
        apart = [abs(a - b) for a, b in zip(part.ratings, case.equipment[row.equipment].ratings)]
        yield from _figures(
            name,
            row,
            minutes=part.quantity * ability.minutes,
            cost=part.quantity * ability.cost,
            compatibility=ability.capability * (1 - sum(apart) / (4 * len(apart))),
        )


def _limits(case: HandlingCase, steps: list[MachinedStep], tasks: list[HandledTask]) -> Breaches:
    equipment = loads(tasks, "equipment")
    limits = [
        *(("machine-time", n, load, case.machines[n].minutes) for n, load in loads(steps, "machine").items()),
        *(("equipment-time", n, load, case.equipment[n].minutes) for n, load in equipment.items()),
    ]
    for rule, name, load, minutes in limits:
        if minutes is not None and exceeds(load, minutes):
            yield rule, f"{name} works {show(load)} minutes, and has {show(minutes)}"
    for name in equipment:
        for other in case.equipment[name].prerequisites:
            if other not in equipment:
                yield "prerequisite", f"{name} is in use without {other}"


def _totals(
    case: HandlingCase, point: FrontPoint, steps: list[MachinedStep], tasks: list[HandledTask]
) -> Breaches:
    costs = {
        "machining_cost": sum(row.cost for row in steps),
        "setup_cost": sum(case.machines[name].setup_cost for name in loads(steps, "machine")),
        "handling_cost": sum(row.cost for row in tasks),
    }
    compatibility = sum(row.compatibility for row in tasks)
    yield from _figures("it", point, cost=sum(costs.values()), compatibility=compatibility, **costs)


def _value(design: Design) -> Breaches:
    weight, point, front = design.summary.get("weight"), design.summary.get("point"), design.tables["front"]
    if not isinstance(weight, int | float) or not isinstance(point, int) or not 1 <= point <= len(front):
        yield "value", "summary.json needs a weight, and a point of the front"
        return
    values = [row.cost - weight * row.compatibility for row in front]
    if differs(design.value, values[point - 1]):
        yield "value", f"the value is {show(design.value)}, and point {point} gives {show(values[point - 1])}"
    if exceeds(values[point - 1], min(values)):
        yield "value", f"point {point} does not have the least weighted sum"
    if design.bound is not None and exceeds(design.bound, min(values)):
        yield "bound", f"the bound {show(design.bound)} is above the weighted sum {show(min(values))}"
