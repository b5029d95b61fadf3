"""Follow a served site's files: its calendar gives the schedule, and its tables give the forms' lists."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

import httpx
from prefect.client.orchestration import PrefectClient
from prefect.exceptions import ObjectNotFound

from fmsplan.data.errors import InputError
from fmsplan.data.records import Shift
from fmsplan.data.settings import Settings
from fmsplan.flows.server import deployments, schedules
from fmsplan.flows.server.deployments import EACH_SHIFT
from fmsplan.flows.server.forms import Choices, site_choices
from fmsplan.flows.server.served import ServedSite
from fmsplan.flows.server.timetable import due_shifts, due_time, recurrences, site_settings
from fmsplan.flows.terminal import complain, say
from fmsplan.pipeline.site.store import Store


class Upkeep:
    """One for each connection to the server. While shop.toml has a fault, the last good settings stand."""

    def __init__(
        self, client: PrefectClient, site: ServedSite, ids: dict[str, UUID], settings: Settings
    ) -> None:
        self.settings = settings
        self._client, self._site, self._ids = client, site, ids
        self._scheduled: Settings | None = None
        self._caught_up: set[Shift] = set()
        self._files: set[tuple[str, int, int]] | None = None
        self._choices: Choices = {}
        self._in_forms: Choices | None = None
        self._trouble = ""

    async def step(self) -> None:
        """Raises if the server is away, or has lost the deployments."""
        trouble = ""
        try:
            self.settings = await asyncio.to_thread(site_settings, self._site.folder)
        except (InputError, OSError) as error:
            trouble = f"the schedule stays as it was: {error}"
        try:
            await self._keep_schedule()
            await self._keep_forms()
        except httpx.HTTPStatusError as error:  # no reason to stop the runs under way
            trouble = f"the Prefect server failed a request, which will be tried again: {error}"
        if trouble and trouble != self._trouble:
            complain(f"warning: {trouble}")
        self._trouble = trouble

    async def _keep_schedule(self) -> None:
        settings, deployment, now = self.settings, self._ids[EACH_SHIFT], datetime.now(UTC)
        before = self._scheduled
        if not before or recurrences(before) != recurrences(settings):
            await schedules.set_schedules(self._client, deployment, recurrences(settings))
            self._caught_up.clear()
            _tell_schedule(settings)
        self._scheduled = settings
        with suppress(ObjectNotFound):  # someone deleted one of the runs meanwhile
            await schedules.skip_needless_runs(self._client, deployment, settings, now)
        due = due_shifts(settings, now)
        for shift in due:
            if shift not in self._caught_up:
                await self._catch_up(shift, now, retry=not before)
        self._caught_up = set(due)

    async def _catch_up(self, shift: Shift, now: datetime, retry: bool) -> None:
        """Prefect schedules only the next few runs, and by the zone data of the server's machine."""
        assert shift.start
        client, deployment, due = self._client, self._ids[EACH_SHIFT], due_time(self.settings, shift)
        if await schedules.has_run(client, deployment, due, retry):
            return
        begun = shift.start <= now
        if begun and not await asyncio.to_thread(_was_missed, self._site.folder, shift, now):
            return
        if await schedules.is_paused(client, deployment, shift):
            complain(f"warning: the {shift.name} shift is not planned, as its schedule is paused")
            return
        await schedules.add_run(client, deployment, shift, due)
        if begun:
            complain(
                f"warning: the {shift.name} shift has begun without a plan; it is planned from its start"
            )

    async def _keep_forms(self) -> None:
        # A fault in a table is for the next run to report. The forms keep their lists meanwhile.
        with suppress(InputError, OSError):
            if (files := await asyncio.to_thread(_stamps, self._site.folder)) != self._files:
                self._files = files
                self._choices = await asyncio.to_thread(site_choices, self._site.folder)
        if self._choices != self._in_forms:
            await deployments.set_forms(self._client, self._ids, self._choices)
            self._in_forms = self._choices


def _was_missed(site: Path, shift: Shift, now: datetime) -> bool:
    """Whether the running shift is still to be planned."""
    try:
        state = Store(site).read()
    except (InputError, OSError):
        return True  # the run will say what is wrong
    if state.running(now):
        return False
    # Planned work counts as done, and before a site's first plan nobody has worked to one.
    if not state.before(now):
        cure = "to plan it, run 'plan now' with a time before its start"
        complain(f"warning: the {shift.name} shift is under way and has no plan; {cure}")
        return False
    return True


def _tell_schedule(settings: Settings) -> None:
    if calendar := settings.calendar:
        names = ", ".join(dict.fromkeys(shift.name for shift in calendar.shifts))
        say(f"Each shift ({names}) is planned {settings.site.lead_minutes:g} minutes before it starts.")
    else:
        complain("warning: shop.toml has no [calendar], so no run is scheduled")


def _stamps(folder: Path) -> set[tuple[str, int, int]]:
    """Far cheaper than reading the tables to see whether they have changed."""
    files = {path.name: path.stat() for path in folder.iterdir() if path.is_file()}
    return {(name, status.st_mtime_ns, status.st_size) for name, status in files.items()}
