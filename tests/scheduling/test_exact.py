import random
import subprocess
import sys
from dataclasses import replace

import pytest
from exact_shops import ONE_WAY, dispatched, optimum, random_shop, shop, solve
from restrictions import problem_of, randomly_restricted, restricted
from shops import first_shift, make_case, travel_table, whole_orders

from fmsplan.data.case import Machine
from fmsplan.data.records import Loading, Score
from fmsplan.data.rules import Rules
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.scheduling.exact import schedule_exactly
from fmsplan.stages.timing.dispatcher import dispatch


def two_way(legs):
    rows = [leg.split(",") for leg in legs.split()]
    return "from,to,minutes " + " ".join(f"{a},{b},{time} {b},{a},{time}" for a, b, time in rows)


def test_two_lots_swap_machines_without_buffers():
    # Both end at 3 and change places at once. One after the other, they would take 10.
    assert optimum(shop("p,1,A,3 p,2,B,2 q,1,B,3 q,2,A,2", "A,0,0 B,0,0")) == 5


@pytest.mark.parametrize(("places", "makespan"), [("", 10), (2, 10), (1, 11), (0, 14)])
def test_a_small_input_buffer_blocks_the_machine_before_it(places, makespan):
    # A and B each have 10 minutes of work. For 10, A must make p, q and r by minute 3, so that s ends
    # in time; but B is busy with p until 4 and q until 7. With one place r blocks A until 4, and s ends
    # at 11; with none, until 7.
    routings = " ".join(f"{lot},1,A,1 {lot},2,B,3" for lot in "pqr") + " s,1,A,7"
    assert optimum(shop(routings, f"A,, B,{places},")) == makespan


def test_the_vehicle_drives_empty_and_brings_lots_back():
    # q is on B at 2, and after an empty drive p is on A at 6 and home at 9. The vehicle is back at B
    # at 11 and home at 13, a minute later than q alone would be.
    assert optimum(shop("p,1,A,1 q,1,B,8", travel=travel_table("AB"))) == 13


def test_one_vehicle_swaps_two_lots_without_buffers():
    # They start at 1 and 3. The vehicle drops p at B at 13, just as it picks up q, which is on A at 14.
    case = shop("p,1,A,10 p,2,B,10 q,1,B,10 q,2,A,10", "A,0,0 B,0,0", ONE_WAY, travel=travel_table("AB", 1))
    assert optimum(case) == 24


def test_a_lot_is_parked_to_free_its_machine():
    # p ends on A at 6, but q holds B until 23. With p parked, r has A from 8, and both end at 28.
    case = shop("p,1,A,5 p,2,B,5 q,1,B,20 r,1,A,20", "A,0,0 B,0,0", ONE_WAY, travel=travel_table("AB", 1))
    schedule = solve(case).schedule
    assert schedule.score == Score("exact", 28, 28)
    assert [move.lot for move in schedule.moves if move.destination == "LU"] == ["p"]


def test_the_way_by_the_station_may_be_the_shorter():
    # In at 1, done at 2, by the station to B at 4, done at 5.
    assert optimum(shop("p,1,A,1 p,2,B,1", settings=ONE_WAY, travel=two_way("LU,A,1 LU,B,1 A,B,9"))) == 5


def test_parking_may_help_even_with_unlimited_buffers_and_no_short_cuts():
    # All roads lead through the station. The vehicle takes r from A as far as the station at 9, is at C
    # just as p ends, and brings r on to B afterwards. The best schedule without parking takes 16.
    roads = two_way("LU,A,1 LU,B,1 LU,C,1 A,B,2 A,C,2 B,C,2")
    case = shop("p,1,C,9 p,2,B,2 q,1,B,1 q,2,A,4 r,1,A,4 r,2,B,1", "A,, B,, C,,", ONE_WAY, travel=roads)
    schedule = solve(case).schedule
    assert schedule.score == Score("exact", 15, 15)
    assert "LU" in [move.destination for move in schedule.moves]


