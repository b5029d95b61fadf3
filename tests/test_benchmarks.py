import sys
from pathlib import Path

import pytest
from plants import clock
from shops import make_case, travel_table, write_case

sys.path.append(str(Path(__file__).parents[1]))  # the benchmarks are not installed

from benchmarks import cli, harness
from benchmarks.ledger import loading_fault, possible_lots
from benchmarks.measures import Lot, Shift, Work, measure
from benchmarks.peers.run import run_peer
from benchmarks.peers.scope import obstacle
from benchmarks.peers.timetable import Journey, Trip, Visit, checked_makespan
from benchmarks.results import Run, read_results
from benchmarks.rows import Row, read_rows
from benchmarks.runs import COMMANDS
from benchmarks.runs import run_peer as run_peer_process
from fmsplan.pipeline import plan

# M1 is cheaper and faster, but its magazine holds one of the two tools.
TWO_MACHINES = {
    "machines": "machine,magazine_slots,minutes M1,1,20 M2,2,20",
    "tools": "tool T1 T2",
    "routings": "part,step,machine,minutes,tools P,1,M1,4,T1 P,1,M2,9,T1 Q,1,M1,5,T2 Q,1,M2,7,T2",
    "orders": "order,part A,P B,Q",
}
# The magazine holds two tools: A and B share theirs, C needs two others, and D fits nowhere.
ONE_MAGAZINE = {
    "machines": "machine,magazine_slots M1,2",
    "tools": "tool T1 T2 T3 T4",
    "routings": "part,step,machine,minutes,tools P,1,M1,1,T1|T2 Q,1,M1,2,T3|T4 R,1,M1,1,T1|T2|T3",
    "orders": "order,part,quantity A,P,1 B,P,1 C,Q,3 D,R,1",
}


def peer_value(folder, name, **tables):
    """In a process of its own, as HiGHS fixes its thread count at the first solve."""
    write_case(folder / "case", **tables)
    result = run_peer_process(folder, Run("case", "", name, "HiGHS", 60, 1))
    assert result.status != "failed", result.note
    return result.value


@pytest.mark.parametrize(
    ("name", "tables", "best"),
    [
        ("cost", TWO_MACHINES, 11),  # A on M1 and B on M2, for loads of 4 and 7
        ("max_load", TWO_MACHINES, 7),
        ("spread", TWO_MACHINES, 3),
        ("unbalance", TWO_MACHINES, 24),  # both on M2 use 16 of the 40 minutes
        ("value", ONE_MAGAZINE, 6),  # C
        ("lots", ONE_MAGAZINE, 2),  # A and B
        ("shifts", ONE_MAGAZINE, 2),
        ("cost", ONE_MAGAZINE, None),
    ],
)
def test_highs_finds_the_optimum(tmp_path, name, tables, best):
    assert peer_value(tmp_path, name, **tables) == best


def test_highs_mounts_sisters_for_tool_life(tmp_path):
    # Two copies last 20 minutes, which is three of the four lots.
    tables = {
        "machines": "machine M1",
        "tools": "tool,life_minutes,copies T1,10,2",
        "routings": "part,step,machine,minutes,tools P,1,M1,6,T1",
        "orders": "order,part,quantity,lot_size A,P,4,1",
    }
    assert peer_value(tmp_path, "pieces", **tables) == 3


@pytest.mark.parametrize(("buffer", "best"), [("", 7), ("0", 8)])
def test_cpsat_blocks_a_machine_without_a_buffer(buffer, best):
    # M2 is busy from 1 to 7. With no buffer the second P holds M1 until 4, so Q ends at 8.
    pytest.importorskip("ortools")
    case = make_case(
        machines=f"machine,input_buffer M1,{buffer} M2,{buffer}",
        routings="part,step,machine,minutes P,1,M1,1 P,2,M2,3 Q,1,M1,4",
        orders="order,part A,P B,P C,Q",
    )
    assert run_peer(case, "makespan", 60, 1)[0] == best


