"""A tooling design for people: its page, and its lines on the terminal."""

from collections.abc import Iterator
from math import inf

from fmsplan.data.case import Case
from fmsplan.pipeline.design.report import Picture, Tile, figure_text, report_page
from fmsplan.pipeline.design.study import Design
from fmsplan.pipeline.design.tooling.check import legs_of, period_minutes, routes_of
from fmsplan.pipeline.report.listing import Listing

_CAPTION = (
    "An arrow's width shows its pieces: blue from and to the station, orange between machines. "
    "Places are drawn from the travel distances, so this is no floor plan."
)


def _magazine(design: Design, machine: str) -> str:
    mounts = (row for row in design.tables["magazines"] if row.machine == machine)
    return ", ".join(row.tool + (f" ×{row.copies}" if row.copies > 1 else "") for row in mounts) or "no tools"


def describe(case: Case, design: Design) -> Iterator[str]:
    for machine in case.machines:
        yield f"  {machine}: {_magazine(design, machine)}"


def _machines(case: Case, design: Design) -> Listing:
    rows = []
    for name, machine in case.machines.items():
        mounts = (row for row in design.tables["magazines"] if row.machine == name)
        slots = sum(row.copies * case.tools[row.tool].slots for row in mounts)
        load = sum(row.pieces * row.minutes for row in design.tables["routes"] if row.machine == name)
        minutes = period_minutes(case, name)
        limit = (minutes, load / minutes) if 0 < minutes < inf else (None, None)
        rows.append((name, _magazine(design, name), slots, machine.magazine_slots, load, *limit))
    return Listing(
        "Magazines",
        {
            "Machine": "text",
            "Tools": "prose",
            "Slots used": "whole",
            "Slots": "whole",
            "Minutes used": "number",
            "Minutes": "number",
            "Load": "share",
        },
        rows,
    )


def _routes(case: Case, design: Design) -> Listing:
    rows = []
    for (part, _), steps in routes_of(design).items():
        first, length = steps[0], sum(case.distance(*leg) for leg in legs_of(case, steps))
        machines = " → ".join(step.machine for step in steps)
        rows.append((part, first.plan, machines, first.pieces, length, first.pieces * length))
    return Listing(
        "Routes",
        {
            "Part": "text",
            "Plan": "text",
            "Machine of each step": "prose",
            "Pieces": "number",
            "Distance": "number",
            "Pieces × distance": "number",
        },
        rows,
    )


def _flows(design: Design) -> Listing:
    return Listing(
        "Flows",
        {
            "From": "text",
            "To": "text",
            "Pieces": "number",
            "Distance": "number",
            "Pieces × distance": "number",
        },
        sorted(
            ((*row, row.pieces * row.distance) for row in design.tables["flows"]), key=lambda row: -row[-1]
        ),
    )


def report(case: Case, design: Design) -> str:
    from fmsplan.pipeline.design.tooling.picture import flow_picture  # matplotlib is slow to import

    routes = routes_of(design)
    pieces = sum(order.quantity for order in case.orders.values())
    copies = sum(row.copies for row in design.tables["magazines"])
    tiles = [
        Tile("Pieces", f"{pieces:,}", f"{figure_text(design.value / (pieces or 1))} travelled by each"),
        Tile("Routes", str(len(routes)), f"parts: {len({part for part, _ in routes})}"),
        Tile("Tool copies mounted", str(copies)),
    ]
    picture = Picture("Where the parts travel", flow_picture(case, design.tables["flows"]), _CAPTION)
    sections = picture, _machines(case, design), _routes(case, design), _flows(design)
    return report_page("Tooling design", "Pieces × distance", design, tiles, sections)
