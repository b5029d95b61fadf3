import pandas as pd
import pytest
from shops import travel_table, write_case

from fmsplan.data.errors import InputError
from fmsplan.data.reader import read_case


def faults(folder, **tables):
    with pytest.raises(InputError) as caught:
        read_case(write_case(folder, **tables))
    return [str(fault) for fault in caught.value.faults]


def test_missing_and_blank_cells_take_their_defaults(folder):
    write_case(folder, tools="tool,slots T,", travel=travel_table(["M1", "M2"], 3))
    case = read_case(folder)
    machine, tool, routing, order = case.machines["M1"], case.tools["T"], case.routings[0], case.orders["A"]
    assert (machine.magazine_slots, machine.minutes, machine.efficiency) == (None, None, 1)
    assert (machine.input_buffer, machine.output_buffer) == (None, None)
    assert (tool.slots, tool.copies, tool.life) == (1, None, float("inf"))
    assert (routing.plan, routing.wear, routing.cost) == ("1", {}, 10)
    assert (order.quantity, order.lot_size, order.priority) == (1, None, 1)
    assert case.travel["LU", "M1"].distance == 3
    assert case.warnings == ()


def test_names_are_text(folder):
    case = read_case(write_case(folder, orders="order,part 007,P 7,P NA,P 1e3,P"))
    assert list(case.orders) == ["007", "7", "NA", "1e3"]


def test_steps_run_in_numeric_order_and_rows_of_one_step_are_alternatives(folder):
    case = read_case(write_case(folder, routings="part,step,machine,minutes P,10,M1,4 P,9,M1,5 P,9,M2,3"))
    assert [[(row.step, row.machine) for row in step] for step in case.routes["P"]["1"]] == [
        [(9, "M1"), (9, "M2")],
        [(10, "M1")],
    ]
    assert case.piece_minutes["P"] == 3 + 4


def test_tools_without_a_figure_share_the_rest_of_the_minutes(folder):
    write_case(folder, tools="tool A B C", routings="part,step,machine,minutes,tools P,1,M1,10,A:4|B|C")
    assert read_case(folder).routings[0].wear == {"A": 4, "B": 3, "C": 3}


def test_a_spreadsheet_export_is_read(folder):
    # A byte-order mark, capitals, padding, CRLF, an extra column, a quoted comma and an empty row.
    text = '\ufeffOrder, Part ,Quantity,customer\r\n Ä1 ,P,2.0,"Smith, J"\r\n,,,\r\n'
    (folder / "orders.csv").write_bytes(text.encode())
    case = read_case(folder)
    assert {name: order.quantity for name, order in case.orders.items()} == {"Ä1": 2}
    assert case.warnings == ()


def test_parquet_gives_the_same_case_as_csv(folder):
    expected = read_case(write_case(folder, orders="order,part,lot_size 7,P, 8,P,2"))
    (folder / "orders.csv").unlink()
    # pandas stores whole numbers with a gap as floats.
    frame = pd.DataFrame({"order": [7, 8], "part": ["P", "P"], "lot_size": [None, 2]})
    frame.to_parquet(folder / "orders.parquet")
    assert read_case(folder) == expected


