from datetime import date, time, timedelta
from functools import partial
from xml.sax.saxutils import escape
from zipfile import ZipFile

import pytest
import xlwt
from openpyxl import Workbook
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from shops import write_case

from fmsplan.data.errors import InputError
from fmsplan.data.reader import read_case


@pytest.fixture
def folder(tmp_path):
    routings = "part,step,machine,minutes P,1,M1,10"
    return write_case(tmp_path, machines="machine M1 M2", routings=routings, orders="order,part A,P")


@pytest.fixture
def fault():
    """The one fault of a case."""

    def only(path):
        with pytest.raises(InputError) as caught:
            read_case(path)
        [found] = caught.value.faults
        return str(found)

    return only


@pytest.fixture
def read(folder):
    """The tiny case with these tables, as CSV text, laid over it."""

    def case(settings="", **tables):
        for name, text in tables.items():
            (folder / f"{name}.csv").write_text(text, encoding="utf-8", newline="")
        return read_case(write_case(folder, settings))

    return case


@pytest.fixture
def refusal(read):
    """The one fault of what `read` would read."""

    def only(settings="", **tables):
        with pytest.raises(InputError) as caught:
            read(settings, **tables)
        [found] = caught.value.faults
        return str(found)

    return only


def cells_of(rows):
    for number, row in enumerate(rows):
        for index, cell in enumerate(row):
            yield number, index, *(cell if isinstance(cell, tuple) else (cell, None))


def write_xlsx(path, sheets, hidden, merge, from_1904):
    book = Workbook()
    book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for number, index, value, form in cells_of(rows):
            written = sheet.cell(number + 1, index + 1, value)
            written.number_format = form or written.number_format
    if merge:
        book["orders"].merge_cells(merge)
    book.save(path)


def write_strict(path, *content):
    write_xlsx(path, *content)
    with ZipFile(path) as archive:
        entries = {name: archive.read(name).decode() for name in archive.namelist()}
    with ZipFile(path, "w") as archive:
        for name, xml in entries.items():
            for space in ("spreadsheetml", "officeDocument", "drawingml"):
                xml = xml.replace(f"schemas.openxmlformats.org/{space}/2006", f"purl.oclc.org/ooxml/{space}")
            archive.writestr(name, xml.replace("<workbook ", '<workbook conformance="strict" '))


def write_xls(path, sheets, hidden, merge, from_1904):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(name in hidden)
        for number, index, value, form in cells_of(rows):
            if value == "#N/A":
                sheet.row(number).set_cell_error(index, "#N/A!")
                continue
            value = value / timedelta(days=1) if isinstance(value, timedelta) else value
            form = form or ("yyyy-mm-dd" if isinstance(value, date) else "General")
            sheet.write(number, index, value, xlwt.easyxf(num_format_str=form))
        if merge and name == "orders":
            left, top, right, bottom = range_boundaries(merge)
            sheet.merge(top - 1, bottom - 1, left - 1, right - 1)
    book.save(path)


def ods_cell(cell, span):
    value, form = cell if isinstance(cell, tuple) else (cell, "")
    shown = str(value)
    if value is None:
        return "<table:table-cell/>"
    if value == "#N/A":
        kind = '"string" office:string-value="" table:formula="of:=NA()"'
    elif isinstance(value, str):
        kind = '"string"'
    elif isinstance(value, date):
        kind = f'"date" office:date-value="{value.isoformat()}"'
    elif isinstance(value, time):
        kind = f'"time" office:time-value="PT{value:%HH%MM%SS}"'
    elif isinstance(value, timedelta):
        kind = '"time" office:time-value="PT{}H{}M00S"'.format(*divmod(value // timedelta(minutes=1), 60))
    else:
        kind = f'"{"percentage" if "%" in form else "float"}" office:value="{value}"'
        shown = shown.zfill(len(form)) if form.isdecimal() else shown + "".join(form.split('"')[1:])
    return (
        f'<table:table-cell table:number-rows-spanned="{span}" office:value-type={kind}>'
        f"<text:p>{escape(shown)}</text:p></table:table-cell>"
    )


def write_ods(path, sheets, hidden, merge, from_1904):
    left, top, _, bottom = range_boundaries(merge or "A1:A1")
    # A spreadsheet saves the empty rest of each row and sheet as one element that repeats.
    rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    body = '<table:null-date table:date-value="1904-01-01"/>' if from_1904 else ""
    for name, rows in sheets.items():
        body += f'<table:table table:name="{name}" table:style-name="{"off" if name in hidden else "on"}">'
        for number, row in enumerate(rows, start=1):
            spans = {left: bottom - top + 1} if (name, number) == ("orders", top) else {}
            cells = (ods_cell(cell, spans.get(index, 1)) for index, cell in enumerate(row, start=1))
            body += f"<table:table-row>{''.join(cells)}{rest}"
        body += f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    with ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:automatic-styles><style:style style:name="off">'
            '<style:table-properties table:display="false"/></style:style></office:automatic-styles>'
            f"<office:body><office:spreadsheet>{body}</office:spreadsheet></office:body>"
            "</office:document-content>",
        )


WRITERS = {"xlsx": write_xlsx, "strict.xlsx": write_strict, "xls": write_xls, "ods": write_ods}


@pytest.fixture
def workbook(tmp_path):
    """Saves a tiny case with these sheets laid over it. A cell may be (value, number format)."""

    def save(merge=None, form="xlsx", hidden=(), from_1904=False, **sheets):
        tiny = {
            "machines": [["machine"], ["M1"]],
            "routings": [["part", "step", "machine", "minutes"], ["P", 1, "M1", 10]],
            "orders": [["order", "part"], ["A", "P"]],
        }
        path = tmp_path / f"plant.{form.rpartition('.')[2]}"
        WRITERS[form](
            path, {name: rows for name, rows in (tiny | sheets).items() if rows}, hidden, merge, from_1904
        )
        return path

    return save


@pytest.fixture(params=WRITERS)
def any_workbook(request, workbook):
    """`workbook` in each format."""
    return partial(workbook, form=request.param)
