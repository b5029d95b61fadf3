"""One run on a locked site: it drafts the revisions of one or more shifts, to be published together."""

import re
import shutil
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from fmsplan.data.calendar import shift_from
from fmsplan.data.case import Case, Downtime
from fmsplan.data.errors import input_error
from fmsplan.data.events import Events
from fmsplan.data.moments import in_utc
from fmsplan.pipeline import api
from fmsplan.pipeline.publishing.differences import write_differences
from fmsplan.pipeline.publishing.drafts import INPUT, ORIGIN
from fmsplan.pipeline.replanning import replan
from fmsplan.pipeline.replanning.events import LONGEST_BREAKDOWN
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.site.inputs import with_downtime
from fmsplan.pipeline.site.ledger import Origin, PlannedShift, SiteState, Undo
from fmsplan.pipeline.site.marks import mark
from fmsplan.pipeline.site.opening import open_shift, reopen_shift
from fmsplan.pipeline.site.store import Store


def next_span(case: Case, moment: datetime) -> tuple[str, datetime, datetime]:
    """The name, start and end of the first shift that starts at `moment` or later."""
    shift = shift_from(case, 1, moment)
    assert shift.name and shift.start and shift.minutes
    return shift.name, shift.start, shift.start + timedelta(minutes=shift.minutes)


def label(case: Case, shift: PlannedShift) -> str:
    return f"the {shift.name} shift of {shift.start.astimezone(case.zone):%Y-%m-%d %H:%M}"


def split_at(case: Case, state: SiteState, moment: datetime) -> tuple[SiteState, datetime]:
    """The state with only the shifts that began before `moment`, and when the next one starts."""
    past = state.before(moment)
    # Under a calendar that has been edited, a shift could start before the last one ends.
    _, start, _ = next_span(case, max(moment, past[-1].end) if past else moment)
    return state.model_copy(update={"shifts": past}), start


def still_down(store: Store, state: SiteState, start: datetime) -> tuple[Downtime, ...]:
    rows = store.origin(state.shifts[-1].revisions[-1]).down_after if state.shifts else ()
    return tuple(row for row in rows if row.end > start)


def plan_before(store: Store, published: SiteState, past: SiteState, start: datetime) -> Path | None:
    """The plan in force for the shift at `start`, or else the last of the `past`, with its forecast."""
    shifts = [*past.shifts, *(shift for shift in published.shifts if shift.start == start)]
    return store.folder(shifts[-1].revisions[-1]) if shifts else None


