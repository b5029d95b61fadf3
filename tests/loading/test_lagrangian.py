import numpy as np
import pytest
from oracle import best_loading, random_case
from shops import first_shift, make_case, whole_batch, whole_orders, write_case

from fmsplan.data.artifacts import read_rows
from fmsplan.data.records import Iteration
from fmsplan.data.settings import LagrangianSettings
from fmsplan.data.stage_records import Reaction
from fmsplan.pipeline import InputError, plan
from fmsplan.stages.core import milp
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.loading.lagrangian.dual import Relaxation
from fmsplan.stages.loading.lagrangian.subgradient import relax
from fmsplan.stages.loading.stage import load

# Both lots prefer A, which has time for one: 1 + 3.
CROWDED = {
    "machines": "machine,minutes A,6 B,6",
    "routings": "part,step,machine,minutes,cost P,1,A,6,1 P,1,B,6,3",
    "orders": "order,part X,P Y,P",
}


def answer(case):
    return load(first_shift(case), whole_batch(case), Budget())


@pytest.mark.parametrize("tool_life", ["per-copy", "pooled"])
@pytest.mark.parametrize("seed", range(20))
def test_bound_then_enumeration_and_mip_then_plan(seed, tool_life):
    cases = [random_case(seed, 1.3, loading=method, tool_life=tool_life) for method in ("lagrangian", "mip")]
    best = best_loading(cases[0], whole_orders(cases[0]))
    relaxed, exact = map(answer, cases)
    if best is None:
        assert relaxed.kind == "unplaced"
        assert isinstance(exact, Reaction)
    else:
        assert relaxed.score.bound <= best == exact.score.value <= relaxed.score.value


@pytest.mark.parametrize("seed", range(20))
def test_any_multipliers_give_a_bound_and_every_repair_is_valid(seed):
    case = random_case(seed, 1.5)
    work, best = Packing(first_shift(case), whole_orders(case)).work, best_loading(case, whole_orders(case))
    relaxation = Relaxation(work)
    prices = np.random.default_rng(seed).random((20, len(relaxation.weight))) * (relaxation.weight > 0) / 5
    assert best is None or max(relaxation.solve(row)[0] for row in prices) <= best + 1e-9
    assert tally(work, relax(work, np.inf, LagrangianSettings(), Budget()).repaired)[1]


def test_no_mip_solver_is_called(monkeypatch):
    monkeypatch.setattr(milp, "Highs", None)
    assert answer(make_case(options={"loading": "lagrangian"}, **CROWDED)).score[1:3] == (4, 4)


def test_the_repair_alone_moves_a_step_off_the_crowded_machine():
    case = make_case(**CROWDED)
    work = Packing(first_shift(case), whole_orders(case)).work
    assert relax(work, np.inf, LagrangianSettings(iterations=1), Budget()).trace == ((1, 2, 2, 4, 2),)


def test_iterations_are_written_and_capped(tmp_path):
    case = write_case(tmp_path / "case", "[lagrangian]\niterations = 3\nstep_divisor = 1.2", **CROWDED)
    folder = plan(case, tmp_path / "out", loading="lagrangian").folder
    trace = read_rows(folder / "shifts/001/rounds/01-iterations.parquet", Iteration)
    assert [row.iteration for row in trace] == [1, 2, 3]


def test_another_objective_is_refused_by_name():
    with pytest.raises(InputError, match="serves the objective cost only"):
        make_case(options={"loading": "lagrangian", "objective": "spread"}, **CROWDED)
