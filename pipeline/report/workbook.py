"""Listings as the formatted sheets of a workbook."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from fmsplan.pipeline.report.listing import Kind, Listing

_ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the heading
_WIDEST, _WIDEST_ON_PAPER = 70, 28
_HEADER_LETTERS = 240  # Excel takes 255, codes included
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#1F3A52", "valign": "top", "text_wrap": True}
# The quote prefix keeps `=1+1` and `007` text, even if someone edits the cell.
_STYLES: dict[str, dict[str, Any]] = {
    "text": {"quote_prefix": True, "align": "left", "indent": 1},
    "prose": {"quote_prefix": True, "align": "left", "indent": 1, "text_wrap": True},
    "whole": {"num_format": "0"},
    "number": {"num_format": "#,##0.0#"},
    "minutes": {"num_format": '#,##0.0 "min"'},
    "share": {"num_format": "0%"},
    "gap": {"num_format": '[=0]"optimal";0.00%'},
    "moment": {"num_format": "ddd yyyy-mm-dd hh:mm"},
    "time": {"num_format": "ddd dd hh:mm"},
}
_WIDTHS = {"whole": 4, "number": 10, "minutes": 12, "share": 6, "gap": 8, "moment": 20, "time": 11}


def write_workbook(
    path: Path, listings: Sequence[Listing], header: str = "", first: str | None = None
) -> None:
    """`header` heads every printed page, and the workbook opens at the sheet `first`."""
    # Excel knows no time zones, so a moment is written as the shop's clock shows it.
    book = Workbook(path, {"remove_timezone": True, "in_memory": True})
    styles = {kind: book.add_format(style | {"valign": "top"}) for kind, style in _STYLES.items()}
    heading = book.add_format(_HEADING | {"align": "left", "indent": 1})
    for listing in listings:
        for part in range(max(1, ceil(len(listing.rows) / _ROWS_PER_SHEET))):
            sheet = book.add_worksheet(f"{listing.title} {part + 1}" if part else listing.title)
            rows = listing.rows[part * _ROWS_PER_SHEET : (part + 1) * _ROWS_PER_SHEET]
            _fill(sheet, listing._replace(rows=rows), styles, heading)
            sheet.set_header(_page_header(header))
            if sheet.name == first:
                sheet.activate()
                sheet.set_tab_color("red")
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None  # the OSError, such as a full disk


def _page_header(text: str) -> str:
    """An ampersand would begin a code."""
    text = " ".join(text.split())
    while len(text) + text.count("&") > _HEADER_LETTERS:
        text = text[: min(len(text), _HEADER_LETTERS) - 2] + "…"
    return text and "&L" + text.replace("&", "&&").replace("&[", "& [")


def _fill(sheet: Any, listing: Listing, styles: dict[str, Any], heading: Any) -> None:
    rows = listing.rows
    columns = [
        (title, kind, cells)
        for index, (title, kind) in enumerate(listing.columns.items())
        if (cells := [row[index] for row in rows]).count(None) < len(rows) or not rows
    ]
    # What goes to the floor is kept narrow, so that it prints large enough to read.
    paper, clocked = listing.page_per > 0, any(kind == "moment" for _, kind, _ in columns)
    for column, (title, kind, cells) in enumerate(columns):
        _write_cells(sheet, column, "text", [title], heading, first=0)
        style = "time" if paper and kind == "moment" else kind
        width = _WIDTHS.get(style) or max((len(cell) for cell in cells if cell), default=0) * 1.1
        width = 3 + max(width, max(map(len, title.split())) if paper else len(title) + 3)
        widest = _WIDEST_ON_PAPER if paper and kind == "prose" else _WIDEST
        hidden = paper and clocked and title.endswith(" minute")
        sheet.set_column(column, column, min(width, widest), None, {"hidden": hidden})
        _write_cells(sheet, column, kind, cells, styles[style])
    sheet.set_row(0, 32 if paper else 22)
    sheet.set_margins(left=0.4, right=0.4)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(columns) - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)  # 0 shows them on paper too
    sheet.set_footer("&L&A&R&P / &N")
    keys = (row[: listing.page_per] for row in rows)
    sheet.set_h_pagebreaks([at for at, (one, other) in enumerate(pairwise(keys), 2) if one != other])


def _write_cells(sheet: Any, column: int, kind: Kind, cells: list[Any], style: Any, first: int = 1) -> None:
    """By the column's kind, never by what a cell looks like."""
    text = kind in ("text", "prose")
    write = sheet.write_string if text else sheet.write_datetime if kind == "moment" else sheet.write_number
    for row, cell in enumerate(cells, first):
        if text and cell and cell.startswith("<r>") and cell.endswith("</r>"):
            # XlsxWriter would take this for its own markup of rich text.
            sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], style)
        elif cell is not None:
            write(row, column, cell, style)
