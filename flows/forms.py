"""A flow's parameter schema, tidied into a form for people who do not write Python."""

from typing import Any


def form(schema: dict[str, Any]) -> dict[str, Any]:
    """An optional field is one box to leave blank, in place of a choice between a type and None."""
    definitions = {name: _tidied(model) for name, model in schema.get("definitions", {}).items()}
    return _tidied(schema) | {"definitions": definitions}


def _tidied(model: dict[str, Any]) -> dict[str, Any]:
    return model | {"properties": {name: _field(name, field) for name, field in model["properties"].items()}}


def _field(name: str, field: dict[str, Any]) -> dict[str, Any]:
    field = field | {"title": name.replace("_", " ").capitalize()}
    kinds = [kind for kind in field.get("anyOf", ()) if kind != {"type": "null"}]
    if len(kinds) == 1:
        field = kinds[0] | {key: value for key, value in field.items() if key not in ("anyOf", "default")}
    if isinstance(field.get("default"), dict):
        field["default"] = {key: value for key, value in field["default"].items() if value is not None}
    return field
