"""Serve a site: keep its deployments in step with its calendar, and run what falls due."""

import asyncio
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from uuid import UUID

import httpx
from filelock import FileLock, Timeout
from prefect.client.orchestration import PrefectClient, get_client
from prefect.deployments.runner import DeploymentApplyError
from prefect.runner import Runner
from prefect.settings import get_current_settings

from fmsplan.data.errors import FmsplanError, InputError
from fmsplan.data.settings import Settings
from fmsplan.flows import deployments
from fmsplan.flows.deployments import EACH_SHIFT, Served
from fmsplan.flows.listening import address
from fmsplan.flows.own_server import own_server
from fmsplan.flows.server import connect
from fmsplan.flows.terminal import complain, say
from fmsplan.flows.timetable import Recurrence, overdue, recurrences, site_settings

_POLL_SECONDS = 2.0
# A long what-if should not hold up a replan. The site's own lock keeps writers apart.
_RUNS_AT_ONCE = 2


def serve_site(folder: Path, name: str, host: str, port: int, work_pool: str | None) -> None:
    settings, prefect = site_settings(folder), get_current_settings()
    prefect.home.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        lock = FileLock(prefect.home / f"fmsplan-serve-{sha256(os.fsencode(folder)).hexdigest()[:16]}.lock")
        try:
            stack.enter_context(lock.acquire(blocking=False))
        except Timeout:
            raise FmsplanError(f"{folder} is being served already") from None
        server, ui = None, prefect.ui_url
        if not prefect.api.url:
            say("Starting Prefect's server.")
            server, ui = stack.enter_context(own_server(host, port)), address(host, port)
        connect("start it, or unset PREFECT_API_URL")

        def check_server() -> None:
            if server and server.poll() is not None:
                raise FmsplanError(f"Prefect's server has stopped; its log is in {prefect.home}")

        try:
            asyncio.run(_serve(Served(folder, name, work_pool), settings, str(ui), check_server))
        except (httpx.HTTPError, DeploymentApplyError) as error:
            raise FmsplanError(f"the Prefect server failed a request: {error}") from None


async def _serve(site: Served, settings: Settings, ui: str, check_server: Callable[[], None]) -> None:
    # Schedules stay on at a stop, so that a shift missed meanwhile is planned after a restart.
    runner = Runner(
        query_seconds=_POLL_SECONDS, prefetch_seconds=0, limit=_RUNS_AT_ONCE, pause_on_shutdown=False
    )
    async with get_client() as client:
        await deployments.check_name(client, site)
        if site.work_pool:
            await deployments.ensure_pool(client, site.work_pool)
        ids = {
            job: await (made.aapply() if site.work_pool else runner.aadd_deployment(made))
            for job, made in (await deployments.deployments(site, _recurrences(settings))).items()
        }
        await deployments.tidy_forms(client, ids)
        if not site.work_pool:
            await deployments.close_lost_runs(client, list(ids.values()))
        await _took_up(client, ids[EACH_SHIFT], settings)
        if site.work_pool:
            api = get_current_settings().api.url
            say(f"Runs wait for a worker: PREFECT_API_URL={api} prefect worker start --pool {site.work_pool}")
        say(f"Serving {site.folder}. The UI is at {ui} (Ctrl-C stops).")
        following = asyncio.create_task(_follow(client, site, ids[EACH_SHIFT], settings, check_server))
        if site.work_pool:
            await following
        else:
            await _run_beside(runner, following)


async def _run_beside(runner: Runner, following: "asyncio.Task[None]") -> None:
    """Until either ends, or Ctrl-C. Runs are then cancelled while the server can still hear of it."""
    running = asyncio.create_task(runner.start())
    try:
        ended, _ = await asyncio.wait([running, following], return_when=asyncio.FIRST_COMPLETED)
    finally:
        following.cancel()
        if runner.started and not runner.stopping:
            await runner.astop()
        elif not runner.stopping:
            running.cancel()
        with suppress(asyncio.CancelledError):
            await running
    for task in ended:
        task.result()


def _recurrences(settings: Settings) -> tuple[Recurrence, ...]:
    return recurrences(settings, datetime.now(UTC).date())


async def _took_up(client: PrefectClient, each_shift: UUID, settings: Settings) -> None:
    for shift, due in overdue(settings, datetime.now(UTC)):
        await deployments.catch_up(client, each_shift, shift, due)
    if calendar := settings.calendar:
        names = ", ".join(dict.fromkeys(shift.name for shift in calendar.shifts))
        say(f"Each shift ({names}) is planned {settings.site.lead_minutes:g} minutes before it starts.")
    else:
        complain("warning: shop.toml has no [calendar], so no run is scheduled")


async def _follow(
    client: PrefectClient,
    site: Served,
    each_shift: UUID,
    settings: Settings,
    check_server: Callable[[], None],
) -> None:
    """Take up edits of the calendar. While shop.toml is at fault, the last good schedule stands."""
    applied, trouble = _recurrences(settings), ""
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        check_server()
        try:
            settings = await asyncio.to_thread(site_settings, site.folder)
            if (wanted := _recurrences(settings)) != applied:
                await (await deployments.deployment(site, EACH_SHIFT, wanted)).aapply()
                await _took_up(client, each_shift, settings)
            applied, trouble = wanted, ""
        except (InputError, OSError, httpx.HTTPError, DeploymentApplyError) as error:
            if trouble != (trouble := str(error)):
                complain(f"warning: the schedule stays as it was: {error}")
