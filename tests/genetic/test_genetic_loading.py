import pyarrow.parquet as pq
import pytest
from oracle import random_tables
from shops import first_shift, make_case, whole_orders, write_case

from fmsplan.data.stage_records import Pool
from fmsplan.pipeline import plan
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.loading.genetic.batch import genetic_batch

# Big is worth most. Beside it Long finds no time, Wide no slots, Twin no second T and Worn no life left.
CROWDED = {
    "settings": "[plan]\ntool_life = 'pooled'",
    "machines": "machine,magazine_slots,minutes A,3,100 B,3,100",
    "tools": "tool,slots,copies,life_minutes T,1,1, W,2,, L,1,,50",
    "routings": "part,step,machine,tools,minutes Big,1,A,T|L,80 Long,1,A,,30 Wide,1,A,W,5 Twin,1,B,T,5"
    " Worn,1,B,L,20",
    "orders": "order,part Big,Big Long,Long Wide,Wide Twin,Twin Worn,Worn",
}


def test_each_rejection_names_its_limit(tmp_path):
    result = plan(write_case(tmp_path / "case", **CROWDED), tmp_path / "out", loading="genetic", shifts=1)
    shift = result.summary["shifts"][0]
    assert (shift["batching"]["value"], shift["loading"]["method"]) == (80, "genetic")
    rows = pq.read_table(result.folder / "shifts/001/rounds/01-rejections.parquet").to_pylist()
    assert {row["order"]: (row["machine"], row["limit"]) for row in rows} == {
        "Long": ("A", "time"),
        "Wide": ("A", "slots"),
        "Twin": ("B", "copies"),
        "Worn": ("B", "life"),
    }


def test_an_urgent_lot_goes_before_a_more_valuable_one():
    case = make_case(**CROWDED)
    pool = Pool(first_shift(case).shift, whole_orders(case), urgent=("Long",))
    batch = genetic_batch(Problem.of(case, pool), pool, Budget())
    assert {lot.lot for lot in batch.lots} == {"Long", "Wide", "Twin", "Worn"}


@pytest.mark.parametrize(("machine_time", "value"), [("strict", 70), ("pooled", 130)])
def test_pooled_time_lets_one_machine_run_over(tmp_path, machine_time, value):
    case = write_case(
        tmp_path / "case",
        machines="machine,minutes A,100 B,50",
        routings="part,step,machine,minutes P,1,A,70 Q,1,A,60 R,1,A,55",
        orders="order,part X,P Y,Q Z,R",
    )
    result = plan(case, tmp_path / "out", loading="genetic", machine_time=machine_time, shifts=1)
    assert result.summary["shifts"][0]["batching"]["value"] == value


def test_the_loading_objective_decides_between_equal_batches(tmp_path):
    # Plan 2 on B is the cheapest of three ways.
    case = write_case(
        tmp_path / "case",
        machines="machine A B",
        routings="part,plan,step,machine,minutes,cost P,1,1,A,5,9 P,2,1,A,5,7 P,2,1,B,6,2",
        orders="order,part X,P Y,P",
    )
    assert plan(case, tmp_path / "out", loading="genetic").summary["shifts"][0]["loading"]["value"] == 4


@pytest.mark.parametrize("seed", range(8))
def test_random_books_verify_and_match_the_explicit_model(tmp_path, seed):
    case = write_case(tmp_path / "case", **random_tables(seed))
    found, exact = (
        plan(case, tmp_path / name, shifts=1, scheduler="dispatch", **options).summary["shifts"]
        for name, options in (("one", {"loading": "genetic"}), ("other", {"anticipation": "explicit"}))
    )
    assert [shift["batching"]["value"] for shift in found] == pytest.approx(
        [shift["batching"]["value"] for shift in exact]
    )
