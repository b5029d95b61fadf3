"""The tooling study."""

from pathlib import Path
from typing import Any

from fmsplan.data.case import Case
from fmsplan.data.design.tooling_records import Flow, RouteStep
from fmsplan.data.errors import input_error
from fmsplan.data.reader import read_case
from fmsplan.data.records import Mount
from fmsplan.pipeline.design.study import DesignStudy, Request, Solved
from fmsplan.pipeline.design.tooling.check import check_tooling
from fmsplan.pipeline.design.tooling.report import describe, report
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.tooling.stage import design_tooling


def _read(path: Path) -> Case:
    case = read_case(path)
    if not case.travel:
        raise input_error(path, "has no travel table, and the tooling study needs its distances")
    return case


def _solve(case: Case, request: Request) -> Solved:
    found = design_tooling(case, request.method, Budget.of(request.time_limit), request.seed)
    tables: dict[str, list[Any]] = {
        "magazines": found.magazines,
        "routes": found.routes,
        "flows": found.flows,
    }
    return Solved(found.distance, found.bound, tables)


STUDY = DesignStudy(
    name="tooling",
    objective="pieces × distance",
    tables={"magazines": Mount, "routes": RouteStep, "flows": Flow},
    read=_read,
    solve=_solve,
    check=check_tooling,
    report=report,
    describe=describe,
)
