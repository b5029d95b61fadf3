"""Plan, revise and try out a site's shifts."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fmsplan.data.case import Case
from fmsplan.data.errors import input_error
from fmsplan.data.events import Events
from fmsplan.data.moments import in_utc
from fmsplan.data.settings_reader import read_settings
from fmsplan.pipeline.api import Folder, Plan, plan
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.site.changes import WhatIf, changed
from fmsplan.pipeline.site.inputs import INPUT, copy_input, with_downtime
from fmsplan.pipeline.site.opening import open_shift
from fmsplan.pipeline.site.run import Run, next_span, split_at, still_down
from fmsplan.pipeline.site.store import Store, alone_in, flush_tree

# Seconds, unless [plan] or the call gives a time limit. People are waiting for these plans.
PLAN_SECONDS = 30.0
REPLAN_SECONDS = 8.0


def plan_next(
    site: Folder, *, at: datetime | None = None, runner: Runner | None = None, **options: Any
) -> Plan:
    """Plan and publish the first shift that starts at `at` (now) or later. A second run is a new revision."""
    moment, given = at or datetime.now(UTC), _given(options)
    return _publish(site, runner, lambda run: run.plan(in_utc(moment, run.case.zone), given, PLAN_SECONDS))


def revise(site: Folder, events: Events, *, runner: Runner | None = None, **options: Any) -> Plan:
    """Replan the shift that runs at `events.at`. Later shifts that have plans are planned again with it."""
    given = _given(options)
    return _publish(site, runner, lambda run: run.revise(events, given, REPLAN_SECONDS))


def what_if(site: Folder, changes: WhatIf, *, runner: Runner | None = None) -> Plan:
    """Plan the coming shifts with `changes`, into a new folder under what-if/. No state changes."""
    store, runner, trials = Store(Path(site)), runner or Runner(), Path(site) / "what-if"
    with alone_in(trials) as draft:
        folder = draft / "plan"
        case = _read(site, folder / INPUT, runner)
        state, start = split_at(case, store.read(), in_utc(changes.at or datetime.now(UTC), case.zone))
        end = start
        for _ in range(changes.shifts):
            _, _, end = next_span(case, end)
        case = with_downtime(case, still_down(store, state, start), folder / INPUT)
        case = changed(case, changes, start, end, folder / INPUT)
        limits = (changes.time_limit, case.settings.plan.time_limit, PLAN_SECONDS)
        plan(
            case,
            folder,
            runner=runner,
            state=open_shift(case, store, state, start).plant,
            start=start,
            shifts=changes.shifts,
            objective=changes.objective,
            time_limit=next(limit for limit in limits if limit is not None),
        )
        (folder / "changes.json").write_text(changes.model_dump_json(indent=2) + "\n", encoding="utf-8")
        flush_tree(folder)
        last = max((int(path.name) for path in trials.iterdir() if path.name.isdecimal()), default=0)
        return Plan(folder.rename(trials / f"{last + 1:03}"))


def current(site: Folder, *, at: datetime | None = None) -> Plan | None:
    """The plan in force for the last shift that has one, or for the shift that runs at `at`."""
    store = Store(Path(site))
    state = store.read()
    if at is None:
        shift = state.shifts[-1] if state.shifts else None
    elif at.tzinfo:
        shift = state.running(at)
    else:
        shift = state.running(in_utc(at, Case({}, (), {}, settings=read_settings(Path(site), {})).zone))
    return Plan(store.folder(shift.revisions[-1])) if shift else None


def _given(options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    for name in ("start", "shifts"):
        if name in given:
            raise input_error(name, "does not apply to a site, which plans the one shift that `at` picks")
    return given


def _read(site: Folder, copy: Path, runner: Runner) -> Case:
    return runner.run("reading", "copy the site's tables", copy_input, Path(site), copy)


def _publish(site: Folder, runner: Runner | None, work: Callable[[Run], str]) -> Plan:
    store, runner = Store(Path(site)), runner or Runner()
    with store.writing() as state:
        run = Run(store, state, _read(site, store.scratch, runner), store.scratch, runner)
        revision = work(run)
        # Not through the runner: a retry would find the drafts gone.
        store.commit(run.state)
    return Plan(store.folder(revision))
