"""A site's deployments, and their upkeep on the server."""

from typing import Any
from urllib.parse import quote
from uuid import UUID

from prefect import Flow, State
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.actions import DeploymentUpdate, WorkPoolCreate
from prefect.client.schemas.objects import StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.deployments.runner import EntrypointType, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed
from prefect.workers.process import ProcessWorker

from fmsplan.data.errors import input_error
from fmsplan.flows import site_flows
from fmsplan.flows.server.forms import Choices, form
from fmsplan.flows.server.reports import ADDRESS_VARIABLE
from fmsplan.flows.server.served import ServedSite

EACH_SHIFT = "plan each shift"
_FLOWS: dict[str, Flow[..., Any]] = {
    EACH_SHIFT: site_flows.plan_shift,
    "plan now": site_flows.plan_now,
    "replan": site_flows.replan,
    "what if": site_flows.what_if,
    "quote": site_flows.quote,
    "record": site_flows.record,
}


class _Deployment(RunnerDeployment):
    @property
    def full_name(self) -> str:
        """Prefect puts this into a URL as it is, where a # or ? would cut it short."""
        return quote(super().full_name)


async def deployments(client: PrefectClient, site: ServedSite, reports: str) -> dict[str, RunnerDeployment]:
    """Applying one leaves its schedules and its pause as they are. `reports` is where those are offered."""
    made = {}
    for job, flow in _FLOWS.items():
        known = await _read(client, site, job)
        if job == EACH_SHIFT and known and (other := known.parameters.get("site")) != str(site.folder):
            cure = f"give another, or delete the deployment '{known.name}' if the site has moved"
            raise input_error("--name", f"'{site.name}' is the name of the site in {other}; {cure}")
        variables = known.job_variables or {} if known else {}
        variables["env"] = variables.get("env", {}) | {ADDRESS_VARIABLE: reports}
        deployment = made[job] = _Deployment.from_flow(
            flow,
            site.title(job),
            paused=bool(known and known.paused),
            parameters={"site": str(site.folder)},
            tags=[site.name],
            job_variables=variables if site.work_pool else None,
            entrypoint_type=EntrypointType.MODULE_PATH,  # a worker needs only the package
        )
        # Set even when None, so that a site that was on a pool leaves it.
        deployment.work_pool_name, deployment.work_queue_name = site.work_pool, None
        deployment.model_fields_set.discard("schedules")  # an update sends only the fields that are set
    return made


async def _read(client: PrefectClient, site: ServedSite, job: str) -> DeploymentResponse | None:
    found = await client.read_deployments(
        flow_filter=filters.FlowFilter.model_validate({"name": {"any_": [_FLOWS[job].name]}}),
        deployment_filter=filters.DeploymentFilter.model_validate({"name": {"any_": [site.title(job)]}}),
    )
    return next(iter(found), None)


async def set_forms(client: PrefectClient, ids: dict[str, UUID], choices: Choices) -> None:
    for job in ids.keys() - {EACH_SHIFT}:
        schema = form(_FLOWS[job].parameters.model_dump_for_openapi(), choices)
        await client.update_deployment(ids[job], DeploymentUpdate(parameter_openapi_schema=schema))


async def ensure_pool(client: PrefectClient, name: str) -> None:
    try:
        await client.read_work_pool(name)
    except ObjectNotFound:
        template = ProcessWorker.get_default_base_job_template()
        await client.create_work_pool(WorkPoolCreate(name=name, type="process", base_job_template=template))


async def close_lost_runs(client: PrefectClient, ids: list[UUID]) -> None:
    """Runs that ended while `serve` or the server was away would show as running for ever."""
    kinds = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
    lost = filters.FlowRunFilter.model_validate(
        {"deployment_id": {"any_": ids}, "state": {"type": {"any_": kinds}}}
    )
    for run in await client.read_flow_runs(flow_run_filter=lost):
        state: State = Crashed(
            message="Serving broke off during this run. The site has the old state or the new."
        )
        await client.set_flow_run_state(run.id, state, force=True)
