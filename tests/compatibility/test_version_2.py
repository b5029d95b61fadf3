"""v2/ holds a synthetic pallet cell, its plan and a site, as format version 2 wrote them. Never rewrite them.

The plan's one shift closes in mid-step. The site has two shifts, of which the second is revised.
Reports, workbooks, the link `current` and rounds/ are left out.
"""

import shutil
from datetime import datetime
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from compatibility.test_version_1 import kept, layout

from fmsplan import pipeline
from fmsplan.data import records
from fmsplan.data.artifacts import read_rows
from fmsplan.pipeline import site

STORED = Path(__file__).parent / "v2"


@pytest.fixture
def old_site(tmp_path):
    return shutil.copytree(STORED / "site", tmp_path / "site")


def test_the_case_opens_without_a_warning():
    checked = pipeline.check(STORED / "case")
    assert (len(checked.lots), checked.unplanned, checked.warnings) == (5, (), ())  # 4 / 2 + 9 / 3 lots


def test_every_table_opens_whole():
    paths, names = list(STORED.rglob("*.parquet")), {"from": "origin", "to": "destination"}
    assert len(paths) == 48
    for path in paths:
        table = pq.read_table(path)
        assert table.schema.metadata[b"format_version"] == b"2"
        rows = read_rows(path, getattr(records, table.schema.metadata[b"record"].decode()))
        for row, stored in zip(rows, table.to_pylist(), strict=True):
            assert kept({names.get(name, name): cell for name, cell in stored.items()}, row), path


def test_the_plans_verify():
    assert pipeline.verify(STORED / "case", STORED / "plan") == []
    revisions = list(STORED.glob("site/plans/*/r*"))
    assert [pipeline.verify(revision / "input", revision) for revision in revisions] == [[], [], []]


def test_the_plan_is_read_and_explained():
    plan = pipeline.Plan(STORED / "plan")
    assert plan.table("batch").groupby("order").quantity.sum().to_dict() == {"007": 4, "B": 6}
    assert [(row.order, row.quantity) for row in plan.unplanned] == [("B", 3)]
    assert [(step.lot, step.step, step.left) for step in plan.closing.cell.running] == [("B/1", 2, 117.5)]
    assert len(plan.table("forecast")) == 3
    assert "3 of 9" in pipeline.explain(STORED / "case", STORED / "plan", "B").status


def test_planning_goes_on_from_the_middle_of_a_step(tmp_path):
    closing = pipeline.Plan(STORED / "plan").closing
    plan = pipeline.plan(STORED / "case", tmp_path, state=closing, start="2027-03-02", time_limit=0.1)
    assert [(row.lot, row.end) for row in plan.table("carried").itertuples()] == [("B/1", 117.5)]
    assert dict(plan.closing.finished) == {"007": 4, "B": 9}


def test_the_site_plans_on(old_site):
    assert site.current(old_site).folder.name == "r2"
    plan = site.plan_next(old_site, at=datetime(2027, 3, 3, 5), time_limit=0.1)
    # M1 broke down for an hour on the second day, which added to what is left of the last step.
    assert [(row.lot, row.end) for row in plan.table("carried").itertuples()] == [("B/3", 237.5)]
    assert dict(plan.closing.finished) == {"007": 4, "B": 9}


def test_the_sites_shift_is_revised_again(old_site):
    plan = site.revise(old_site, site.Events(at=datetime(2027, 3, 2, 11), rush_orders=("B",)), time_limit=0.1)
    assert plan.folder.name == "r3"
    assert pipeline.verify(plan.folder / "input", plan.folder) == []


def test_new_files_have_every_column_and_key_of_the_old(tmp_path):
    folder = shutil.copytree(STORED / "case", tmp_path / "site")
    pipeline.plan(STORED / "case", tmp_path / "plan", start="2027-03-01 06:00", shifts=1, time_limit=0.1)
    for day in (1, 2):
        site.plan_next(folder, at=datetime(2027, 3, day, 5, 30), time_limit=0.1)
    events = site.Events(at=datetime(2027, 3, 2, 7), machines_down=[{"machine": "M1", "minutes": 60}])
    site.revise(folder, events, time_limit=0.1)
    assert layout(STORED) - layout(tmp_path) == set()
