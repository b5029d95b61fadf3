"""Cells as exports spell them: units, lengths of time, placeholders, and values that no shop would mean."""

from datetime import datetime

import pytest


def routing(title, cell):
    return f"part;step;machine;{title}\nP;10;M1;{cell}"


def orders(column, *cells):
    return "\n".join([f"order;part;{column}", *(f"O{number};P;{cell}" for number, cell in enumerate(cells))])


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        *(
            (cell, 90)
            for cell in ("1 h 30 min", "1h30", "1,5 Std.", "01:30:00", "1:30 h", "PT1H30M", "90 min")
        ),
        *(("00:12:30", 12.5), ("45 s", 0.75), ("1:30 min", 1.5), ("1d 2h", 1560), ("0:00", 0)),
    ],
)
def test_lengths_of_time(read, cell, minutes):
    assert read(routings=routing("minutes", cell)).routings[0].minutes == minutes


@pytest.mark.parametrize("cell", ["5 kg", "30 min 1 h", "1:75", "h"])
def test_what_is_no_length_of_time(refusal, cell):
    text = f"{routing('minutes', 5)}\nP;20;M1;{cell}"
    assert refusal(routings=text) == f"routings.csv, row 3, minutes: '{cell}' is not a number"


def test_one_colon_needs_a_setting(read, refusal):
    assert refusal(routings=routing("minutes", "1:30")).endswith(
        '\'1:30\' could be 90 or 1.5 minutes; set [units.routings] minutes to "h:mm" or "mm:ss"'
    )
    assert read('units.routings.minutes = "h:mm"').routings[0].minutes == 90
    assert read('units.routings.minutes = "mm:ss"').routings[0].minutes == 1.5
    assert "a plain number in a column of mm:ss" in refusal(routings=routing("minutes", "0.5"))


@pytest.mark.parametrize(
    ("title", "cell", "minutes"),
    [
        ("Run time (h)", "0.5", 30),
        ("Run time (h)", "45 s", 0.75),  # the cell's own unit counts
        ("Run time (h)", "1:30", 90),
        ("Cycle [s]", "90", 1.5),
        ("Zeit in Std.", "0,1", 6),
        ("run_time_hours", "2", 120),
        ("CycleSeconds", "30", 0.5),
        ("Hours/100 pcs", "5", 3),
        ("te (min/100 Stk)", "250", 2.5),
        ("Rate (pcs/h)", "12", 5),
        ("Time (mm:ss)", "1:30", 1.5),
        *((title, "7", 7) for title in ("Std time", "Second op time", "Minute(s)", "Time (min)", "Time")),
    ],
)
def test_a_title_gives_its_unit(read, title, cell, minutes):
    case = read(f'columns.routings.minutes = "{title}"', routings=routing(title, cell))
    assert (case.routings[0].minutes, case.routings[0].cost, case.warnings) == (minutes, minutes, ())


def test_a_unit_that_may_be_none_is_warned_of_until_a_setting_gives_it(read):
    settings = 'columns.routings.minutes = "Time (std)"\n'
    assert "is read as hours" in read(settings, routings=routing("Time (std)", 2)).warnings[0]
    case = read(settings + 'units.routings.minutes = "min"')
    assert (case.routings[0].minutes, case.warnings) == (2, ())


def test_a_column_is_found_under_its_name_with_a_unit_in_any_table(read):
    case = read(
        machines="machine,ready (h),Efficiency %,hours\nM1,2,90,5200",
        tools="tool,life_hours\nT,2",
        routings="part,step,machine,seconds,Lag [d]\nP,1,M1,90,1",
        orders="order,part,Quantity (pcs)\nA,P,3",
        travel="from,to,minutes (s)\nLU,M1,30\nM1,LU,30",
    )
    machine, step = case.machines["M1"], case.routings[0]
    assert (machine.ready, machine.efficiency, machine.minutes) == (120, 0.9, None)
    assert (case.tools["T"].life, step.minutes, step.lag) == (120, 1.5, 1440)
    assert (case.orders["A"].quantity, case.travel_minutes("LU", "M1"), case.warnings) == (3, 0.5, ())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('units.routings.minutes = "weeks"', "'weeks' is not a unit"),
        ('units.orders.quantity = "h"', "units.orders.quantity: cannot be in 'h'"),
        ('units.routings.minuts = "h"', "did you mean 'minutes'?"),
        ('units.minutes = "h"', "as in [units.routings]"),
        ("values.order.priority.High = 2", "did you mean 'orders'?"),
        ("values.orders.priority.0.5 = 2", "put a key with a point in quotes"),
        ('fill_down.routings = ["prat"]', "did you mean 'part'?"),
        ('keep.orders.Status = "open"', "[keep.orders] names this column, and there is none"),
    ],
)
def test_a_faulty_rule_is_named(refusal, settings, message):
    assert message in refusal(settings)


