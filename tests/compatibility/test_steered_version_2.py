"""v2-steered/ holds a synthetic cell with a pin, and its plan in several windows. Never rewrite them."""

from pathlib import Path

from fmsplan import pipeline
from fmsplan.data.artifacts import read_one
from fmsplan.data.stage_records import Sequencing

CASE, PLAN = (Path(__file__).parent / "v2-steered" / name for name in ("case", "plan"))


def test_the_plan_opens_with_its_pin_and_its_lists():
    assert pipeline.verify(CASE, PLAN) == []
    assert [pin["lot"] for pin in pipeline.Plan(PLAN).summary["pins"]] == ["C"]
    assert read_one(PLAN / "sequencing.parquet", Sequencing).windows[0].found.schedule.tokens


def test_a_run_that_starts_from_it_keeps_every_step(tmp_path):
    again = pipeline.plan(CASE, tmp_path, start_from=PLAN, seed=1)
    columns = ["shift", "lot", "step", "machine", "start"]
    assert again.table("operations")[columns].equals(pipeline.Plan(PLAN).table("operations")[columns])
