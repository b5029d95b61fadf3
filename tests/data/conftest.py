import pytest
from openpyxl import Workbook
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
def workbook(tmp_path):
    """Saves a tiny case with these sheets laid over it. A cell may be (value, number format)."""

    def save(merge=None, **sheets):
        tiny = {
            "machines": [["machine"], ["M1"]],
            "routings": [["part", "step", "machine", "minutes"], ["P", 1, "M1", 10]],
            "orders": [["order", "part"], ["A", "P"]],
        }
        book = Workbook()
        for name, rows in (tiny | sheets).items():
            sheet = book.create_sheet(name) if rows else None
            for number, row in enumerate(rows or [], start=1):
                for index, cell in enumerate(row, start=1):
                    value, form = cell if isinstance(cell, tuple) else (cell, None)
                    written = sheet.cell(number, index, value)
                    written.number_format = form or written.number_format
        if merge:
            book["orders"].merge_cells(merge)
        book.save(tmp_path / "plant.xlsx")
        return tmp_path / "plant.xlsx"

    return save
