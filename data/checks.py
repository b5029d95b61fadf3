"""Checks across rows and tables."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

from fmsplan.data.case import Fixture, Leg, Setup, parse_tools
from fmsplan.data.errors import did_you_mean
from fmsplan.data.rows import Rows

# Looking for a near miss scans every known name, so only the first faults get a hint.
_HINTS = 50


def unique(rows: Rows[Any], *columns: str) -> None:
    first: dict[tuple[str, ...], int] = {}
    for number, cells in rows.cells.items():
        if all(column in cells for column in columns):
            key = tuple(cells[column] for column in columns)
            if first.setdefault(key, number) != number:
                rows.fault(number, columns[0], f"'{' → '.join(key)}' is in row {first[key]} already")


def known(
    rows: Rows[Any], column: str, used: Iterable[tuple[int, str]], names: Collection[str], where: str
) -> None:
    for number, name in used:
        if name not in names:
            hint = did_you_mean(name, names) if len(rows.faults) < _HINTS else ""
            rows.fault(number, column, f"'{name}' is not {where}{hint}")


def refers(rows: Rows[Any], column: str, target: Rows[Any]) -> None:
    """Every name in the column stands in the same column of `target`."""
    if target.readable:
        names = set(target.column(column).values())
        known(rows, column, rows.column(column).items(), names, f"in {target.file}")


def tools_exist(routings: Rows[Any], tools: Rows[Any]) -> None:
    used: list[tuple[int, str]] = []
    for number, text in routings.column("tools").items():
        with suppress(ValueError):  # reported with the row
            used.extend((number, name) for name in parse_tools(text, 0.0))
    if used and not tools.present:
        tools.fault(None, None, f"is missing, and {routings.file} names tools in row {used[0][0]}")
    elif tools.readable:
        known(routings, "tools", used, set(tools.column("tool").values()), f"in {tools.file}")


def travel_is_complete(travel: Rows[Leg], machines: Rows[Any], station: str) -> None:
    """A vehicle may have to drive empty between any two places, so every leg is needed."""
    if not (travel.cells and travel.readable and machines.readable):
        return
    for number, name in machines.column("machine").items():
        if name == station:
            machines.fault(number, "machine", f"'{name}' is the station's name; see [transport] station")
    places = dict.fromkeys([station, *machines.column("machine").values()])
    for column in ("from", "to"):
        known(travel, column, travel.column(column).items(), places, f"a machine or the station '{station}'")
    legs = {(cells.get("from"), cells.get("to")) for cells in travel.cells.values()}
    for origin in places:
        missing = [place for place in places if place != origin and (origin, place) not in legs]
        if missing:
            travel.fault(None, None, f"has no leg from {origin} to {', '.join(missing)}")


def one_fixture_a_step(fixtures: Rows[Fixture], routings: Rows[Any]) -> None:
    used = [(number, part) for number, row in fixtures.valid.items() for part in row.part_names]
    earlier: dict[str, list[int]] = defaultdict(list)
    for number, part in dict.fromkeys(used):
        span = fixtures.valid[number].span
        for other in earlier[part]:
            taken = fixtures.valid[other].span
            if not span or not taken:
                fixtures.fault(number, "parts", f"'{part}' has a fixture in row {other} already")
                break
            if span[0] <= taken[1] and taken[0] <= span[1]:
                message = f"'{part}' has a fixture for steps {taken[0]} to {taken[1]} in row {other} already"
                fixtures.fault(number, "steps", message)
                break
        earlier[part].append(number)
    if routings.readable:
        known(fixtures, "parts", used, set(routings.column("part").values()), f"in {routings.file}")


def fixture_steps_exist(fixtures: Rows[Fixture], routings: Rows[Any]) -> None:
    """Parts that share a fixture may number their steps differently, so one of them is enough."""
    if routings.faults:  # the step may be in a faulty row
        return
    steps: dict[str, set[int]] = defaultdict(set)
    for routing in routings.valid.values():
        steps[routing.part].add(routing.step)
    for number, row in fixtures.valid.items():
        routed = {step for part in row.part_names for step in steps[part]}
        for step in row.step_numbers:
            if routed and step not in routed:
                fixtures.fault(number, "steps", f"{step} is no step of {row.parts} in {routings.file}")


def setups_fit(setups: Rows[Setup], routings: Rows[Any]) -> None:
    first: dict[tuple[str | None, ...], int] = {}
    for number, row in setups.valid.items():
        if (earlier := first.setdefault((row.machine, row.origin, row.destination), number)) != number:
            setups.fault(number, None, f"gives the same set-up as row {earlier}")
    if routings.readable:
        families = set((routings.column("part") | routings.column("family")).values())
        for column in ("from", "to"):
            known(
                setups,
                column,
                setups.column(column).items(),
                families,
                f"a family or part in {routings.file}",
            )