def test_every_fault_is_listed_at_once_by_file_row_and_column(folder):
    assert faults(
        folder,
        settings="[shift]\nminutes = 0",
        machines="machine,efficiency M1,high M1,1",
        routings="part,step,machine,minutes P,1,M11,10 P,2,M1,-3",
        orders="order,part,quantity A,P,ten B,,1",
    ) == [
        "shop.toml, shift.minutes: '0' must be more than 0",
        "machines.csv, row 2, efficiency: 'high' is not a number",
        "machines.csv, row 3, machine: 'M1' is in row 2 already",
        "routings.csv, row 2, machine: 'M11' is not in machines.csv; did you mean 'M1'?",
        "routings.csv, row 3, minutes: '-3' must be at least 0",
        "orders.csv, row 2, quantity: 'ten' is not a whole number",
        "orders.csv, row 3, part: is blank, and needs a value; "
        'if a blank means "as above", set [fill_down] orders = ["part"]',
    ]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"orders": "order,parts A,P B,P"}, "row 1, part: this column is missing; did you mean 'parts'?"),
        ({"orders": "order,part,part A,P,P"}, "orders.csv, row 1, part: heads more than one column"),
        ({"orders": "order,part A,P,3"}, "orders.csv, row 2: has more cells than the header"),
        ({"orders": 'order,part "A,P'}, "orders.csv, row 2: is not readable as CSV"),
        ({"orders": "order,part,quantity A,P,1.5"}, "quantity: '1.5' is not a whole number"),
        ({"orders": "order,part,quantity A,P,9999999999"}, "must be at most 1000000000"),
        ({"orders": "order,part,lot_size A,P,0"}, "lot_size: '0' must be at least 1"),
        ({"orders": "order,part,priority A,P,nan"}, "priority: 'nan' is not a finite number"),
        ({"tools": "tool,reliability T,1.5"}, "tools.csv, row 2, reliability: '1.5' must be at most 1"),
        ({"routings": "part,step,machine,minutes,tools P,1,M1,5,T"}, "tools.csv: is missing, and routings"),
        ({"routings": "part,step,machine,minutes,tools P,1,M1,5,T|T"}, "row 2, tools: 'T' is listed twice"),
        ({"routings": "part,step,machine,minutes,tools P,1,M1,5,T:x"}, "'T:x' needs minutes of wear"),
        (
            {"tools": "tool T", "routings": "part,step,machine,minutes,tools P,1,M1,5,T|U"},
            "routings.csv, row 2, tools: 'U' is not in tools.csv",
        ),
        ({"travel": travel_table(["M1", "M2"]).replace("M2,M1,2", "")}, "has no leg from M2 to M1"),
        (
            {"travel": travel_table(["M1", "M2"]) + " M1,X,1"},
            "row 8, to: 'X' is not a machine or the station",
        ),
        ({"machines": "machine M1 LU", "travel": travel_table(["M1"])}, "'LU' is the station's name"),
    ],
)
def test_one_mistake_is_one_fault(folder, tables, message):
    [fault] = faults(folder, **tables)
    assert message in fault


def test_a_missing_table_does_not_fault_the_rows_that_refer_to_it(folder):
    (folder / "machines.csv").unlink()
    assert faults(folder) == ["machines.csv: is missing; a case needs a table called machines"]


def test_a_table_may_be_given_only_once(folder):
    (folder / "orders.parquet").touch()
    assert faults(folder) == ["orders.csv: orders.parquet holds the same table; keep one of them"]


def test_unreadable_files_are_faults(folder):
    (folder / "orders.csv").write_bytes(b"order,part\n\x81,P")
    (folder / "tools.parquet").write_text("tool\nT")
    assert [fault.split(" (")[0] for fault in faults(folder)] == [
        "tools.parquet: is not a readable Parquet file",
        'orders.csv: is not cp1252 text; name its code page, as in [input] encoding = "cp1250"',
    ]


def test_a_missing_folder_is_a_fault(tmp_path):
    with pytest.raises(InputError, match="is not a case folder"):
        read_case(tmp_path / "nowhere")


def test_a_repeated_routing_and_a_misspelt_column_are_warned_of(folder):
    routings = "part,step,machine,minutes P,1,M1,10 P,1,M1,10"
    case = read_case(write_case(folder, routings=routings, orders="order,part,quantiy A,P,5"))
    assert len(case.routings) == 1
    assert case.warnings == (
        "routings.csv, row 3: repeats row 2, and is left out",
        "orders.csv, row 1, quantiy: this column is not read; did you mean 'quantity'?",
    )


@pytest.mark.parametrize(
    ("table", "text", "column"),
    [
        ("orders", "order,part,Qty. A,P,5", "quantity"),
        ("orders", "order,part,OpenQty A,P,5", "quantity"),
        ("machines", "machine,slots M1,5", "magazine_slots"),
        ("tools", "tool,ToolLife T,5", "life_minutes"),
        ("tools", "tool,copy T,5", "copies"),
        ("routings", "part,step,machine,minutes,tooling P,1,M1,5,T", "tools"),
        ("machines", "machine,hall,MachineName M1,2,Mill", None),
        ("orders", "order,part,customer,PartName,OrderDate A,P,C,Pump,", None),
    ],
)
def test_other_words_for_a_column_are_warned_of_and_unrelated_ones_are_not(folder, table, text, column):
    warnings = read_case(write_case(folder, **{table: text})).warnings
    assert [warning.rpartition("mean ")[2] for warning in warnings] == ([f"'{column}'?"] if column else [])
