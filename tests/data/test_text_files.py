from datetime import datetime

import pytest
from shops import write_case

from fmsplan.data.case import Name, Row
from fmsplan.data.reader import read_case
from fmsplan.data.table_reader import TableReader


def save(folder, text, encoding="utf-8", name="orders.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder


def with_column(folder, column, *cells, settings=""):
    rows = [f"O{number};P;{cell}" for number, cell in enumerate(cells)]
    return save(write_case(folder, settings), "\n".join([f"order;part;{column}", *rows]))


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_encoding_and_separator_gives_the_clean_orders(folder, encoding, separator):
    clean = read_case(write_case(folder, orders="order,part,lot_size Größe,P,2 007,P,"))
    text = (
        "Open orders, week 9\r\n\r\n#Note#PART#Order#Lot Size\r\n#x#P#Größe#2\r\n####\r\n##P#007#\r\n#end\r\n"
    )
    case = read_case(save(folder, text.replace("#", separator), encoding))
    assert case.orders == clean.orders
    assert ["if 'Größe' is wrong" in warning for warning in case.warnings] == [True] * (encoding == "cp1252")


def test_utf_8_with_a_stray_byte_is_not_taken_for_a_code_page(folder, fault):
    (folder / "orders.csv").write_bytes("order,part\nGröße,P\n".encode() + b"B\xe4r,P")
    assert fault(folder).startswith("orders.csv, row 3: is not UTF-8, though other text in the file is")


def test_a_code_page_can_be_named(folder):
    write_case(folder, '[input]\nencoding = "cp1250"')
    case = read_case(save(folder, "order,part\nŁódź,P", "cp1250"))
    assert (list(case.orders), case.warnings) == (["Łódź"], ())


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\norder;part\n007;P\n",
        'order,part\n="007",P\n',
        'order , part\r "007" , "P" \r\x1a',
        "order,part\n007\u00a0,P\norder,part\n",
    ],
)
def test_habits_of_exports(folder, text):
    assert list(read_case(save(folder, text)).orders) == ["007"]


@pytest.mark.parametrize(
    ("cells", "settings", "value"),
    [
        (["12,5"], "", 12.5),
        (["0,125"], "", 0.125),
        (["1.250,5"], "", 1250.5),
        (["1,250.5"], "", 1250.5),
        (["1\u202f250,5"], "", 1250.5),
        (["1'250.5"], "", 1250.5),
        (["1.250.000"], "", 1250000),
        (["1,25E+03"], "", 1250),
        (["1,250", "2,5"], "", 1.25),  # the next cell shows what a comma means
        (["1,250", "2.5"], "", 1250),
        (["1,250"], '[input]\ndecimal = ","', 1.25),
        (["1.250"], '[input]\ndecimal = ","', 1250),
        (["1,250"], '[input]\ndecimal = "."', 1250),
    ],
)
def test_numbers(folder, cells, settings, value):
    assert (
        read_case(with_column(folder, "priority", *cells, settings=settings)).orders["O0"].priority == value
    )


@pytest.mark.parametrize("cells", [["1,250"], ["1.250"], ["1,250", "2,5", "2.5"]])
def test_an_ambiguous_number_names_its_cell_and_the_setting(folder, fault, cells):
    assert fault(with_column(folder, "priority", *cells)).startswith(
        f"orders.csv, row 2, priority: '{cells[0]}' could be 1.25 or 1250; set [input] decimal"
    )


def test_between_commas_a_point_is_a_decimal_point(folder):
    assert read_case(save(folder, "order,part,priority\nA,P,1.250")).orders["A"].priority == 1.25


def test_a_setting_that_the_table_contradicts_is_warned_of(folder):
    case = read_case(with_column(folder, "priority", "1.250", "2.5", settings='[input]\ndecimal = ","'))
    assert "'1.250' is read as 1250" in case.warnings[0]


