"""The compiled search against the verifier, the exact scheduler and fresh computations."""

import random

import numpy as np
import pytest
from oracle import random_tables
from shops import first_shift, make_case, whole_batch, write_case

from fmsplan.data.stage_records import Scheduled
from fmsplan.pipeline import plan
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.loading.stage import load
from fmsplan.stages.timing.chain import ScheduleChain, Search, Tuning
from fmsplan.stages.timing.dispatcher import dispatch
from fmsplan.stages.timing.goals_kernel import Weights


def random_shop(seed, orders=5, minutes=None):
    """Small buffers, repeated machines, zero times and travel that breaks the triangle rule."""
    rng = random.Random(seed)
    machines = [f"M{n}" for n in range(3)]
    buffers = rng.choice([[0], [0, 1], [1, 2], [0, 1, ""], [""]])
    rows = [
        f"P{part},{step},{machine},{rng.choice([0, 1, 2, 3, 5.5, 8])}"
        for part in range(orders)
        for step in range(rng.randint(1, 4))
        for machine in rng.sample(machines, rng.randint(1, 2))
    ]
    vehicles, returns = rng.randint(1, 2), rng.choice(["true", "false"])
    tables = {
        "settings": f"[transport]\nvehicles = {vehicles}\nreturn_to_station = {returns}"
        + (f"\n[shift]\nminutes = {minutes}" if minutes else ""),
        "machines": "machine,input_buffer,output_buffer "
        + " ".join(f"{name},{rng.choice(buffers)},{rng.choice(buffers)}" for name in machines),
        "routings": "part,step,machine,minutes " + " ".join(rows),
        "orders": "order,part " + " ".join(f"O{n},P{n}" for n in range(orders)),
    }
    if rng.random() < 0.6:
        places = ["LU", *machines]
        legs = (f"{a},{b},{rng.choice([0, 1, 2, 5])}" for a in places for b in places if a != b)
        tables["travel"] = "from,to,minutes " + " ".join(legs)
    return tables


def scheduling(case, out, **options):
    return plan(case, out, **options).summary["shifts"][0]["scheduling"]


@pytest.mark.parametrize("seed", range(15))
def test_search_verifies_and_is_no_worse_than_the_dispatcher(tmp_path, seed):
    case = write_case(tmp_path / "case", **random_shop(seed, orders=6))
    found, dispatched = (scheduling(case, tmp_path / name, scheduler=name) for name in ("search", "dispatch"))
    assert found["bound"] <= found["value"] <= dispatched["value"]


@pytest.mark.parametrize("seed", range(20))
def test_filled_shifts_verify_and_hold_the_whole_book(tmp_path, seed):
    case = write_case(tmp_path / "case", **random_shop(seed, orders=12, minutes=45))
    result = plan(case, tmp_path / "out", objective=["cost", "makespan"][seed % 2], time_limit=0.3)
    assert len(result.table("batch")) + len(result.unplanned) == 12


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_never_passes_the_exact_optimum(tmp_path, seed):
    pytest.importorskip("ortools")
    case = write_case(tmp_path / "case", **random_shop(seed, orders=3))
    found, exact = (
        scheduling(case, tmp_path / s, scheduler=s, objective="makespan") for s in ("search", "exact")
    )
    assert found["bound"] <= exact["value"] == exact["bound"] <= found["value"]


def test_two_lots_swap_machines_without_buffers(tmp_path):
    # Each wants the other's machine at minute 5, and they trade places at that instant.
    case = write_case(
        tmp_path / "case",
        machines="machine,input_buffer A,0 B,0",
        routings="part,step,machine,minutes P,1,A,5 P,2,B,5 Q,1,B,5 Q,2,A,5",
        orders="order,part X,P Y,Q",
    )
    assert scheduling(case, tmp_path / "out")["value"] == 10


def test_a_step_moves_to_a_dearer_machine_to_fit_the_shift(tmp_path):
    # On the cheap machines the second lot ends at 90; with one last step on C all ends at 65.
    case = write_case(
        tmp_path / "case",
        "[shift]\nminutes = 70",
        machines="machine A B C",
        routings="part,step,machine,minutes,cost P,1,A,30,1 P,2,B,30,1 P,2,C,5,9",
        orders="order,part X,P Y,P",
    )
    (shift,) = plan(case, tmp_path / "out").summary["shifts"]
    assert (shift["loading"]["value"], shift["scheduling"]["value"]) == (12, 65)


@pytest.mark.parametrize("seed", range(10))
def test_running_scores_equal_fresh_ones(seed):
    case = make_case("[shift]\nminutes = 25", **random_tables(seed, orders=8))
    problem = first_shift(case)
    batch = whole_batch(case)
    loadings = (load(problem, batch._replace(lots=(lot,)), Budget()) for lot in batch.lots)
    loading = next(answer for answer in loadings if hasattr(answer, "steps"))
    known = Scheduled(loading, dispatch(problem, loading, case.settings.plan.rules))
    packing = Packing(problem, batch.lots)
    moves = {"exchanges": 0.3, "options": 0.3, "reinsertions": 0.1, "critical": 0.5}
    weights, space = Weights(bounded=True, drops=True, value=1.0, overrun=1.0, **moves), Search(packing)
    start = space.solution(packing.placement(loading.steps), known.schedule)
    chain = ScheduleChain(space, start, Tuning(weights, 5.0, 5.0))
    chain.advance(2000, 0.0)
    fresh, valid = tally(packing.work, chain.stock.placed)
    assert valid
    for kept, recomputed in zip(chain.stock.ledger, fresh):
        np.testing.assert_allclose(kept, recomputed, atol=1e-9)
    rank, best = chain.rank, chain.result()
    value, cost = sum(map(problem.value, best.loading.lots)), sum(step.cost for step in best.loading.steps)
    assert rank == pytest.approx((0, -value, 0, cost, best.schedule.score.value, 0))
