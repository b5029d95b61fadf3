"""A routing's set-up column, as rows of the set-ups table."""

from collections import defaultdict

from fmsplan.data.case import Amount, Routing, Setup
from fmsplan.data.rows import Rows


class RoutingRow(Routing):
    """A routing as its table gives it."""

    setup_minutes: Amount | None = None  # to set the machine up for the step, after any other work


def split_setups(routings: Rows[RoutingRow], table: Rows[Setup]) -> tuple[dict[int, Routing], list[Setup]]:
    """The routings by row, and the set-ups that they add to the `table`."""
    families = _families(routings, table)
    stated = {(row.machine, row.destination): n for n, row in table.valid.items() if row.origin is None}
    given: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for number, row in routings.valid.items():
        if row.setup_minutes is not None:
            given[row.machine, families[number]][number] = row.setup_minutes
    setups = []
    for (machine, family), minutes in given.items():
        longest = max(minutes, key=minutes.__getitem__)
        if (machine, family) in stated:
            counts = table.valid[stated[machine, family]].minutes
            source = f"{table.file}, row {stated[machine, family]}"
        else:
            counts, source = minutes[longest], f"row {longest}"
            if counts or table.valid:  # a 0 is worth a row only to overrule a wider one
                setups.append(Setup.model_validate({"minutes": counts, "machine": machine, "to": family}))
        message = f"is read as {counts:g}, which {source} gives the family '{family}' on {machine}"
        routings.warn_of_all([n for n in minutes if minutes[n] != counts], "setup_minutes", message)
    return {number: _plain(row, families[number]) for number, row in routings.valid.items()}, setups


def _families(routings: Rows[RoutingRow], table: Rows[Setup]) -> dict[int, str]:
    """A part that comes to one machine for two steps is set up for each, so each is a family.

    A family that the user has named, here or in the set-ups table, stays.
    """
    named = {name for row in table.valid.values() for name in (row.origin, row.destination)}
    named |= set(routings.column("family").values())
    families = {number: row.family for number, row in routings.valid.items()}
    visits: dict[tuple[str, str], dict[int, RoutingRow]] = defaultdict(dict)
    for number, row in routings.valid.items() if "setup_minutes" in routings.grid.positions else ():
        if row.family not in named:
            visits[row.part, row.machine][number] = row
    for rows in visits.values():
        steps = {(row.plan, row.step) for row in rows.values()}
        if len(steps) > 1 and any(row.setup_minutes for row in rows.values()):
            several = len({plan for plan, _ in steps}) > 1
            for number, row in rows.items():
                families[number] = f"{row.part} step {row.step}" + (f" of plan {row.plan}" if several else "")
    return families


def _plain(row: RoutingRow, family: str) -> Routing:
    fields = {name: value for name, value in vars(row).items() if name != "setup_minutes"}
    return Routing.model_validate(fields | {"family": family})
