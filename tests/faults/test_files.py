"""A full disk, damaged and newer files, and a second writer."""

import errno
import io
import json
import os
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from fmsplan.pipeline.publishing.drafts import PLAN_ENTRIES, drafting
from fmsplan.pipeline.site import inputs

SITE = "site plan case --at 2027-03-01 --time-limit 0.1"


def fill_disk(patch, name):
    """The file of this name gets a few bytes, and then no more room."""
    real_open, real_write = io.open, pq.write_table

    def check(path):
        if isinstance(path, str | Path) and Path(path).name == name:
            with real_open(path, "wb") as file:
                file.write(b"half")
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def open_file(path, mode="r", *arguments, **flags):
        if "w" in mode:
            check(path)
        return real_open(path, mode, *arguments, **flags)

    patch.setattr(io, "open", open_file)
    patch.setattr(
        pq, "write_table", lambda table, path, **flags: check(path) or real_write(table, path, **flags)
    )


@pytest.mark.parametrize("name", ["operations.parquet", "summary.json", "report.html", "plan.xlsx"])
def test_a_full_disk_leaves_the_old_plan(desk, monkeypatch, name):
    fill_disk(monkeypatch, name)
    code, message = desk.run(desk.PLAN)
    assert code == 1 and "the disk is full" in message
    assert desk.files("plan") == desk.old
    assert desk.run(f"{desk.PLAN} --out fresh")[0] == 1
    assert not Path("fresh").exists()


@pytest.mark.parametrize("name", ["closing.parquet", "revision.json", "state.json"])
def test_a_full_disk_leaves_a_site_as_it_was(desk, monkeypatch, name):
    monkeypatch.setattr(inputs, "_PAUSE_SECONDS", 0)
    assert desk.run(SITE)[0] == 0
    before = desk.files("case")
    with monkeypatch.context() as patch:
        fill_disk(patch, name)
        code, message = desk.run(SITE)
    assert code == 1 and "the disk is full" in message
    assert desk.files("case") == before
    assert desk.run(SITE)[0] == 0


def cut_short(path):
    path.write_bytes(path.read_bytes()[:40])


def from_the_future(path):
    if path.suffix == ".json":
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    else:
        pq.write_table(pq.read_table(path).replace_schema_metadata({"format_version": "99"}), path)


def emptied(path):
    if path.suffix == ".json":
        path.write_text('{"format_version": 1}')
    else:
        pq.write_table(pq.read_table(path).select([]), path)


@pytest.mark.parametrize("name", ["summary.json", "opening.parquet"])
@pytest.mark.parametrize("spoil", [cut_short, from_the_future, emptied])
def test_a_spoilt_plan_is_refused_by_the_files_name(desk, name, spoil):
    spoil(Path("plan", name))
    for command in ("verify case plan", "explain case plan A"):
        code, message = desk.run(command)
        assert code == 2 and name in message
        assert ("format version 99" in message) == (spoil is from_the_future)


@pytest.mark.parametrize("spoil", [cut_short, from_the_future, Path.unlink])
def test_a_site_does_not_plan_on_from_a_spoilt_closing_state(desk, monkeypatch, spoil):
    monkeypatch.setattr(inputs, "_PAUSE_SECONDS", 0)
    desk.run(SITE)
    spoil(Path("case/plans/current/closing.parquet"))
    before = desk.files("case")
    code, message = desk.run(SITE.replace("03-01", "03-02"))
    assert code == 2 and "closing.parquet" in message
    assert desk.files("case") == before


def test_a_second_run_is_turned_away_and_spares_the_first_ones_draft(desk):
    with drafting(Path("plan").resolve(), PLAN_ENTRIES) as draft:
        code, message = desk.run(desk.PLAN)
        assert code == 1 and "another run is writing to plan" in message
        assert draft.is_dir()
    assert desk.files("plan") == desk.old
    assert desk.run(desk.PLAN)[0] == 0
