"""The exact tooling model beside Koşucuoğlu's MIP1, which places single copies and lists routes over them."""

import random
from itertools import pairwise, permutations, product

import highspy
import pytest
from shops import make_case

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.tooling.stage import design_tooling

MACHINES, SLOTS, MINUTES = "ABC", 2, 110
COPIES = {"T1": 2, "T2": 2, "T3": 1}
DEMAND = {"P": 8, "Q": 10}


def mip1_optimum(plans, distance):
    """(4.13) to (4.26). A plan is a list of tool types and their minutes."""
    mip = highspy.Highs()
    mip.silent()
    mip.setOptionValue("mip_rel_gap", 0)
    copies = [(tool, number) for tool, count in COPIES.items() for number in range(count)]
    on = {pair: mip.addBinary() for pair in product(copies, MACHINES)}
    work = {copy: mip.expr() for copy in copies}
    flow = {pair: mip.expr() for pair in permutations(copies, 2)}
    for part, demand in DEMAND.items():
        shares = []
        for plan in plans[part]:
            for route in product(*([copy for copy in copies if copy[0] == tool] for tool, _ in plan)):
                shares.append(share := mip.addVariable())
                for copy, (_, minutes) in zip(route, plan):
                    mip.addConstr(share <= sum(on[copy, machine] for machine in MACHINES))
                    work[copy] += demand * minutes * share
                for pair in pairwise(route):
                    flow[pair] += demand * share
        mip.addConstr(sum(shares) == 1)
    for copy in copies:
        mip.addConstr(sum(on[copy, machine] for machine in MACHINES) <= 1)
    for machine in MACHINES:
        loads = {copy: mip.addVariable() for copy in copies}
        for copy in copies:
            mip.addConstr(loads[copy] >= work[copy] - 2 * MINUTES * (1 - on[copy, machine]))
        for tool in COPIES:
            mip.addConstr(sum(on[copy, machine] for copy in copies if copy[0] == tool) <= 1)
        mip.addConstr(sum(on[copy, machine] for copy in copies) <= SLOTS)
        mip.addConstr(sum(loads.values()) <= MINUTES)
    total, most = mip.expr(), sum(DEMAND.values())
    for ((one, other), pieces), (here, there) in product(flow.items(), distance):
        carried = mip.addVariable()
        mip.addConstr(carried >= pieces - most * (2 - on[one, here] - on[other, there]))
        total += distance[here, there] * carried
    mip.minimize(total)
    assert mip.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return mip.getObjectiveValue()


@pytest.mark.parametrize("seed", range(4))
def test_the_flow_model_has_the_optimum_of_mip1(seed):
    draw = random.Random(seed)
    plans = {
        part: [[(tool, draw.randint(3, 6)) for tool in draw.sample(list(COPIES), 3)] for _ in range(2)]
        for part in DEMAND
    }
    distance = {pair: draw.randint(1, 9) for pair in permutations(MACHINES, 2)}
    rows = [
        f"{part},{number},{step},{machine},{minutes},{tool}"
        for part in DEMAND
        for number, plan in enumerate(plans[part])
        for (step, (tool, minutes)), machine in product(enumerate(plan), MACHINES)
    ]
    # MIP1 has no station, so the ways to it and from it are free.
    legs = [f"{a},{b},{distance.get((a, b), 0)}" for a, b in permutations(["LU", *MACHINES], 2)]
    case = make_case(
        machines="machine,magazine_slots,minutes " + " ".join(f"{m},{SLOTS},{MINUTES}" for m in MACHINES),
        tools="tool,copies " + " ".join(f"{tool},{count}" for tool, count in COPIES.items()),
        routings=" ".join(["part,plan,step,machine,minutes,tools", *rows]),
        orders="order,part,quantity " + " ".join(f"{part},{part},{n}" for part, n in DEMAND.items()),
        travel=" ".join(["from,to,minutes", *legs]),
    )
    best = mip1_optimum(plans, distance)
    assert best > 0
    assert design_tooling(case, "exact", Budget(), 0).distance == pytest.approx(best, abs=1e-4)
