"""Plans that are damaged, edited or from another release."""

import json
import random
import shutil
from copy import deepcopy
from math import inf, nan

import pyarrow.parquet as pq
import pytest

from fmsplan.data.errors import InputError

TABLES = ("batch", "loading", "magazines", "operations", "moves")


def edit_summary(plan, change):
    path = plan.folder / "summary.json"
    summary = json.loads(path.read_text())
    change(summary)
    path.write_text(json.dumps(summary))


def test_a_folder_without_a_plan(plan):
    with pytest.raises(InputError, match=r"summary\.json: is missing"):
        plan.verify()


def test_a_plan_without_shifts(plan):
    plan.shifts, plan.unplanned = [], [("A", 2, "left over"), ("B", 4, "left over")]
    assert plan.broken() == set()


def test_every_unreadable_table_is_listed(plan):
    plan.write()
    (plan.folder / "shifts/001/moves.parquet").unlink()
    (plan.folder / "shifts/002/batch.parquet").write_text("lot,order")
    rewritten = plan.folder / "unplanned.parquet"
    pq.write_table(pq.read_table(rewritten).replace_schema_metadata(None), rewritten)
    with pytest.raises(InputError) as caught:
        plan.verify()
    messages = [fault.message for fault in caught.value.faults]
    assert len(messages) == 3
    assert all(map(str.startswith, messages, ["is missing", "is not a readable", "has no format version"]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not a readable JSON"),
        ("[]", "no format version"),
        ('{"format_version": 99}', "upgrade"),
        ('{"format_version": 1, "shifts": []}', "options: Field required"),
    ],
)
def test_a_summary_that_cannot_be_used(plan, text, message):
    plan.write()
    (plan.folder / "summary.json").write_text(text)
    with pytest.raises(InputError, match=message):
        plan.verify()


def test_a_lost_shift(plan):
    plan.write()
    shutil.rmtree(plan.folder / "shifts/002")
    assert [violation.rule for violation in plan.verify()] == ["shift-folders", "order-quantity"]


def test_a_shift_listed_twice(plan):
    plan.write()
    edit_summary(plan, lambda summary: summary["shifts"].append(summary["shifts"][0]))
    assert [violation.rule for violation in plan.verify()] == ["shift-folders"]


def test_a_summary_value_that_is_no_number(plan):
    plan.shifts[0]["values"][2] = nan
    assert plan.broken() == {"scheduling-value"}


def test_the_order_of_rows_is_free(plan):
    shuffle = random.Random(0).shuffle
    for _ in range(5):
        for table in TABLES:
            shuffle(plan.shifts[0][table])
        assert plan.broken() == set()


@pytest.mark.parametrize("table", TABLES)
def test_every_lost_or_repeated_row_and_every_spoilt_cell_is_a_violation(plan, table):
    rows = deepcopy(plan.shifts[0][table])
    for index, row in enumerate(rows):
        versions = [[], [row, row]]
        for column, cell in enumerate(row):
            whole = table in ("batch", "magazines") or column == 1
            spoilt = ["?"] if isinstance(cell, str) else [-1, 2**62] if whole else [nan, inf, -1.0]
            versions += [[(*row[:column], value, *row[column + 1 :])] for value in spoilt]
        for version in versions:
            plan.shifts[0][table] = rows[:index] + version + rows[index + 1 :]
            assert plan.broken(), version
