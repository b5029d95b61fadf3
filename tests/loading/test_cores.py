"""Cores of the loading model, and the name of the method that ran."""

import random

import numpy as np
import pytest
from shops import first_shift, make_case, whole_batch, whole_orders, write_case

from fmsplan.pipeline import plan
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.arrays import new_placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.loading import core_models
from fmsplan.stages.loading.mip import Incumbent, solve_mip
from fmsplan.stages.loading.stage import load


def tables(seed):
    """The last machine is the dearest, and has time for all."""
    rng = random.Random(seed)
    rows = (
        f"P{part},1,M{machine},{rng.randint(3, 9)},{rng.randint(1, 9) + 10 * (machine == 3)}"
        for part in range(12)
        for machine in range(4)
    )
    return {
        "machines": "machine,minutes M0,18 M1,18 M2,18 M3,200",
        "routings": "part,step,machine,minutes,cost " + " ".join(rows),
        "orders": "order,part " + " ".join(f"O{part},P{part}" for part in range(12)),
    }


@pytest.mark.parametrize("seed", range(2))
def test_cores_grow_until_the_whole_model_proves_the_optimum(monkeypatch, seed):
    monkeypatch.setattr(core_models, "_FIRST_SIZE", 10)
    case, cost = make_case(**tables(seed)), OBJECTIVES["cost"]
    packing = Packing(first_shift(case), whole_orders(case))
    dearest = new_placement(packing.work)
    dearest.shift[:], dearest.option[:, 0] = 0, np.flatnonzero(packing.work.machine == 3)
    start = Incumbent(dearest, cost.value(packing.work, dearest), 0.0)
    found = core_models.improve_by_cores(packing, start, np.zeros(4), Budget())
    assert found.value == found.bound == solve_mip(packing, cost, start, Budget(), 1000).value < start.value


def test_a_mip_that_was_skipped_is_not_named():
    case = make_case(options={"loading": "mip"}, **tables(0))
    loading = load(first_shift(case), whole_batch(case), Budget())
    hurried = load(first_shift(case), whole_batch(case)._replace(warm_start=loading.steps), Budget.of(0))
    assert (loading.score.method, hurried.score.method) == ("mip", "search")


def test_an_exact_model_that_was_not_built_is_not_named(tmp_path):
    pytest.importorskip("ortools")
    case = write_case(
        tmp_path / "case",
        machines="machine A",
        routings="part,step,machine,minutes P,1,A,5",
        orders="order,part X,P",
    )
    [shift] = plan(case, tmp_path / "plan", scheduler="exact").summary["shifts"]
    assert shift["scheduling"]["method"] == "dispatch"  # whose schedule is at the bound
