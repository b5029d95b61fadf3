"""The planning flow."""

from contextlib import suppress
from pathlib import Path
from time import monotonic, sleep
from typing import Any

import httpx
from prefect import State, flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.settings import get_current_settings

from fmsplan.data.case import Case
from fmsplan.flows.artifacts import show_plan
from fmsplan.flows.ending import INCOMPLETE, final_state
from fmsplan.flows.server.connection import connect
from fmsplan.flows.tasks import TaskRunner, logs_forwarded
from fmsplan.pipeline import Plan, plan
from fmsplan.pipeline.runner import Runner

_LAST_TASK = "show the plan"
_RECORDING_SECONDS, _POLL_SECONDS = 30.0, 0.1


def plan_as_flow(
    case: Path,
    shop: Case,
    out: Path,
    options: dict[str, Any],
    runner: Runner | None = None,
    start_from: Path | None = None,
) -> Plan:
    """Plan `shop`, which was read from `case` with `options`, in a flow run.

    `runner` is a `TaskRunner`, or wraps one.
    """
    plans: list[Plan] = []

    # Defined here so that the runner and the plan stay out of what Prefect records.
    @flow(name="fmsplan-plan", flow_run_name="plan {case}", persist_result=False)
    def plan_flow(case: str, out: str, options: dict[str, Any]) -> State:
        """Batch, load and schedule shift after shift, then verify and publish the plan."""
        with logs_forwarded():
            stages = runner or TaskRunner()
            plans.append(plan(shop, out, runner=stages, start_from=start_from))
            name = f"plan {Path(case).resolve().name}"
            stages.run("reporting", _LAST_TASK, show_plan, name, shop, plans[-1])
        return final_state(plans[-1])

    connect()
    state = plan_flow(str(case), str(out), options, return_state=True)
    if state.name != INCOMPLETE:  # such a plan is published, and its summary names the orders left out
        state.result()
    if not get_current_settings().api.url:
        _wait_until_recorded(state)
    return plans[-1]


def _wait_until_recorded(ended: State) -> None:
    """The embedded server records tasks in order but late, and its stop would cut off the graph's end."""
    run = FlowRunFilter.model_validate({"id": {"any_": [ended.state_details.flow_run_id]}})
    last = TaskRunFilter.model_validate(
        {"name": {"any_": [_LAST_TASK]}, "state": {"type": {"any_": ["COMPLETED"]}}}
    )
    deadline = monotonic() + _RECORDING_SECONDS
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while monotonic() < deadline and not client.read_task_runs(flow_run_filter=run, task_run_filter=last):
            sleep(_POLL_SECONDS)
