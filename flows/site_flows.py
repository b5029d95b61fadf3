"""The flows of a served site. Their parameters and docstrings are the forms in Prefect's UI."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

from prefect import State, flow, runtime
from prefect.client.orchestration import get_client
from prefect.states import Completed
from pydantic import Field

from fmsplan.data.errors import FmsplanError, InputError
from fmsplan.data.events import Events, MachineDown, VehicleOut
from fmsplan.data.settings import Objective
from fmsplan.flows.artifacts import show_faults, show_plan
from fmsplan.flows.retrying import with_retries
from fmsplan.flows.tasks import TaskRunner, failed, logs_forwarded
from fmsplan.flows.terminal import counted, say
from fmsplan.flows.timetable import shift_of_run, site_settings
from fmsplan.pipeline import Plan, read_case
from fmsplan.pipeline import site as sites
from fmsplan.pipeline.report.digest import Digest
from fmsplan.pipeline.site.inputs import INPUT

log = logging.getLogger(__name__)

TimeLimit = Annotated[float | None, Field(ge=0, description="Seconds. Blank: as the site has it.")]


@flow(name="fmsplan-shift", persist_result=False)
def plan_shift(site: str, shift: str | None = None) -> State:
    """Plans each shift of the calendar shortly before it starts. Edit shop.toml to change when."""
    return _run(site, "plan", lambda: _scheduled(Path(site), shift, _asked_at()))


@flow(name="fmsplan-plan-now", persist_result=False)
def plan_now(
    site: str,
    at: datetime | None = None,
    objective: Objective | None = None,
    time_limit: TimeLimit = None,
) -> State:
    """Plans the next shift from the tables as they are now. If it has a plan, this is a new revision.

    Args:
        at: Plan the first shift that starts then or later. Blank: now.
        objective: What loading minimises. Blank: as in shop.toml.
    """
    options: dict[str, Any] = {"at": at or _asked_at(), "objective": objective, "time_limit": time_limit}
    return _run(site, "plan", lambda: sites.plan_next(site, runner=TaskRunner(), **options))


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
        site, "replan", lambda: sites.revise(site, events, runner=TaskRunner(), time_limit=time_limit)
    )


@flow(name="fmsplan-what-if", persist_result=False)
def what_if(site: str, changes: sites.WhatIf = sites.WhatIf()) -> State:  # noqa: B008 (it is frozen)
    """Plans the coming shifts with some changes, to look at. The site's plans and state stay as they are."""
    return _run(site, "what if", lambda: sites.what_if(site, changes, runner=TaskRunner()))


def _asked_at() -> datetime:
    """The run's own time, which stays the same however long it queues and however often it is retried."""
    return datetime.fromtimestamp(runtime.flow_run.scheduled_start_time.timestamp(), UTC)


def _scheduled(site: Path, name: str | None, scheduled: datetime) -> Plan | str:
    """A plan, or the reason to make none. Without a shift's `name`, someone started the run by hand."""
    if name is None:
        return sites.plan_next(site, at=scheduled, runner=TaskRunner())
    shift, now = shift_of_run(site_settings(site), name, scheduled), datetime.now(UTC)
    if not (shift and shift.start and shift.minutes):
        return f"The calendar no longer has this {name} shift."
    if now >= shift.start + timedelta(minutes=shift.minutes):
        return f"This {name} shift is over."
    if now > shift.start:
        if sites.current(site, at=now):
            return f"This {name} shift has begun, and keeps its plan."
        log.warning("This %s shift has begun without a plan. It is planned from its start.", name)
    return sites.plan_next(site, at=shift.start, runner=TaskRunner())


def _run(site: str, job: str, work: Callable[[], Plan | str]) -> State:
    name = (runtime.deployment.name or "").rpartition(": ")[0] or Path(site).name
    # A what-if has keys of its own, so the latest artifact of the site's keys is always a real plan.
    key = f"{name} {job}" if job == "what if" else name
    _rename(f"{name}: {job}")
    with logs_forwarded():
        try:
            plan = with_retries(Path(site), work)
        except (FmsplanError, OSError) as error:
            if isinstance(error, InputError):
                show_faults(key, error)
            log.error("Nothing was planned: %s", error)
            return failed(error)
        if isinstance(plan, str):
            return Completed(name="Skipped", message=plan)
        digest = Digest(read_case(plan.folder / INPUT), plan)
        title = " for ".join([f"{name}: {job}", *map(digest.title, digest.shifts[:1])])
        _rename(title)
        TaskRunner().run("reporting", "show the plan", show_plan, key, digest.case, plan)
    message = f"{counted(sum(shift['lots'] for shift in digest.shifts), 'lot')} in {plan.folder}"
    say(f"{title}: {message}")
    return Completed(message=message)


def _rename(name: str) -> None:
    with get_client(sync_client=True) as client:
        client.update_flow_run(runtime.flow_run.id, name=name)
