"""A reason is true if lifting the limit that it names lets the order in."""

import re
from dataclasses import replace

import pytest
from oracle import random_tables
from plants import clock
from shops import make_case, travel_table, write_case

from fmsplan.pipeline import InputError, explain, plan

NEEDS = re.compile(r"needs ([\d.]+) more (slots? on|minutes? on|cop(?:y|ies) of|minutes? of life from) (\w+)")
TWO_ORDERS = "order,part,priority X,P,2 Y,Q,1"


def lifted(case, reason):
    machines, tools = dict(case.machines), dict(case.tools)
    for amount, what, name in NEEDS.findall(reason):
        rows = machines if what.endswith(" on") else tools
        column = (
            "life_minutes"
            if "life" in what
            else {"slo": "magazine_slots", "min": "minutes", "cop": "copies"}[what[:3]]
        )
        rows[name] = rows[name].model_copy(update={column: getattr(rows[name], column) + float(amount)})
    return replace(case, machines=machines, tools=tools)


def only(case, orders):
    return replace(case, orders={name: row for name, row in case.orders.items() if name in orders})


@pytest.mark.parametrize("seed", range(12))
def test_lifting_the_named_limits_or_displacing_the_named_lots_lets_the_order_in(tmp_path, seed):
    options = {"tool_life": ["per-copy", "pooled"][seed % 2]}
    tables = random_tables(seed, orders=6, tightness=1.6)
    tables["orders"] = "order,part " + " ".join(f"O{n},P{n}" for n in range(6))
    case = make_case(options=options, **tables)
    result = plan(case, tmp_path / "out", shifts=1)
    batch, waiting = (
        set(result.table("batch").order),
        [row for row in result.unplanned if row.reason.startswith("waits")],
    )
    for order, _, reason in waiting[:2]:
        assert len(NEEDS.findall(reason)) == 1, reason
        answer = explain(case, result.folder, order, time_limit=0)
        reason = " ".join([answer.reason, *answer.details])
        assert not plan(only(lifted(case, reason), {*batch, order}), tmp_path / "lifted", shifts=1).unplanned
        displaced = set(answer.displaced)
        assert displaced
        assert not plan(only(case, {*batch, order} - displaced), tmp_path / "displaced", shifts=1).unplanned
    assert waiting or len(batch) + len(result.unplanned) == 6


@pytest.mark.parametrize(
    ("machines", "tools", "routings", "reason", "bottleneck"),
    [
        ("A,2", "T, U, V,", "P,1,A,5,T Q,1,A,5,U|V", "needs 1 more slot on A for U, V", "magazine slots"),
        (
            "A,9 B,9",
            "T,1",
            "P,1,A,5,T Q,1,B,5,T",
            "needs 1 more copy of T, as the only one is in use",
            "tool copies",
        ),
        (
            "A,9",
            "T,",
            "P,1,A,60, Q,1,A,52.5,",
            "needs 12.5 more minutes on A",
            "machine time, most of all on A (60 of 100 minutes)",
        ),
    ],
)
def test_a_reason_names_the_limit_and_the_shift_its_bottleneck(
    tmp_path, machines, tools, routings, reason, bottleneck
):
    case = make_case(
        "[shift]\nminutes = 100",
        machines=f"machine,magazine_slots {machines}",
        tools=f"tool,copies {tools}",
        routings=f"part,step,machine,minutes,tools {routings}",
        orders=TWO_ORDERS,
    )
    result = plan(case, tmp_path / "out", shifts=1)
    assert result.unplanned == (("Y", 1, f"waits: in shift 1, it {reason}"),)
    assert result.summary["shifts"][0]["bottleneck"].startswith(bottleneck)


def test_where_the_vehicle_is_short_a_longer_shift_is_the_remedy(tmp_path):
    # Each lot keeps the one vehicle for 20 + 20 minutes; with both, the last is back at 82.
    tables = {
        "machines": "machine A",
        "routings": "part,step,machine,minutes P,1,A,1 Q,1,A,1",
        "orders": TWO_ORDERS,
    }
    case = write_case(tmp_path / "case", "[shift]\nminutes = 60", travel=travel_table(["A"], 20), **tables)
    result = plan(case, tmp_path / "out", shifts=1)
    answer = explain(case, result.folder, "Y", time_limit=0)
    assert "no schedule was found" in answer.reason
    assert (answer.changes, answer.displaced) == (("a shift of 82 minutes instead of 60",), ("X",))
    assert result.summary["shifts"][0]["bottleneck"].startswith("the vehicles")


