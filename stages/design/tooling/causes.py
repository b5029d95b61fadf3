"""Name the demand and the capacity that leave a case without a design."""

import numpy as np

from fmsplan.data.wording import listed
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.milp import solve
from fmsplan.stages.design.errors import NoDesign
from fmsplan.stages.design.tooling.model import shortage_model
from fmsplan.stages.design.tooling.period import Period
from fmsplan.stages.design.tooling.routes import NOTHING, RouteLp

_MOST_NAMED = 8


def _limit_name(period: Period, lp: RouteLp, index: int) -> str:
    machine, tool, minutes = period.limits[index]
    name = f"{tool}'s life{f' on {machine}' if machine else ''}" if tool else f"{machine}'s time"
    return f"{name} ({minutes * lp.paths.capacity[index]:,.10g} minutes)"


def too_few_minutes(period: Period, lp: RouteLp) -> NoDesign:
    """`lp` has just failed with every tool mounted wherever it is of use."""
    binding = np.flatnonzero(lp.prices > 1e-9).tolist()
    limits = listed((_limit_name(period, lp, index) for index in binding), _MOST_NAMED)
    unmade = (
        f"{share * pieces:,.6g} of {pieces:,} {part}"
        for (part, pieces), share in zip(period.demand.items(), lp.unmade)
        if share > NOTHING / len(period.demand)
    )
    short = listed(unmade, _MOST_NAMED)
    return NoDesign.because(
        f"wherever the tools are, the period's demand exceeds {limits}; at least {short} do not fit"
    )


def too_few_places(period: Period, budget: Budget, seed: int) -> NoDesign:
    """The minutes would do, but it is proven that no magazines do."""
    model, cause = shortage_model(period.network), "the slots and tool copies cannot serve all parts at once"
    outcome = solve(model, budget, seed, nodes=500)
    if not outcome.found:
        return NoDesign.because(f"{cause}; a longer --time-limit may say which to add")
    cures = [
        f"{count} more {one if count == 1 else many} {names[index]}"
        for added, names, one, many in (
            (model.more_slots, period.machines, "slot on", "slots on"),
            (model.more_copies, period.tools, "copy of", "copies of"),
        )
        for index, variable in added.items()
        if (count := round(variable.value))
    ]
    doubt = "" if outcome.optimal else " (fewer may do)"
    return NoDesign.because(f"{cause}; they could with {', '.join(cures)}{doubt}")
