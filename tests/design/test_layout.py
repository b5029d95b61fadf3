"""The methods of the layout study, on cases small enough to work out."""

from itertools import pairwise, permutations, product
from math import inf
from random import Random

import numpy as np
import pytest
from shops import write_case

from fmsplan.data.design.layout_reader import read_layout_case
from fmsplan.data.example import write_example
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import ints
from fmsplan.stages.design.errors import NoDesign
from fmsplan.stages.design.layout.arrays import arrays_of
from fmsplan.stages.design.layout.floor_kernel import DYNAMIC
from fmsplan.stages.design.layout.incumbent import Incumbent
from fmsplan.stages.design.layout.search import _Chain, search
from fmsplan.stages.design.layout.search_kernel import make_moves
from fmsplan.stages.design.layout.stage import design_layout
from fmsplan.stages.design.layout.totals_kernel import evaluate

METHODS = "auto", "exact", "lp-annealing", "lp-genetic", "pure-annealing"
LINE = "from,to,distance A,B,1 B,C,9 A,C,10"


def case_of(folder, settings="", **tables):
    return read_layout_case(write_case(folder, settings, **{"locations": LINE, **tables}))


def solved(case, method="auto", mode="dynamic", effort=0.1):
    return design_layout(case, method, mode, Budget(effort=effort), 0)[0]


def random_case(folder, seed, minutes="", balance=0.0):
    draw, machines = Random(seed).randint, ("M1", "M2", "M3")
    routings = {(p, draw(1, 2) if p == "R" else 1, s, draw(1, 3)) for p in "PQR" for s in (1, 1, 2, 3)}
    return case_of(
        folder,
        f"[layout]\nbalance = {balance}",
        machines="machine,minutes,relocation_cost "
        + " ".join(f"{m},{minutes},{draw(0, 6)}" for m in machines),
        parts="part,make_cost,buy_cost,holding_cost,handling_cost,setup_cost,max_sublots "
        + " ".join(
            f"{p},{draw(1, 4)},{draw(12, 40)},{draw(1, 4)},{draw(1, 3)},{draw(0, 30)},2" for p in "PQR"
        ),
        routings="part,plan,step,machine,minutes,capability "
        + " ".join(
            f"{p},{plan},{s},M{m},{draw(1, 3)},{'c' * (s == 1)}" for p, plan, s, m in sorted(routings)
        ),
        demand="part,period,quantity " + " ".join(f"{p},{t},{draw(0, 12)}" for p in "PQR" for t in (1, 2)),
        locations="from,to,distance,relocation_distance "
        + " ".join(f"{a},{b},{draw(1, 9)},{draw(1, 3)}" for a, b in permutations("ABC", 2)),
    )


def enumerated(case, static):
    """Every two floors, every route and every choice of set-ups. For cases without limits."""

    def alone(part, floors):
        each = []
        for floor in floors:
            routes = (route for plan in case.plans[part.part].values() for route in product(*plan.values()))
            legs = ([(floor[a.machine], floor[b.machine]) for a, b in pairwise(route)] for route in routes)
            shortest = min(sum(case.ways[leg].distance for leg in way) for way in legs)
            each.append(part.make_cost + part.handling_cost * shortest)
        return min(
            part.setup_cost * len(made)
            + sum(
                case.demand[part.part, t + 1]
                * min([part.buy_cost, *(each[s] + (t - s) * part.holding_cost for s in made if s <= t)])
                for t in (0, 1)
            )
            for made in ((), (0,), (1,), (0, 1))
        )

    best, floors = inf, [dict(zip(case.machines, order)) for order in permutations(case.locations)]
    for one, two in zip(floors, floors) if static else product(floors, floors):
        moves = (
            case.ways[one[m], two[m]].relocation_distance * case.machines[m].relocation_cost for m in one
        )
        best = min(best, sum(moves) + sum(alone(part, (one, two)) for part in case.parts.values()))
    return best


@pytest.mark.parametrize("seed", range(6))
def test_the_model_and_the_search_reach_the_enumerated_optimum(tmp_path, seed):
    case, mode = random_case(tmp_path, seed), "dynamic" if seed % 3 else "static"
    best = enumerated(case, mode == "static")
    exact = solved(case, "exact", mode)
    assert (exact.cost, exact.bound) == pytest.approx((best, best))
    incumbent = Incumbent(arrays_of(case), ints([range(3)] * 2), DYNAMIC, 0)
    assert incumbent.bound <= best + 1e-6
    search(incumbent, Budget(effort=0.2))
    assert incumbent.cost == pytest.approx(enumerated(case, static=False))