def test_a_large_share_is_a_percentage(read):
    case = read(machines="machine,efficiency\nM1,85\nM2,100\nM3,1.1", tools="tool,reliability\nT,90")
    assert [row.efficiency for row in case.machines.values()] == [0.85, 1, 1.1]
    assert case.tools["T"].reliability == 0.9
    assert case.warnings[0] == "machines.csv, row 2, efficiency: '85' is read as 85%"


@pytest.mark.parametrize(
    "cell",
    [
        *("31.12.9999", "00.00.0000", "1753-01-01", "0001-01-01", "1900-01-01", "12/31/9999", "1/1/1900"),
        *("1753-01-01 00:00:00.000", "9999-12-31T23:59:59Z", "00000000", "99991231", "1970-01-01", "NULL"),
    ],
)
def test_a_placeholder_is_no_date(read, cell):
    case = read(orders=orders("due", cell, "01.03.2027", cell))
    assert [order.due for order in case.orders.values()] == [None, datetime(2027, 3, 2), None]
    assert case.warnings == (f"orders.csv, row 2, due: '{cell}' is read as no date (also in 1 more row)",)


def test_a_placeholder_will_not_do_where_a_date_is_needed(refusal):
    found = refusal(downtime="machine,start,end\nM1,2027-03-01,9999-12-31")
    assert found.endswith("end: '9999-12-31' stands for no date, and this column needs one")


def test_steps_may_have_a_prefix(read, refusal):
    case = read(
        routings="part,step,machine,minutes\nP,OP100,M1,1\nP,Op. 20,M1,1\nP,op-030,M1,1",
        progress="order,finished,lot,quantity,last_step\nA,0,L,1,OP20",
    )
    assert [step[0].step for step in case.routes["P"]["1"]] == [20, 30, 100]
    assert case.progress[0].last_step == 20
    assert "'B10' does not begin with A" in refusal(
        routings="part,step,machine,minutes\nP,A10,M1,1\nP,B10,M1,1"
    )


def test_quantities(read, refusal):
    case = read(orders=orders("quantity", "12 pcs", "300.00000000000006", "2.9999999999999996", "1 250 Stk."))
    assert [order.quantity for order in case.orders.values()] == [12, 300, 3, 1250]
    assert "'12 kg' is not a whole number" in refusal(orders=orders("quantity", "12 kg"))
    assert "is not a whole number" in refusal(orders=orders("quantity", "300.0001"))


@pytest.mark.parametrize("cell", ["$1,250.50", "1.250,50 €", "１２５０．５"])
def test_costs(read, cell):
    assert read(orders=orders("handling_cost", cell)).orders["O0"].handling_cost == 1250.5


def test_priorities_in_words_have_weights(read):
    case = read(orders=orders("priority", "High", "normal", "LOW", "Urgent"))
    assert [order.priority for order in case.orders.values()] == [2, 1, 0.5, 4]
    assert "'High' is read as 2" in case.warnings[0]


def test_a_setting_maps_an_exports_values(read, refusal):
    assert '[values.orders.priority] "0" = 1' in refusal(orders=orders("priority", 0, 1))
    settings = 'input.decimal = ","\nvalues.orders.priority = { 0 = 1, 1 = 1.125, high = 9, "-" = "" }'
    case = read(settings, orders=orders("priority", 0, "1,0", "High", "-", 3))
    assert ([order.priority for order in case.orders.values()], case.warnings) == ([1, 1.125, 9, 1, 3], ())


@pytest.mark.parametrize(
    ("settings", "tables", "warning"),
    [
        ("", {"machines": "machine,efficiency\nM1,8.5"}, "efficiency: 8.5 is unusually high"),
        ("shift.minutes = 480", {"machines": "machine,minutes\nM1,7.5"}, "low for a shift of 480"),
        ("", {"routings": routing("minutes", 5400)}, "minutes: 5400 is unusually high"),
        ("", {"routings": routing("minutes", 0.0087)}, "minutes: 0.0087 is unusually low"),
        ("", {"tools": "tool,slots\nT,147"}, "not a slot's number"),
        ("", {"orders": orders("quantity", 12000000)}, "quantity: 12000000 is unusually high"),
        ("", {"orders": orders("due", "2027-03-01", "01.01.00")}, "row 3, due: 2000-01-01 is years from"),
        ("", {"orders": orders("release;due", "2027-04-03;2027-03-04")}, "due: is before the release"),
    ],
)
def test_a_value_that_no_shop_would_mean_is_warned_of(read, settings, tables, warning):
    [found] = read(settings, **tables).warnings
    assert warning in found
