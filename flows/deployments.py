"""A site's four deployments, and their upkeep on the server."""

from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID

from prefect import Flow, State
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.actions import DeploymentUpdate, WorkPoolCreate
from prefect.client.schemas.objects import StateType
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import RRule
from prefect.states import Crashed, Scheduled
from prefect.workers.process import ProcessWorker

from fmsplan.data.errors import input_error
from fmsplan.data.records import Shift
from fmsplan.flows import site_flows
from fmsplan.flows.forms import form
from fmsplan.flows.timetable import Recurrence

EACH_SHIFT = "plan each shift"
_FLOWS: dict[str, Flow[..., Any]] = {
    EACH_SHIFT: site_flows.plan_shift,
    "plan now": site_flows.plan_now,
    "replan": site_flows.replan,
    "what if": site_flows.what_if,
}


class Served(NamedTuple):
    folder: Path
    name: str
    work_pool: str | None

    def title(self, job: str) -> str:
        return f"{self.name}: {job}"


async def deployment(site: Served, job: str, recurrences: tuple[Recurrence, ...] = ()) -> RunnerDeployment:
    # A schedule that keeps its slug stays paused if someone paused it.
    schedules = [
        RRule(rule, timezone=zone, parameters={"shift": shift}, slug=f"shift-{number}")
        for number, (shift, rule, zone) in enumerate(recurrences, 1)
    ]
    made = await _FLOWS[job].ato_deployment(
        site.title(job),
        schedules=schedules,
        parameters={"site": str(site.folder)},
        tags=[site.name],
        entrypoint_type=EntrypointType.MODULE_PATH,  # a worker needs the package, and no copy of our files
    )
    # Set even when None, so that a site that was on a pool leaves it.
    made.work_pool_name, made.work_queue_name = site.work_pool, None
    return made


async def deployments(site: Served, recurrences: tuple[Recurrence, ...]) -> dict[str, RunnerDeployment]:
    return {job: await deployment(site, job, recurrences if job == EACH_SHIFT else ()) for job in _FLOWS}


async def tidy_forms(client: PrefectClient, ids: dict[str, UUID]) -> None:
    for job in ids.keys() - {EACH_SHIFT}:
        schema = form(_FLOWS[job].parameters.model_dump_for_openapi())
        await client.update_deployment(ids[job], DeploymentUpdate(parameter_openapi_schema=schema))


async def check_name(client: PrefectClient, site: Served) -> None:
    """Two sites in folders of one name must not take over each other's deployments."""
    try:
        known = await client.read_deployment_by_name(f"{_FLOWS[EACH_SHIFT].name}/{site.title(EACH_SHIFT)}")
    except ObjectNotFound:
        return
    if (other := known.parameters.get("site")) != str(site.folder):
        cure = f"give another, or delete the deployment '{known.name}' if the site has moved"
        raise input_error("--name", f"'{site.name}' is the name of the site in {other}; {cure}")


async def ensure_pool(client: PrefectClient, name: str) -> None:
    try:
        await client.read_work_pool(name)
    except ObjectNotFound:
        template = ProcessWorker.get_default_base_job_template()
        await client.create_work_pool(WorkPoolCreate(name=name, type="process", base_job_template=template))


async def close_lost_runs(client: PrefectClient, ids: list[UUID]) -> None:
    """Runs that a killed `serve` left behind would show as running for ever."""
    kinds = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
    lost = filters.FlowRunFilter.model_validate(
        {"deployment_id": {"any_": ids}, "state": {"type": {"any_": kinds}}}
    )
    for run in await client.read_flow_runs(flow_run_filter=lost):
        state: State = Crashed(
            message="fmsplan serve ended during this run. The site has the old state or the new."
        )
        await client.set_flow_run_state(run.id, state, force=True)


async def catch_up(client: PrefectClient, each_shift: UUID, shift: Shift, due: datetime) -> None:
    """Prefect schedules only future runs. This adds one that fell due earlier, and made no plan."""
    query = {"deployment_id": {"any_": [each_shift]}, "expected_start_time": {"after_": due, "before_": due}}
    runs = await client.read_flow_runs(flow_run_filter=filters.FlowRunFilter.model_validate(query))
    if all(run.state_type in (StateType.CRASHED, StateType.FAILED, StateType.CANCELLED) for run in runs):
        await client.create_flow_run_from_deployment(
            each_shift, parameters={"shift": shift.name}, state=Scheduled(scheduled_time=due)
        )
