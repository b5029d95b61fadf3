"""Plan, revise and try out a site's shifts, and take reports from its floor."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fmsplan.data.case import Case
from fmsplan.data.errors import input_error
from fmsplan.data.events import Events
from fmsplan.data.moments import in_utc
from fmsplan.data.reader import read_case
from fmsplan.data.settings_reader import read_settings
from fmsplan.pipeline.api import Folder, Plan
from fmsplan.pipeline.pins.standing import all_standing, standing_since
from fmsplan.pipeline.publishing.drafts import INPUT
from fmsplan.pipeline.publishing.stored import read_summary
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.site.arguments import Enquiry, When, checked
from fmsplan.pipeline.site.changes import WhatIf
from fmsplan.pipeline.site.inputs import copy_input
from fmsplan.pipeline.site.quoting import Quote, make_quote
from fmsplan.pipeline.site.records import FloorReport, add_record, with_records
from fmsplan.pipeline.site.run import Run
from fmsplan.pipeline.site.store import Store, alone_in, flush_tree
from fmsplan.pipeline.site.trials import Outset, try_out
from fmsplan.stages.core.budget import Budget

# Seconds, unless [plan] or the call gives a time limit. People are waiting for these plans.
PLAN_SECONDS = 30.0
REPLAN_SECONDS = 8.0
QUOTE_SECONDS = 6.0  # whatever [plan] says, as a customer may be on the phone

Time = datetime | str | None  # the shop's, unless it has a zone; None is now


def plan_next(
    site: Folder, *, at: Time = None, fresh: bool = False, runner: Runner | None = None, **options: Any
) -> Plan:
    """Plan and publish the first shift that starts at `at` (now) or later. A second run is a new revision.

    It starts from the plan in force or the last forecast, unless it is to be `fresh`.
    """
    moment, given = _moment(at), _given(options)
    return _publish(
        site, runner, lambda run: run.plan(in_utc(moment, run.case.zone), given, PLAN_SECONDS, fresh)
    )


def revise(site: Folder, events: Events, *, runner: Runner | None = None, **options: Any) -> Plan:
    """Replan the shift that runs at `events.at`. Later shifts that have plans are planned again with it."""
    given = _given(options)

    def work(run: Run) -> str:
        if events.machines_down or events.vehicles_out:  # so that no pin blocks the later shifts either
            run.case = all_standing(run.case)
        return run.revise(events, given, REPLAN_SECONDS)

    return _publish(site, runner, work)


def withdraw(site: Folder) -> tuple[Plan, ...]:
    """Undo the last run that planned or replanned. Gives the revisions that are no longer in force."""
    store = Store(Path(site))
    with store.writing() as state:
        undo = store.origin(state.newest).undo if state.newest else None
        if undo is None:
            raise input_error(site, "has no revision that can be withdrawn")
        before = undo.applied_to(state)
        store.commit(before)
    kept = {name for shift in before.shifts for name in shift.revisions}
    names = (name for shift in state.shifts for name in shift.revisions if name not in kept)
    return tuple(Plan(store.folder(name)) for name in names)


def what_if(site: Folder, changes: WhatIf, *, runner: Runner | None = None) -> Plan:
    """Plan the coming shifts with `changes` into a new folder under what-if/, and without into its base/."""
    store, runner, trials = Store(Path(site)), runner or Runner(), Path(site) / "what-if"
    with alone_in(trials) as draft:
        folder = draft / "plan"
        case = _read(store, folder / INPUT, runner)
        outset = Outset.at(in_utc(_moment(changes.at), case.zone), case, store, folder / INPUT)
        limits = (changes.time_limit, case.settings.plan.time_limit, PLAN_SECONDS)
        try_out(outset, changes, folder, next(limit for limit in limits if limit is not None), runner)
        flush_tree(folder)
        last = max((int(path.name) for path in trials.iterdir() if path.name.isdecimal()), default=0)
        return Plan(folder.rename(trials / f"{last + 1:03}"))


def quote(
    site: Folder,
    part: str,
    quantity: int = 1,
    *,
    at: Time = None,
    time_limit: float | None = None,
    runner: Runner | None = None,
) -> Quote:
    """When a new order could be finished, if it begins with the next shift. It changes no state."""
    asked = checked(Enquiry, part=part, quantity=quantity, time_limit=time_limit)
    store, runner, moment = Store(Path(site)), runner or Runner(), _moment(at)
    with TemporaryDirectory(prefix="fmsplan-quote-") as scratch:
        copy = Path(scratch) / INPUT
        case = _read(store, copy, runner)
        outset = Outset.at(in_utc(moment, case.zone), case, store, copy)
        budget = Budget.of(QUOTE_SECONDS if asked.time_limit is None else asked.time_limit)
        arguments = (
            outset.case,
            outset.plant(),
            outset.start,
            asked.part,
            asked.quantity,
            budget,
            Path(scratch),
            outset.in_force,
        )
        return runner.run("quoting", "find the earliest finish", make_quote, *arguments)


def record(
    site: Folder,
    order: str,
    *,
    finished: int | None = None,
    scrap: int | None = None,
    lot: str | None = None,
    last_step: int | None = None,
    quantity: int | None = None,
    at: Time = None,
) -> None:
    """Note an order's finished pieces so far, new scrap, or a lot's last step. The next run takes it in."""
    report = checked(
        FloorReport,
        order=order,
        finished=finished,
        scrap=scrap,
        lot=lot,
        last_step=last_step,
        quantity=quantity,
    )
    store, case = Store(Path(site)), read_case(site)
    add_record(case, store, report, in_utc(_moment(at), case.zone))


def current(site: Folder, *, at: Time = None) -> Plan | None:
    """The plan in force for the last shift that has one, or for the shift that runs at `at`."""
    store = Store(Path(site))
    state = store.read()
    if at is None:
        shift = state.shifts[-1] if state.shifts else None
    elif (moment := _moment(at)).tzinfo:
        shift = state.running(moment)
    else:
        shift = state.running(in_utc(moment, Case({}, (), {}, settings=read_settings(Path(site), {})).zone))
    return Plan(store.folder(shift.revisions[-1])) if shift else None


def _moment(at: Time) -> datetime:
    if isinstance(at, datetime):
        return at
    return datetime.now(UTC).replace(microsecond=0) if at is None else checked(When, at=at).at


def _given(options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    for name in ("start", "shifts"):
        if name in given:
            raise input_error(name, "does not apply to a site, which plans the one shift that `at` picks")
    return given


def _read(store: Store, copy: Path, runner: Runner) -> Case:
    case = runner.run("reading", "copy the site's tables", copy_input, store.root.parent, copy)
    if case.pins and (shifts := store.read().shifts):
        case = standing_since(case, read_summary(store.folder(shifts[-1].revisions[-1])))
    return with_records(case, store)


def _publish(site: Folder, runner: Runner | None, work: Callable[[Run], str]) -> Plan:
    store, runner = Store(Path(site)), runner or Runner()
    with store.writing() as state:
        run = Run(store, state, _read(store, store.scratch, runner), store.scratch, runner)
        revision = work(run)
        # Not through the runner: a retry would find the drafts gone.
        store.commit(run.state)
    return Plan(store.folder(revision))
