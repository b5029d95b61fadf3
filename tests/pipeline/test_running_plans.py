"""Plans whose work carries on when the shift changes."""

from collections import Counter

import pytest
from plants import clock
from shops import make_case, travel_table

from fmsplan.pipeline import plan

DAYS = '[calendar]\nshifts = [{ name = "day", start = "06:00", end = "14:00" }]'
ROUND_THE_CLOCK = "[shift]\nminutes = 100"
ONE_ORDER = {"machines": "machine A", "orders": "order,part X,P"}
STOP = {"downtime": f"machine,start,end A,{clock(60)},{clock(90)}"}
BOOK = {
    "machines": "machine,magazine_slots,input_buffer,output_buffer A,2,1,1 B,2,1,1",
    "tools": "tool,life_minutes T,200 U, V,",
    "routings": "part,step,machine,minutes,tools P,1,A,35,T P,2,B,60,U Q,1,B,25,V Q,2,A,65,U Q,3,B,5,T",
    "orders": f"order,part,quantity,lot_size,due X,P,3,1,{clock(250)} Y,Q,3,2,{clock(400)} Z,P,1,,",
    "travel": travel_table(["A", "B"]),
}


def running(out, settings, tables, **options):
    options = {"handover": "running", "start": clock(0), "time_limit": 0.1} | options
    return plan(make_case(settings, **tables), out, **options)


def step_of(minutes, unbroken=False):
    return ONE_ORDER | {"routings": f"part,step,machine,minutes,unbroken P,1,A,{minutes},{unbroken}"}


def times(result):
    return [(row.shift, row.start, row.end, row.paused) for row in result.table("operations").itertuples()]


@pytest.mark.parametrize(
    ("settings", "tables", "end", "paused", "shifts"),
    [
        (DAYS, step_of(600), 1560, 960, 2),
        (DAYS, step_of(100) | STOP, 130, 30, 1),
        (ROUND_THE_CLOCK, step_of(90) | {"machines": "machine,minutes A,40"}, 210, 120, 3),
        (ROUND_THE_CLOCK, step_of(250), 250, 0, 3),
        (ROUND_THE_CLOCK, step_of(250, unbroken=True), 250, 0, 3),
    ],
    ids=["night", "stop", "minutes used up", "adjoining shifts", "unbroken in adjoining shifts"],
)
def test_a_step_pauses_only_while_its_machine_stands(tmp_path, settings, tables, end, paused, shifts):
    result = running(tmp_path, settings, tables)
    assert times(result) == [(1, 0, end, paused)]
    assert len(result.summary["shifts"]) == shifts


def test_a_paused_step_keeps_its_tools(tmp_path):
    tables = ONE_ORDER | {"tools": "tool T", "routings": "part,step,machine,minutes,tools P,1,A,600,T"}
    magazines = running(tmp_path, DAYS, tables).table("magazines")
    assert list(zip(magazines["shift"], magazines.tool)) == [(1, "T"), (2, "T")]


def test_an_unbroken_step_waits_for_a_span_that_holds_it(tmp_path):
    assert times(running(tmp_path / "a", DAYS, step_of(100, unbroken=True) | STOP)) == [(1, 90, 190, 0)]
    assert times(running(tmp_path / "b", DAYS, step_of(400, unbroken=True) | STOP)) == [(2, 0, 400, 0)]


def test_an_unbroken_step_that_no_span_holds_is_left_out(tmp_path):
    result = running(tmp_path, DAYS, step_of(600, unbroken=True))
    assert result.summary["unplannable"] == ["X"]
    assert "unbroken" in result.unplanned[0].reason or "pause" in result.unplanned[0].reason


def test_a_set_up_may_be_longer_than_a_shift(tmp_path):
    result = running(tmp_path, DAYS, step_of(30) | {"setups": "to,minutes P,600"})
    assert (times(result), list(result.table("operations").setup)) == ([(2, 120, 150, 0)], [600])


@pytest.mark.parametrize("retooling", ["between-shifts", "any-time"])
def test_shift_by_shift_does_the_whole_books_work_once(tmp_path, retooling):
    def work(result):
        lots = {lot.lot: lot for lot in result.table("batch").itertuples()}
        steps = Counter()
        for row in result.table("operations").itertuples():
            steps[lots[row.lot].order, row.step] += lots[row.lot].quantity
        return steps

    whole = running(tmp_path / "whole", ROUND_THE_CLOCK, BOOK, retooling=retooling)
    state, done, carried = None, Counter(), 0
    for shift in range(20):
        options = {"state": state, "start": clock(100 * shift), "shifts": 1, "retooling": retooling}
        result = running(tmp_path / str(shift), ROUND_THE_CLOCK, BOOK, **options)
        state, done, carried = result.closing, done + work(result), carried + len(result.table("carried"))
        if not result.unplanned:
            break
    assert dict(state.finished) == dict(whole.closing.finished) == {"X": 3, "Y": 3, "Z": 1}
    assert done == work(whole)
    assert carried and not state.cell.lots


def test_estimated_finishes_are_those_of_the_forecast(tmp_path):
    tables = {name: text for name, text in BOOK.items() if name != "travel"}
    result = running(tmp_path, ROUND_THE_CLOCK, tables, shifts=1)
    forecast, orders = result.table("forecast"), result.table("orders")
    assert (tmp_path / "forecast.parquet").exists() and forecast["shift"].min() == 2
    steps = [*result.table("operations").itertuples(), *forecast.itertuples()]
    assert orders.estimated.all()
    for order in orders.itertuples():
        assert order.finish == max(row.end_time for row in steps if row.lot.startswith(order.order))


def test_a_method_for_empty_shifts_plans_them_and_warns(tmp_path):
    tables = step_of(60) | {"orders": "order,part X,P Y,P"}
    result = running(tmp_path, ROUND_THE_CLOCK, tables, scheduler="dispatch")
    [warning] = result.warnings
    assert "--scheduler dispatch" in warning and "end empty" in warning
    assert (result.summary["handover"], times(result)) == ("empty", [(1, 0, 60, 0), (2, 0, 60, 0)])


def test_an_order_lost_to_empty_shifts_is_told_that_running_would_plan_it(tmp_path):
    tables = {
        "machines": "machine,magazine_slots A,1",
        "tools": "tool T U",
        "routings": "part,step,machine,minutes,tools P,1,A,600,T Q,1,A,5,T|U",
        "orders": "order,part X,P Y,Q",
    }
    lost = running(tmp_path / "empty", DAYS, tables, handover="empty").unplanned
    assert {row.order: "--handover running would plan it" in row.reason for row in lost} == {
        "X": True,
        "Y": False,
    }
    assert [row.order for row in running(tmp_path / "running", DAYS, tables).unplanned] == ["Y"]


@pytest.mark.parametrize("handover", ["empty", "running"])
def test_the_summary_has_the_lateness_and_a_bound(tmp_path, handover):
    def lateness(name, orders):
        tables = step_of(40) | {"orders": f"order,part,priority,due {orders}"}
        return running(tmp_path / name, ROUND_THE_CLOCK, tables, handover=handover).summary["lateness"]

    assert lateness("punctual", f"X,P,3,{clock(40)}") == {"value": 0, "bound": 0}
    assert lateness("alone", f"X,P,3,{clock(30)}") == pytest.approx({"value": 30, "bound": 30})
    both = lateness("both", f"Y,P,1,{clock(30)} X,P,3,{clock(30)}")
    assert both["value"] == pytest.approx(3 * 10 + 50)
    assert 3 * 10 + 10 <= both["bound"] <= both["value"]
