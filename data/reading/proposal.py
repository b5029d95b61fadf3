"""Settings that would read an export's own titles, as text to copy."""

from collections.abc import Mapping
from typing import Any

from fmsplan.data.rows import Rows
from fmsplan.data.table_rules import TableRules
from fmsplan.data.toml_text import toml_key, toml_value


def proposed_settings(tables: Mapping[str, tuple[Rows[Any], TableRules]], as_sheet: bool) -> str:
    """Whole sections, so that each can replace the one that is there. Nothing if nothing is guessed."""
    sections: dict[str, Mapping[str, str | tuple[str, ...]]] = {}
    for name, (rows, rules) in tables.items():
        if rows.guessed_titles:
            sections[f"columns.{name}"] = rules.columns | rows.guessed_titles
        if rows.guessed_skips:
            sections[f"skip.{name}"] = rows.guessed_skips
    if as_sheet:
        return "\n".join(
            f"{section}.{key}\t{item}"
            for section, entries in sections.items()
            for key, value in entries.items()
            for item in ([value] if isinstance(value, str) else value)
        )
    return "\n\n".join(
        "\n".join(
            [f"[{section}]", *(f"{toml_key(key)} = {toml_value(value)}" for key, value in entries.items())]
        )
        for section, entries in sections.items()
    )
