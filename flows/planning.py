"""The planning flow."""

from pathlib import Path
from typing import Any

from prefect import State, flow

from fmsplan.data.case import Case
from fmsplan.flows.artifacts import show_plan
from fmsplan.flows.ending import INCOMPLETE, final_state
from fmsplan.flows.server import connect
from fmsplan.flows.tasks import TaskRunner, logs_forwarded
from fmsplan.pipeline import Plan, plan
from fmsplan.pipeline.runner import Runner


def plan_as_flow(
    case: Path, shop: Case, out: Path, options: dict[str, Any], runner: Runner | None = None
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
            plans.append(plan(shop, out, runner=stages))
            name = f"plan {Path(case).resolve().name}"
            stages.run("reporting", "show the plan", show_plan, name, shop, plans[-1])
        return final_state(plans[-1])

    connect()
    state = plan_flow(str(case), str(out), options, return_state=True)
    if state.name != INCOMPLETE:  # such a plan is published, and its summary names the orders left out
        state.result()
    return plans[-1]
