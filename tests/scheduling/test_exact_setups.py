"""The exact scheduler with set-ups, lags, pooled machine time and handling cost."""

import random
from dataclasses import replace
from itertools import permutations, product

import pytest
from exact_shops import ONE_WAY, optimum, random_shop, shop, solve
from restrictions import problem_of, randomly_restricted, randomly_set_up, restricted, with_setups
from shops import make_case

from fmsplan.data.case import Setup
from fmsplan.data.records import Score


def test_the_order_with_the_least_set_up_is_found():
    # Every change takes 9, except along r, q, p.
    assert optimum(with_setups(shop("p,1,A,1 q,1,A,2 r,1,A,3"), ",,,9 ,,r,1 ,r,q,1 ,q,p,1")) == 6 + 3


@pytest.mark.parametrize(("kind", "makespan"), [("", 6), (",attached", 9)])
def test_only_a_detached_set_up_runs_ahead_of_its_lot(kind, makespan):
    assert optimum(with_setups(shop("p,1,A,4 p,2,B,2"), f"B,,p,3{kind}")) == makespan


@pytest.mark.parametrize("delay", [{"lags": {("p", 2): 9}}, {"setups": "B,,p,10"}])
def test_a_lot_waits_on_its_next_machine_for_a_lag_or_set_up(delay):
    # B has no buffer, and cannot start p before 10. If p waited on A, q would end at 20.
    assert optimum(with_setups(shop("p,1,A,1 p,2,B,1 q,1,A,10", "A,, B,0,"), **delay)) == 11


def test_a_routing_row_that_reads_like_an_earlier_one_is_not_chosen():
    case = make_case(
        machines="machine A", routings="part,step,machine,minutes p,1,A,1", orders="order,part 1,p"
    )
    twin = case.routings[0].model_copy(update={"family": "other"})
    assert optimum(with_setups(replace(case, routings=(*case.routings, twin)), "A,,p,5"), flexible=True) == 6


@pytest.mark.parametrize(
    ("time", "minutes", "makespan"), [("strict", 12, 12), ("pooled", 12, 8), ("pooled", 10, 12)]
)
def test_pooled_machines_lend_each_other_minutes(time, minutes, makespan):
    # A lot is too long for B's own minutes. With one there, the loads add up to 13 and A is done at 8.
    case = make_case(
        options={"machine_time": time},
        machines=f"machine,minutes A,{minutes} B,2",
        routings="part,step,machine,minutes p,1,A,4 p,1,B,5",
        orders="order,part 1,p 2,p 3,p",
    )
    assert optimum(case, flexible=True) == makespan


@pytest.mark.parametrize(
    ("weight", "shift", "makespan", "value"),
    [(0.9, 99, 6, 0.9 * 6 + 0.1 * 22), (0.5, 99, 11, 7.5), (0, 99, 11, 4), (0, 10, 6, 22)],
)
def test_the_makespan_is_weighed_against_handling_cost(weight, shift, makespan, value):
    # Both lots on A end at 11 and cost 2 × 2. One on B, which is far, ends at 6 and costs 2 × 11.
    case = make_case(
        f"{ONE_WAY}\nvehicles = 2\n[shift]\nminutes = {shift}",
        options={"objective": "makespan", "makespan_weight": weight},
        machines="machine A B",
        routings="part,step,machine,minutes p,1,A,5 q,1,B,5 q,1,A,5",
        orders="order,part,handling_cost 1,p,2 2,q,2",
        travel="from,to,minutes,distance LU,A,1,1 A,LU,1,1 LU,B,1,10 B,LU,1,10 A,B,1,1 B,A,1,1",
    )
    loaded, schedule, *_ = solve(case, flexible=True)
    assert schedule.score == Score("exact", makespan)
    assert loaded.score.bound == loaded.score.value == pytest.approx(value)


@pytest.mark.parametrize("seed", range(16))
def test_random_shops_keep_set_ups_and_lags(seed):
    case = randomly_set_up(randomly_restricted(random_shop(seed), seed), seed)
    fixed, free = (solve(case, flexible, effort=0.02).schedule.score for flexible in (False, True))
    assert (free.bound or 0) <= fixed.value + 1e-9


def shortest_by_listing(case):
    """Try every routing and every order of the steps, in a shop with no travel and unlimited buffers."""
    problem, makespans = problem_of(case), []
    for routes in product(*([*product(*plans["1"])] for plans in case.routes.values())):
        for order in set(permutations(lot for lot, route in enumerate(routes) for _ in route)):
            left, ends, used = [list(route) for route in routes], {}, {}
            for lot in order:
                row = left[lot].pop(0)
                family, free = used.get(row.machine, (None, 0))
                setup = case.setup_between(row.machine, family, row.family) or Setup(minutes=0)
                ready = ends[lot] + row.lag if lot in ends else 0
                begin = max(free, ready - setup.minutes, ends.get(lot, 0) * setup.attached)
                minutes = setup.minutes + row.minutes
                ends[lot] = problem.earliest(row.machine, begin, minutes) + minutes
                used[row.machine] = row.family, ends[lot]
            makespans.append(max(ends.values()))
    return min(makespans)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_with_set_ups_is_that_of_brute_force(seed):
    rng = random.Random(seed)
    rows = [
        f"{part},{step},{machine},{rng.randint(1, 6)}"
        for part, step in product("pqr", (1, 2))
        for machine in rng.sample("AB", rng.randint(1, 2))
    ]
    case = randomly_set_up(restricted(shop(" ".join(rows)), stops=[("A", 9, 12)] * (seed % 2)), seed)
    assert optimum(case, flexible=True) == pytest.approx(shortest_by_listing(case))
