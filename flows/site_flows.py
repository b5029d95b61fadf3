"""The flows of a served site. Their parameters and docstrings are the forms in Prefect's UI."""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import httpx
from prefect import State, flow, runtime
from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import get_client
from prefect.states import Completed
from pydantic import Field

from fmsplan.data.errors import FmsplanError, InputError
from fmsplan.data.events import Events, MachineDown, VehicleOut
from fmsplan.data.settings import Objective
from fmsplan.flows.artifacts import artifact_key, show_faults, show_links, show_plan
from fmsplan.flows.ending import final_state
from fmsplan.flows.events import announce, newly_late
from fmsplan.flows.retrying import with_retries
from fmsplan.flows.server.outages import hide_outage_tracebacks
from fmsplan.flows.server.reports import links
from fmsplan.flows.server.schedules import SKIPPED
from fmsplan.flows.server.served import ServedSite
from fmsplan.flows.server.timetable import reason_to_skip, shift_of_run, site_settings
from fmsplan.flows.tasks import TaskRunner, failed, logs_forwarded
from fmsplan.flows.terminal import say
from fmsplan.pipeline import Plan, compare, read_case
from fmsplan.pipeline import site as sites
from fmsplan.pipeline.publishing.drafts import INPUT
from fmsplan.pipeline.report.digest import Digest
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.site.trials import BASE

log = logging.getLogger(__name__)

_WHAT_IF, _QUOTE, _RECORD = "what if", "quote", "record"
_MOST_LOGGED = 20

Pieces = Annotated[int | None, Field(ge=0)]
TimeLimit = Annotated[float | None, Field(ge=0, description="Blank: as the site has it.")]


@flow(name="fmsplan-shift", persist_result=False)
def plan_shift(site: str, shift: str | None = None) -> State:
    """Plans each shift of the calendar shortly before it starts. Edit shop.toml to change when."""
    return _run(site, "plan", lambda runner: _scheduled(Path(site), shift, _asked_at(), runner))


@flow(name="fmsplan-plan-now", persist_result=False)
def plan_now(
    site: str,
    at: datetime | None = None,
    objective: Objective | None = None,
    time_limit: TimeLimit = None,
    fresh: bool = False,
) -> State:
    """Plans the next shift from the tables as they are now. If it has a plan, this is a new revision.

    Args:
        at: Plan the first shift that starts then or later. Blank: now.
        objective: What matters most as steps get their machines. Blank: as in shop.toml.
        fresh: Start anew. If not, the plan in force changes only where that gains enough.
    """
    options: dict[str, Any] = {"at": at or _asked_at(), "objective": objective, "time_limit": time_limit}
    return _run(site, "plan", lambda runner: sites.plan_next(site, fresh=fresh, runner=runner, **options))


@flow(name="fmsplan-replan", persist_result=False)
def replan(
    site: str,
    machines_down: tuple[MachineDown, ...] = (),
    vehicles_out: tuple[VehicleOut, ...] = (),
    rush_orders: tuple[str, ...] = (),
    change_magazines: bool = False,
    at: datetime | None = None,
    time_limit: TimeLimit = None,
) -> State:
    """Replans the rest of the running shift. Finished and running work stays as it is.

    Args:
        rush_orders: Orders of the orders table that go before all others.
        change_magazines: Allow tools to be changed during the shift.
        at: When it happened. Blank: now.
    """
    events = Events(
        at=at or _asked_at(),
        machines_down=machines_down,
        vehicles_out=vehicles_out,
        rush_orders=tuple(filter(None, map(str.strip, rush_orders))),
        change_magazines=change_magazines,
    )
    return _run(
        site, "replan", lambda runner: sites.revise(site, events, runner=runner, time_limit=time_limit)
    )


@flow(name="fmsplan-what-if", persist_result=False)
def what_if(site: str, changes: sites.WhatIf = sites.WhatIf()) -> State:  # noqa: B008 (it is frozen)
    """Plans the coming shifts with some changes, to look at. The site's plans and state stay as they are."""
    return _run(site, _WHAT_IF, lambda runner: sites.what_if(site, changes, runner=runner))


@flow(name="fmsplan-quote", persist_result=False)
def quote(
    site: str, part: str, quantity: Annotated[int, Field(ge=1)] = 1, at: datetime | None = None
) -> State:
    """Says when a new order could be finished without harming another, and when at the earliest.

    Args:
        at: Begin with the next shift from then. Blank: now.
    """

    def answer(runner: Runner) -> State:
        text = str(sites.quote(site, part, quantity, at=at or _asked_at(), runner=runner))
        _show_text(_served(site), _QUOTE, text.splitlines())
        say(text)
        return Completed(message=text.splitlines()[0])

    return _run(site, _QUOTE, answer)


