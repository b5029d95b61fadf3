"""Read a case folder into a `Case`, or raise one error that lists every fault."""

from os import PathLike
from pathlib import Path
from typing import Any

from fmsplan.data import checks, floor
from fmsplan.data.case import (
    Case,
    Downtime,
    Fixture,
    Leg,
    Machine,
    MagazineRow,
    Order,
    Progress,
    Routing,
    Scrap,
    Tool,
)
from fmsplan.data.errors import Fault, InputError, input_error
from fmsplan.data.rows import Rows, read_rows
from fmsplan.data.settings_reader import read_settings


def read_case(path: str | PathLike[str], **options: Any) -> Case:
    """`options` override the [plan] section of shop.toml; None leaves a setting as it is."""
    folder = Path(path)
    if not folder.is_dir():
        raise input_error(folder, "is not a case folder; `fmsplan init` makes one")
    faults: list[Fault] = []
    try:
        settings = read_settings(folder, options)
    except InputError as error:
        settings = None
        faults.extend(error.faults)

    machines = read_rows(folder, "machines", Machine)
    tools = read_rows(folder, "tools", Tool, required=False)
    routings = read_rows(folder, "routings", Routing)
    orders = read_rows(folder, "orders", Order)
    travel = read_rows(folder, "travel", Leg, required=False)
    downtime = read_rows(folder, "downtime", Downtime, required=False)
    fixtures = read_rows(folder, "fixtures", Fixture, required=False)
    progress = read_rows(folder, "progress", Progress, required=False)
    scrap = read_rows(folder, "scrap", Scrap, required=False)
    magazines = read_rows(folder, "magazines", MagazineRow, required=False)

    if machines.readable and not machines.cells:
        machines.fault(None, None, "lists no machine")
    checks.unique(machines, "machine")
    checks.unique(tools, "tool")
    checks.unique(orders, "order")
    checks.unique(travel, "from", "to")
    checks.refers(routings, "machine", machines)
    checks.refers(downtime, "machine", machines)
    checks.unique(fixtures, "fixture")
    checks.one_fixture_a_part(fixtures, routings)
    checks.tools_exist(routings, tools)
    floor.check_progress(progress, orders, routings)
    floor.warn_of_strangers(scrap, orders)
    floor.check_magazines(magazines, machines, tools)
    if settings:
        checks.travel_is_complete(travel, machines, settings.transport.station)

    tables: list[Rows[Any]] = [machines, tools, routings, orders, travel, downtime, fixtures]
    tables += [progress, scrap, magazines]
    for table in tables:
        faults.extend(sorted(table.faults, key=lambda fault: fault.row or 0))
    if faults or settings is None:
        raise InputError(faults)
    distinct = _without_repeats(routings)
    return Case(
        machines={row.machine: row for row in machines.valid.values()},
        tools={row.tool: row for row in tools.valid.values()},
        routings=distinct,
        orders={row.order: row for row in orders.valid.values()},
        travel={(row.origin, row.destination): row for row in travel.valid.values()},
        downtime=tuple(downtime.valid.values()),
        fixtures={row.fixture: row for row in fixtures.valid.values()},
        progress=tuple(progress.valid.values()),
        scrap=tuple(scrap.valid.values()),
        magazines=tuple(magazines.valid.values()),
        settings=settings,
        warnings=tuple(str(warning) for table in tables for warning in table.warnings),
    )


def _without_repeats(routings: Rows[Routing]) -> tuple[Routing, ...]:
    first: dict[Routing, int] = {}
    for number, row in routings.valid.items():
        if first.setdefault(row, number) != number:
            message = f"repeats row {first[row]}, and is left out"
            routings.warnings.append(Fault(routings.file, number, None, message))
    return tuple(first)
