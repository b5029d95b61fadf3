"""The case of a handling study: its tables, and how they are read."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from fmsplan.data import checks
from fmsplan.data.case import Amount, Count, Name, Row
from fmsplan.data.rows import Rows
from fmsplan.data.settings import HandlingSettings
from fmsplan.data.table_reader import TableReader

Rating = Annotated[int, Field(ge=0, le=5)]
# Three decimals give compatibility a smallest step, without which no front could be proven whole.
Capability = Annotated[float, Field(ge=0, le=10), AfterValidator(lambda value: round(value, 3))]


class Rated(Row):
    complexity: Rating
    precision: Rating
    diversity: Rating
    batch_size: Rating
    size: Rating  # mass, or linear dimension

    @property
    def ratings(self) -> tuple[int, ...]:
        return self.complexity, self.precision, self.diversity, self.batch_size, self.size


class HandlingPart(Rated):
    part: Name
    quantity: Count


class Equipment(Rated):
    equipment: Name
    minutes: Amount | None = None
    needs: str = ""

    @property
    def prerequisites(self) -> list[str]:
        return _names(self.needs)


class HandlingMachine(Row):
    machine: Name
    minutes: Amount | None = None
    setup_cost: Amount = 0.0


class HandlingRouting(Row):
    part: Name
    step: Count
    machine: Name
    minutes: Amount
    plan: Name = "1"
    cost: Amount = Field(default_factory=lambda row: row.get("minutes", 0.0))


class Need(Row):
    """A handling task that a step needs: at one machine, or at whichever it runs on."""

    part: Name
    step: Count
    operation: Name
    sub_operation: Name = "none"
    plan: Name = "1"
    machine: Name | None = None


class Ability(Row):
    """A task that equipment can do: for one part or any, at one machine or any."""

    equipment: Name
    operation: Name
    minutes: Amount
    cost: Amount
    sub_operation: Name = "none"
    capability: Capability = 1.0
    part: Name | None = None
    machine: Name | None = None


Task = tuple[str, str]  # operation and sub-operation


@dataclass(frozen=True)
class HandlingCase:
    parts: dict[str, HandlingPart]
    machines: dict[str, HandlingMachine]
    equipment: dict[str, Equipment]
    routings: tuple[HandlingRouting, ...]
    needs: tuple[Need, ...]
    abilities: tuple[Ability, ...]
    settings: HandlingSettings
    warnings: tuple[str, ...] = ()

    @cached_property
    def plans(self) -> dict[str, dict[str, dict[int, list[HandlingRouting]]]]:
        """The alternatives by part, plan and step, for the parts that are in demand."""
        plans: dict[str, Any] = {name: {} for name, part in self.parts.items() if part.quantity}
        for row in sorted(self.routings, key=lambda row: row.step):
            if row.part in plans:
                plans[row.part].setdefault(row.plan, {}).setdefault(row.step, []).append(row)
        return plans

    @cached_property
    def _needs(self) -> dict[tuple[str, str, int], list[Need]]:
        needs = defaultdict(list)
        for row in self.needs:
            needs[row.part, row.plan, row.step].append(row)
        return needs

    @cached_property
    def _abilities(self) -> dict[tuple[str | None, ...], list[Ability]]:
        abilities: dict[tuple[str | None, ...], list[Ability]] = defaultdict(list)
        for row in self.abilities:
            abilities[row.operation, row.sub_operation, row.part, row.machine].append(row)
        return abilities

    def tasks(self, way: HandlingRouting) -> list[Task]:
        needs = self._needs.get((way.part, way.plan, way.step), [])
        here = (row for row in needs if row.machine in (None, way.machine))
        return list(dict.fromkeys((row.operation, row.sub_operation) for row in here))

    def able(self, way: HandlingRouting, task: Task) -> dict[str, Ability]:
        """By equipment. A row for the part goes before one for the machine, and that before a general one."""
        scopes = (None, None), (None, way.machine), (way.part, None), (way.part, way.machine)
        return {row.equipment: row for scope in scopes for row in self._abilities.get((*task, *scope), [])}


def _names(text: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, text.split("|")))))


def _once(rows: Rows[Any], *columns: str) -> None:
    """Unlike `checks.unique`, this takes a blank cell as its default."""
    first: dict[tuple[object, ...], int] = {}
    for number, row in rows.valid.items():
        if (earlier := first.setdefault(tuple(getattr(row, name) for name in columns), number)) != number:
            rows.fault(number, columns[0], f"has the same {', '.join(columns)} as row {earlier}")


def _steps_exist(parts: Rows[HandlingPart], needs: Rows[Need], routings: Rows[HandlingRouting]) -> None:
    if routings.faults or not routings.readable:  # the row that seems missing may be a faulty one
        return
    ways = {
        (row.part, row.plan, row.step, at) for row in routings.valid.values() for at in (row.machine, None)
    }
    for number, need in needs.valid.items():
        if (need.part, need.plan, need.step, need.machine) not in ways:
            step = f"step {need.step} of {need.part}, plan {need.plan}"
            where = f" on {need.machine}" if need.machine else ""
            needs.fault(number, "step", f"{routings.file} has no {step}{where}")
    wanted = [(number, row.part) for number, row in parts.valid.items() if row.quantity]
    checks.known(parts, "part", wanted, {way[0] for way in ways}, f"in {routings.file}")


def read_handling_case(path: Path) -> HandlingCase:
    reader = TableReader(path)
    parts = reader.rows("parts", HandlingPart)
    machines = reader.rows("machines", HandlingMachine)
    equipment = reader.rows("equipment", Equipment)
    routings = reader.rows("routings", HandlingRouting)
    needs = reader.rows("handling", Need)
    abilities = reader.rows("abilities", Ability)

    checks.unique(parts, "part")
    checks.unique(machines, "machine")
    checks.unique(equipment, "equipment")
    for table in routings, abilities:
        checks.refers(table, "part", parts)
        checks.refers(table, "machine", machines)
    checks.refers(abilities, "equipment", equipment)
    needed = [(number, name) for number, text in equipment.column("needs").items() for name in _names(text)]
    checks.known(equipment, "needs", needed, set(equipment.column("equipment").values()), "in this table")
    _steps_exist(parts, needs, routings)
    _once(routings, "part", "plan", "step", "machine")
    _once(needs, "part", "plan", "step", "machine", "operation", "sub_operation")
    _once(abilities, "equipment", "operation", "sub_operation", "part", "machine")
    if abilities.readable and not abilities.faults:
        offered = {(row.operation, row.sub_operation) for row in abilities.valid.values()}
        for number, need in needs.valid.items():
            if (need.operation, need.sub_operation) not in offered:
                task = f"{need.operation}/{need.sub_operation}"
                needs.warn(number, "operation", f"nothing in {abilities.file} does {task}")

    settings, warnings = reader.finish()
    return HandlingCase(
        parts={row.part: row for row in parts.valid.values()},
        machines={row.machine: row for row in machines.valid.values()},
        equipment={row.equipment: row for row in equipment.valid.values()},
        routings=tuple(routings.valid.values()),
        needs=tuple(needs.valid.values()),
        abilities=tuple(abilities.valid.values()),
        settings=settings.handling,
        warnings=warnings,
    )