def test_wear_and_percentages_follow_the_decimal_mark(folder, fault):
    save(folder, "tool;reliability\nA;92,5 %\nB;", name="tools.csv")
    save(folder, "part;step;machine;minutes;tools\nP;1;M1;10;A:1,250|B", name="routings.csv")
    assert "row 2, tools: '1,250' could be" in fault(folder)
    case = read_case(write_case(folder, '[input]\ndecimal = ","'))
    assert (case.routings[0].wear, case.tools["A"].reliability) == ({"A": 1.25, "B": 8.75}, 0.925)


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-25", "2027/3/25", "20270325", "25.03.2027", "25.3.27", "25/03/2027", "3/25/27", "46471"),
        *("25-Mar-27", "March 25th, 2027", "Thu, 25 Mar 2027", "25. März 2027", "25.03.2027 24:00"),
    ],
)
def test_a_due_date_alone_means_the_end_of_that_day(folder, cell):
    assert read_case(with_column(folder, "due", cell)).orders["O0"].due == datetime(2027, 3, 26)


@pytest.mark.parametrize(
    ("cells", "settings"),
    [
        (["03.04.2027 18:00"], ""),
        (["46480,75"], ""),
        (["Apr 3, 2027 6 PM"], ""),
        (["4/3/2027 6:00:00 PM", "4/13/2027"], ""),
        (["03/04/2027 18:00", "13/04/2027"], ""),
        (["03/04/2027 18:00"], '[input]\ndate_order = "day-first"'),
        (["27-04-03 18:00"], '[input]\ndate_order = "year-first"'),
    ],
)
def test_dates_with_times(folder, cells, settings):
    case = read_case(with_column(folder, "due", *cells, settings=settings))
    assert case.orders["O0"].due == datetime(2027, 4, 3, 18)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["03/04/2027"], "could be 3 April 2027 or 4 March 2027; set [input] date_order"),
        (["03/04/2027", "13/04/2027", "04/13/2027"], "set [input] date_order"),
        (["27-04-03"], "could be 27 April 2003 or 3 April 2027"),
        (["31.02.2027"], "is not a date"),
        (["2027-03-04 25:00"], "is not a date"),
        (["12"], "is not a date"),
    ],
)
def test_a_doubtful_date_is_a_fault(folder, fault, cells, message):
    found = fault(with_column(folder, "due", *cells))
    assert found.startswith(f"orders.csv, row 2, due: '{cells[0]}'") and message in found


def test_columns_maps_an_exports_own_titles(folder, fault):
    save(folder, "Auftrag;Material;Part;Menge (Stk.)\nA;P;a label;4")
    settings = '[columns.orders]\norder = "auftrag"\npart = "Material"\nquantity = "Menge (Stk.)"'
    order = read_case(write_case(folder, settings)).orders["A"]
    assert (order.part, order.quantity) == ("P", 4)
    assert "did you mean 'Menge (Stk.)'?" in fault(write_case(folder, settings.replace("Menge", "Mnge")))
    assert "did you mean 'quantity'?" in fault(write_case(folder, settings.replace("quantity", "quantiy")))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('[columns.order]\npart = "x"', "did you mean 'orders'?"),
        ('[columns]\npart = "x"', "belongs under a table's name"),
        ("vehicles = 2", "it belongs under [transport]"),
        ('[input]\nencoding = "ansi-ish"', "is no encoding"),
    ],
)
def test_misplaced_settings(folder, fault, settings, message):
    assert message in fault(write_case(folder, settings))


@pytest.mark.parametrize(
    ("title", "column"), [("Qty", "quantity"), ("Due date", "due"), ("deu", "due"), ("customer", None)]
)
def test_a_near_miss_of_an_optional_column_is_warned_of(folder, title, column):
    expected = [f"orders.csv, row 1, {title}: this column is not read; did you mean '{column}'?"]
    assert list(read_case(with_column(folder, title, "1")).warnings) == (expected if column else [])


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("travel times.csv", "did you mean 'travel'?"),
        ("travel.xlsb", "save travel.xlsb as .xlsx"),
        ("shop.toml.txt", "did you mean 'shop.toml'?"),
        *((name, None) for name in ("customers.csv", "orders old.csv", "orders.txt", "~$orders.xlsx")),
    ],
)
def test_a_near_miss_of_a_file_is_warned_of(folder, name, hint):
    warnings = read_case(save(folder, "x", name=name)).warnings
    assert warnings == ((f"{name}: is not read; {hint}",) if hint else ())


def test_any_row_model_can_be_read(folder):
    class Demand(Row):
        part: Name
        make_cost: float = 0

    reader = TableReader(save(folder, "Part\tMake cost\n007\t2,5", "utf-16", "Demand.TXT"))
    assert reader.rows("demand", Demand).valid == {2: Demand(part="007", make_cost=2.5)}
    assert reader.finish()[1] == ()