@flow(name="fmsplan-record", persist_result=False)
def record(
    site: str,
    order: str,
    finished: Pieces = None,
    scrap: Pieces = None,
    lot: str | None = None,
    last_step: int | None = None,
    quantity: Pieces = None,
    at: datetime | None = None,
) -> State:
    """Notes finished pieces, scrap or a lot's last step. The next plan or replan takes it in.

    Args:
        finished: The order's finished pieces so far, scrapped ones included.
        scrap: Finished pieces that have newly been scrapped.
        lot: One of the order's lots, if it has several.
        last_step: The lot's last finished step.
        quantity: The lot's pieces, if some were lost. 0 drops the lot.
        at: When it was so. Blank: now.
    """
    figures = {"finished": finished, "scrap": scrap, "last_step": last_step, "quantity": quantity}

    def note(_: Runner) -> State:
        sites.record(site, order.strip(), lot=(lot or "").strip() or None, at=at or _asked_at(), **figures)
        return Completed(message=f"Recorded for order {order}.")

    return _run(site, _RECORD, note)


def _asked_at() -> datetime:
    """The run's own time, which stays the same however long it queues and however often it is retried."""
    return datetime.fromtimestamp(runtime.flow_run.scheduled_start_time.timestamp(), UTC)


def _scheduled(site: Path, name: str | None, scheduled: datetime, runner: Runner) -> Plan | str:
    """A plan, or the reason to make none. Without a shift's `name`, someone started the run by hand."""
    if name is None:
        return sites.plan_next(site, at=scheduled, runner=runner)
    settings, now = site_settings(site), datetime.now(UTC)
    if reason := reason_to_skip(settings, name, scheduled, now):
        return reason
    shift = shift_of_run(settings, name, scheduled)
    assert shift and shift.start
    if now > shift.start:
        if sites.current(site, at=now):
            return f"This {name} shift has begun, and keeps its plan."
        log.warning("This %s shift has begun without a plan. It is planned from its start.", name)
    return sites.plan_next(site, at=shift.start, runner=runner)


def _served(folder: str) -> ServedSite:
    name = (runtime.deployment.name or "").rpartition(": ")[0] or Path(folder).name
    return ServedSite(Path(folder), name, None)


def _run(folder: str, job: str, work: Callable[[Runner], Plan | State | str]) -> State:
    site, runner = _served(folder), TaskRunner()
    hide_outage_tracebacks()  # a run has a process of its own, which writes to the terminal of `serve`
    _rename(site.title(job))
    with logs_forwarded():
        try:
            plan = with_retries(site.folder, lambda: work(runner))
        except (FmsplanError, OSError) as error:
            if isinstance(error, InputError):
                show_faults(_key(site, job), error)
            log.error("Nothing was %s: %s", "recorded" if job == _RECORD else "planned", error)
            return failed(error)
        if isinstance(plan, str):
            return Completed(name=SKIPPED, message=plan)
        return plan if isinstance(plan, State) else _present(site, job, plan, runner)


def _key(site: ServedSite, job: str) -> str:
    """Questions have keys of their own, so the latest artifact of the site's keys is always a real plan."""
    return f"{site.name} {job}" if job in (_WHAT_IF, _QUOTE, _RECORD) else site.name


def _show_text(site: ServedSite, page: str, lines: list[str]) -> None:
    """Indented, so that markdown shows it as it is."""
    with suppress(httpx.HTTPError):
        create_markdown_artifact(
            "\n".join(f"    {line}" for line in lines), artifact_key(site.name, page), lines[0]
        )


def _present(site: ServedSite, job: str, plan: Plan, runner: Runner) -> State:
    digest, addresses = Digest(read_case(plan.folder / INPUT), plan), links(site, plan.folder)
    title = " for ".join([site.title(job), *map(digest.title, digest.shifts[:1])])
    _rename(title)
    runner.run("reporting", "show the plan", show_plan, _key(site, job), digest.case, plan, addresses)
    if job == _WHAT_IF:
        figures = compare(plan.folder / BASE, plan.folder).lines(("base", "trial"))
        _show_text(site, f"{job} comparison", [" ".join(plan.summary["trial"]), "", *figures])
    else:
        announce(site.name, title, plan, newly_late(site.folder, plan), addresses)
    for row in digest.unplannable_orders()[:_MOST_LOGGED]:
        log.warning("Order %s cannot be planned: %s", row["Order"], row["Why"])
    if addresses:
        show_links(addresses)
    state = final_state(plan)
    say(f"{title}: {state.message}")
    return state


def _rename(name: str) -> None:
    """A server that is away for a moment must not cost a shift its plan."""
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        client.update_flow_run(runtime.flow_run.id, name=name)
