"""What the settings say about reading one table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from fmsplan.data.reading.titles import folded

# The sections of the settings that have an entry for each table.
SECTIONS = ("columns", "units", "values", "keep", "skip", "fill_down")
_BY_COLUMN = ("columns", "units", "values")


def column_key(name: str) -> str:
    return "_".join(name.lower().split())


@dataclass(frozen=True)
class TableRules:
    columns: dict[str, str] = field(default_factory=dict)  # the export's own titles
    units: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, Any]] = field(default_factory=dict)
    keep: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by title or column
    skip: dict[str, tuple[str, ...]] = field(default_factory=dict)
    fill_down: tuple[str, ...] = ()

    @classmethod
    def of(cls, sections: Mapping[str, Mapping[str, Any]], table: str) -> "TableRules":
        given: dict[str, Any] = {}
        for section in SECTIONS:
            for name, entry in sections.get(section, {}).items():
                if folded(name) != folded(table):
                    continue
                if section == "fill_down":
                    given[section] = (*given.get(section, ()), *map(column_key, entry))
                else:
                    named = {column_key(key) if section in _BY_COLUMN else key: entry[key] for key in entry}
                    given[section] = given.get(section, {}) | named
        return cls(**given)

    def named_columns(self) -> Iterator[tuple[str, str]]:
        """Each section with each column that it names."""
        for section in (*_BY_COLUMN, "fill_down"):
            yield from ((section, column) for column in getattr(self, section))
