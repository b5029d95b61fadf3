"""A run starts from the plan in force, and moves work only for a gain."""

import shutil
from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from shops import make_case, travel_table

from fmsplan import data
from fmsplan.data.case import Pin
from fmsplan.data.generator import write_plant
from fmsplan.pipeline import InputError, api, plan, read_case
from fmsplan.pipeline.planning import running
from fmsplan.pipeline.replanning import replan
from fmsplan.pipeline.site import Events, plan_next
from fmsplan.stages.scheduling import window

START = datetime(2027, 3, 1, 6)
SHIFT = '[shift]\nminutes = 480\n[plan]\nstart = "2027-03-01 06:00"\n'
both_handovers = pytest.mark.parametrize("handover", ["empty", "running"])


@pytest.fixture(autouse=True)
def without_documents(monkeypatch):
    monkeypatch.setattr(api, "write_documents", lambda *_: None)


def cell(time_limit=0.2, **options):
    """The example, with vehicles, buffers and magazines."""
    return read_case(
        Path(data.__file__).parent / "examples" / "cell", start=START, time_limit=time_limit, **options
    )


def steps(result):
    return {
        (row.lot, row.step): (row.machine, row.shift, round(row.start, 4))
        for row in result.table("operations").itertuples()
    }


def in_place(before, after):
    """The largest share of the steps that have their machine, and their order there among themselves."""
    ladders = defaultdict(list)
    for key in sorted(before, key=before.get):
        if key in after and after[key][0] == before[key][0]:
            ladder = ladders[before[key][0]]
            rung = bisect_right(ladder, after[key])
            ladder[rung : rung + 1] = [after[key]]
    return sum(map(len, ladders.values())) / len(before)


def with_order(case, **fields):
    least = min(case.orders.values(), key=lambda order: order.quantity * case.piece_minutes[order.part])
    return replace(case, orders=case.orders | {"NEW": least.model_copy(update={"order": "NEW"} | fields)})


@both_handovers
@pytest.mark.parametrize("shifts", [1, None])
def test_with_nothing_changed_every_step_and_finish_stays(tmp_path, monkeypatch, handover, shifts):
    for module in (window, running):  # so that the book takes several windows
        monkeypatch.setattr(module, "WINDOW_STEPS", 25)
    case = cell(handover=handover, shifts=shifts)
    first = plan(case, tmp_path / "first")
    again = plan(case, tmp_path / "again", start_from=first.folder, seed=7)
    assert steps(again) == steps(first)
    assert list(again.table("orders").finish) == list(first.table("orders").finish)


def test_a_shift_that_had_no_time_for_a_search_stays_too(tmp_path):
    case = cell(0, handover="empty")
    first = plan(case, tmp_path / "first")
    assert first.summary["shifts"][-1]["scheduling"]["method"] == "dispatch"
    assert steps(plan(case, tmp_path / "again", start_from=first.folder, time_limit=0.2)) == steps(first)


@both_handovers
def test_a_small_order_leaves_the_other_steps_in_their_order(tmp_path, handover):
    case = cell(None if handover == "empty" else 0.2, handover=handover)  # a full shift needs real effort
    first = plan(case, tmp_path / "first")
    more = with_order(case, due=START + timedelta(hours=8))
    second = plan(more, tmp_path / "second", start_from=first.folder)
    assert in_place(steps(first), steps(second)) >= 0.8
    assert second.summary["lateness"]["value"] == 0 and second.unplanned == ()


@both_handovers
def test_a_replan_leaves_alone_what_the_event_does_not_touch(tmp_path, handover):
    """M1 and M2 share nothing, and any order on M2 is as good as any other."""
    routings = " ".join(f"P{n},1,M{1 + n % 2},{20 + n}" for n in range(16))
    orders = " ".join(f"O{n},P{n}" for n in range(16))
    case = make_case(
        SHIFT,
        machines="machine M1 M2",
        routings=f"part,step,machine,minutes {routings}",
        orders=f"order,part {orders}",
    )
    first = plan(case, tmp_path / "first", handover=handover, shifts=1)
    events = Events(at="2027-03-01 06:30", machines_down=[{"machine": "M1", "minutes": 60}])
    before, after = steps(first), steps(replan(case, first.folder, events, tmp_path / "revised"))
    assert all(after[key] == row for key, row in before.items() if row[0] == "M2")
    assert in_place(before, after) == 1 and after != before


def two_machines(orders, routings="P,1,M1,100", settings=SHIFT, **tables):
    return make_case(
        settings,
        machines="machine M1 M2",
        routings=f"part,step,machine,minutes {routings}",
        orders=orders,
        **tables,
    )


