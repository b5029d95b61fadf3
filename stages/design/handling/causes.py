"""Why a case has no design, read from the design that misses by least."""

from collections import defaultdict
from collections.abc import Iterator

from fmsplan.data.design.handling_case import HandlingCase
from fmsplan.data.wording import listed
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.errors import NoDesign
from fmsplan.stages.design.handling.choices import Choices, HandlingDesign
from fmsplan.stages.design.handling.model import HandlingModel

_NODES = 200
_MOST_NAMED = 6
_UNKNOWN = "the demand does not fit the machines and equipment; a longer --time-limit may show where"


def _demand(case: HandlingCase, minutes: dict[str, float]) -> str:
    parts = sorted(minutes, key=lambda part: -minutes[part])
    return listed((f"{case.parts[part].quantity} × {part}" for part in parts), _MOST_NAMED)


def _causes(case: HandlingCase, nearest: HandlingDesign, of_time: bool) -> Iterator[str]:
    machines: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    equipment: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for way, options in nearest.picks:
        machines[way.row.machine][way.row.part] += way.minutes
        for option in options:
            equipment[option.equipment][way.row.part] += option.minutes
    limits = [
        *((f"machine {name}", case.machines[name].minutes, load) for name, load in machines.items()),
        *((f"equipment {name}", case.equipment[name].minutes, load) for name, load in equipment.items()),
    ]
    for name, minutes, load in limits:
        if of_time and minutes is not None and sum(load.values()) > minutes + 1e-7:
            yield (
                f"{name} has {minutes:.10g} minutes, and the nearest design found needs "
                f"{sum(load.values()):.10g} of it, for {_demand(case, load)}"
            )
    for name, load in equipment.items():
        for other in case.equipment[name].prerequisites:
            if other not in equipment:
                yield (
                    f"the demand for {_demand(case, load)} takes {name}, which needs {other}, "
                    f"and no task is left for {other}"
                )


def no_design(choices: Choices, budget: Budget, seed: int) -> NoDesign:
    """For a case that is proven to have none."""
    for of_time in True, False:
        model = HandlingModel(choices, overtime=of_time, lapses=not of_time)
        nearest, outcome = model.minimise(model.excess, budget, seed, nodes=_NODES)
        if nearest and (causes := list(_causes(choices.case, nearest, of_time))):
            return NoDesign.because(*causes)
        if not outcome.infeasible:
            break
    return NoDesign.because(_UNKNOWN)
