import random
from itertools import groupby, pairwise, product
from math import inf

import pytest
from oracle import loadings, random_tables
from shops import first_shift, make_case, whole_batch, whole_orders, write_case

from fmsplan.pipeline import InputError, plan
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.arrays import new_placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.loading.mip import Incumbent, solve_mip
from fmsplan.stages.loading.search import polish
from fmsplan.stages.loading.search_kernel import LoadingGoal
from fmsplan.stages.loading.stage import load

# Together the machines have 20 minutes. X and Y take 12 on A and 8 on B; strictly only Y and Z fit.
POOL = {
    "machines": "machine,minutes A,10 B,10",
    "routings": "part,step,machine,minutes P,1,A,12 Q,1,B,8 R,1,A,1",
    "orders": "order,part,quantity X,P,1 Y,Q,1 Z,R,3",
}


def distance(case, steps):
    total = 0
    for _, run in groupby(steps, key=lambda step: step[1].part):
        run = list(run)
        places = ["LU", *(row.machine for _, row in run), "LU"]
        total += run[0][0] * sum(case.travel[leg].distance for leg in pairwise(places) if leg[0] != leg[1])
    return total


@pytest.mark.parametrize("seed", range(12))
def test_least_travel_by_mip_and_by_search_equals_enumeration(seed):
    rng, places = random.Random(seed), ["LU", "M0", "M1", "M2"]
    legs = " ".join(f"{a},{b},1,{rng.randint(1, 20)}" for a, b in product(places, places) if a != b)
    case = make_case(
        options={"objective": "travel"},
        travel=f"from,to,minutes,distance {legs}",
        **random_tables(seed, tightness=0.7),
    )
    best = min((distance(case, steps) for steps in loadings(case, whole_orders(case))), default=inf)
    packing, travel = Packing(first_shift(case), whole_orders(case)), OBJECTIVES["travel"]
    found = polish(packing.work, LoadingGoal(travel.code), new_placement(packing.work), 0, Budget(), seed)
    assert solve_mip(packing, travel, Incumbent(None, inf, 0.0), Budget(), 1000).value == best
    assert (travel.value(packing.work, found) if found else inf) == best >= travel.bound(packing.work)


def test_travel_needs_distances():
    with pytest.raises(InputError, match=r"travel.*needs its distances"):
        make_case(options={"objective": "travel"}, **POOL)


@pytest.mark.parametrize("anticipation", ["search", "explicit"])
def test_pooled_time_lets_a_machine_run_over_and_shows_it(tmp_path, anticipation):
    case, options = (
        write_case(tmp_path / "case", **POOL),
        {"shifts": 1, "anticipation": anticipation, "objective": "unbalance"},
    )
    strict, pooled = (
        plan(case, tmp_path / kind, machine_time=kind, **options).summary["shifts"][0]
        for kind in ("strict", "pooled")
    )
    assert (strict["loading"]["value"], strict["overtime"]) == (9, {})
    assert (pooled["loading"]["value"], pooled["overtime"]) == (0, {"A": 2})


@pytest.mark.parametrize("method", ["mip", "lagrangian"])
def test_the_pooled_total_holds_in_loading(method):
    # On the cheap machine both would take 16 of the 14 minutes.
    case = make_case(
        options={"machine_time": "pooled", "loading": method},
        machines="machine,minutes A,7 B,7",
        routings="part,step,machine,minutes,cost P,1,A,8,1 P,1,B,5,3",
        orders="order,part X,P Y,P",
    )
    assert load(first_shift(case), whole_batch(case), Budget()).score.value == 4


@pytest.mark.parametrize(("weight", "orders"), [(0.9, {"X", "Y"}), (0.2, {"X", "Z"})])
def test_the_blend_leans_to_balance_or_to_pieces(tmp_path, weight, orders):
    options = {"machine_time": "pooled", "batch_objective": "blend", "blend_weight": weight, "shifts": 1}
    assert (
        set(plan(write_case(tmp_path / "case", **POOL), tmp_path / "out", **options).table("batch").order)
        == orders
    )
