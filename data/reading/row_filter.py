"""Leave out the rows that [keep] and [skip] ask to, such as finished orders."""

import re
from typing import Any

from fmsplan.data.columns import Columns
from fmsplan.data.reading.cells import match_key
from fmsplan.data.reading.grid import Grid
from fmsplan.data.reading.titles import folded, hint, nearest
from fmsplan.data.rows import Rows
from fmsplan.data.tables import Unreadable

_STATUS = re.compile(r"stat|zustand|état|estado")
_CLOSED = re.compile(
    r"(?<!not )(?<!nicht )(?<!partly )(?<!partially )(?<!teilweise )"
    r"\b(finished|completed?|closed|done|ended|shipped|cancell?ed|cancel|deleted|void|teco|clsd|dlfl"
    r"|erledigt|abgeschlossen|fertig|beendet|storniert|gelöscht|tabg|abgs|terminé|annulé|cerrado|cancelado)\b",
    re.IGNORECASE,
)


def filter_rows(grid: Grid, columns: Columns, rows: Rows[Any]) -> int:
    """How many rows are left out."""
    before = len(grid.lines)
    for section, filters in ("keep", columns.rules.keep), ("skip", columns.rules.skip):
        for title, values in filters.items() if grid.header else ():
            if (index := grid.index_of(title)) is None:
                message = f"[{section}.{columns.table}] names this column, and there is none"
                rows.fault(grid.top, title, message + hint(nearest(grid.header, title)))
                continue
            patterns = (".*".join(map(re.escape, match_key(value).split("*"))) for value in values)
            listed = re.compile("|".join(patterns), re.DOTALL)
            for number, line in list(grid.lines.items()):
                if isinstance(line[index], Unreadable):
                    rows.fault(number, title, line[index].why)
                elif bool(listed.fullmatch(match_key(line[index]))) != (section == "keep"):
                    del grid.lines[number]
    if before and not grid.lines:
        rows.warn(
            None, None, f"has no row that [keep.{columns.table}] and [skip.{columns.table}] let through"
        )
    if columns.table == "orders":
        _warn_of_closed_orders(grid, columns, rows)
    return before - len(grid.lines)


def _warn_of_closed_orders(grid: Grid, columns: Columns, rows: Rows[Any]) -> None:
    if columns.rules.keep or columns.rules.skip:
        return
    for title, index in grid.unread().items():
        texts = {number: grid.text(number, index) for number in grid.lines if _STATUS.search(folded(title))}
        if closed := {number: text for number, text in texts.items() if _CLOSED.search(text)}:
            rows.guessed_skips[title] = tuple(dict.fromkeys(closed.values()))
            first = next(iter(closed.values()))
            message = f"is '{first}', and the order is planned; leave such rows out with [skip.orders]"
            rows.warn_of_all(list(closed), title, message)
