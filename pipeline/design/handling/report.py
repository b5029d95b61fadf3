"""A handling design for people: its page, and its lines on the terminal."""

from collections.abc import Iterator
from importlib.resources import files
from typing import Any

from fmsplan.data.design.handling_case import HandlingCase
from fmsplan.pipeline.design.handling.check import by_point, loads
from fmsplan.pipeline.design.report import Tile, figure_text, report_page
from fmsplan.pipeline.design.study import Design
from fmsplan.pipeline.report.listing import Kind, Listing


def _standing(design: Design) -> str:
    front = design.tables["front"]
    if design.summary["whole_front"]:
        return "proven to be the whole front"
    return f"{sum(row.proven for row in front)} proven to be on the front"


def describe(case: HandlingCase, design: Design) -> Iterator[str]:
    front, point = design.tables["front"], design.summary["point"]
    named = {
        1: "cheapest",
        len(front): "most compatible",
        point: f"best at weight {design.summary['weight']:g}",
    }
    yield f"  Points: {len(front)}, {_standing(design)}"
    for number, name in sorted(named.items()):
        cost, compatibility = (
            figure_text(front[number - 1].cost),
            figure_text(front[number - 1].compatibility),
        )
        yield f"  Point {number}, {name}: cost {cost}, compatibility {compatibility}"
    for table, resource, title in ("steps", "machine", "Machines"), ("tasks", "equipment", "Equipment"):
        used = loads(by_point(design.tables[table])[point], resource)
        listed = case.machines if table == "steps" else case.equipment
        yield f"  {title} of point {point}: {', '.join(name for name in listed if name in used) or 'none'}"


def _front(design: Design) -> Listing:
    front, rows = design.tables["front"], []
    for before, row in zip([None, *front], front):
        price = before and (row.cost - before.cost) / (row.compatibility - before.compatibility)
        remarks = ["best weighted sum"] * (row.point == design.summary["point"]) + ["not proven"] * (
            not row.proven
        )
        rows.append((*row[:-1], price, ", ".join(remarks) or None))
    figures = "Cost", "Compatibility", "Machining", "Set-ups", "Handling", "Cost per unit gained"
    columns: dict[str, Kind] = {"Point": "whole", **dict.fromkeys(figures, "number"), "Remark": "text"}
    return Listing("Front", columns, rows)


def _loads(case: HandlingCase, design: Design) -> Listing:
    rows = []
    kinds: list[tuple[str, str, dict[str, Any]]] = [
        ("steps", "machine", case.machines),
        ("tasks", "equipment", case.equipment),
    ]
    for table, kind, resources in kinds:
        for point, work in by_point(design.tables[table]).items():
            used = loads(work, kind)
            for name in filter(used.__contains__, resources):
                minutes = resources[name].minutes
                rows.append(
                    (point, name, kind, used[name], minutes, used[name] / minutes if minutes else None)
                )
    return Listing(
        "Loads",
        {
            "Point": "whole",
            "In use": "text",
            "Kind": "text",
            "Minutes used": "number",
            "Minutes": "number",
            "Load": "share",
        },
        rows,
    )


def _assignment(design: Design) -> Listing:
    handling: dict[tuple[int, str, int], list[Any]] = {}
    for task in design.tables["tasks"]:
        handling.setdefault(task[:3], []).append(task)
    rows = []
    for step in design.tables["steps"]:
        tasks = handling.get((step.point, step.part, step.step), [])
        text = " · ".join(
            f"{t.operation}/{t.sub_operation}".removesuffix("/none") + f": {t.equipment}" for t in tasks
        )
        cost, compatibility = step.cost + sum(t.cost for t in tasks), sum(t.compatibility for t in tasks)
        rows.append((*step[:5], text, cost, compatibility))
    return Listing(
        "Assignment",
        {
            "Point": "whole",
            "Part": "text",
            "Plan": "text",
            "Step": "whole",
            "Machine": "text",
            "Handling": "prose",
            "Cost": "number",
            "Compatibility": "number",
        },
        rows,
    )


def report(case: HandlingCase, design: Design) -> str:
    front, point = design.tables["front"], design.summary["point"]
    best, remark = front[point - 1], f"point {point}, best at weight {design.summary['weight']:g}"
    tiles = [
        Tile("Cost", figure_text(best.cost), remark),
        Tile("Compatibility", figure_text(best.compatibility), remark),
        Tile("Points", str(len(front)), _standing(design)),
    ]
    sections = _front(design), _assignment(design), _loads(case, design)
    page = report_page("Handling design", "Cost − weight × compatibility", design, tiles, sections)
    script = (files("fmsplan.pipeline.design.handling") / "front.js").read_text("utf-8")
    return page.replace("</body>", f"<script>\n{script}</script>\n</body>")