def carried(settings, minutes=2):
    return make_case(
        f"[transport]\n{settings}",
        machines="machine M1 M2",
        routings="part,step,machine,minutes P,1,M1,1 P,1,M2,1 P,2,M1,1 P,2,M2,1",
        orders="order,part A,P B,P",
        travel=travel_table(["M1", "M2"], minutes),
    )


@pytest.mark.parametrize(
    ("settings", "best"),
    [
        ("vehicles = 2\nreturn_to_station = false", 4),  # each lot rides once, and stays for both steps
        ("vehicles = 1\nreturn_to_station = false", 8),  # the second lot waits for a round trip
        ("vehicles = 2", 6),
    ],
)
def test_cpsat_times_the_vehicles(settings, best):
    pytest.importorskip("ortools")
    assert run_peer(carried(settings), "makespan", 60, 1)[0] == best


def test_cpsat_keeps_fractions_of_a_minute():
    pytest.importorskip("ortools")
    assert run_peer(carried("vehicles = 2", minutes=0.25), "makespan", 60, 1)[0] == 2.5


def test_a_schedule_must_leave_time_for_the_empty_drive():
    case = carried("return_to_station = false")

    def journey(order, machine, pick_up):
        first, second = (option for option in case.routings if option.machine == machine)
        at = pick_up + 2
        return Journey(
            Lot(order, 1), [Visit(first, at, at + 1, Trip(0, pick_up)), Visit(second, at + 1, at + 2)]
        )

    assert checked_makespan(case, [journey("A", "M1", 0), journey("B", "M2", 4)]) == 8
    with pytest.raises(ValueError, match="not free at LU"):
        checked_makespan(case, [journey("A", "M1", 0), journey("B", "M2", 3)])


def test_a_loading_must_fit_the_magazine_and_follow_the_routing():
    case = make_case(**TWO_MACHINES)
    p_on_m1, _, q_on_m1, q_on_m2 = case.routings
    a, b = Lot("A", 1), Lot("B", 1)
    assert loading_fault(case, [(a, [p_on_m1]), (b, [q_on_m2])]) is None
    assert "tools of M1" in loading_fault(case, [(a, [p_on_m1]), (b, [q_on_m1])])
    assert "process plans" in loading_fault(case, [(a, [q_on_m1])])


def test_leaving_work_out_or_taking_a_second_shift_earns_nothing():
    case = make_case(**TWO_MACHINES)
    shifts = [Shift([Lot(order, 1)], [Work("M1", 4, 4)], 4) for order in "AB"]
    lots = possible_lots(case)
    assert [measure(case, name, shifts, lots) for name in ("cost", "shifts", "lots")] == [None, 2, 1]
    assert [measure(case, name, shifts[:1], lots) for name in ("cost", "shifts")] == [None, None]


def test_no_peer_solves_an_easier_problem():
    case = carried("[shift]\nminutes = 5")
    assert "fits the shift" in obstacle(case, "value", "")
    assert "default rules" in obstacle(make_case(**TWO_MACHINES), "cost", "--tool-life pooled")


def test_a_positive_gap_is_worse_in_either_direction():
    row = Row("case", "", "cost", 200, "family", 1)
    assert (row.gap(210), row._replace(measure="value").gap(210)) == (5, -5)
    assert row._replace(best=0).gap(3) is None


def test_a_case_borrows_its_twins_row_but_not_its_limit(tmp_path):
    (tmp_path / "plant/a").mkdir(parents=True)
    write_case(tmp_path, expected="case,flags,measure,value plant/a-loading-only,,value,7 other/b,,shifts,2")
    assert [(row.case, row.best, row.limit, row.long_limit) for row in read_rows(tmp_path)] == [
        ("plant/a-loading-only", 7, 5, 60),
        ("other/b", 2, 10, None),
        ("plant/a", 7, 10, None),
    ]


