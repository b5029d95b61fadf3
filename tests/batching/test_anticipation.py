import pytest
from oracle import best_batch_value, best_loading, random_case
from shops import first_shift, make_case, whole_orders

from fmsplan.data.artifacts import read_rows
from fmsplan.data.stage_records import Pool, Probe
from fmsplan.pipeline.planning.rounds import plan_shift
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.batching.joint import solve_jointly
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.book import make_lots
from fmsplan.stages.core.packing.arrays import new_placement
from fmsplan.stages.core.packing.encoding import Packing

# M1 sees 20 minutes, but only A can do the work, and it holds two lots.
ONE_USEFUL_MACHINE = {
    "machines": "machine,minutes A,10 B,10",
    "routings": "part,step,machine,minutes P,1,A,5",
    "orders": "order,part W,P X,P Y,P Z,P",
}


def planned(case, folder):
    problem = first_shift(case)
    return plan_shift(case, Pool(problem.shift, make_lots(problem).lots), Budget(), Runner(), folder)


@pytest.mark.parametrize("anticipation", ["search", "heuristic", "top-down", "explicit"])
@pytest.mark.parametrize("loading", ["auto", "lagrangian"])
def test_every_scheme_ends_with_a_loadable_batch(tmp_path, anticipation, loading):
    for seed in range(4):
        case = random_case(seed, 2, anticipation=anticipation, loading=loading)
        plan, best = planned(case, tmp_path), best_batch_value(first_shift(case), whole_orders(case))
        assert plan.loading.lots
        assert best_loading(case, plan.loading.lots) is not None
        if anticipation == "explicit" and all(
            lot.lot == lot.order for lot in make_lots(first_shift(case)).lots
        ):
            assert plan.batching.value == plan.batching.bound == best


@pytest.mark.parametrize("seed", range(10))
def test_the_joint_model_alone_equals_enumeration(seed):
    problem = first_shift(random_case(seed, 2))
    packing = Packing(problem, whole_orders(problem.case))
    placed, bound = solve_jointly(packing, new_placement(packing.work), Budget(), 1000)
    assert packing.work.value[placed.shift == 0].sum() == bound == best_batch_value(problem, packing.lots)


def test_an_infeasible_relaxation_sends_up_the_aos_capacity(tmp_path):
    plan = planned(make_case(options={"anticipation": "heuristic"}, **ONE_USEFUL_MACHINE), tmp_path)
    assert [(reaction.kind, reaction.capacity) for reaction in plan.reactions] == [("capacity", 10)]
    assert len(plan.loading.lots) == 2


def test_a_feasible_relaxation_sends_up_a_surrogate_row(tmp_path):
    # Three lots of 6 fit two machines of 10 only in fractions. A minute on A saves (12 - 6) / 6.
    case = make_case(
        options={"anticipation": "heuristic"},
        machines="machine,minutes A,10 B,10",
        routings="part,step,machine,minutes,cost P,1,A,6,6 P,1,B,6,12",
        orders="order,part X,P Y,P Z,P",
    )
    plan = planned(case, tmp_path)
    assert [reaction.kind for reaction in plan.reactions] == ["surrogate"]
    assert dict(plan.reactions[0].prices) == pytest.approx({"A": 1, "B": 0})
    assert len(plan.loading.lots) == 2


def test_lots_that_the_repair_drops_go_back_to_batching(tmp_path):
    options = {"anticipation": "heuristic", "loading": "lagrangian"}
    plan = planned(make_case(options=options, **ONE_USEFUL_MACHINE), tmp_path)
    assert [reaction.kind for reaction in plan.reactions] == ["unplaced"]
    assert plan.loading.score[1:3] == (10, 10)


def test_top_down_closes_in_on_the_first_capacity_that_fails(tmp_path):
    plan = planned(make_case(options={"anticipation": "top-down"}, **ONE_USEFUL_MACHINE), tmp_path)
    trace = read_rows(tmp_path / "01-probes.parquet", Probe)
    assert all(probe.loads == (probe.capacity < 15) for probe in trace)
    assert trace[-1].capacity == pytest.approx(15, abs=0.3)
    assert len(plan.loading.lots) == 2
