from datetime import date, datetime, time
from zipfile import ZipFile

import pytest
from openpyxl import Workbook
from shops import make_case

from fmsplan.data.errors import InputError
from fmsplan.data.reader import read_case
from fmsplan.data.reading.source import case_files
from fmsplan.pipeline.site.inputs import copy_input, write_settings, write_table


def orders(column, *cells):
    return [["order", "part", column], *([f"O{number}", "P", cell] for number, cell in enumerate(cells))]


def rewrite(path, *changes):
    with ZipFile(path) as archive:
        entries = {name: archive.read(name).replace(b" />", b"/>") for name in archive.namelist()}
    with ZipFile(path, "w") as archive:
        for name, data in entries.items():
            for old, new in changes:
                data = data.replace(old, new)
            archive.writestr(name, data)
    return path


def test_titles_and_other_sheets_are_passed_over(workbook):
    sheet = [["Week 9"], [], [None, "ORDER", "Part", "Lot size", "note"], [None, "A", "P", 2, "#REF!"]]
    case = read_case(workbook(orders=None, **{" Orders ": sheet, "Pivot": [["=1+1"]]}))
    assert (case.orders["A"].lot_size, case.warnings) == (2, ())


def test_a_misspelt_sheet_is_named(workbook, fault):
    assert fault(workbook(orders=None, order=[["x"]])).endswith("called orders; did you mean 'order'?")
    assert read_case(workbook(setings=[["x"]])).warnings == (
        "plant.xlsx, sheet setings: is not read; did you mean 'settings'?",
    )


def test_a_folder_with_only_a_workbook_points_to_it(workbook):
    with pytest.raises(InputError, match=r"if it is a sheet of plant\.xlsx, give that file as the case"):
        read_case(workbook().parent)


def test_a_table_may_be_a_workbook_of_its_own(folder):
    (folder / "orders.csv").unlink()
    book = Workbook()
    book.active.append(["Exported on Monday"])
    sheet = book.create_sheet("Tabelle2")
    for row in orders("quantity", 3):
        sheet.append(row)
    book.save(folder / "Orders.xlsx")
    assert read_case(folder).orders["O0"].quantity == 3


def test_numbers_as_names_are_read_as_shown(workbook):
    names = [7, (7, "000"), "07", "1E3", 4711.0, 1.5, "NA"]
    case = read_case(workbook(orders=[["order", "part"], *([name, "P"] for name in names)]))
    assert list(case.orders) == ["7", "007", "07", "1E3", "4711", "1.5", "NA"]


@pytest.mark.parametrize("name", [(1000, "0.00E+00"), date(2027, 2, 1), 1.2345678901234568e17])
def test_a_name_that_excel_changed_is_a_fault(workbook, fault, name):
    assert "format the column as text" in fault(workbook(orders=[["order", "part"], [name, "P"]]))


def test_a_date_cell_means_what_it_shows(workbook):
    case = read_case(workbook(orders=orders("due", date(2027, 3, 4), datetime(2027, 3, 4), 46450.25)))
    due = [order.due for order in case.orders.values()]
    assert due == [datetime(2027, 3, 5), datetime(2027, 3, 4), datetime(2027, 3, 4, 6)]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=2*3", "is a formula with no saved result"),
        ("#N/A", "holds the error #N/A"),
        (time(12, 30), "'12:30:00' is a date or time"),
        ("1.250", "'1.250' could be 1.25 or 1250"),
        (True, "'True' is not a whole number"),
    ],
)
def test_a_cell_without_a_number_is_a_fault(workbook, fault, cell, message):
    found = fault(workbook(orders=orders("quantity", cell)))
    assert found.startswith(f"plant.xlsx, sheet orders, row 2, quantity: {message}")


def test_a_formula_gives_its_saved_result(workbook, fault):
    def saved(result, *more):
        path = workbook(orders=orders("quantity", "=2*3"))
        return rewrite(path, (b"<v></v>", b"<v/>"), (b"><f>2*3</f><v/>", result), *more)

    calculated = (b'fullCalcOnLoad="1"', b"")
    assert read_case(saved(b"><f>2*3</f><v>6</v>")).orders["O0"].quantity == 6
    assert read_case(saved(b' t="str"><f>""</f><v/>')).orders["O0"].quantity == 1
    assert read_case(saved(b"><f>0*3</f><v>0</v>", calculated)).orders["O0"].quantity == 0
    assert "no saved result" in fault(saved(b"><f>2*3</f><v>0</v>"))  # a placeholder