def test_the_command_measures_skips_and_resumes(tmp_path, capsys, monkeypatch):
    write_case(tmp_path / "tiny/a", **TWO_MACHINES)
    rows = "tiny/a,,cost,10 tiny/a,--no-such-flag,cost,10 tiny/a,,beauty,1"
    write_case(tmp_path, expected=f"case,flags,measure,value {rows}")
    results, table = tmp_path / "runs.csv", tmp_path / "table.md"
    arguments = [str(tmp_path), "--seeds", "1", "--results", str(results), "--markdown", str(table)]
    assert cli.main(arguments) == 0
    assert capsys.readouterr().out.count("skipped") == 2
    runs = read_results(results)
    assert {run.solver: result.value for run, result in runs.items()} == {"fmsplan": 11, "HiGHS": 11}
    first = table.read_text()
    assert first.count("10.00%") == 2

    for name in ("run_fmsplan", "run_peer"):
        monkeypatch.setattr(harness, name, lambda *_: pytest.fail("a finished run was repeated"))
    assert cli.main([*arguments, "--only", "a cost"]) == 0
    assert (table.read_text(), read_results(results)) == (first, runs)


def measured(tmp_path, tables, names, **options):
    case = write_case(tmp_path / "case", **tables)
    out = plan(case, tmp_path / "out", time_limit=0.1, **options).folder
    return [COMMANDS[name].measure(case, out, name) for name in names.split()]


# The second step starts in shift 2 and ends in shift 3, in which nothing starts.
ONE_LONG_LOT = {
    "settings": '[shift]\nminutes = 100\n[plan]\nhandover = "running"',
    "machines": "machine,magazine_slots M1,1",
    "tools": "tool T1 T2",
    "routings": "part,step,machine,minutes,tools P,1,M1,100,T1 P,2,M1,130,T2",
    "orders": f"order,part,priority,due A,P,2,{clock(200)}",
}


@pytest.mark.parametrize("retooling", ["between-shifts", "any-time"])
def test_a_running_plan_is_measured_to_the_end_of_its_work(tmp_path, retooling):
    names = "shifts finish lateness tool_loads loads_and_late_hours"
    assert measured(tmp_path, ONE_LONG_LOT, names, start=clock(0), retooling=retooling) == [3, 230, 60, 1, 2]


def test_a_running_plan_without_a_clock_is_measured_too(tmp_path):
    assert measured(tmp_path, ONE_LONG_LOT | {"orders": "order,part A,P"}, "shifts finish") == [3, 230]


def test_a_lot_that_is_still_under_way_earns_nothing(tmp_path):
    found = measured(tmp_path, ONE_LONG_LOT, "shifts finish lateness lots", start=clock(0), shifts=2)
    assert found == [None, None, None, 1]


def test_cpsat_minimises_weighted_lateness(tmp_path):
    # B first makes it 10 minutes late at priority 3, and A's second lot 30 at 1. A first costs 90.
    pytest.importorskip("ortools")
    tables = {
        "machines": "machine M1",
        "routings": "part,step,machine,minutes P,1,M1,10 Q,1,M1,30",
        "orders": f"order,part,quantity,lot_size,priority,due A,P,2,1,1,{clock(20)} B,Q,1,,3,{clock(20)}",
    }
    flags = f"--start {clock(0)}"
    write_case(tmp_path / "case", **tables)
    assert run_peer_process(tmp_path, Run("case", flags, "lateness", "CP-SAT", 60, 1)).value == 60
    assert obstacle(make_case(**tables), "lateness", flags) is None
    assert "fixed start" in obstacle(make_case(**tables), "lateness", "")
    assert "default rules" in obstacle(make_case(**tables), "lateness", f"{flags} --handover running")
    released = tables | {"orders": f"order,part,release A,P,{clock(5)}"}
    assert "no releases" in obstacle(make_case(**released), "lateness", flags)