def test_late_orders_have_reasons_and_punctual_ones_none(tmp_path):
    case = write_case(
        tmp_path / "case",
        f'[shift]\nminutes = 100\n[plan]\nstart = "{clock(0)}"',
        machines="machine A",
        routings="part,step,machine,minutes P,1,A,40",
        orders=f"order,part,priority,due X,P,9,{clock(40)} Y,P,5,{clock(60)} Z,P,1,{clock(100)}",
    )
    folder = plan(case, tmp_path / "out").folder
    assert str(explain(case, folder, "X")) == "Order X is finished on Mon 2027-03-01 06:40, on time."
    assert explain(case, folder, "Y", time_limit=0).reason == "step 1 waits 40 min to start on A, behind X"
    late = explain(case, folder, "Z", time_limit=0)
    assert late.reason == "in shift 1, it needs 20 more minutes on A"
    assert (late.shift, late.displaced) == (1, ("Y",))
    with pytest.raises(InputError, match="did you mean 'X'"):
        explain(case, folder, "x")


TWO_MACHINES = {
    "machines": "machine A B",
    "routings": "part,step,machine,minutes P,1,A,90 Q,1,B,50",
    "orders": TWO_ORDERS,
}


@pytest.mark.parametrize(
    ("settings", "tables", "reason", "remedy", "bottleneck"),
    [
        (
            "[transport]\npallets = 1",
            {},
            "needs a pallet for 50 minutes, and finds 10 minutes free",
            "2 pallets instead of 1",
            "the pallets",
        ),
        (
            "",
            {"fixtures": "fixture,parts F,P|Q"},
            "needs fixture F for 50 minutes, and finds 10 minutes free",
            "2 of fixture F instead of 1",
            "fixture F",
        ),
        (
            f'[plan]\nstart = "{clock(0)}"',
            {"downtime": f"machine,start,end,reason B,{clock(0)},{clock(100)},repair"},
            "needs 50 more minutes on B, which stands still for 1 h 40 min (repair)",
            "B running from minute 0 to 100 (repair)",
            "machine time",
        ),
    ],
)
def test_a_pallet_a_fixture_or_a_stop_is_named(tmp_path, settings, tables, reason, remedy, bottleneck):
    case = make_case(f"[shift]\nminutes = 100\n{settings}", **TWO_MACHINES, **tables)
    result = plan(case, tmp_path / "out", shifts=1)
    answer = explain(case, result.folder, "Y", time_limit=0)
    assert (answer.reason, answer.changes) == (f"in shift 1, it {reason}", (remedy,))
    assert result.summary["shifts"][0]["bottleneck"].startswith(bottleneck)


@pytest.mark.parametrize(("due", "main"), [(-1, "step 1 waits 1 h"), (-500, "it was due before")])
def test_the_main_cause_is_the_one_that_costs_most_time(tmp_path, due, main):
    case = make_case(
        f'[shift]\nminutes = 100\n[plan]\nstart = "{clock(0)}"',
        machines="machine A",
        routings="part,step,machine,minutes P,1,A,60 Q,1,A,10",
        orders=f"order,part,priority,due X,P,100,{clock(60)} Y,Q,1,{clock(due)}",
    )
    answer = explain(case, plan(case, tmp_path).folder, "Y", time_limit=0)
    assert answer.reason.startswith(main) and len(answer.details) == 1


def test_a_running_cell_names_its_pallets_if_they_are_all_held(tmp_path):
    options = {"handover": "running", "start": clock(0)}
    orders = f"order,part,priority,due X,P,9,{clock(90)} Y,Q,1,{clock(100)}"
    case = make_case(
        "[shift]\nminutes = 100\n[transport]\npallets = 1", options, **TWO_MACHINES | {"orders": orders}
    )
    answer = explain(case, plan(case, tmp_path).folder, "Y")
    assert answer.reason == "step 1 waits 1 h 30 min to start on B, as all pallets are in use"
    assert (answer.cures[0].change, answer.cures[0].lateness) == ("get another pallet", 0)
