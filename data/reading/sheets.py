"""Which sheet of a workbook holds a table. A hidden sheet is often last week's."""

from collections.abc import Collection

from fmsplan.data.errors import Fault, input_error
from fmsplan.data.reading.titles import folded, meant
from fmsplan.data.reading.workbook import Workbook
from fmsplan.data.tables import Table, find_header


def sheets_called(book: Workbook, name: str) -> list[str]:
    return [sheet for sheet in book.sheets if folded(sheet) == folded(name)]


def named_sheet(book: Workbook, name: str, titles: Collection[str], others: Collection[str]) -> str:
    """In a workbook with a sheet per table, one of which has this name. `others` are the tables' names."""
    called = sheets_called(book, name)
    candidates = [sheet for sheet in called if sheet not in book.hidden]
    if not candidates:
        old = _header(book.table(called[0]), titles)
        for sheet in book.sheets:
            if sheet not in book.hidden and folded(sheet) not in map(folded, others):
                new = _header(book.table(sheet), titles)
                if (known := old.intersection(titles)) and (
                    new == old or (meant(sheet, [name]) and known & new)
                ):
                    candidates.append(sheet)
    first, *more = candidates or called
    if more:
        raise input_error(
            f"{book.file}, sheet {first}", f"'{more[0]}' holds the same table; keep one of them"
        )
    return first


def only_table(book: Workbook, name: str, titles: Collection[str]) -> Table:
    """In a workbook that is one table's file."""
    visible = [sheet for sheet in book.sheets if sheet not in book.hidden]
    called = sheets_called(book, name)
    sheets = [sheet for sheet in called if sheet in visible][:1] or book.sheets
    tables = {sheet: book.table(sheet) for sheet in sheets}
    known = {sheet: find_header(table.lines, titles)[1][0] for sheet, table in tables.items()}
    # A cover sheet may show one title by chance, but hardly half as many as the table has.
    shown = [sheet for sheet in sheets if sheet in visible and 2 * known[sheet] >= max(known.values())]
    rivals = shown or called or sheets
    best = [sheet for sheet in rivals if known[sheet] == max(known[rival] for rival in rivals)]
    if len(best) > 1 and known[best[0]]:
        raise input_error(
            book.file, f"has several sheets that look like the table; call the right one '{name}'"
        )
    table = with_hidden_noted(book, best[0], name, tables[best[0]])
    return table._replace(file=book.file) if len(book.sheets) == 1 else table


def with_hidden_noted(book: Workbook, sheet: str, name: str, table: Table) -> Table:
    """The table, with a warning if a hidden sheet had a part in the choice."""
    if sheet in book.hidden:
        message = "is hidden, and is read all the same; delete it if it is out of date"
    elif passed := [other for other in sheets_called(book, name) if other in book.hidden]:
        message = f"is read in place of the hidden sheet '{passed[0]}'"
    else:
        return table
    return table._replace(warnings=(Fault(table.file, None, None, message),))


def _header(table: Table, titles: Collection[str]) -> set[str]:
    cells = table.lines[find_header(table.lines, titles)[0]][1] if table.lines else ()
    return {folded(cell) for cell in cells if cell is not None}
