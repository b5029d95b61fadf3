"""CSV records, with quotes that are no quoting: ditto marks and inch marks."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from fmsplan.data.errors import Fault, InputError
from fmsplan.data.tables import Line

_CURE = 'look for a stray quote; a cell that holds one is written as in "3/4"" pipe"'


def parsed(lines: Iterator[str], separator: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


class CsvLines:
    """A quoted cell may run over several lines, unless those lines are plainly rows of their own."""

    def __init__(self, file: str, text: str, separator: str, width: int) -> None:
        """`width` is the header's."""
        self._file, self._separator, self._width = file, separator, width
        self._lines = io.StringIO(text, newline="").readlines()
        self._next = 0
        mark = re.escape(separator)
        self._cell = re.compile(rf' *(?:(") *|"(.*?)" *|([^"{mark} ][^{mark}]*|))(?={mark}|$)')
        self._ditto = re.compile(rf'(?:^|{mark}) *" *(?:{mark}|[\r\n]|$)')
        # In prose a comma has a space after it; in rows only if the first line has too.
        padded = f"{separator} " in "".join(self._lines[:1])
        self._between_cells = re.compile(mark if padded else f"{mark}(?! )")
        self.warnings: list[Fault] = []

    def _unread(self) -> Iterator[str]:
        while self._next < len(self._lines):
            self._next += 1
            yield self._lines[self._next - 1]

    def __iter__(self) -> Iterator[Line]:
        reader = parsed(self._unread(), self._separator, strict=True)
        number = 0
        while (first := self._next) < len(self._lines):
            number += 1
            try:
                cells = next(reader)
            except csv.Error as error:
                cells = self._alone(first, number, f"is not readable as CSV ({error})")
                reader = parsed(self._unread(), self._separator, strict=True)
            else:
                if self._next > first + 1 and self._are_rows(self._lines[first : self._next]):
                    joined = f"has a quote that joins {self._next - first} lines into one row"
                    cells = self._alone(first, number, joined)
                elif len(cells) < self._width and self._ditto.search(self._lines[first]):
                    apart = self._split(self._lines[first])  # two marks in a line make one cell of several
                    cells = apart if len(apart) == self._width else cells
            if any(cells):
                yield number, cells

    def _are_rows(self, lines: Sequence[str]) -> bool:
        counts = [len(self._between_cells.findall(line)) + 1 for line in lines if line.strip()]
        # Rows may lack their last cells, so after a ditto mark its own row is measure enough.
        enough = min(self._width, max(2, counts[0])) if '"' in self._split(lines[0]) else self._width
        return sum(count >= enough for count in counts) > 1

    def _split(self, line: str) -> list[str]:
        """The cells if only a quote before a separator closes one. None of them if one stays open."""
        line, cells, at = line.rstrip("\r\n"), [], 0
        while at <= len(line):
            if not (match := self._cell.match(line, at)):
                return []
            cells.append(match[1] or (match[2] or "").replace('""', '"') or match[3] or "")
            at = match.end() + 1
        return cells

    def _alone(self, index: int, number: int, trouble: str) -> list[str]:
        cells = self._split(self._lines[index])
        if '"' not in cells:
            if len(cells) != self._width:
                raise InputError([Fault(self._file, number, None, f"{trouble}; {_CURE}")])
            if not self.warnings:
                message = "has a quote inside a quoted cell, which is read as part of the text"
                self.warnings.append(Fault(self._file, number, None, message))
        self._next = index + 1
        return cells
