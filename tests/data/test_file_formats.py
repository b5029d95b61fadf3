"""Typed cells mean the same in every format that has them."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from shops import write_case

from fmsplan.data.errors import InputError
from fmsplan.data.reader import read_case

OLD, NEW = [["order", "part", "quantity"], ["OLD", "P", 1]], [["order", "part"], ["NEW", "P"]]


def steps(*minutes):
    rows = (["P", step, "M1", cell] for step, cell in enumerate(minutes))
    return [["part", "step", "machine", "minutes"], *rows]


def as_orders_file(path, folder):
    (folder / "orders.csv").unlink()
    path.rename(folder / f"orders{path.suffix}")
    return folder


def parquet(folder, name, **columns):
    (folder / f"{name}.csv").unlink(missing_ok=True)
    pq.write_table(pa.table(columns), folder / f"{name}.parquet")
    return folder


def test_every_format_gives_the_same_values(any_workbook):
    orders = [
        ["order", "part", "quantity", "priority", "due"],
        [(7, "000"), "P", 300.00000000000006, 1.125, date(2027, 3, 4)],
        [4711, "P", "12 pcs", None, date(9999, 12, 31)],
    ]
    machines = [["machine", "efficiency"], ["M1", (0.85, "0%")]]
    settings = [["setting", "value"], ["input.decimal", ","], ["shift.minutes", (time(8), "h:mm")]]
    case = read_case(any_workbook(orders=orders, machines=machines, settings=settings))
    assert [(row.order, row.quantity, row.priority, row.due) for row in case.orders.values()] == [
        ("007", 300, 1.125, datetime(2027, 3, 5)),
        ("4711", 12, 1, None),
    ]
    assert (case.machines["M1"].efficiency, case.settings.shift.minutes) == (0.85, 480)


def test_cells_formatted_as_times_are_lengths_of_time(any_workbook):
    routings = steps(
        (time(0, 12, 30), "h:mm:ss"),
        (timedelta(minutes=30), "[h]:mm"),
        (time(0, 5), "mm:ss"),
        (timedelta(hours=25), "h:mm"),
        (1.5, '0.0" h"'),
    )
    case = read_case(any_workbook(routings=routings))
    assert [row.minutes for row in case.routings] == [12.5, 30, 5, 1500, 90]


def test_an_error_cell_is_a_fault_and_no_blank(any_workbook, fault):
    found = fault(any_workbook(orders=[["order", "part", "due"], ["A", "P", "#N/A"]]))
    assert found.endswith("row 2, due: holds the error #N/A")


def test_a_day_number_counts_from_the_workbooks_own_first_day(any_workbook):
    day = (date(2027, 3, 4) - date(1904, 1, 1)).days
    case = read_case(any_workbook(from_1904=True, orders=[["order", "part", "release"], ["A", "P", day]]))
    assert case.orders["A"].release == datetime(2027, 3, 4)


@pytest.mark.parametrize("cell", [0, (0, "yyyy-mm-dd"), (1, "yyyy-mm-dd"), 2958465, 99991231])
def test_day_numbers_that_stand_for_no_date(workbook, cell):
    assert read_case(workbook(orders=[["order", "part", "due"], ["A", "P", cell]])).orders["A"].due is None


def test_an_escaped_carriage_return_is_no_part_of_a_name(workbook):
    assert read_case(workbook(orders=[["order", "part"], ["A", "P_x000D_\n"]])).orders["A"].part == "P"


@pytest.mark.parametrize("old", ["orders", "Week 8"])
def test_a_tables_own_workbook_is_read_from_its_visible_sheet(any_workbook, folder, old):
    sheets = {"machines": None, "routings": None, "orders": None, old: OLD, "Week 9": NEW}
    assert list(read_case(as_orders_file(any_workbook(hidden=[old], **sheets), folder)).orders) == ["NEW"]


@pytest.mark.parametrize(("name", "rows"), [("orders (2)", NEW), ("Week 9", [OLD[0], ["NEW", "P", 2]])])
def test_a_visible_sheet_takes_the_place_of_a_hidden_one(any_workbook, name, rows):
    case = read_case(any_workbook(hidden=["orders"], orders=OLD, **{name: rows}))
    assert list(case.orders) == ["NEW"]
    assert case.warnings[0].endswith("is read in place of the hidden sheet 'orders'")


def test_a_hidden_sheet_without_a_rival_is_read_with_a_warning(any_workbook):
    case = read_case(any_workbook(hidden=["machines"]))
    assert list(case.machines) == ["M1"] and "machines: is hidden, and is read" in case.warnings[0]


def test_text_that_calls_itself_xls_is_read_as_text(folder, fault):
    (folder / "orders.csv").unlink()
    (folder / "orders.xls").write_text("order\tpart\nT\tP", encoding="utf-16")
    assert list(read_case(folder).orders) == ["T"]
    (folder / "orders.xls").write_text("<html><table>")
    assert "is a web page or XML" in fault(folder)


def test_an_old_workbook_gives_way_to_what_was_saved_from_it(workbook, folder):
    workbook(form="xls", orders=OLD).rename(folder / "orders.xls")
    case = read_case(folder)
    assert (list(case.orders), case.warnings) == (["A"], ("orders.xls: is not read, as orders.csv is there",))


@pytest.mark.parametrize("mark", ",.")
def test_parquet_decimals_are_numbers_whatever_the_decimal_mark(folder, mark):
    decimals = {"quantity": [Decimal("2.000")], "priority": [Decimal("1.125")]}
    parquet(folder, "orders", order=[Decimal("4711.00")], part=["P"], due=[20270304.0], **decimals)
    order = read_case(write_case(folder, f'input.decimal = "{mark}"')).orders["4711"]
    assert (order.quantity, order.priority, order.due) == (2, 1.125, datetime(2027, 3, 5))


@pytest.mark.parametrize(
    "kind", [pa.binary(), pa.large_binary(), pa.binary(2), pa.dictionary(pa.int32(), pa.binary())], ids=str
)
def test_parquet_bytes_are_text(folder, kind):
    parquet(folder, "orders", order=pa.array(["Ä".encode()], kind), part=["P"], photo=[b"\xff\xd8"])
    assert list(read_case(folder).orders) == ["Ä"]


def test_parquet_durations_and_the_last_of_all_days(folder):
    parquet(folder, "routings", part=["P"], step=[1], machine=["M1"], minutes=[timedelta(seconds=90)])
    never = pa.array([253402300799], pa.timestamp("s", "Europe/Berlin"))  # in the year 10000 there
    case = read_case(parquet(folder, "orders", order=["A"], part=["P"], due=never))
    assert (case.routings[0].minutes, case.orders["A"].due) == (1.5, None)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Корпус Вал Крышка"),
        ("cp866", "Корпус Вал Крышка"),
        ("gb18030", "齿轮 法兰 外壳 模具 密封"),
        ("big5", "齒輪 法蘭 外殼"),
        ("cp932", "歯車 フランジ ケース"),
        ("cp949", "기어 플랜지 하우징"),
        ("cp1250", "Wałek Łożysko część"),
    ],
)
def test_the_likely_code_page_is_suggested(folder, encoding, names):
    (folder / "orders.csv").write_text("order,part\n" + ",P\n".join([*names.split(), ""]), encoding=encoding)
    try:
        [said] = read_case(folder).warnings
    except InputError as error:  # some of its bytes mean nothing in the West
        said = str(error)
    assert f'[input] encoding = "{encoding}"' in said and f"'{names.split()[0]}'" in said
    assert list(read_case(write_case(folder, f'input.encoding = "{encoding}"')).orders) == names.split()