def test_a_merged_cell_holds_for_all_its_rows(any_workbook):
    case = read_case(any_workbook(merge="C2:C3", orders=orders("priority", 5, None, None)))
    assert [order.priority for order in case.orders.values()] == [5, 5, 1]


def test_a_damaged_workbook_is_a_fault(any_workbook, fault):
    path = any_workbook()
    path.write_bytes(path.read_bytes()[:900])
    assert fault(path).startswith(f"{path.name}: is not a readable workbook")


def test_the_settings_sheet_says_what_shop_toml_does(workbook):
    rows = [
        ["Setting", "Value", "Note"],
        ["Shift.Setup minutes", "7,5"],
        ["vehicles", 2],
        ["transport.station", 10],
        ["transport.return_to_station", False],
        ["transport.pallets", None],
        ["calendar.shifts", "early 6:00-14:00 Mon|Tue"],
        ["calendar.shifts", '{ name = "night", start = "22:00", end = "06:00" }'],
        ["calendar.holidays", date(2027, 5, 1)],
        ["calendar.holidays", "24.12.2027|25.12.2027"],
        ["plan.start", "03/04/2027 06:00"],
        ["input.date_order", "day-first"],
        ["columns.orders.order", "Order"],
    ]
    toml = """
        shift.setup_minutes = 7.5
        transport = { vehicles = 2, station = "10", return_to_station = false }
        calendar.shifts = [
            { name = "early", start = "06:00", end = "14:00", days = ["mon", "tue"] },
            { name = "night", start = "22:00", end = "06:00" },
        ]
        calendar.holidays = [2027-05-01, 2027-12-24, 2027-12-25]
        plan.start = "2027-04-03 06:00"
        input.date_order = "day-first"
        columns.orders.order = "Order"
    """
    tables = {"machines": "machine M", "routings": "part,step,machine,minutes", "orders": "order,part"}
    assert read_case(workbook(settings=rows)).settings == make_case(toml, **tables).settings


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["shift.minuts", None], "setting: 'shift.minuts' is no setting; did you mean 'shift.minutes'?"),
        (["shifts", 2], "setting: 'shifts' could be calendar.shifts or plan.shifts"),
        (["transport.vehicles", 0], "transport.vehicles: '0' must be at least 1"),
        (["plan.seed", 2], "plan.seed: is in row 2 already"),
        (["calendar.shifts", "early"], "calendar.shifts: 'early' is not a shift"),
    ],
)
def test_a_faulty_setting_names_its_row(workbook, fault, row, message):
    found = fault(workbook(settings=[["key", "value"], ["plan.seed", 1], row]))
    assert found.startswith(f"plant.xlsx, sheet settings, row 3, {message}")


def test_a_sites_copy_reads_the_same_after_tables_are_written_into_it(workbook, tmp_path):
    settings = [
        ["calendar.shifts", "day 06:00-14:00"],
        ["input.decimal", ","],
        ["columns.orders.priority", "Rang"],
    ]
    workbook(settings=[["setting", "value"], *settings], orders=orders("Rang", "1,125")).rename(
        tmp_path / "case.xlsx"
    )
    for name in ("downtimes.csv", "customers.csv"):
        (tmp_path / name).write_text("x")
    assert [path.name for path in case_files(tmp_path, ["downtime"])] == ["case.xlsx", "downtimes.csv"]
    case = copy_input(tmp_path, tmp_path / "copy")
    write_table(tmp_path / "copy", "orders", list(case.orders.values()))
    write_settings(tmp_path / "copy", case.settings)
    again = read_case(tmp_path / "copy")
    assert (again.orders, again.settings, again.orders["O0"].priority) == (case.orders, case.settings, 1.125)
    assert "case.xlsx, sheet orders: is not read, as orders.csv is there" in again.warnings