@pytest.mark.parametrize("seed", range(3))
def test_the_default_proves_the_optimum_under_capacity_and_balance(tmp_path, seed):
    case = random_case(tmp_path, seed, minutes=40, balance=0.5)
    found = solved(case, effort=1)
    assert found.cost == pytest.approx(found.bound)
    assert found.cost >= enumerated(case, static=False) - 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_every_method_moves_machines_when_the_mix_changes(tmp_path, method):
    # M1 wants M2 beside it and then M3. Swapping those two costs 2 × 9, and each period's 10 pieces go 1.
    case = case_of(
        tmp_path,
        machines="machine,relocation_cost M3,1 M2,1 M1,5",
        parts="part,handling_cost,holding_cost P,1,50 Q,1,50",
        routings="part,step,machine,minutes P,1,M1,1 P,2,M2,1 Q,1,M1,1 Q,2,M3,1",
        demand="part,period,quantity P,1,10 Q,2,10",
    )
    found = solved(case, method, effort=0.5)
    assert (found.cost, found.costs["relocation"]) == pytest.approx((38, 18))
    # Standing still, M1 is best in the middle: 10 × 1 + 10 × 9.
    assert solved(case, method, "static", effort=0.2).cost == pytest.approx(100)


@pytest.mark.parametrize("method", METHODS[:4])
def test_a_full_machine_builds_ahead_and_then_buys(tmp_path, method):
    # Of 25 pieces, 10 are made in time at 1, 10 early at 1 + 2, and 5 bought at 9; and two set-ups at 3.
    case = case_of(
        tmp_path,
        machines="machine,minutes M1,20",
        parts="part,make_cost,buy_cost,holding_cost,setup_cost P,1,9,2,3",
        routings="part,step,machine,minutes P,1,M1,2",
        demand="part,period,quantity P,2,25",
    )
    costs = {"relocation": 0, "handling": 0, "holding": 20, "setup": 6, "making": 20, "buying": 45}
    assert solved(case, method, effort=0.5).costs == pytest.approx(costs)


def twins(folder, sublots, minutes="", balance=0.0):
    return case_of(
        folder,
        f"[layout]\nbalance = {balance}",
        machines=f"machine,minutes M1,{minutes} M2,{minutes} M3,",
        parts=f"part,handling_cost,setup_cost,max_sublots P,1,5,{sublots}",
        routings="part,step,machine,minutes,capability P,1,M1,1,mill P,1,M2,1,mill P,2,M3,1,wash",
        demand="part,period,quantity P,1,100",
    )


@pytest.mark.parametrize("method", METHODS[:4])
def test_balance_sends_a_share_to_the_far_machine(tmp_path, method):
    # Each mill does at least 0.4 × 50 pieces, so 80 travel 1 and 20 travel 9, in two sublots.
    assert solved(twins(tmp_path, 2, balance=0.4), method, effort=1).cost == pytest.approx(270)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"sublots": 2, "minutes": 40}, ["20 of the 100 pieces due in period 1", "M1's 40 minutes", "M2's"]),
        ({"sublots": 1, "minutes": 60}, ["40 of the 100", "max_sublots of 1"]),
        ({"sublots": 1, "balance": 0.5}, ["the balance of 0.5 on mill"]),
    ],
)
def test_a_case_without_a_design_names_the_demand_and_the_limit(tmp_path, limits, words):
    with pytest.raises(NoDesign, match="P cannot be bought") as error:
        solved(twins(tmp_path, **limits))
    assert all(word in str(error.value) for word in words)


def test_a_part_without_a_routing_must_be_bought(tmp_path):
    tables = {"machines": "machine M1", "routings": "part,step,machine,minutes"}
    tables["demand"] = "part,period,quantity P,1,4"
    assert solved(case_of(tmp_path, parts="part,buy_cost P,3", **tables)).cost == 12
    with pytest.raises(NoDesign, match="P has demand, but no routing"):
        solved(case_of(tmp_path, parts="part P", **tables))


@pytest.mark.parametrize("pure", [False, True])
def test_the_running_ledger_agrees_with_a_fresh_one(tmp_path, pure):
    write_example(tmp_path, study="layout")
    plant = arrays_of(read_layout_case(tmp_path))
    walk = _Chain(Incumbent(plant, ints([range(8)] * 3), DYNAMIC, 0), 0, pure).state
    make_moves(plant, walk, DYNAMIC, 20_000, 2_000.0, 0.1)
    running = walk.totals.sums.copy()
    evaluate(plant, walk.totals, walk.genes)
    assert running == pytest.approx(walk.totals.sums, abs=1e-4)
    assert all(map(np.array_equal, walk.genes, walk.trial.genes))
