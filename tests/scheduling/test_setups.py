"""Set-ups, lags, ready times and handling cost, through the whole pipeline."""

import random

import pytest
from shops import make_case, write_case

from fmsplan.pipeline import InputError, plan

TWO_STEPS = {
    "machines": "machine A B",
    "routings": "part,step,machine,minutes P,1,A,10 P,2,B,10",
    "orders": "order,part X,P",
}


def first_shift_of(tmp_path, tables, **options):
    return plan(write_case(tmp_path / "case", **tables), tmp_path / "out", **options).summary["shifts"][0]


@pytest.mark.parametrize("scheduler", ["search", "dispatch"])
@pytest.mark.parametrize(
    ("tables", "makespan"),
    [
        ({"setups": "machine,minutes B,4"}, 20),  # done while the lot is still on A
        ({"setups": "machine,minutes,attached B,4,true"}, 24),
        ({"routings": "part,step,machine,minutes,lag P,1,A,10, P,2,B,10,7"}, 27),
        ({"machines": "machine,ready A,5 B,"}, 25),
    ],
)
def test_each_delay_is_kept(tmp_path, scheduler, tables, makespan):
    assert (
        first_shift_of(tmp_path, TWO_STEPS | tables, scheduler=scheduler)["scheduling"]["value"] == makespan
    )


def test_set_ups_count_when_a_shift_is_filled(tmp_path):
    # Any two lots load, but only two of one part also leave time for their set-up.
    tables = {
        "settings": "[shift]\nminutes = 50",
        "machines": "machine A",
        "routings": "part,step,machine,minutes P,1,A,20 Q,1,A,24",
        "orders": "order,part X,P Y,P Z,Q",
        "setups": "minutes 6",
    }
    assert first_shift_of(tmp_path, tables, shifts=1)["batching"]["value"] == 40


@pytest.mark.parametrize(("weight", "value"), [(0.9, 0.9 * 14 + 0.1 * 22), (0.1, 0.1 * 22 + 0.9 * 4)])
def test_handling_cost_is_traded_against_makespan(tmp_path, weight, value):
    # B is ten times as far away as A, and lets the two lots run side by side.
    tables = {
        "settings": "[transport]\nvehicles = 2",
        "machines": "machine A B",
        "routings": "part,step,machine,minutes P,1,A,10 P,1,B,10",
        "orders": "order,part X,P Y,P",
        "travel": "from,to,minutes,distance LU,A,1,1 A,LU,1,1 LU,B,2,10 B,LU,2,10 A,B,2,10 B,A,2,10",
    }
    shift = first_shift_of(tmp_path, tables, objective="makespan", makespan_weight=weight)
    assert shift["loading"]["value"] == pytest.approx(value)


def test_a_set_up_must_name_known_things():
    with pytest.raises(InputError, match=r"(?s)machine: 'a' is not.*to: 'Z' is not a family"):
        make_case(setups="machine,to,minutes a,Z,1", **TWO_STEPS)


@pytest.mark.parametrize("seed", range(10))
def test_both_searches_reach_the_exact_optimum(tmp_path, seed):
    pytest.importorskip("ortools")
    rng, parts = random.Random(seed), ["P0", "P1", "P2", "P3"]
    steps = (
        f"{p},{s},{m},{rng.randint(1, 9)},{rng.choice([0, 0, 3])}"
        for p in parts
        for s in (1, 2)
        for m in rng.sample("ABC", 2)
    )
    pairs = (
        f"{a},{b},{rng.randint(0, 6)},{rng.random() < 0.5}" for a in ["", *parts] for b in parts if a != b
    )
    tables = {
        "machines": f"machine,ready A,{rng.randint(0, 5)} B, C,",
        "routings": "part,step,machine,minutes,lag " + " ".join(steps),
        "orders": "order,part " + " ".join(f"{part},{part}" for part in parts),
        "setups": "from,to,minutes,attached " + " ".join(pairs),
    }
    found, bred, exact = (
        first_shift_of(tmp_path, tables, objective="makespan", scheduler=scheduler)["scheduling"]
        for scheduler in ("search", "genetic", "exact")
    )
    assert found["value"] == bred["value"] == exact["value"] == exact["bound"]
