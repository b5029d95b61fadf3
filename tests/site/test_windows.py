"""What Windows and file shares refuse, simulated."""

import json
import os
import re
import stat
from contextlib import contextmanager
from pathlib import Path

import pytest

from fmsplan.pipeline import plan, verify
from fmsplan.pipeline.publishing.drafts import PLAN_ENTRIES, drafting
from fmsplan.pipeline.site import current, store


def refuse(*arguments, **_):
    raise PermissionError(13, "Access is denied", str(arguments[0]))


@contextmanager
def kept_open(file, refusals=float("inf")):
    """The file cannot be renamed, replaced, deleted or written, nor can a folder above it be renamed."""
    left = [refusals]

    def guarded(function, applies=lambda *_: True):
        def call(*arguments, **flags):
            paths = [Path(path) for path in arguments[:2] if isinstance(path, str | Path)]
            named = any(path in (file, *file.parents) for path in paths)
            named |= flags.get("dir_fd") is not None and paths == [Path(file.name)]
            if named and applies(*arguments) and left[0] > 0:
                left[0] -= 1
                refuse(file)
            return function(*arguments, **flags)

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store, "_PAUSE_SECONDS", 0)
        for name in "rename", "replace", "unlink":
            patch.setattr(os, name, guarded(getattr(os, name)))
        patch.setattr("builtins.open", guarded(open, lambda _, mode="r", *rest: "w" in mode))
        yield


def test_a_draft_is_as_open_to_others_as_any_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with drafting(tmp_path / "out", PLAN_ENTRIES) as draft:
        assert stat.S_IMODE(draft.stat().st_mode) == stat.S_IMODE((tmp_path / "plain").stat().st_mode)


def test_a_folder_that_cannot_be_written_is_tried_once(plant, tmp_path, monkeypatch):
    (plant.folder / "plans").mkdir()
    (tmp_path / "out").mkdir()
    tries, mkdir = [], os.mkdir

    def make(path, *arguments):
        if Path(path).parent.name in ("out", "plans"):
            tries.append(path)
            refuse(path)
        mkdir(path, *arguments)

    monkeypatch.setattr(os, "mkdir", make)
    for run in lambda: plan(plant.folder, tmp_path / "out"), lambda: plant.plan(1):
        with pytest.raises(PermissionError):
            run()
    assert len(tries) == 2


def test_a_plan_is_published_beside_a_workbook_that_is_open(plant, tmp_path, caplog):
    out = plan(plant.folder, tmp_path / "out", shifts=1).folder
    plant.write(orders="order,part B,P")
    with kept_open(out / "plan.xlsx"):
        plan(plant.folder, out)
    assert verify(plant.folder, out) == [] and "The new one is in plan-new.xlsx" in caplog.text
    assert (out / "plan-new.xlsx").read_bytes() != (out / "plan.xlsx").read_bytes()
    plan(plant.folder, out)
    assert [path.name for path in out.glob("*.xlsx")] == ["plan.xlsx"]


def test_without_links_current_is_a_copy(plant, monkeypatch, caplog):
    plant.plan(1)
    folder, files = plant.folder / "plans/current", ("summary.json", "plan.xlsx", "revision.json")

    def up_to_date():
        latest = current(plant.folder).folder
        return [(folder / name).read_bytes() == (latest / name).read_bytes() for name in files]

    with monkeypatch.context() as patch:
        patch.setattr(os, "symlink", refuse)
        plant.plan(2)
        assert not folder.is_symlink() and up_to_date() == [True, True, True]
        with kept_open(folder / "plan.xlsx"):
            plant.plan(3)
        assert (folder / "report.html").exists() and "current is out of date" in caplog.text
        plant.plan(4)
        assert up_to_date() == [True, True, True]
    plant.plan(5)
    assert up_to_date() == [True, True, True]


@pytest.mark.parametrize("refusals", [3, float("inf")])
def test_a_shift_gets_its_plan_while_the_state_is_being_read(plant, refusals):
    plant.plan(1)
    state = plant.folder / "plans/state.json"
    with kept_open(state, refusals):
        assert plant.plan(2) == current(plant.folder)
        assert plant.opens_with(3) == {"A": 8}
        assert len(json.loads(state.read_bytes())["shifts"]) == (3 if refusals == 3 else 1)
    assert plant.opens_with(4) == {"A": 12}
    assert len(json.loads(state.read_bytes())["shifts"]) == 4
    assert [path.name for path in state.parent.glob("state*")] == ["state.json"]


def test_a_page_leads_to_the_shift_that_is_running(plant):
    plant.plan(1), plant.plan(2), plant.replan("07:00", day=2)
    page = (plant.folder / "plans/now.html").read_text()
    assert json.loads(re.search("const shifts = (.*);", page)[1]) == [
        {"end": "2027-03-01T13:00:00+00:00", "report": "2027-03-01-0600-day/r1/report.html"},
        {"end": "2027-03-02T13:00:00+00:00", "report": "2027-03-02-0600-day/r2/report.html"},
    ]
