"""Pins are kept exactly, or are faults that say what is in their way."""

import random

import pytest
from plants import random_plant
from shops import travel_table, write_case

from fmsplan.data.reader import read_case
from fmsplan.pipeline import InputError, api, check, explain, plan, verify
from fmsplan.pipeline.rerunning import rerun

DAYS = '[calendar]\ntimezone = "UTC"\nshifts = [{ name = "day", start = "06:00", end = "14:00" }]\n'
START = '[plan]\nstart = "2027-03-01T06:00"\n'
# Left alone, every first step runs on M1, which is cheaper. 1 March 2027 is a Monday.
SHOP = {
    "machines": "machine M1 M2 M3",
    "routings": "part,step,machine,minutes P,10,M1,60 P,10,M2,90 P,20,M3,30 Q,10,M1,100",
    "orders": "order,part A,P B,P C,Q D,Q",
}
HEADER = "order,step,machine,start "
either = pytest.mark.parametrize("handover", ["empty", "running"])


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """It would take most of these tests' time."""
    monkeypatch.setattr(api, "write_documents", lambda *_: None)


def case_with(tmp_path, pins, settings=DAYS, **tables):
    return write_case(tmp_path / "case", settings + START, **SHOP | tables | {"pins": HEADER + pins})


def planned(tmp_path, pins, settings=DAYS, options=None, **tables):
    case = case_with(tmp_path, pins, settings, **tables)
    found = plan(case, tmp_path / "plan", **{"time_limit": 0.05} | (options or {}))
    assert verify(case, found.folder) == []
    return found


def steps(found, table="operations"):
    rows = found.table(table).itertuples()
    return {(row.lot, row.step): (row.machine, f"{row.start_time:%a %H:%M}") for row in rows}


def fault(tmp_path, pins, settings=DAYS, options=None, **tables):
    with pytest.raises(InputError) as error:
        planned(tmp_path, pins, settings, options, **tables)
    assert not (tmp_path / "plan" / "summary.json").exists()
    return str(error.value)


@either
@pytest.mark.parametrize(
    "settings", [DAYS, "[shift]\nminutes = 480\n", "", "[shift]\noperators = 1\n" + DAYS]
)
def test_machines_and_starts_are_kept(tmp_path, handover, settings):
    tables = {
        "machines": "machine,input_buffer,output_buffer M1,0,0 M2,1,0 M3,0,1",
        "travel": travel_table(["M1", "M2", "M3"]),
        "setups": "minutes 5",
    }
    pins = "A,10,M2, A,20,,2027-03-01T09:00 C,,,2027-03-01T06:30 D,,M1,2027-03-02T07:00"
    found = steps(planned(tmp_path, pins, settings, {"handover": handover}, **tables))
    assert (found["A", 10][0], found["A", 20][1]) == ("M2", "Mon 09:00")
    assert (found["C", 10][1], found["D", 10][1]) == ("Mon 06:30", "Tue 07:00")
    assert found["B", 20][1].startswith("Mon")


@either
def test_the_forecast_keeps_a_start_with_no_time_to_search(tmp_path, handover):
    orders = "order,part,quantity,lot_size,due A,P,1,,2027-03-01 C,Q,12,1,"
    options = {"handover": handover, "shifts": 1, "time_limit": 0}
    found = planned(tmp_path, "A,10,M1,2027-03-02T08:07", options=options, orders=orders)
    assert steps(found, "forecast")["A", 10] == ("M1", "Tue 08:07")
    assert "waits for its pinned start on Tue 2027-03-02 08:07" in [row.reason for row in found.unplanned]
    assert found.table("orders").reason[0] == "its start is pinned to Tue 2027-03-02 08:07"
    assert "pinned" in explain(tmp_path / "case", found.folder, "A", time_limit=0.02).in_words(False)


@either
def test_the_start_is_the_first_lots_and_the_machine_every_lots(tmp_path, handover):
    orders = "order,part,quantity,lot_size A,P,3,1"
    found = steps(
        planned(tmp_path, "A,10,M2,2027-03-01T07:00", options={"handover": handover}, orders=orders)
    )
    assert found["A/1", 10] == ("M2", "Mon 07:00")
    assert all(found[lot, 10] > ("M2", "Mon 07:00") for lot in ("A/2", "A/3"))


