"""Design the layout by one of the methods, and price the given one beside it."""

import logging

import numpy as np

from fmsplan.data.errors import FmsplanError, input_error
from fmsplan.data.layout_case import LayoutCase
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.milp import NODES, solve
from fmsplan.stages.core.packing.arrays import ints
from fmsplan.stages.design.layout.arrays import limited, places_of, plant_of
from fmsplan.stages.design.layout.causes import (
    find_production,
    refuse_if_overloaded,
    refuse_parts_without_a_source,
)
from fmsplan.stages.design.layout.contest import Contest, planned_alone
from fmsplan.stages.design.layout.embedded import anneal_with_lp, breed_with_lp
from fmsplan.stages.design.layout.floor_kernel import DYNAMIC, GIVEN, STATIC
from fmsplan.stages.design.layout.model import Whole, columns
from fmsplan.stages.design.layout.records import Layout, layout_of
from fmsplan.stages.design.layout.search import anneal_purely, search

log = logging.getLogger(__name__)

# In variables of the exact model.
_TINY = 1_500  # branching is likely to close it
_SMALL = 3_000  # on a fixed floor, branching is likely to improve on the search
_LARGEST = 400_000
_A_SECOND = 10_000  # built and handed to HiGHS, which no time limit interrupts


def _branch(contest: Contest, freedom: int, budget: Budget, nodes: int) -> None:
    """With the freedom GIVEN, the best design's floors are kept."""
    assert contest.best
    whole = Whole(contest.plant, contest.best.place, freedom)
    whole.start_from(contest.best)
    outcome = solve(whole.model, budget, contest.seed, nodes=nodes, warm=True)
    if outcome.found:
        contest.offer_resized(whole.solution())
    if freedom == contest.freedom:
        contest.bound = max(contest.bound, outcome.bound or 0.0)


def _auto(contest: Contest, budget: Budget) -> None:
    plant = contest.plant
    if columns(plant, contest.freedom) <= _TINY:
        search(contest, budget.share(0.03).scaled(0.3), stream=1)
        if not contest.proven():
            _branch(contest, contest.freedom, budget.share(0.7), 3_000)
    if contest.proven():
        return
    polished = limited(plant) and columns(plant, GIVEN) <= min(_SMALL, 0.1 * _A_SECOND * budget.left)
    search(contest, budget.share(0.9 if polished else 0.98))
    assert contest.best
    contest.offer(planned_alone(plant, contest.best.place))
    if polished and not contest.proven():
        _branch(contest, GIVEN, budget, 100)


def _exact(contest: Contest, budget: Budget) -> None:
    if (count := columns(contest.plant, contest.freedom)) > _LARGEST:
        message = f"the exact model would have {count:,} variables, and the most is {_LARGEST:,}; use auto"
        raise input_error("--method", message)
    if count > max(_TINY, _A_SECOND * budget.left):
        log.warning("The time limit is too short to build the exact model, so the search runs instead.")
        search(contest, budget)
    else:
        _branch(contest, contest.freedom, budget, NODES)


_METHODS = {
    "auto": _auto,
    "exact": _exact,
    "lp-annealing": anneal_with_lp,
    "lp-genetic": breed_with_lp,
    "pure-annealing": anneal_purely,
}
_MODES = {"dynamic": DYNAMIC, "static": STATIC, "given": GIVEN}


def _run(case: LayoutCase, contest: Contest, method: str, budget: Budget) -> Layout:
    if not contest.best:
        search(contest, budget.share(0.05).scaled(0.05), stream=2)
    if not contest.best:
        refuse_if_overloaded(case, contest)
        search(contest, budget.share(0.3).scaled(0.5), stream=3)
    if not contest.best:
        find_production(case, contest, budget.share(0.8))
    if not contest.best:
        raise FmsplanError("no design was found, nor proven impossible; give a longer --time-limit")
    if not contest.proven():
        _METHODS[method](contest, budget)
    return layout_of(case, contest.plant, contest.best, contest.bound)


def design_layout(
    case: LayoutCase, method: str, mode: str, budget: Budget, seed: int
) -> tuple[Layout, Layout | None]:
    """The design, and the case's own layout as priced. Raises `NoDesign` if there is proven to be none."""
    for flag, value, known in ("--method", method, _METHODS), ("--mode", mode, _MODES):
        if value not in known:
            raise input_error(flag, f"'{value}' is not one of {', '.join(known)}")
    if mode == "given" and not case.given:
        raise input_error("--mode", "given needs a table called layout, with each machine's location")
    refuse_parts_without_a_source(case)
    plant, given, start = plant_of(case), None, None
    floor = ints(range(len(case.locations)))
    if case.given:
        place = ints([places_of(case, case.given[period]) for period in case.periods])
        pricing = Contest(plant, place, GIVEN, seed)
        given = _run(case, pricing, method, budget.share(1.0 if mode == "given" else 0.25))
        if mode == "given":
            return given, given
        floor, start = place[0], pricing.best
    freedom = _MODES[mode] if len(case.periods) > 1 else STATIC
    contest = Contest(
        plant, np.tile(floor, (len(case.periods), 1)), freedom if len(floor) > 1 else GIVEN, seed
    )
    if start:
        contest.offer(start if freedom == DYNAMIC else start._replace(place=contest.place))
    return _run(case, contest, method, budget), given
