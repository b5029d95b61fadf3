"""The handling study. Its options are `weight`, and `points`: a number, or "all"."""

from math import inf
from typing import Any

from fmsplan.data.design.handling_case import HandlingCase, read_handling_case
from fmsplan.data.design.handling_records import FrontPoint, HandledTask, MachinedStep
from fmsplan.data.errors import input_error
from fmsplan.pipeline.design.handling.check import check_handling
from fmsplan.pipeline.design.handling.report import describe, report
from fmsplan.pipeline.design.study import DesignStudy, Request, Solved
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.handling.choices import HandlingDesign
from fmsplan.stages.design.handling.stage import design_handling

_POINTS, _MOST_POINTS = 20, 10_000


def options_of(request: Request) -> tuple[float | None, float]:
    """The weight, if one is given, and the number of points."""
    weight, points = request.options.get("weight"), str(request.options.get("points", _POINTS))
    if weight is not None and not 0 <= weight <= 1e9:
        raise input_error("--weight", "must be from 0 to 1000000000")
    if points == "all":
        return weight, inf
    if not points.isdecimal() or not 1 <= float(points) <= _MOST_POINTS or int(points) == 2:
        cure = f"1 for the weighted design alone, 3 to {_MOST_POINTS} for a front with both its ends, or all"
        raise input_error("--points", f"'{points}' will not do; give {cure}")
    return weight, int(points)


def _tables(front: list[HandlingDesign]) -> dict[str, list[Any]]:
    points, steps, tasks = [], [], []
    for point, one in enumerate(front, 1):
        costs = one.machining_cost, one.setup_cost, one.handling_cost
        points.append(FrontPoint(point, one.cost, one.compatibility, *costs, one.proven))
        for way, options in one.picks:
            row = way.row
            steps.append(
                MachinedStep(point, row.part, row.plan, row.step, row.machine, way.minutes, way.cost)
            )
            for task, option in zip(way.tasks, options):
                figures = option.minutes, option.cost, option.compatibility
                tasks.append(HandledTask(point, row.part, row.step, *task, option.equipment, *figures))
    return {"front": points, "steps": steps, "tasks": tasks}


def _solve(case: HandlingCase, request: Request) -> Solved:
    weight, points = options_of(request)
    weight = case.settings.weight if weight is None else weight
    found = design_handling(case, request.method, weight, points, Budget.of(request.time_limit), request.seed)
    details = {"weight": weight, "point": found.best + 1, "whole_front": found.whole}
    return Solved(found.front[found.best].value(weight), found.bound, _tables(found.front), details)


STUDY = DesignStudy(
    name="handling",
    objective="cost − weight × compatibility",
    tables={"front": FrontPoint, "steps": MachinedStep, "tasks": HandledTask},
    read=read_handling_case,
    solve=_solve,
    check=check_handling,
    report=report,
    describe=describe,
)
