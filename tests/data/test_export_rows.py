"""Rows as exports lay them out: stray quotes, blanks for "as above", totals, statuses and set-ups."""

import pytest

from fmsplan.data.reader import read_case


def quantities(case):
    return {name: order.quantity for name, order in case.orders.items()}


def plans(case):
    return {name: [step[0].step for step in route] for name, route in case.routes["P"].items()}


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("notes", [('"', '"'), ('"', "x"), ('"', 'pipe 3/4"'), ('"3/4" pipe"', '"1/2""')])
def test_stray_quotes_swallow_no_row(read, separator, notes):
    text = "order#part#note#quantity\nA#P#North#1\nB#P#{}#2\nC#P#{}#3\nD#P#South#4".format(*notes)
    assert quantities(read(orders=text.replace("#", separator))) == {"A": 1, "B": 2, "C": 3, "D": 4}


def test_a_ditto_mark_is_the_cell_above(read):
    case = read(
        orders='order;part;quantity;customer;due\nA;P;5;North;2027-03-05\nB;";";x;\nC;P;3;"\nD;P;"""";"'
    )
    assert [(row.part, row.quantity, row.extra["customer"]) for row in case.orders.values()] == [
        ("P", 5, "North"),
        ("P", 5, "x"),
        ("P", 3, "x"),
        ("P", 3, "x"),
    ]
    assert "row 3, part: is a ditto mark, and is read as the cell above" in case.warnings[0]


def test_a_quote_that_joins_rows_is_a_fault(refusal):
    found = refusal(orders='order,part,note,quantity\nA,P,"big one,1\nB,P,,2\nC,P,3/4",3')
    assert found.startswith("orders.csv, row 2: has a quote that joins 3 lines into one row")


@pytest.mark.parametrize(
    "note", ["two\nlines", "\nlate", "Smith,\n1 High St, Leeds, UK, LS1", 'a ""b"",""c""']
)
def test_a_quoted_cell_may_hold_anything(read, note):
    case = read(orders=f'order,part,note,quantity\nA,P,"{note}",2\nB,P,,3')
    assert (quantities(case), case.warnings) == ({"A": 2, "B": 3}, ())
    assert case.orders["A"].extra == {"note": note.strip().replace('""', '"')}


def routings(*rows):
    return "\n".join(["part,plan,step,machine,minutes", *(f"P,{row},M1,5" for row in rows)])


@pytest.mark.parametrize(
    ("rows", "expected", "warning"),
    [
        (["X,10", ",20", ",30"], {"X": [10, 20, 30]}, "is read as the plan above"),
        (["1,10", ",20", "2,10", ",20"], {"1": [10, 20], "2": [10, 20]}, "is read as the plan above"),
        (["X,10", "X,20", ",10", ",20"], {"X": [10, 20], "1": [10, 20]}, "is read as a plan of its own"),
        (["X,10", ",10", "X,20", ",20"], {"X": [10, 20], "1": [10, 20]}, "is read as a plan of its own"),
        ([",10", ",20", "X,10"], {"1": [10, 20], "X": [10]}, None),
    ],
)
def test_blank_plans(read, rows, expected, warning):
    case = read(routings=routings(*rows))
    assert plans(case) == expected
    assert [warning in found for found in case.warnings] == ([True] if warning else [])


def test_a_blank_plan_that_could_be_either_is_a_fault(refusal):
    assert "row 3, plan: is blank, and could go on with 'X'" in refusal(
        routings=routings("X,10", ",10", ",20")
    )


def test_a_setting_fills_a_grouped_list(read):
    text = "part,plan,step,machine,minutes\nP,X,,,\n,,10,M1,5\n,,10,M2,6\n,,20,M2,7\nQ,Y,10,M1,1\npage 1,,,,"
    case = read('fill_down.routings = ["part", "plan"]', routings=text)
    assert (plans(case), case.piece_minutes, case.warnings) == ({"X": [10, 20]}, {"P": 12, "Q": 1}, ())


def test_a_grouped_list_whose_blanks_have_a_meaning_is_warned_of(read):
    case = read(tools="tool\nA\nB", magazines="machine,tool\nM1,A\n,B\nM2,A\n,B")
    assert 'set [fill_down] magazines = ["machine"]' in case.warnings[0]
    case = read('fill_down.magazines = "machine"')
    assert [row.machine for row in case.magazines] == ["M1", "M1", "M2", "M2"]


@pytest.mark.parametrize(
    ("title", "one", "other", "warned"),
    [
        ("operation", "Mill,20", "Deburr,18", True),
        ("Op. description", "Mill on VMC,20", "Milling,3", False),
        ("note", ",20", ",3", True),
        ("note", "new,20", "old,18", False),
    ],
)
def test_alternatives_that_look_like_different_operations(read, title, one, other, warned):
    case = read(routings=f"part,step,machine,{title},minutes\nP,2,M2,{one}\nP,2,M1,{other}")
    assert ["row 3, step: is an alternative to row 2" in found for found in case.warnings] == [True] * warned