@both_handovers
@pytest.mark.parametrize(("due", "first"), [("07:40", "C"), ("11:00", "A")])
def test_an_order_that_is_due_sooner_goes_first_only_if_it_would_be_late(tmp_path, handover, due, first):
    orders = "order,part,release,due A,P,,2027-03-01T12:00 B,P,2027-03-01T06:10,2027-03-01T12:00 C,P,{}"
    plan(two_machines(orders.format("2027-03-01T09:20,2027-03-02")), tmp_path / "a", handover=handover)
    case = two_machines(orders.format(f",2027-03-01T{due}"))
    result = plan(case, tmp_path / "b", start_from=tmp_path / "a", handover=handover)
    assert result.summary["lateness"]["value"] == 0
    assert min(steps(result), key=steps(result).get) == (first, 1)


@both_handovers
def test_work_moves_to_a_new_machine_that_gains_much(tmp_path, handover):
    orders = "order,part,quantity,lot_size A,P,12,1"
    first = plan(two_machines(orders), tmp_path / "a", handover=handover)
    case = two_machines(orders, "P,1,M1,100 P,1,M2,100")
    second = plan(case, tmp_path / "b", start_from=first.folder, handover=handover)
    assert [len(result.summary["shifts"]) for result in (first, second)] == [3, 2]


@both_handovers
def test_work_leaves_a_machine_that_is_down_for_long(tmp_path, handover):
    orders, routings = "order,part,quantity,lot_size,due A,P,3,1,2027-03-01T14:00", "P,1,M1,100 P,1,M2,150"
    first = plan(two_machines(orders, routings), tmp_path / "a", handover=handover)
    assert {row[0] for row in steps(first).values()} == {"M1"}
    case = two_machines(orders, routings, downtime="machine,start,end M1,2027-03-01T06:00,2027-03-02")
    second = plan(case, tmp_path / "b", start_from=first.folder, handover=handover)
    assert second.summary["lateness"]["value"] == 0


def test_a_plan_made_with_other_options_is_no_start(tmp_path):
    case = two_machines("order,part A,P")
    plan(case, tmp_path / "a")
    assert plan(case, tmp_path / "b", start_from=tmp_path / "a").warnings == ()
    [warning] = plan(case, tmp_path / "b", start_from=tmp_path / "a", objective="makespan").warnings
    assert warning == "planned anew, as the earlier plan was made with another --objective"
    with pytest.raises(InputError, match="give the folder that `fmsplan plan` wrote"):
        plan(case, tmp_path / "b", start_from=tmp_path)


def test_a_plan_that_does_not_say_how_it_was_timed_is_kept_by_its_rows(tmp_path):
    case = cell(handover="running")
    first = plan(case, tmp_path / "first")
    (first.folder / "sequencing.parquet").unlink()
    assert in_place(steps(first), steps(plan(case, tmp_path / "again", start_from=first.folder))) >= 0.8


def reversed_by_dates(plant):
    """Plans D, C, B, A for their dates. Then the dates go, and any order is as good as any other."""
    dates = (f"{name},P,2027-03-01T{hour}:00" for name, hour in zip("ABCD", ("14", "12", "10", "08")))
    plant.write(orders=f"order,part,due {' '.join(dates)}")
    first = plant.plan(1)
    plant.write(orders="order,part A,P B,P C,P D,P")
    return first


def test_a_site_keeps_its_plan_unless_told_to_start_afresh(either, command):
    first = reversed_by_dates(either)
    assert either.steps(either.plan(1)) == either.steps(first)
    assert command("site", "plan", either.folder, "--at", "2027-03-01", "--fresh")[0] == 0
    assert either.steps(either.plan(1)) != either.steps(first)


def test_the_command_starts_from_a_plan_and_may_replace_it(either, command, tmp_path):
    first, out = reversed_by_dates(either), tmp_path / "plan"
    shutil.copytree(first.folder, tmp_path / "old")
    words = "plan", either.folder, "--local", "--start", "2027-03-01", "--out", out, "--from"
    for source in (tmp_path / "old", out):
        assert command(*words, source)[0] == 0
        assert either.steps(api.Plan(out)) == either.steps(first)


def test_a_site_follows_its_forecast_into_the_next_shift(either):
    either.write(orders="order,part,priority " + " ".join(f"O{n},P,{1 + (n < 4)}" for n in range(12)))
    forecast = either.plan(1).table("forecast").query("shift == 2")
    assert f"{min(forecast.start_time):%H:%M}" == "06:00"  # in the shop's zone
    second = plan_next(either.folder, at=datetime(2027, 3, 2), seed=3)
    assert either.steps(second) == [(row.lot, row.step, row.start) for row in forecast.itertuples()]