def test_steps_on_one_machine_need_no_move():
    schedule = solve(shop("p,1,A,3 p,2,A,0 p,3,A,4", "A,0,0", travel=travel_table("A"))).schedule
    assert (schedule.score.value, len(schedule.moves)) == (2 + 7 + 2, 2)


@pytest.mark.parametrize(("unit", "gap"), [(1, 0), (0.125, 0), (1 / 3, 0), (1 / 7, 1e-3)])
def test_fractional_minutes(unit, gap):
    # By Johnson's rule p goes first, and B works without a break from 2 to 12.
    score = solve(shop(f"p,1,A,{2 * unit} p,2,B,{9 * unit} q,1,A,{4 * unit} q,2,B,{unit}")).schedule.score
    assert score.value == pytest.approx(12 * unit)
    assert score.value - score.bound <= gap


@pytest.mark.parametrize(
    ("machine", "tool", "life", "makespan"),
    [
        ("B,,", "T,,", "per-copy", 8),  # two lots on each machine
        ("B,5,", "T,,", "per-copy", 12),  # B has minutes for one lot
        ("B,,0", "T,,", "per-copy", 16),  # B has no slot
        ("B,,", "T,1,", "per-copy", 16),  # the only copy is on one machine
        ("B,,1", "T,,6", "per-copy", 12),  # two lots on B would need a sister copy
        ("B,,2", "T,,6", "per-copy", 8),
        ("B,,", "T,,17", "pooled", 12),  # a lot wears 4 on A and 5 on B
    ],
)
def test_machines_are_chosen_within_their_limits(machine, tool, life, makespan):
    case = make_case(
        options={"tool_life": life},
        machines=f"machine,minutes,magazine_slots A,, {machine}",
        tools=f"tool,copies,life_minutes {tool}",
        routings="part,step,machine,minutes,tools p,1,A,4,T:4 p,1,B,4,T:5",
        orders="order,part 1,p 2,p 3,p 4,p",
    )
    assert optimum(case) == 16
    assert optimum(case, flexible=True) == makespan


def test_a_lot_may_change_its_plan():
    # One lot keeps A for 5 minutes, while the other takes the longer plan on B.
    case = make_case(
        machines="machine A B",
        routings="part,plan,step,machine,minutes p,x,1,A,5 p,y,1,B,3 p,y,2,B,3",
        orders="order,part 1,p 2,p",
    )
    loaded, schedule, *_ = solve(case, flexible=True)
    assert (sorted(lot.plan for lot in loaded.lots), schedule.score.value) == (["x", "y"], 6)


def test_the_time_before_a_stop_is_filled():
    # q and r fill the 7 minutes before the stop, and p and s follow it.
    assert optimum(restricted(shop("p,1,A,2 q,1,A,3 r,1,A,4 s,1,A,6"), stops=[("A", 7, 10.5)])) == 18.5


@pytest.mark.parametrize(("places", "enter"), [(0, 1), (1, None)])
def test_a_lot_waits_on_a_stopped_machine_to_free_the_one_before(places, enter):
    # p must be off A at 1, so that q, released then, ends at 11 as p does.
    case = shop("p,1,A,1 p,2,B,1 q,1,A,10 r,1,C,2 s,1,C,9", f"A,, B,{places}, C,,")
    case = restricted(case, stops=[("B", 0, 10)], releases={"q": 1, "r": 0.5})
    schedule = solve(case).schedule
    assert schedule.score == Score("exact", 11, 11)
    assert [row.enter for row in schedule.operations if row.machine == "B"] == [enter]


def test_a_machine_is_kept_free_for_a_lot_that_is_not_yet_released():
    # q has A from 1 to 2 and ends on B at 12. Starting p at once would delay it to 16.
    assert optimum(restricted(shop("p,1,A,5 q,1,A,1 q,2,B,10"), releases={"q": 1})) == 12


@pytest.mark.parametrize(
    ("limits", "makespan"),
    [({}, 4), ({"pallets": 2}, 5), ({"pallets": 1}, 9), ({"fixtures": {"q|r": 1}}, 7)],
)
def test_pallets_and_fixtures_limit_the_lots_in_the_system(limits, makespan):
    # Each lot has a machine of its own. With two pallets, p and q share one.
    assert optimum(restricted(shop("p,1,A,2 q,1,B,3 r,1,C,4", "A,, B,, C,,"), **limits)) == makespan


