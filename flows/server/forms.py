"""A flow's parameter schema, tidied into a form in the shop's words."""

from pathlib import Path
from typing import Any

from fmsplan.data.reader import read_case

Choices = dict[str, list[str]]  # what a field of that name may hold

_TITLES = {
    "site": "Site's folder",
    "at": "Time",
    "time_limit": "Seconds to search",
    "objective": "Aim of the loading",
    "minutes": "For how many minutes",
    "change_magazines": "Allow tool changes",
    "shifts": "Shifts to plan",
    "vehicles": "Number of vehicles",
    "pallets": "Number of pallets",
    "quantity": "Pieces",
    "finished": "Finished pieces",
    "scrap": "Scrapped pieces",
    "changes": "What changes",
}
_OBJECTIVES = {
    "cost": "Lowest machining cost",
    "unbalance": "Least idle time",
    "max-load": "Least work on the busiest machine",
    "spread": "Most even work on the machines",
    "travel": "Least travel between machines",
    "tool-changes": "Fewest tool changes",
    "makespan": "Earliest end of the work",
}


def site_choices(site: Path) -> Choices:
    """Not the orders: a rush order is entered and named within moments, before a list could follow."""
    case = read_case(site)
    return {
        "machine": list(case.machines),
        "part": sorted(case.routes),
        "vehicle": case.fleet,
    }


def form(schema: dict[str, Any], choices: Choices) -> dict[str, Any]:
    definitions = {name: _tidied(model, choices) for name, model in schema.get("definitions", {}).items()}
    return _tidied(schema, choices) | {"definitions": definitions}


def _tidied(model: dict[str, Any], choices: Choices) -> dict[str, Any]:
    fields = {name: _field(name, field, choices) for name, field in model["properties"].items()}
    return model | {"title": "", "properties": fields}  # its title was the name of a class


def _field(name: str, field: dict[str, Any], choices: Choices) -> dict[str, Any]:
    """An optional field is one box to leave blank, in place of a choice between a type and None."""
    field = field | {"title": _TITLES.get(name, name.replace("_", " ").capitalize())}
    kinds = [kind for kind in field.get("anyOf", ()) if kind != {"type": "null"}]
    if len(kinds) == 1:
        field = kinds[0] | {key: value for key, value in field.items() if key not in ("anyOf", "default")}
    if isinstance(field.get("default"), dict):
        field["default"] = {key: value for key, value in field["default"].items() if value is not None}
    if choices.get(name):
        field["enum"] = choices[name]
    if name == "objective":
        field["x-enum-varnames"] = [_OBJECTIVES.get(objective, objective) for objective in field["enum"]]
    return field