class Run:
    def __init__(self, store: Store, state: SiteState, case: Case, copy: Path, runner: Runner) -> None:
        self.store, self.case, self.copy, self.runner = store, case, copy, runner
        self.published = state
        self.state = state

    def plan(self, moment: datetime, options: dict[str, Any], seconds: float, fresh: bool) -> str:
        """Draft the first shift from `moment` on, and those after it that have plans."""
        self._refuse_if_begun(moment)
        self.state, start = split_at(self.case, self.published, moment)
        revision = self._plan_shift(start, "planned afresh" if fresh else "planned", options, seconds, fresh)
        return self._finish(revision, options, seconds)

    def revise(self, events: Events, options: dict[str, Any], seconds: float) -> str:
        at = in_utc(events.at, self.case.zone)
        shift = self.published.running(at)
        if shift is None:
            when = f"{at.astimezone(self.case.zone):%Y-%m-%d %H:%M}"
            raise input_error("at", f"no shift that has a plan is running at {when}")
        self._refuse_if_begun(shift.end)
        earlier = self.store.origin(shift.revisions[-1])
        news = {event.machine for event in events.machines_down}
        before = tuple(
            row.model_copy(update={"end": min(row.end, at)}) if row.machine in news else row
            for row in earlier.down_before
        )
        revision, case = self._draft(shift.revisions[-1].partition("/")[0], before)
        source, books, stamps = reopen_shift(case, self.store, self.published, shift, at)
        folder, amend = self.store.folder(revision), partial(self._amend, case, revision, None)
        replan(case, source, events, folder, runner=self.runner, amend=amend, **self._timed(options, seconds))
        down = _down_after(earlier.down_after, events, at, shift.end)
        reason = _in_words(case, events)
        self._describe(
            revision,
            earlier,
            reason=reason,
            events=events,
            books=books,
            undo=None,
            down_before=before,
            down_after=down,
        )
        revised = shift.model_copy(update={"revisions": (*shift.revisions, revision), "begun": True})
        self.state = SiteState(shifts=(*self.state.before(shift.start), revised), stamps=stamps)
        return self._finish(revision, options, seconds)

    def _finish(self, revision: str, options: dict[str, Any], seconds: float) -> str:
        kept = len(self.state.shifts) - 1
        replaced = self.published.model_copy(update={"shifts": self.published.shifts[kept:]})
        self._describe(revision, self.store.origin(revision), undo=Undo(kept=kept, replaced=replaced))
        self._plan_later_shifts(options, seconds)
        self.state = self.state.model_copy(update={"newest": revision})
        return revision

    def _amend(self, case: Case, revision: str, before: str | None, draft: Path) -> None:
        mark(draft, revision=int(revision.rpartition("/r")[2]))
        if before:
            write_differences(case, self.store.folder(before), draft)

    def _refuse_if_begun(self, moment: datetime) -> None:
        for shift in self.published.shifts:
            if shift.begun and shift.start >= moment:
                cure = "give a time after its start, or undo a mistaken replan with `fmsplan site withdraw`"
                raise input_error("at", f"{label(self.case, shift)} has begun and been revised; {cure}")

    def _plan_later_shifts(self, options: dict[str, Any], seconds: float) -> None:
        """They opened with a state that no longer holds. One that has left the calendar is withdrawn."""
        for shift in self.published.shifts:
            if (
                shift.start >= self.state.shifts[-1].end
                and next_span(self.case, shift.start)[1] == shift.start
            ):
                own = self.store.origin(shift.revisions[-1]).options
                reason = f"planned again, as {label(self.case, self.state.shifts[-1])} changed"
                self._plan_shift(shift.start, reason, own | options, seconds)

    def _plan_shift(
        self, start: datetime, reason: str, options: dict[str, Any], seconds: float, fresh: bool = False
    ) -> str:
        name, start, end = next_span(self.case, start)
        same = next((shift.revisions for shift in self.published.shifts if shift.start == start), ())
        title = f"{start.astimezone(self.case.zone):%Y-%m-%d-%H%M}-" + re.sub(r"\W+", "-", name)[:40]
        down = still_down(self.store, self.state, start)
        revision, case = self._draft(same[-1].partition("/")[0] if same else title, down)
        opening = open_shift(case, self.store, self.state, start)
        flags: dict[str, Any] = self._timed(options, seconds) | {"start": start, "shifts": 1}
        flags["previous"] = plan_before(self.store, self.published, self.state, start)
        flags["start_from"] = None if fresh else flags["previous"]
        flags["amend"] = partial(self._amend, case, revision, same[-1] if same else None)
        api.plan(case, self.store.folder(revision), runner=self.runner, state=opening.plant, **flags)
        origin = Origin(reason=reason, made=datetime.now(UTC), options=options, books=opening.books)
        self._describe(revision, origin, down_before=down, down_after=down)
        shift = PlannedShift(name=name, start=start, end=end, revisions=(*same, revision))
        self.state = SiteState(shifts=(*self.state.shifts, shift), stamps=opening.stamps)
        return revision

    def _draft(self, title: str, down: tuple[Downtime, ...]) -> tuple[str, Case]:
        revision = self.store.draft(title)
        copy = Path(shutil.copytree(self.copy, self.store.folder(revision) / INPUT))
        return revision, with_downtime(self.case, down, copy)

    def _timed(self, options: dict[str, Any], seconds: float) -> dict[str, Any]:
        return (
            options if self.case.settings.plan.time_limit is not None else {"time_limit": seconds} | options
        )

    def _describe(self, revision: str, origin: Origin, **changes: Any) -> None:
        text = origin.model_copy(update=changes | {"made": datetime.now(UTC)}).model_dump_json(indent=2)
        (self.store.folder(revision) / ORIGIN).write_text(text + "\n", encoding="utf-8")


def _down_after(
    known: tuple[Downtime, ...], events: Events, at: datetime, end: datetime
) -> tuple[Downtime, ...]:
    """The latest word on a machine says how long it stays down beyond the shift."""
    rows = {row.machine: row for row in known}
    for down in events.machines_down:
        rows.pop(down.machine, None)
        minutes = min(down.minutes or 0.0, LONGEST_BREAKDOWN)
        if (until := at + timedelta(minutes=minutes)) > end:
            rows[down.machine] = Downtime(machine=down.machine, start=at, end=until, reason="breakdown")
    return tuple(rows.values())


def _in_words(case: Case, events: Events) -> str:
    what = [
        *(f"{down.machine} {'back' if down.minutes == 0 else 'down'}" for down in events.machines_down),
        *(f"{out.vehicle} {'back' if out.minutes == 0 else 'out'}" for out in events.vehicles_out),
        *(f"rush order {order}" for order in events.rush_orders),
    ]
    at = in_utc(events.at, case.zone).astimezone(case.zone)
    return f"replanned at {at:%H:%M}" + (f": {', '.join(what)}" if what else "")
