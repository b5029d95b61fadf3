"""Read a case folder or workbook into a `Case`, or raise one error that lists every fault."""

from os import PathLike
from pathlib import Path
from typing import Any

from fmsplan.data import checks, floor, plausibility
from fmsplan.data.case import (
    Case,
    Downtime,
    Fixture,
    Leg,
    Machine,
    MagazineRow,
    Order,
    Pin,
    Progress,
    Routing,
    Scrap,
    Setup,
    Tool,
)
from fmsplan.data.piece_life import with_piece_life, with_piece_wear
from fmsplan.data.pins import check_pins
from fmsplan.data.reading import limits
from fmsplan.data.routing_setups import RoutingRow, split_setups
from fmsplan.data.rows import Rows
from fmsplan.data.table_reader import TableReader


def read_case(path: str | PathLike[str], **options: Any) -> Case:
    """`options` override the [plan] settings; None leaves a setting as it is."""
    reader = TableReader(Path(path), options)
    machines = reader.rows("machines", Machine)
    tools = reader.rows("tools", Tool, required=False)
    routings = reader.rows("routings", RoutingRow)
    orders = reader.rows("orders", Order)
    travel = reader.rows("travel", Leg, required=False)
    downtime = reader.rows("downtime", Downtime, required=False)
    fixtures = reader.rows("fixtures", Fixture, required=False)
    setups = reader.rows("setups", Setup, required=False)
    progress = reader.rows("progress", Progress, required=False)
    scrap = reader.rows("scrap", Scrap, required=False)
    magazines = reader.rows("magazines", MagazineRow, required=False)
    pins = reader.rows("pins", Pin, required=False)

    if machines.readable and not machines.cells:
        machines.fault(None, None, "lists no machine")
    checks.unique(machines, "machine")
    checks.unique(tools, "tool")
    checks.unique(orders, "order")
    checks.unique(travel, "from", "to")
    checks.refers(routings, "machine", machines)
    checks.refers(downtime, "machine", machines)
    checks.unique(fixtures, "fixture")
    checks.one_fixture_a_step(fixtures, routings)
    checks.fixture_steps_exist(fixtures, routings)
    checks.refers(setups, "machine", machines)
    checks.setups_fit(setups, routings)
    checks.tools_exist(routings, tools)
    floor.check_progress(progress, orders, routings)
    floor.warn_of_strangers(scrap, orders)
    floor.check_magazines(magazines, machines, tools)
    if len(machines.cells) > limits.MACHINES:
        machines.faults += limits.beyond(machines.file, limits.MACHINES, "machines").faults
    elif reader.settings:
        checks.travel_is_complete(travel, machines, reader.settings.transport.station)
    if reader.settings and reader.settings.plan.counts_distance and travel.readable and not travel.cells:
        travel.fault(None, None, "is missing or empty, and the objective needs its distances")
    plausibility.warn_of_due_before_release(orders)
    if reader.settings:
        plausibility.warn_of_hours_for_minutes(machines, reader.settings)
    plain_routings, routing_setups = split_setups(routings, setups)
    distinct = _without_repeats(plain_routings, routings)
    numbered_pins = check_pins(pins, orders, machines, None if routings.faults else distinct)

    settings, warnings = reader.finish()
    tool_types = with_piece_life(tools.valid.values())
    return Case(
        machines={row.machine: row for row in machines.valid.values()},
        tools=tool_types,
        routings=with_piece_wear(distinct, tool_types),
        orders={row.order: row for row in orders.valid.values()},
        travel={(row.origin, row.destination): row for row in travel.valid.values()},
        downtime=tuple(downtime.valid.values()),
        fixtures={row.fixture: row for row in fixtures.valid.values()},
        setups=(*setups.valid.values(), *routing_setups),
        progress=tuple(progress.valid.values()),
        scrap=tuple(scrap.valid.values()),
        magazines=tuple(magazines.valid.values()),
        pins=numbered_pins,
        settings=settings,
        warnings=warnings,
        formats=reader.formats(),
        proposal=reader.proposal(),
    )


def _without_repeats(rows: dict[int, Routing], routings: Rows[Any]) -> tuple[Routing, ...]:
    first: dict[Routing, int] = {}
    alike: dict[tuple[object, ...], int] = {}
    for number, row in rows.items():
        way = row.part, row.plan, row.step, row.machine, row.tools, row.family, row.lag
        earlier = alike.setdefault(way, number)
        if first.setdefault(row, number) != number:
            routings.warn(number, None, f"repeats row {first[row]}, and is left out")
        elif earlier != number:
            message = (
                f"differs from row {earlier} only in minutes or cost; a lot runs one of the two, not both"
            )
            routings.warn(number, None, message)
    return tuple(first)