def test_the_rest_of_an_order_keeps_its_lots(either):
    either.write(routings="part,step,machine,minutes P,1,M1,10", orders="order,part,quantity A,P,80")
    sizes = [set(either.plan(day).table("batch").quantity) for day in (1, 2)]
    assert max(sizes[1]) <= max(sizes[0]) < 32


@both_handovers
def test_a_new_pin_moves_its_order_and_then_stays_put(tmp_path, handover):
    orders, routings = "order,part " + " ".join(f"O{n},P" for n in range(12)), "P,1,M1,30 P,1,M2,30"
    first = plan(two_machines(orders, routings), tmp_path / "a", handover=handover)
    other = {"M1": "M2", "M2": "M1"}[steps(first)["O3", 1][0]]
    case = two_machines(orders, routings, pins=f"order,machine,start O3,{other},2027-03-01T12:00")
    second = plan(case, tmp_path / "b", start_from=first.folder, handover=handover)
    assert steps(second)["O3", 1] == (other, 1, 360) and in_place(steps(first), steps(second)) >= 11 / 12
    assert steps(plan(case, tmp_path / "c", start_from=second.folder, handover=handover, seed=1)) == steps(
        second
    )


@both_handovers
def test_an_order_whose_release_comes_sooner_does_not_stay_late(tmp_path, handover):
    orders = "order,part,release,due A,P,{},2027-03-01T09:00 " + " ".join(f"O{n},P,," for n in range(6))
    first = plan(two_machines(orders.format("2027-03-01T15:00")), tmp_path / "a", handover=handover)
    second = plan(two_machines(orders.format("")), tmp_path / "b", start_from=first.folder, handover=handover)
    assert first.summary["lateness"]["value"] > 0 == second.summary["lateness"]["value"]


def test_a_replan_with_no_news_leaves_the_work_around_a_pin(tmp_path):
    case = cell(handover="empty", shifts=1)
    last = max(
        plan(case, tmp_path / "free").table("operations").itertuples(),
        key=lambda row: row.start if "/" not in row.lot else 0,
    )
    case = replace(case, pins=(Pin(order=last.lot, step=last.step, start=last.start_time),))
    first = plan(case, tmp_path / "first")
    revised = replan(case, first.folder, Events(at=START), tmp_path / "revised")
    assert steps(revised) == steps(first)


def test_a_vehicle_that_an_earlier_list_prefers_may_have_gone(tmp_path):
    case = cell(handover="empty", shifts=1)
    plan(case, tmp_path / "first")
    kept = plan(case, tmp_path / "kept", start_from=tmp_path / "first")
    events = Events(at=START, vehicles_out=[{"vehicle": "V1"}])
    assert set(replan(case, kept.folder, events, tmp_path / "revised").table("moves").vehicle) == {"V2"}


def replanned(case, first, folder, minute, **events):
    return replan(case, first.folder, Events(at=START + timedelta(minutes=minute), **events), folder)


@both_handovers
def test_a_vehicle_that_is_driving_empty_at_a_replan_drives_on(tmp_path, handover):
    """It brings a lot from 0 to 10, drives back until 20, and brings the other."""
    case = two_machines(
        "order,part A,P B,Q",
        "P,1,M1,100 Q,1,M2,100",
        SHIFT + "[transport]\nvehicles = 1",
        travel=travel_table(["M1", "M2"], 10),
    )
    first = plan(case, tmp_path / "first", handover=handover, shifts=1)
    assert sorted(row[2] for row in steps(first).values()) == [10, 30]
    assert steps(replanned(case, first, tmp_path / "revised", 15)) == steps(first)


@both_handovers
@pytest.mark.parametrize("attached", ["true", "false"])
def test_a_setup_that_is_under_way_at_a_replan_goes_on(tmp_path, handover, attached):
    case = two_machines("order,part A,P", setups=f"to,minutes,attached P,30,{attached}")
    result = plan(case, tmp_path / "first", handover=handover, shifts=1)
    for minute in (10, 20):
        down = [{"machine": "M2"}]
        result = replanned(case, result, tmp_path / f"{minute}", minute, machines_down=down)
        assert steps(result) == {("A", 1): ("M1", 1, 30)}


def test_a_setup_is_made_again_if_its_machine_stops_in_a_shift_that_ends_empty(tmp_path):
    case = two_machines("order,part A,P", setups="to,minutes P,30")
    first, down = plan(case, tmp_path / "first", shifts=1), [{"machine": "M1", "minutes": 5}]
    assert steps(replanned(case, first, tmp_path / "revised", 10, machines_down=down))["A", 1][2] == 45


