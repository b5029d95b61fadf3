"""The state in which a run ends once its plan is published."""

from prefect import State
from prefect.states import Completed

from fmsplan.data.errors import FmsplanError
from fmsplan.data.wording import counted, listed
from fmsplan.flows.tasks import failed
from fmsplan.pipeline import Plan

INCOMPLETE = "Incomplete"


def final_state(plan: Plan) -> State:
    """Prefect shows a completed run in green whatever its name, so one that leaves orders out has to fail."""
    message = f"{counted(plan.summary['lots'], 'lot')} in {plan.folder}"
    if not (orders := plan.summary["unplannable"]):
        return Completed(message=message)
    message = (
        f"{counted(len(orders), 'order')} cannot be planned: {listed(orders)}. The rest is planned: {message}"
    )
    return failed(FmsplanError(message), INCOMPLETE)