@either
def test_a_pin_chooses_the_process_plan_and_the_lots_fit_its_machine(tmp_path, handover):
    routings = "part,plan,step,machine,minutes P,quick,10,M1,10 P,slow,10,M2,100 P,slow,15,M2,100"
    tables = {"routings": routings, "orders": "order,part,quantity A,P,4 B,P,1"}
    found = planned(tmp_path, "A,,M2, B,15,,2027-03-01T07:40", options={"handover": handover}, **tables)
    assert set(found.table("batch").plan) == {"slow"} and not found.unplanned
    assert steps(found)["B", 15] == ("M2", "Mon 07:40")


@pytest.mark.parametrize("method", [{"scheduler": "dispatch"}, {"anticipation": "heuristic"}])
def test_other_methods_keep_machines_and_refuse_starts(tmp_path, method):
    assert "cannot plan with pinned starts" in fault(tmp_path, "A,,,2027-03-01T09:00", options=method)
    assert steps(planned(tmp_path, "A,10,M2,", options=method))["A", 10][0] == "M2"


def test_a_first_list_keeps_slots_free_for_a_pinned_step(tmp_path):
    # With T1 and T2 mounted, the magazine would have no room for A's tool before Tuesday.
    tables = {
        "machines": "machine,magazine_slots M1,2",
        "tools": "tool T1 T2 T3",
        "routings": "part,step,machine,minutes,tools P,10,M1,60,T3 Q,10,M1,60,T1 R,10,M1,60,T2",
        "orders": "order,part,quantity,lot_size A,P,1, C,Q,7,1 D,R,7,1",
    }
    options = {"handover": "running", "time_limit": 0}
    found = steps(planned(tmp_path, "A,,,2027-03-01T13:00", options=options, **tables))
    assert found["A", 10][1] == "Mon 13:00" and sum(time < "Tue" for _, time in found.values()) == 8


def test_a_pinned_lot_changes_machine_to_load_beside_another(tmp_path):
    # M1 is the cheaper for A, but has not the minutes for both.
    tables = {"machines": "machine,minutes M1,150 M2, M3,", "orders": "order,part A,P C,Q"}
    found = steps(planned(tmp_path, "C,,,2027-03-01T06:00 A,20,,2027-03-01T07:30", **tables))
    assert found["A", 10] == ("M2", "Mon 06:00")


def test_a_batch_ends_early_for_a_pinned_lot_that_it_cannot_load(tmp_path):
    tables = {
        "machines": "machine,magazine_slots M1,1",
        "tools": "tool T1 T2",
        "routings": "part,step,machine,minutes,tools P,10,M1,60,T1 Q,10,M1,60,T2",
        "orders": "order,part,quantity,lot_size A,P,5,1 C,Q,1,",
    }
    found = steps(planned(tmp_path, "A,,,2027-03-01T06:00 C,,,2027-03-01T08:30", "", **tables))
    assert [found[lot, 10][1] for lot in ("A/1", "C")] == ["Mon 06:00", "Mon 08:30"] and len(found) == 6


@pytest.mark.parametrize(
    ("pins", "message"),
    [
        ("A,,,", "row 2: has neither a machine nor a start"),
        ("A,10,M9,", "row 2, machine: 'M9' is not in machines.csv"),
        ("A,15,M1,", "row 2, step: 15 is not one of the steps of 'P': 10, 20"),
        ("A,20,M1,", "row 2, machine: M1 cannot do step 20 of 'P'; M3 can"),
        ("A,,M2,", "M2 cannot do step 20 of 'P', and a blank step means all; give a row for each"),
        ("A,10,M1, A,10,M2,", "row 3, machine: row 2 pins 'A' to M1 already"),
        ("A,,,2027-03-01T07:00 A,10,,2027-03-01T08:00", "row 3, start: row 2 gives this step of 'A' a start"),
        ("A,,,2027-02-28T07:00", "the plan starts on Mon 2027-03-01 06:00"),
        ("A,,,2027-03-01T15:00", "no shift is worked then; the next begins on Tue 2027-03-02 06:00"),
        ("B,,,2027-03-01T06:30", "the order's release is on Mon 2027-03-01 07:00"),
        ("A,20,,2027-03-01T06:59", "after step 10, the lot is ready for M3 on Mon 2027-03-01 07:00"),
        ("A,10,M2,2027-03-01T10:30", "M2 stands from Mon 2027-03-01 10:00 to Mon 2027-03-01 11:00 (down)"),
        ("A,10,M2,2027-03-01T09:30", "(down), within the step's 1 h 30 min"),
        ("C,,,2027-03-01T13:00", "would not be through when the shift ends on Mon 2027-03-01 14:00"),
        (
            "C,,,2027-03-01T08:00 D,,,2027-03-01T07:00",
            "pins.csv, row 2, start: 'C' cannot start on Mon 2027-03-01 08:00: "
            "row 3 pins 'D' to M1 from Mon 2027-03-01 07:00 to Mon 2027-03-01 08:40",
        ),
        ("E,10,M2,", "row 2, machine: step 10 of 'E' cannot run on M2: a lot of 6 fits no shift"),
    ],
)
def test_check_names_what_a_pin_collides_with(tmp_path, pins, message):
    tables = {
        "orders": "order,part,quantity,lot_size,release A,P,,, B,P,,,2027-03-01T07:00 C,Q,,, D,Q,,, E,R,6,6,",
        "routings": SHOP["routings"] + " R,10,M1,60 R,10,M2,90",
        "downtime": "machine,start,end M2,2027-03-01T10:00,2027-03-01T11:00",
    }
    with pytest.raises(InputError) as error:
        check(case_with(tmp_path, pins, **tables))
    assert message in str(error.value) and len(error.value.faults) == 1