def test_a_pallet_is_held_on_the_way_in_and_out():
    assert optimum(restricted(shop("p,1,A,3 q,1,B,4", travel=travel_table("AB")), pallets=1)) == 7 + 8


def test_a_started_lot_keeps_its_plan_and_runs_only_its_steps():
    # Plan y would take 1 minute. Of plan x only step 2 is due, which is quicker on B.
    case = make_case(
        machines="machine A B",
        routings="part,plan,step,machine,minutes p,x,1,A,5 p,x,2,A,4 p,x,2,B,3 p,x,3,A,5 p,y,2,B,1",
        orders="order,part 1,p",
    )
    lot = whole_orders(case)[0]._replace(plan="x", first_step=2, last_step=2)
    loaded, schedule, *_ = schedule_exactly(
        problem_of(case), dispatched(case, [lot]), Budget(), flexible=True
    )
    assert (loaded.lots, schedule.score) == ((lot,), Score("exact", 3, 3))


def test_the_shift_does_not_limit_the_makespan():
    case = shop("p,1,A,4 p,2,B,4", settings="[shift]\nminutes = 5")
    found = schedule_exactly(first_shift(case), dispatched(case), Budget(), flexible=True)
    assert found.schedule.score == Score("exact", 8, 8)


def test_without_time_or_with_too_many_lots_the_known_schedule_is_returned():
    for lots, budget in ((2, Budget(deadline=0)), (200, Budget())):
        case = shop(" ".join(f"p{n},1,A,1 p{n},2,B,1" for n in range(lots)), travel=travel_table("AB"))
        known = dispatched(case)
        assert schedule_exactly(first_shift(case), known, budget, flexible=False) is known


def test_no_lots_take_no_time():
    problem, nothing = first_shift(shop("p,1,A,1")), Loading((), (), (), Score("given", 0.0))
    known = Scheduled(nothing, dispatch(problem, nothing, Rules()))
    assert schedule_exactly(problem, known, Budget(), flexible=True).schedule.score == Score("exact", 0, 0)


def test_without_or_tools_the_message_says_how_to_install_it():
    code = (
        "import sys; sys.modules['ortools'] = None\n"
        "from fmsplan.stages.scheduling.exact import require_solver; require_solver()"
    )
    last = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr.splitlines()[
        -1
    ]
    assert "FmsplanError" in last and "pip install 'ortools" in last


@pytest.mark.parametrize("seed", range(24))
def test_random_shops_get_valid_schedules_and_bounds(seed):
    case = random_shop(seed)
    fixed, free = (solve(case, flexible, effort=0.02).schedule.score for flexible in (False, True))
    # More choice or more room can only help, so their bounds hold for the plain case too.
    roomy = replace(case, machines={name: Machine(machine=name) for name in case.machines})
    for bound in (free.bound, solve(roomy, effort=0.02).schedule.score.bound):
        assert bound <= fixed.value + 1e-9


@pytest.mark.parametrize("seed", range(24))
def test_random_shops_keep_stops_releases_pallets_and_fixtures(seed):
    case = randomly_restricted(random_shop(seed), seed)
    fixed, free = (solve(case, flexible, effort=0.02).schedule.score for flexible in (False, True))
    assert max(free.bound, solve(random_shop(seed), effort=0.02).schedule.score.bound) <= fixed.value + 1e-9


def test_a_search_that_is_cut_short_repeats_itself():
    rng = random.Random(0)
    rows = [f"p{n},{step},{rng.choice('ABC')},{rng.randint(1, 9)}" for n in range(6) for step in range(3)]
    case = shop(" ".join(rows), "A,1,1 B,1,1 C,1,1", travel=travel_table("ABC"))
    first = solve(case, effort=0.01)
    assert first.schedule.score.bound < first.schedule.score.value
    assert solve(case, effort=0.01) == first
