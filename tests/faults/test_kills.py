"""A kill runs no clean-up, so it leaves the files as they are at that moment: a copy stands in for it."""

import os
import shutil
from datetime import datetime
from pathlib import Path

import pytest

from fmsplan import pipeline
from fmsplan.pipeline import site
from fmsplan.pipeline.publishing.drafts import PLAN_ENTRIES, drafting
from fmsplan.pipeline.site import inputs


def killed_at_each_rename(folder, work):
    """Do the work, and give copies of the folder from before its first rename and after every one."""
    copies = []

    def copy():
        copies.append(shutil.copytree(folder, Path(f"{folder}-killed-{len(copies)}"), symlinks=True))

    def watched(rename):
        def call(source, target, **flags):
            ours = Path(target).absolute().is_relative_to(Path(folder).absolute())
            if ours and not copies:
                copy()
            rename(source, target, **flags)
            if ours:
                copy()

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "rename", watched(os.rename))
        patch.setattr(os, "replace", watched(os.replace))
        work()
    return copies


def begin_a_run(folder):
    with drafting(folder, PLAN_ENTRIES):
        pass


def shown(files):
    return {path: content for path, content in files.items() if not path.parts[0].startswith(".")}


def test_a_kill_while_publishing_never_leaves_a_mixed_plan(desk):
    copies = killed_at_each_rename("plan", lambda: desk.run(desk.PLAN))
    new, outcomes = desk.files("plan"), []
    for folder in copies:
        if (folder / "summary.json").exists():
            assert shown(desk.files(folder)) in (desk.old, new)
        else:
            with pytest.raises(pipeline.InputError, match=r"summary\.json"):
                pipeline.verify("case", folder)
        begin_a_run(folder)
        outcomes.append([desk.old, new].index(desk.files(folder)))
    # The old plan comes back, until the new summary.json is in place.
    assert outcomes == [0] * (len(copies) - 2) + [1, 1]


def test_a_second_kill_while_the_old_plan_is_put_back(desk):
    last = killed_at_each_rename("plan", lambda: desk.run(desk.PLAN))[-3]
    copies = killed_at_each_rename(last, lambda: begin_a_run(last))
    assert len(copies) > len(PLAN_ENTRIES)
    for folder in copies:
        begin_a_run(folder)
        assert desk.files(folder) == desk.old


def test_the_command_plans_into_a_folder_that_a_kill_left(desk):
    copies = killed_at_each_rename("plan", lambda: desk.run(desk.PLAN))
    folder = copies[len(copies) // 2]
    assert desk.run(f"{desk.PLAN} --out {folder}")[0] == 0
    assert pipeline.verify("case", folder) == []
    assert desk.files(folder).keys() == desk.old.keys()


def test_a_site_plans_on_after_a_kill(desk, monkeypatch):
    def plan(folder, day):
        return site.plan_next(folder, at=datetime(2027, 3, day, 5), time_limit=0.1)

    monkeypatch.setattr(inputs, "_PAUSE_SECONDS", 0)
    plan("case", 1)
    revisions = set()
    for folder in killed_at_each_rename("case", lambda: plan("case", 1))[-5:]:
        in_force = site.current(folder).folder
        assert pipeline.verify(in_force / "input", in_force) == []
        revisions.add(in_force.name)
        assert dict(plan(folder, 2).closing.finished) == {"A": 3}
        # A revision that was moved into place, and never published, is taken back.
        assert max(in_force.parent.iterdir()) == in_force
    assert revisions == {"r1", "r2"}
