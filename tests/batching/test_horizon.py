import numpy as np
import pytest
from oracle import random_case
from shops import first_shift, make_case, whole_orders, write_case

from fmsplan.data.records import Score
from fmsplan.data.stage_records import Batch, Scheduled
from fmsplan.pipeline import plan
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import NOWHERE, ints, new_placement
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.horizon import regroup
from fmsplan.stages.horizon.regroup_kernel import Delays, RegroupTuning
from fmsplan.stages.loading.stage import load
from fmsplan.stages.scheduling.across_shifts import improve_shifts
from fmsplan.stages.timing.dispatcher import dispatch

# The most lots for a first shift are the three small ones, which leaves each large one a shift
# of its own. One small with each large takes three.
AWKWARD = {
    "settings": "[shift]\nminutes = 10",
    "machines": "machine A",
    "routings": "part,step,machine,minutes S,1,A,3 L,1,A,7",
    "orders": "order,part S1,S S2,S S3,S L1,L L2,L L3,L",
}


@pytest.mark.parametrize(("options", "shifts"), [({}, 3), ({"anticipation": "explicit"}, 4)])
def test_the_whole_book_takes_fewer_shifts_than_filling_each(tmp_path, options, shifts):
    result = plan(
        write_case(tmp_path / "case", **AWKWARD), tmp_path / "out", batch_objective="count", **options
    )
    assert len(result.summary["shifts"]) == shifts


def test_the_last_shift_is_worked_into_the_others():
    case = make_case(**AWKWARD)
    problem, lots = first_shift(case), whole_orders(case)
    shifts = []
    for group in (lots[:3], *zip(lots[3:])):
        loading = load(problem, Batch(group, (), Score("given", 0)), Budget())
        shifts.append(Scheduled(loading, dispatch(problem, loading, case.settings.plan.rules)))
    calendar = [problem.shift._replace(number=number) for number in range(1, 5)]
    improved = improve_shifts(case, calendar, shifts, (), Budget()).shifts
    assert [sorted(lot.part for lot in shift.loading.lots) for shift in improved] == [["L", "S"]] * 3


@pytest.mark.parametrize("seed", range(10))
def test_regrouping_keeps_its_ledger_and_its_cost_true(seed):
    case = random_case(seed)
    work = Packing(first_shift(case), whole_orders(case)).work
    work = work._replace(capacity=work.capacity.repeat(3, axis=0), total=work.total.repeat(3))
    start = new_placement(work)
    start.shift[:] = 0
    start.option[:] = [
        [work.option_start[work.step_start[p] + k] for k in range(start.option.shape[1])] for p in start.plan
    ]
    # Lots 0 and 1 are one order.
    cost, own = np.random.default_rng(seed).random((2, 4, 3))
    delays = Delays(cost, own, ints([0, 0, 2, 3]), ints([2, 2, 3, 4]), ints([NOWHERE] * 5))
    search = regroup._Chain(work, delays, start, np.inf, new_rng(seed)).search
    running, _ = tally(work, search.placed)
    regroup.regroup(work, running, delays, search, 2000, 1.0, RegroupTuning(0.1, 0.5, np.inf))
    for kept, fresh in zip(running, tally(work, search.placed)[0]):
        np.testing.assert_allclose(kept, fresh, atol=1e-9)
    if search.best_cost[0] < np.inf:
        costs = delays.cost[range(4), search.best.shift]
        beside = own[range(4), search.best.shift].sum()
        assert search.best_cost[0] == pytest.approx(costs[:2].max() + costs[2:].sum() + beside)
        assert tally(work, search.best)[1]
