"""The layout study."""

from typing import Any

from fmsplan.data.design.layout_case import LayoutCase
from fmsplan.data.design.layout_reader import read_layout_case
from fmsplan.data.design.layout_records import Placement, Production, SublotStep
from fmsplan.pipeline.design.layout.check import check_layout
from fmsplan.pipeline.design.layout.report import describe, report
from fmsplan.pipeline.design.study import DesignStudy, Request, Solved
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.layout.stage import design_layout


def _solve(case: LayoutCase, request: Request) -> Solved:
    mode = request.options.get("mode", "dynamic")
    found, given = design_layout(case, request.method, mode, Budget.of(request.time_limit), request.seed)
    details: dict[str, Any] = {"costs": found.costs}
    if given and mode != "given":
        details["given"] = {"value": given.cost, "bound": given.bound, "costs": given.costs}
        details["saving"] = given.cost - found.cost
    tables: dict[str, Any] = {
        "layout": found.placements,
        "production": found.production,
        "sublots": found.sublots,
    }
    return Solved(found.cost, found.bound, tables, details)


STUDY = DesignStudy(
    name="layout",
    objective="total cost",
    tables={"layout": Placement, "production": Production, "sublots": SublotStep},
    read=read_layout_case,
    solve=_solve,
    check=check_layout,
    report=report,
    describe=describe,
)