@pytest.mark.parametrize(
    "row",
    [
        ",Total,,5",
        "Summe:,,,5",
        ",,Grand total,5",
        ",,,5",
        ",P Total,,5",
        ",Total,P,5",
        ",(2 rows affected),,",
    ],
)
def test_a_row_of_totals_is_passed_over(read, row):
    case = read(orders=f"customer,order,part,quantity\n---,---,---,---\nTotal,A,P,2\nx,B,P,3\n{row}")
    assert quantities(case) == {"A": 2, "B": 3}
    assert case.warnings == ("orders.csv, row 5: is a row of totals, and is passed over",)


def test_totals_are_no_machine_and_no_step(read):
    case = read(
        machines="machine,magazine_slots\nM1,20\nM2,30\nTotal,50",
        routings="part,step,machine,minutes\nP,1,M1,2\nP,2,M2,3\nP,Total,,5\nQ,1,M1,4\nQ Total,,,4",
    )
    assert (list(case.machines), case.piece_minutes) == (["M1", "M2"], {"P": 5, "Q": 4})


def test_a_row_that_is_not_plainly_a_total_stays(read, refusal):
    case = read(orders="order,part,quantity\nA,P,2\nB,P,3\nTotal,P,4")
    assert quantities(case)["Total"] == 4 and "is read as a name" in case.warnings[0]
    assert "part: is blank" in refusal(orders="order,part,quantity\nA,P,2\nB,P,3\nC,,5")


def test_a_row_of_units_is_passed_over_and_heeded(read):
    case = read(routings="part,step,machine,minutes,cost\n,-,,[h],EUR\nP,1,M1,0.5,2")
    assert case.routings[0].minutes == 30
    assert case.warnings == ("routings.csv, row 2: is a row of units, and is passed over",)
    assert quantities(read(orders="order,part,quantity\n,,-\nA,P,2")) == {"A": 2}


BOOK = "order,part,quantity,Status\nA,P,1,Open\nB,P,n/a,Cancelled\nC,P,3,REL TECO\nD,P,4,"


@pytest.mark.parametrize(
    ("settings", "left"),
    [
        ('keep.orders.status = "open"', "A"),
        ('keep.orders.Status = ["open", ""]', "AD"),
        ('skip.orders.Status = ["cancelled", "*TECO*"]', "AD"),
        ('skip.orders = { Status = "cancelled", quantity = [1, 3] }', "D"),
    ],
)
def test_rows_are_filtered_before_they_are_checked(read, settings, left):
    case = read(settings, orders=BOOK)
    assert ("".join(case.orders), case.formats["orders"].filtered, case.warnings) == (left, 4 - len(left), ())


def test_closed_orders_that_would_be_planned_are_warned_of(read):
    case = read(orders=BOOK.replace("n/a", "2"))
    assert "row 3, Status: is 'Cancelled', and the order is planned" in case.warnings[0]
    assert list(read(case.proposal).orders) == ["A", "D"]


def test_the_settings_sheet_takes_the_same_rules(workbook):
    settings = [
        ["setting", "value"],
        ["units.routings.minutes", "s"],
        ["fill_down.orders", "part"],
        ["values.orders.priority.0.5", 1.125],
        ["skip.orders.Sys. status", "closed|void"],
        ["skip.orders.Sys. status", 90],
    ]
    rows = [["A", "P", 1, "void"], ["B", None, 0.5, 10], ["C", None, 1, 90]]
    case = read_case(
        workbook(settings=settings, orders=[["order", "part", "priority", "Sys. status"], *rows])
    )
    assert [(row.order, row.part, row.priority) for row in case.orders.values()] == [("B", "P", 1.125)]
    assert case.routings[0].minutes == pytest.approx(10 / 60)


def setup_minutes(case, before, after):
    setup = case.setup_between(after.machine, before and before.family, after.family)
    return setup.minutes if setup else 0


@pytest.mark.parametrize(("title", "cell"), [("setup_minutes", "45"), ("Set-up time (h)", "0.75")])
def test_a_routings_setup_column_gives_setups(read, title, cell):
    case = read(routings=f"part,step,machine,{title},minutes\nP,10,M1,{cell},5\nQ,10,M1,,5")
    p, q = case.routings
    assert [setup_minutes(case, *pair) for pair in ((None, p), (q, p), (p, p), (p, q))] == [45, 45, 0, 0]


def test_a_part_that_returns_to_a_machine_is_set_up_again(read):
    case = read(routings="part,step,machine,setup_minutes,minutes\nP,10,M1,45,5\nP,20,M2,5,5\nP,30,M1,20,5")
    first, middle, last = case.routings
    assert (setup_minutes(case, first, last), setup_minutes(case, last, first)) == (20, 45)
    assert (last.family, middle.family) == ("P step 30", "P")


def test_a_family_has_one_setup_on_a_machine_and_the_setups_table_goes_first(read):
    text = "part,step,machine,family,setup_minutes,minutes\nP,1,M1,F,10,5\nQ,1,M1,F,30,5\nR,1,M1,,0,5"
    case = read(routings=text, setups="minutes\n7")
    assert [setup_minutes(case, None, row) for row in case.routings] == [30, 30, 0]
    assert "row 2, setup_minutes: is read as 30" in case.warnings[0]
    case = read(setups="machine,to,minutes\nM1,F,12")
    assert setup_minutes(case, None, case.routings[0]) == 12 and "setups.csv, row 2" in case.warnings[0]