@either
def test_a_collision_that_only_the_search_finds_is_a_fault_too(tmp_path, handover):
    pins, settings = "A,10,M2,2027-03-01T07:00 C,,,2027-03-01T07:10", DAYS + "[transport]\npallets = 1\n"
    message = fault(tmp_path, pins, settings, {"handover": handover})
    assert message.startswith("pins.csv, row ") and "pallet" in message and "see also row" in message


def test_pins_that_do_not_apply_are_warnings(tmp_path):
    tables = {
        "orders": "order,part,hold A,P, B,P,true C,Q,",
        "progress": "order,finished,lot,quantity,last_step A,0,A,1,10 C,1,,,",
    }
    pins = "A,10,M2,2027-02-28T07:00 B,,,2027-03-01T07:00 C,,,2027-03-01T07:00 X,,M1,"
    assert [warning.split(": ", 1)[1] for warning in planned(tmp_path, pins, **tables).warnings] == [
        "'X' is not in orders.csv, so the row is left out",
        "'B' is held, so its pin does not apply",
        "'C' cannot start on Mon 2027-03-01 07:00, so the pin is let go: "
        "no lot that can be planned has that step still to begin",
    ]


@either
def test_the_verifier_checks_pins(tmp_path, handover):
    routings = "part,plan,step,machine,minutes P,1,10,M1,60 P,1,10,M2,90 P,2,15,M3,500 Q,1,10,M1,480"
    tables = {"routings": routings, "orders": "order,part,release A,P, C,Q,2027-03-02"}
    found = planned(
        tmp_path, "A,10,M1,2027-03-01T07:00", options={"handover": handover, "shifts": 1}, **tables
    )

    def broken(pins):
        case = case_with(tmp_path, pins, **tables)
        return [f"{one.rule}: {one.message}" for one in verify(case, found.folder)]

    assert broken("A,,M2,") == ["pinned-machine: step 10 of lot A is pinned to M2, and runs on M1"]
    assert broken("A,15,M3,") == [
        "pinned-machine: step 15 of lot A is pinned, and its plan 1 has no such step"
    ]
    for start, words in ("06:30", "30 minutes after"), ("07:01", "1 minutes before"):
        assert broken(f"A,,,2027-03-01T{start}") == [
            f"pinned-start: step 10 of lot A starts {words} its pinned start"
        ]
    assert broken("C,,,2027-03-01T09:00") == [
        "pinned-start: order C has a pinned start, and no lot of it begins that step"
    ]
    assert broken("C,,,2027-03-02T06:00") == []


def test_a_rerun_sees_the_pins(tmp_path):
    found = planned(tmp_path, "C,,,2027-03-01T06:30", options={"handover": "running", "time_limit": None})
    assert rerun(read_case(tmp_path / "case"), found.folder, "scheduling", tmp_path / "again").same


@either
@pytest.mark.parametrize("seed", range(2))
def test_pins_from_a_valid_plan_are_kept_by_another(tmp_path, handover, seed):
    case, rng = write_case(tmp_path / "case", **random_plant(seed)), random.Random(seed)
    options = {"handover": handover, "machine_time": "strict", "time_limit": 0}
    rows = plan(case, tmp_path / "plan", **options).table("operations").itertuples()
    whole = [row for row in rows if "/" not in row.lot]
    pins = [
        f"{row.lot},{row.step},{row.machine},{row.start_time.isoformat()}" for row in rng.sample(whole, 4)
    ]
    write_case(case, pins=HEADER + " ".join(pins))
    found = plan(case, tmp_path / "plan", **options)
    assert verify(case, found.folder) == [] and not any(pin["let_go"] for pin in found.summary["pins"])
