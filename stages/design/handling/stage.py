"""Find the design with the best weighted sum, and the front around it."""

import logging
from math import inf
from typing import NamedTuple

from fmsplan.data.design.handling_case import HandlingCase
from fmsplan.data.errors import FmsplanError, input_error
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.handling.causes import no_design
from fmsplan.stages.design.handling.choices import Choices, HandlingDesign, slack, undominated
from fmsplan.stages.design.handling.front import Front
from fmsplan.stages.design.handling.genetic import breed, spread_weights
from fmsplan.stages.design.handling.model import HandlingModel

log = logging.getLogger(__name__)

_METHODS = ("auto", "exact", "genetic")


class Handling(NamedTuple):
    front: list[HandlingDesign]  # cheapest first
    best: int  # the index of the least weighted sum
    bound: float | None  # on that sum
    whole: bool  # the front is proven to lack no point


def design_handling(
    case: HandlingCase, method: str, weight: float, points: float, budget: Budget, seed: int
) -> Handling:
    """`points` is 1 for the weighted design alone, and infinite for all. Raises `NoDesign` if none exists."""
    if method not in _METHODS:
        raise input_error("--method", f"'{method}' is not one of {', '.join(_METHODS)}")
    if method == "genetic" and points == inf:
        raise input_error("--points", "only the exact model can find all; give genetic a number")
    choices = Choices(case)
    if not choices.ways:
        return Handling([choices.solution([])._replace(proven=True)], 0, 0.0, True)
    model = HandlingModel(choices)
    # The genetic algorithm takes only the bound from this, to be measured against.
    turn = budget.share(0.25 if method == "genetic" else 0.8 if points == 1 else 0.4)
    first, outcome = model.minimise(model.cost - choices.worth(weight) * model.grains, turn, seed)
    if outcome.infeasible:
        raise no_design(choices, budget, seed)
    bound = first.value(weight) if first and outcome.optimal else outcome.bound
    found, whole = [], False
    if method == "genetic":
        found = _bred(choices, weight, int(points), budget, seed, bound)
        if first and not found:
            log.warning("The genetic algorithm met no feasible design, so the exact model's is given.")
            found = [first]
    elif first := first or (breed(choices, weight, budget.share(0.5), seed) if method == "auto" else None):
        found, whole = _traced(model, first._replace(proven=outcome.optimal), weight, points, budget, seed)
    if not found:
        raise FmsplanError(
            "no design was found, nor proven impossible; give a longer --time-limit, or another --method"
        )
    front = undominated(found)
    best = min(range(len(front)), key=lambda index: front[index].value(weight))
    value = front[best].value(weight)
    if bound is not None and bound > value - slack(value):
        bound = value
    return Handling(front, best, bound, whole)


def _traced(
    model: HandlingModel, first: HandlingDesign, weight: float, points: float, budget: Budget, seed: int
) -> tuple[list[HandlingDesign], bool]:
    if not any(option.fit for option in model.choices.options):  # cost is all that there is to choose by
        return [first], first.proven
    front = Front(model, budget, seed, points)
    if model.choices.worth(weight) <= slack(first.cost):  # too little to tell designs of one cost apart
        first = front.without_ties(first)
    if points == 1:
        return [first], False
    front.trace(first)
    return front.found, front.whole


def _bred(
    choices: Choices, weight: float, points: int, budget: Budget, seed: int, bound: float | None
) -> list[HandlingDesign]:
    """One run for each weight, as in the paper."""
    enough = -inf if bound is None else bound + slack(bound)
    found = [breed(choices, weight, budget.share(1 / points), seed, enough)]
    for done, other in enumerate(spread_weights(choices, points - 1) if points > 1 else [], 1):
        if budget.left > 0:
            found.append(breed(choices, other, budget.share(1 / (points - done)), seed + done))
    return [one for one in found if one]
