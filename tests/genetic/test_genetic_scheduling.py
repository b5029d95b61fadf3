import random

import pytest
from shops import travel_table, write_case

from fmsplan.pipeline import plan


def job_shop(seed, lots=4):
    """With two plans a part, tight magazines, and in turn small buffers, vehicles and set-ups."""
    rng, machines = random.Random(seed), ["A", "B", "C"]
    rows = [
        f"P{part},{route},{step},{machine},T{rng.randrange(4)},{rng.randint(1, 9)}"
        for part in range(lots)
        for route in range(2)
        for step in range(rng.randint(2, 3))
        for machine in rng.sample(machines, 2)
    ]
    buffer = 1 if seed % 2 else ""
    tables = {
        "machines": "machine,magazine_slots,input_buffer,output_buffer "
        + " ".join(f"{name},3,{buffer},{buffer}" for name in machines),
        "tools": "tool T0 T1 T2 T3",
        "routings": "part,plan,step,machine,tools,minutes " + " ".join(rows),
        "orders": "order,part " + " ".join(f"O{n},P{n}" for n in range(lots)),
    }
    if seed % 4 > 1:
        tables["travel"] = travel_table(machines, 1)
    if seed > 3:
        tables["setups"] = "machine,from,to,minutes A,P0,P1,3 A,P1,P0,2 B,P2,P0,4 C,P1,P3,2"
    return tables


def run(case, out, scheduler, **options):
    return plan(case, out / scheduler, scheduler=scheduler, **options)


def makespan(result):
    return result.summary["shifts"][0]["scheduling"]["value"]


@pytest.mark.parametrize("seed", range(8))
def test_schedules_verify_and_are_no_longer_than_the_dispatchers(tmp_path, seed):
    case = write_case(tmp_path / "case", **job_shop(seed, lots=6))
    bred, dispatched = (run(case, tmp_path, name, objective="makespan") for name in ("genetic", "dispatch"))
    assert makespan(bred) <= makespan(dispatched)


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_small_shops_reach_the_proven_optimum(tmp_path, seed):
    case = write_case(tmp_path / "case", **job_shop(seed))
    bred, exact = (run(case, tmp_path, name, objective="makespan") for name in ("genetic", "exact"))
    assert makespan(bred) == exact.summary["shifts"][0]["scheduling"]["bound"]


def test_machines_stay_under_other_objectives(tmp_path):
    case = write_case(tmp_path / "case", **job_shop(0, lots=6))
    bred, dispatched = (run(case, tmp_path, name) for name in ("genetic", "dispatch"))
    assert bred.table("loading").equals(dispatched.table("loading"))
    assert makespan(bred) <= makespan(dispatched)


def test_a_seed_gives_one_schedule(tmp_path):
    case = write_case(tmp_path / "case", **job_shop(3, lots=6))
    one, other = (run(case, tmp_path / name, "genetic", objective="makespan", seed=5) for name in "ab")
    assert one.table("operations").equals(other.table("operations"))
