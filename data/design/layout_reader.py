"""Read a layout study's case, or raise one error that lists every fault."""

from pathlib import Path

from fmsplan.data import checks
from fmsplan.data.design.layout_case import (
    MOST_LOCATIONS,
    TODAY,
    Demand,
    Floor,
    LayoutCase,
    LayoutMachine,
    LayoutPart,
    LayoutRouting,
    LocationPair,
    Standing,
)
from fmsplan.data.rows import Rows
from fmsplan.data.table_reader import TableReader


def read_layout_case(path: Path) -> LayoutCase:
    reader = TableReader(path)
    machines = reader.rows("machines", LayoutMachine)
    parts = reader.rows("parts", LayoutPart)
    routings = reader.rows("routings", LayoutRouting)
    demand = reader.rows("demand", Demand)
    ways = reader.rows("locations", LocationPair)
    layout = reader.rows("layout", Standing, required=False)

    for rows, what in (machines, "machine"), (parts, "part"):
        if rows.readable and not rows.cells:
            rows.fault(None, None, f"lists no {what}")
    checks.unique(machines, "machine")
    checks.unique(parts, "part")
    checks.unique(demand, "part", "period")
    checks.unique(ways, "from", "to")
    checks.refers(routings, "machine", machines)
    checks.refers(routings, "part", parts)
    checks.refers(demand, "part", parts)
    checks.refers(layout, "machine", machines)
    ends = (cells.get(end) for cells in ways.cells.values() for end in ("from", "to"))
    locations = tuple(dict.fromkeys(filter(None, ends)))
    names = list(dict.fromkeys(machines.column("machine").values()))
    if ways.readable:
        _check_ways(ways, locations, len(names))
        checks.known(layout, "location", layout.column("location").items(), locations, f"in {ways.file}")
    periods = range(1, max((row.period for row in demand.valid.values()), default=1) + 1)
    given = _floors(layout, names, periods) if layout.valid and not layout.faults else {}

    settings, warnings = reader.finish()
    both_ways = {(row.destination, row.origin): row for row in ways.valid.values()}
    both_ways |= {(row.origin, row.destination): row for row in ways.valid.values()}
    both_ways |= {
        (at, at): LocationPair.model_validate({"from": at, "to": at, "distance": 0}) for at in locations
    }
    return LayoutCase(
        machines={row.machine: row for row in machines.valid.values()},
        parts={row.part: row for row in parts.valid.values()},
        routings=tuple(dict.fromkeys(routings.valid.values())),
        demand={(row.part, row.period): row.quantity for row in demand.valid.values()},
        periods=periods,
        locations=locations,
        ways=both_ways,
        given=given,
        balance=settings.layout.balance,
        warnings=warnings,
    )


def _check_ways(ways: Rows[LocationPair], locations: tuple[str, ...], machines: int) -> None:
    if len(locations) > MOST_LOCATIONS:
        ways.fault(None, None, f"has {len(locations)} locations, and the most is {MOST_LOCATIONS}")
        return
    if len(locations) < machines:
        ways.fault(None, None, f"has too few locations: {len(locations)} for {machines} machines")
    pairs = {frozenset((cells.get("from"), cells.get("to"))) for cells in ways.cells.values()}
    for index, origin in enumerate(locations):
        if missing := [other for other in locations[index + 1 :] if {origin, other} not in pairs]:
            ways.fault(None, None, f"has no distance between {origin} and {', '.join(missing)}")
    for number, row in ways.valid.items():
        if row.origin == row.destination and (row.distance or row.relocation_distance):
            ways.warn(number, "distance", "is taken as 0, as the row leads from a location to itself")


def _floors(layout: Rows[Standing], machines: list[str], periods: range) -> dict[int, Floor]:
    """A row holds until a later one moves its machine."""
    floors: dict[int, Floor] = {}
    rows: dict[str, int] = {}  # the row in force for each machine
    first = min(1, *(row.period for row in layout.valid.values()))
    for period in range(first, periods.stop):
        when = "today" if period == TODAY else f"in period {period}"
        for number, row in layout.valid.items():
            if row.period == period:
                if row.machine in rows and layout.valid[rows[row.machine]].period == period:
                    layout.fault(number, "machine", f"'{row.machine}' is in row {rows[row.machine]} already")
                rows[row.machine] = number
        floors[period] = {machine: layout.valid[number].location for machine, number in rows.items()}
        if missing := [machine for machine in machines if machine not in rows]:
            layout.fault(None, None, f"gives no location {when} for {', '.join(missing)}")
        occupants: dict[str, str] = {}
        for machine, location in floors[period].items():
            if occupants.setdefault(location, machine) != machine:
                layout.fault(rows[machine], "location", f"'{location}' holds {occupants[location]} {when}")
        if layout.faults:
            break
    for number, row in layout.valid.items():
        if row.period >= periods.stop:
            layout.warn(number, "period", "is after the last period with demand, so the row is left out")
    return floors
