"""A table's rows under its header, before their cells are read as numbers, dates and names."""

from dataclasses import dataclass, field
from typing import Any

from fmsplan.data.reading.cells import as_text
from fmsplan.data.reading.titles import folded


@dataclass
class Grid:
    top: int = 0  # the header's row number
    header: list[str] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)  # of the columns that are read
    lines: dict[int, list[Any]] = field(default_factory=dict)  # as wide as the header; None is a blank

    def cells(self, number: int) -> dict[str, Any]:
        """Of the columns that are read, without blanks."""
        line = self.lines[number]
        return {column: line[index] for column, index in self.positions.items() if line[index] is not None}

    def text(self, number: int, index: int) -> str:
        return as_text(self.lines[number][index])

    def index_of(self, title: str) -> int | None:
        """By its title in the table, else by its column's name."""
        by_column = {folded(column): index for column, index in self.positions.items()}
        keys = list(map(folded, self.header))
        return keys.index(folded(title)) if folded(title) in keys else by_column.get(folded(title))

    def unread(self) -> dict[str, int]:
        """The other columns' positions by title. A title that repeats gets a number, as in 'Note (2)'."""
        found: dict[str, int] = {}
        for index, title in enumerate(self.header):
            if title and index not in self.positions.values():
                turn = self.header[: index + 1].count(title)
                found[title if turn == 1 else f"{title} ({turn})"] = index
        return found
