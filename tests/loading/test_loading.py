from math import inf

import pytest
from oracle import best_loading, random_case
from shops import first_shift, make_case, whole_batch, whole_orders

from fmsplan.data.records import Mount
from fmsplan.data.stage_records import Reaction
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.loading.mip import Incumbent, solve_mip
from fmsplan.stages.loading.stage import load


def loaded(**tables):
    case = make_case(**tables)
    return load(first_shift(case), whole_batch(case), Budget())


@pytest.mark.parametrize("objective", ["cost", "unbalance", "max-load", "spread"])
@pytest.mark.parametrize("tool_life", ["per-copy", "pooled"])
def test_the_mip_alone_equals_enumeration(objective, tool_life):
    loadable = 0
    for seed in range(15):
        case = random_case(seed, tool_life=tool_life)
        best = best_loading(case, whole_orders(case), objective)
        packing = Packing(first_shift(case), whole_orders(case))
        found = solve_mip(packing, OBJECTIVES[objective], Incumbent(None, inf, 0.0), Budget(), 1000)
        assert found.infeasible == (best is None)
        if best is not None:
            loadable += 1
            assert (found.value, found.bound) == pytest.approx((best, best))
            assert OBJECTIVES[objective].bound(packing.work) <= best
    assert loadable >= 3


def test_efficiency_scales_the_machines_minutes():
    # A offers 10 × 0.5 = 5 minutes, so only one of the two cheap steps runs there.
    loading = loaded(
        machines="machine,minutes,efficiency A,10,0.5 B,10,1",
        routings="part,step,machine,minutes,cost P,1,A,4,1 P,1,B,4,3",
        orders="order,part X,P Y,P",
    )
    assert (loading.score.value, loading.score.bound) == (4, 4)


def test_steps_share_a_tool_and_a_short_life_brings_a_sister():
    # T1 cuts 2 × (4.5 + 2) = 13 minutes, and a copy lasts 20 × 0.5.
    loading = loaded(
        machines="machine,magazine_slots A,3",
        tools="tool,life_minutes,reliability T1,20,0.5 T2,,",
        routings="part,step,machine,minutes,tools P,1,A,5,T1:4.5|T2 P,2,A,4,T1|T2",
        orders="order,part,quantity X,P,2",
    )
    assert loading.magazines == (Mount("A", "T1", 2), Mount("A", "T2", 1))


def test_one_copy_keeps_both_lots_on_one_machine():
    loading = loaded(
        machines="machine A B",
        tools="tool,copies T,1",
        routings="part,step,machine,minutes,tools P,1,A,1,T P,1,B,5,T Q,1,A,4,T Q,1,B,1,T",
        orders="order,part X,P Y,Q",
    )
    assert [step.machine for step in loading.steps] == ["A", "A"]


def test_no_answer_in_time_is_not_called_infeasible():
    case = make_case(
        machines="machine,minutes A,10",
        routings="part,step,machine,minutes P,1,A,6",
        orders="order,part X,P Y,P",
    )
    answer = load(first_shift(case), whole_batch(case), Budget.of(0))
    assert isinstance(answer, Reaction)
    assert answer.kind == "no-answer"
    assert "cannot" not in answer.message


def test_a_time_out_keeps_the_loading_in_hand_with_a_true_bound():
    case = make_case(
        machines="machine,minutes A,10 B,10",
        routings="part,step,machine,minutes P,1,A,6 P,1,B,9",
        orders="order,part X,P Y,P",
    )
    batch = whole_batch(case)
    warm = load(first_shift(case), batch, Budget()).steps
    loading = load(first_shift(case), batch._replace(warm_start=warm), Budget.of(0))
    assert (loading.score.value, loading.score.bound) == (15, 12)
