"""Serve a site: keep its deployments on the server, run what falls due, and outlast the server's absence."""

import asyncio
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from hashlib import sha256
from typing import Any

import httpx
from filelock import FileLock, Timeout
from prefect.client.orchestration import PrefectClient, get_client
from prefect.deployments.runner import DeploymentApplyError
from prefect.runner import Runner
from prefect.settings import get_current_settings

from fmsplan.data.errors import FmsplanError
from fmsplan.data.settings import Settings
from fmsplan.flows.server import deployments
from fmsplan.flows.server.connection import connect
from fmsplan.flows.server.listening import address, public_address
from fmsplan.flows.server.outages import hide_outage_tracebacks, may_pass
from fmsplan.flows.server.own_server import own_server
from fmsplan.flows.server.report_server import report_server
from fmsplan.flows.server.reports import ADDRESS_VARIABLE
from fmsplan.flows.server.served import ServedSite
from fmsplan.flows.server.stop_signals import on_stop_signal
from fmsplan.flows.server.timetable import site_settings
from fmsplan.flows.server.upkeep import Upkeep
from fmsplan.flows.terminal import complain, say
from fmsplan.stages.core.kernels import compile_planning_kernels

_PORT = 4200
_POLL_SECONDS = 2.0
# A long what-if should not hold up a replan. The site's own lock keeps writers apart.
_RUNS_AT_ONCE = 2


def serve_site(site: ServedSite, host: str, port: int | None) -> None:
    settings, prefect = site_settings(site.folder), get_current_settings()
    prefect.home.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        mark = sha256(os.fsencode(site.folder)).hexdigest()[:16]
        try:
            stack.enter_context(FileLock(prefect.home / f"fmsplan-serve-{mark}.lock").acquire(blocking=False))
        except Timeout:
            raise FmsplanError(f"{site.folder} is being served already") from None
        hide_outage_tracebacks()
        compile_planning_kernels()  # now, so that no shift's run has to
        if prefect.api.url:
            connect("start it, or unset PREFECT_API_URL")
            server, ui = None, str(prefect.ui_url)
            reports = stack.enter_context(report_server(host, port, site))
        else:
            say("Starting Prefect's server.")
            port = port or _PORT
            server = stack.enter_context(own_server(host, port, site))
            ui, reports = address(host, port), public_address(host, port)
        reports = os.environ.setdefault(ADDRESS_VARIABLE, reports)

        def check_server() -> None:
            if server and server.poll() is not None:
                raise FmsplanError(f"Prefect's server has stopped; its log is in {prefect.home}")

        try:
            asyncio.run(_Service(site, settings, ui, reports, check_server).run())
        except (httpx.HTTPError, DeploymentApplyError) as error:
            raise FmsplanError(f"the Prefect server failed a request: {error}") from None


class _Runner(Runner):
    """Prefect's runner, made to heed SIGTERM and the UI's Cancel at all times."""

    def __init__(self, on_sigterm: Callable[..., object], **options: Any) -> None:
        super().__init__(**options)
        self._on_sigterm = on_sigterm
        self._observer_gave_up = False

    def handle_sigterm(self, *args: Any, **_: Any) -> None:
        """Prefect's own answer gets lost while the runner is stopping or has ended."""
        self._on_sigterm(*args)

    async def _handle_cancellation_observer_failure(self) -> None:
        """Prefect stops listening for Cancel for good if the server is away for seconds during a run."""
        self._observer_gave_up = True

    async def heed_cancellations(self) -> None:
        """Do the observer's polling, once it no longer does."""
        if self._observer_gave_up and self._cancelling_observer:
            with suppress(httpx.HTTPError):  # the upkeep decides whether the server is away
                await self._cancelling_observer._check_for_cancelled_flow_runs()


class _Service:
    def __init__(
        self, site: ServedSite, settings: Settings, ui: str, reports: str, check_server: Callable[[], None]
    ) -> None:
        self._site, self._settings, self._ui, self._reports = site, settings, ui, reports
        self._check_server = check_server
        self._away = False
        self._task: asyncio.Task[None] | None = None

    async def run(self) -> None:
        """Prefect's clients ride out a minute's absence. After a longer one, serving starts afresh."""
        task = self._task = asyncio.current_task()
        assert task
        with on_stop_signal(self._stop), suppress(asyncio.CancelledError):  # Ctrl-C or a stop signal
            while await self._serve_until_away() and not task.cancelling():
                await self._wait_for_server()

    def _stop(self, *_: object) -> None:
        """As asyncio does on Ctrl-C."""
        assert self._task
        self._task.get_loop().call_soon_threadsafe(self._task.cancel)

    async def _serve_until_away(self) -> bool:
        try:
            async with get_client() as client:
                await self._serve(client)
        except Exception as error:
            if not may_pass(error):
                raise
            self._note_absence()
            return True
        return False

    def _note_absence(self) -> None:
        self._check_server()
        if not self._away:
            complain("warning: the Prefect server is away, so no run can start; waiting for it")
        self._away = True

    async def _wait_for_server(self) -> None:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            self._check_server()
            try:
                async with get_client() as client:  # a new client does not keep trying to connect
                    await client.hello()
                self._away = False
                say("The Prefect server answers again.")
                return
            except httpx.HTTPError as error:
                if not may_pass(error):
                    raise

    async def _serve(self, client: PrefectClient) -> None:
        site = self._site
        # Schedules stay on at a stop, so that a shift missed meanwhile is planned after a restart.
        runner = _Runner(
            self._stop,
            query_seconds=_POLL_SECONDS,
            prefetch_seconds=0,
            limit=_RUNS_AT_ONCE,
            pause_on_shutdown=False,
        )
        wanted = await deployments.deployments(client, site, self._reports)
        if site.work_pool:
            await deployments.ensure_pool(client, site.work_pool)
        ids = {
            job: await (made.aapply() if site.work_pool else runner.aadd_deployment(made))
            for job, made in wanted.items()
        }
        if not site.work_pool:
            await deployments.close_lost_runs(client, list(ids.values()))
        upkeep = Upkeep(client, site, ids, self._settings)
        await upkeep.step()
        if site.work_pool:
            api = get_current_settings().api.url
            say(f"Runs wait for a worker: PREFECT_API_URL={api} prefect worker start --pool {site.work_pool}")
        say(f"Serving {site.folder}. The UI is at {self._ui} (Ctrl-C stops).")
        following = asyncio.create_task(self._follow(upkeep, runner))
        await (following if site.work_pool else _run_beside(runner, following))

    async def _follow(self, upkeep: Upkeep, runner: _Runner) -> None:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            self._check_server()
            try:
                await upkeep.step()
            except httpx.TransportError:
                self._note_absence()  # now, as the runs under way may take minutes to give up
                raise
            self._settings = upkeep.settings
            await runner.heed_cancellations()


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
