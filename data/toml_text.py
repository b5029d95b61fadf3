"""Keys and values as TOML writes them."""

import json
from typing import Any


def toml_key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else toml_value(name)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{toml_key(name)} = {toml_value(item)}" for name, item in value.items()) + " }"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
