"""Keep the schedules and the scheduled runs of "plan each shift" in step with the site's calendar."""

import re
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import State
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate, DeploymentUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import DeploymentSchedule, FlowRun, StateType
from prefect.client.schemas.schedules import CronSchedule
from prefect.states import Completed, Scheduled

from fmsplan.data.records import Shift
from fmsplan.data.settings import Settings
from fmsplan.flows.server.timetable import Recurrence, reason_to_skip

SKIPPED = "Skipped"
# Earlier versions numbered their schedules. Those that people add in the UI are left alone.
_OUR_SLUGS = re.compile(r"shift: .*|shift-\d+", re.DOTALL)
_SAME_TIME = timedelta(seconds=1)


async def set_schedules(client: PrefectClient, deployment: UUID, wanted: tuple[Recurrence, ...]) -> None:
    """A pause stays with the shift of that name, whatever else of the calendar changes."""
    stale = {known.slug: known for known in await _ours(client, deployment)}
    missing = []
    for each in wanted:
        slug, cron = f"shift: {each.title}", CronSchedule(cron=each.cron, timezone=each.timezone)
        if slug in stale and stale[slug].schedule == cron:
            del stale[slug]
        else:
            missing.append(
                DeploymentScheduleCreate(schedule=cron, slug=slug, parameters={"shift": each.shift})
            )
    for new in missing:
        namesakes = [old for old in stale.values() if old.parameters == new.parameters]
        forerunners = [stale[new.slug]] if new.slug in stale else namesakes
        new.active = not forerunners or any(old.active for old in forerunners)
    for old in stale.values():
        await client.delete_deployment_schedule(deployment, old.id)
    if missing:
        await client.create_deployment_schedules(deployment, missing)
    if stale or missing:
        await _reschedule(client, deployment)


async def _reschedule(client: PrefectClient, deployment: UUID) -> None:
    """Prefect schedules an updated deployment within seconds, and any other only once a minute."""
    known = await client.read_deployment(deployment)
    await client.update_deployment(deployment, DeploymentUpdate(tags=known.tags))


async def _ours(client: PrefectClient, deployment: UUID) -> list[DeploymentSchedule]:
    schedules = await client.read_deployment_schedules(deployment)
    return [schedule for schedule in schedules if _OUR_SLUGS.fullmatch(schedule.slug or "")]


async def is_paused(client: PrefectClient, deployment: UUID, shift: Shift) -> bool:
    known = await client.read_deployment(deployment)
    own = [schedule for schedule in known.schedules if schedule.parameters.get("shift") == shift.name]
    return known.paused or not any(schedule.active for schedule in own)


async def skip_needless_runs(
    client: PrefectClient, deployment: UUID, settings: Settings, now: datetime
) -> None:
    """A schedule knows no holidays, and piles up runs while nothing serves the site."""
    waiting = await _runs(client, deployment, state={"type": {"any_": [StateType.SCHEDULED]}})
    for run in waiting:
        if reason := _reason_to_skip(run, settings, now):
            await client.set_flow_run_state(run.id, Completed(name=SKIPPED, message=reason))
    skipped = {"state": {"name": {"any_": [SKIPPED]}}, "expected_start_time": {"after_": now}}
    for run in await _runs(client, deployment, **skipped):
        if not _reason_to_skip(run, settings, now):  # the holiday was called off
            await client.delete_flow_run(run.id)
            await _reschedule(client, deployment)


def _reason_to_skip(run: FlowRun, settings: Settings, now: datetime) -> str | None:
    name = run.parameters.get("shift")
    return (
        reason_to_skip(settings, name, run.expected_start_time, now)
        if name and run.expected_start_time
        else None
    )


async def has_run(client: PrefectClient, deployment: UUID, due: datetime, retry: bool) -> bool:
    """With `retry`, a run that ended without a plan does not count."""
    times = {"after_": due - _SAME_TIME, "before_": due + _SAME_TIME}
    fruitless = (SKIPPED, "Crashed", "Failed", "Cancelled") if retry else (SKIPPED,)
    return any(
        run.state_name not in fruitless for run in await _runs(client, deployment, expected_start_time=times)
    )


async def add_run(client: PrefectClient, deployment: UUID, shift: Shift, due: datetime) -> None:
    state: State = Scheduled(scheduled_time=due)
    await client.create_flow_run_from_deployment(deployment, parameters={"shift": shift.name}, state=state)


async def _runs(client: PrefectClient, deployment: UUID, **criteria: Any) -> list[FlowRun]:
    query = FlowRunFilter.model_validate({"deployment_id": {"any_": [deployment]}, **criteria})
    return await client.read_flow_runs(flow_run_filter=query)