@pytest.mark.parametrize(("minutes", "handover"), [(100, "empty"), (450, "running")])
def test_a_staffed_cell_still_ends_empty_after_a_replan_if_it_can(tmp_path, minutes, handover):
    staffed = SHIFT.replace("[plan]", "operators = 1\n[plan]")
    case = two_machines("order,part,quantity,lot_size A,P,8,1", settings=staffed, setups="to,minutes P,10")
    first, down = plan(case, tmp_path / "first", shifts=1), [{"machine": "M1", "minutes": minutes}]
    revised = replanned(case, first, tmp_path / "revised", 20, machines_down=down)
    assert revised.summary["options"]["handover"] == handover
    overruns = revised.table("operations").end.max() > 480
    assert overruns == ("can no longer be emptied" in str(revised.warnings)) == (handover == "running")


@both_handovers
def test_an_order_whose_hold_is_cleared_is_worked_in(tmp_path, handover):
    orders = "order,part,hold,due A,P,{},2027-03-01T14:00 " + " ".join(f"O{n},P,," for n in range(8))
    options = {"routings": "P,1,M1,50"}
    first = plan(two_machines(orders.format("true"), **options), tmp_path / "a", handover=handover, shifts=1)
    case = two_machines(orders.format(""), **options)
    second = plan(case, tmp_path / "b", start_from=first.folder, handover=handover, shifts=1)
    assert ("A", 1) in steps(second) and in_place(steps(first), steps(second)) == 1


def finishes(result):
    return dict(zip(*(result.table("orders")[column] for column in ("order", "finish"))))


@pytest.fixture(scope="module")
def long_book(tmp_path_factory):
    """A synthetic plant with full magazines, whose forecast any change would upset."""
    folder = tmp_path_factory.mktemp("long") / "case"
    write_plant(folder, machines=4, parts=60, orders=120, vehicles=None, seed=0)
    return read_case(folder, start=START, shifts=1, time_limit=0.2)


@both_handovers
def test_an_order_that_can_wait_moves_no_finish_in_the_forecast(tmp_path, long_book, handover):
    first = plan(long_book, tmp_path / "first", handover=handover)
    assert first.table("forecast")["shift"].nunique() > 2
    more = with_order(long_book, release=START + timedelta(hours=8))
    second = finishes(plan(more, tmp_path / "second", start_from=first.folder, handover=handover))
    moved = [
        order for order, finish in finishes(first).items() if abs(second[order] - finish) > timedelta(hours=4)
    ]
    assert second["NEW"] > START.replace(tzinfo=UTC) and len(moved) <= 0.2 * len(second)


@both_handovers
def test_a_forecast_is_made_anew_if_its_repair_is_much_later(tmp_path, handover):
    """M1 stands for days from the second shift on."""
    orders, routings = "order,part,quantity,lot_size,due A,P,16,1,2027-03-03T06:00", "P,1,M1,100 P,1,M2,110"
    options = {"handover": handover, "shifts": 1}
    first = plan(two_machines(orders, routings), tmp_path / "a", **options)
    case = two_machines(orders, routings, downtime="machine,start,end M1,2027-03-01T14:00,2027-03-09")
    second = plan(case, tmp_path / "b", start_from=first.folder, **options)
    assert second.summary["lateness"]["value"] == 0
    assert set(second.table("forecast").machine) == {"M2"}


def test_a_wait_names_the_breakdown_behind_its_queue(tmp_path):
    orders = "order,part,due " + " ".join(f"O{n},P,2027-03-01T10:00" for n in range(4))
    case = two_machines(orders, "P,1,M1,100 P,1,M2,100")
    first = plan(case, tmp_path / "first", handover="running", shifts=1)
    revised = replanned(case, first, tmp_path / "revised", 0, machines_down=[{"machine": "M1"}])
    assert ", while M1 stands still for " in revised.table("orders").reason.dropna().iloc[0]


def test_a_replan_keeps_the_lots_that_would_be_late_in_the_next_shift(tmp_path):
    """After the breakdown one lot must wait until tomorrow, and the small one cannot."""
    daily = (
        '[calendar]\nshifts = [{ name = "day", start = "06:00", end = "14:00" }]\n[plan]\nstart = 2027-03-01'
    )
    orders = "order,part,due A,P, B,P, C,Q,2027-03-01T22:00"
    case = two_machines(orders, "P,1,M1,180 Q,1,M1,100", daily)
    first = plan(case, tmp_path / "first", shifts=1)
    revised = replanned(
        case, first, tmp_path / "revised", 0, machines_down=[{"machine": "M1", "minutes": 60}]
    )
    assert len(steps(revised)) == 2 and revised.summary["lateness"]["value"] == 0
