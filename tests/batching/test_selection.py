import numpy as np
import pytest
from oracle import best_batch_value, random_case
from shops import first_shift, whole_orders

from fmsplan.data.stage_records import Pool
from fmsplan.stages.batching.search import search_batch
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import new_placement
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.core.packing.selection import _Chain
from fmsplan.stages.core.packing.selection_kernel import select


@pytest.mark.parametrize("batch_objective", ["work", "count", "pieces"])
def test_the_search_equals_enumeration(batch_objective):
    for seed in range(20):
        problem = first_shift(random_case(seed, tightness=2, batch_objective=batch_objective))
        lots = whole_orders(problem.case)
        score = search_batch(problem, Pool(problem.shift, lots), (), Budget()).score
        assert score.value == best_batch_value(problem, lots) <= score.bound


@pytest.mark.parametrize("seed", range(10))
def test_the_running_ledger_equals_a_fresh_one(seed):
    case = random_case(seed, tightness=2)
    work = Packing(first_shift(case), whole_orders(case)).work
    search = _Chain(work, new_placement(work), seed, 0).search
    running, _ = tally(work, search.placed)
    select(work, running, search, 500, 5.0, 1.0, 1.0, 0.1)
    fresh, valid = tally(work, search.placed)
    assert valid
    for kept, recomputed in zip(running, fresh):
        np.testing.assert_allclose(kept, recomputed, atol=1e-9)
    assert search.best_value[0] == pytest.approx(work.value[search.best.shift == 0].sum(), abs=1e-6)
