"""v1/ holds a synthetic case, its plan and a site, as format version 1 wrote them. Never rewrite them.

Reports, workbooks, the link `current` and the site's rounds/ are left out, as nothing reads them back.
"""

import json
import shutil
from datetime import datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fmsplan import pipeline
from fmsplan.data import records, stage_records
from fmsplan.data.artifacts import read_rows
from fmsplan.pipeline import site

STORED = Path(__file__).parent / "v1"
SHIFT = "site/plans/2027-03-01-0600-day"


@pytest.fixture
def old_site(tmp_path):
    return shutil.copytree(STORED / "site", tmp_path / "site")


def test_the_case_opens_without_a_warning():
    checked = pipeline.check(STORED / "case")
    assert (len(checked.lots), checked.unplanned, checked.warnings) == (13, (), ())  # 6 / 2 + 30 / 3 lots


def test_every_table_opens_whole():
    paths = list(STORED.rglob("*.parquet"))
    assert len(paths) == 36
    for path in paths:
        table = pq.read_table(path)
        rows = read_rows(
            path, (vars(records) | vars(stage_records))[table.schema.metadata[b"record"].decode()]
        )
        for row, stored in zip(rows, table.to_pylist(), strict=True):
            names = {"from": "origin", "to": "destination"}
            assert kept({names.get(name, name): cell for name, cell in stored.items()}, row), path


def kept(stored, read):
    if isinstance(stored, dict):
        return all(kept(cell, getattr(read, name)) for name, cell in stored.items())
    if isinstance(stored, list):
        return len(stored) == len(read) and all(map(kept, stored, read))
    return stored == read


def test_the_plans_verify():
    assert pipeline.verify(STORED / "case", STORED / "plan") == []
    for revision in (STORED / SHIFT / "r1", STORED / SHIFT / "r2"):
        assert pipeline.verify(revision / "input", revision) == []


def test_the_plan_is_read_and_explained():
    plan = pipeline.Plan(STORED / "plan")
    assert plan.table("batch").groupby("order").quantity.sum().to_dict() == {"007": 6, "B": 3}
    assert [(row.order, row.quantity) for row in plan.unplanned] == [("B", 27)]
    explanation = pipeline.explain(STORED / "case", STORED / "plan", "B")
    assert "27 of 30" in explanation.status and explanation.changes


def test_planning_goes_on_from_the_plans_closing_state(tmp_path):
    closing = pipeline.Plan(STORED / "plan").closing
    plan = pipeline.plan(STORED / "case", tmp_path, state=closing, start="2027-03-02", time_limit=0.3)
    assert plan.table("batch").groupby("order").quantity.sum().to_dict() == {"B": 27}


def test_the_site_plans_on(old_site):
    assert site.current(old_site).folder.name == "r2"
    plan = site.plan_next(old_site, at=datetime(2027, 3, 2, 5), time_limit=0.2)
    # M2 broke down on the first day, and left the three lots of 007 with their second step to do.
    steps = plan.table("operations").query("lot.str.startswith('007')")
    assert sorted(zip(steps.lot, steps.step)) == [("007/1", 2), ("007/2", 2), ("007/3", 2)]


def test_the_sites_shift_is_revised_again(old_site):
    plan = site.revise(old_site, site.Events(at=datetime(2027, 3, 1, 11), rush_orders=("B",)), time_limit=0.2)
    assert plan.folder.name == "r3"
    assert pipeline.verify(plan.folder / "input", plan.folder) == []


def columns(fields, within):
    for field in fields:
        kind = field.type.value_type if pa.types.is_list(field.type) else field.type
        if pa.types.is_struct(kind):
            yield from columns(kind, f"{within} {field.name}")
        else:
            yield f"{within} {field.name}: {field.type}"


def keys(content, within):
    yield within
    if isinstance(content, dict):
        for key, value in content.items():
            yield from keys(value, f"{within} {key}")
    elif isinstance(content, list):
        for value in content:
            yield from keys(value, within)


def layout(folder):
    """Every column with its type, and every key, by file. How many rounds a shift takes may change."""
    found = set()
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.suffix == ".parquet" and path.parent.name != "rounds":
            found.update(columns(pq.read_schema(path), name))
        elif path.suffix == ".json":
            found.update(keys(json.loads(path.read_bytes()), name))
    return found


def test_new_files_have_every_column_and_key_of_the_old(tmp_path):
    folder = shutil.copytree(STORED / "case", tmp_path / "site")
    pipeline.plan(STORED / "case", tmp_path / "plan", start="2027-03-01 06:00", shifts=1, time_limit=0.2)
    site.plan_next(folder, at=datetime(2027, 3, 1, 5, 30), time_limit=0.2)
    events = site.Events(at=datetime(2027, 3, 1, 10), machines_down=[{"machine": "M2", "minutes": 300}])
    site.revise(folder, events, time_limit=0.2)
    assert layout(STORED) - layout(tmp_path) == set()
