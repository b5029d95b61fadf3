"""Design the layout by one of the methods, and price the given one beside it."""

import logging

import numpy as np

from fmsplan.data.design.layout_case import LayoutCase
from fmsplan.data.errors import FmsplanError, input_error
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.milp import NODES, solve
from fmsplan.stages.core.packing.arrays import ints
from fmsplan.stages.design.layout.arrays import arrays_of, limited, places_of
from fmsplan.stages.design.layout.causes import (
    find_production,
    refuse_if_overloaded,
    refuse_parts_without_a_source,
)
from fmsplan.stages.design.layout.embedded import anneal_with_lp, breed_with_lp
from fmsplan.stages.design.layout.floor_kernel import DYNAMIC, GIVEN, STATIC
from fmsplan.stages.design.layout.incumbent import Incumbent, planned_alone
from fmsplan.stages.design.layout.model import LayoutModel, columns
from fmsplan.stages.design.layout.records import Layout, layout_of
from fmsplan.stages.design.layout.search import anneal_purely, search

log = logging.getLogger(__name__)

# Sizes of the exact model, in variables.
_TINY = 1_500  # branching is likely to close it
_SMALL = 3_000  # on a fixed floor, branching is likely to improve on the search
_LARGEST = 400_000
_VARIABLES_A_SECOND = 10_000  # built and handed to HiGHS, which no time limit interrupts


def _branch(incumbent: Incumbent, freedom: int, budget: Budget, nodes: int) -> None:
    """With the freedom GIVEN, the best design's floors are kept."""
    assert incumbent.best
    exact = LayoutModel(incumbent.plant, incumbent.best.place, freedom)
    exact.start_from(incumbent.best)
    outcome = solve(exact.model, budget, incumbent.seed, nodes=nodes, warm=True)
    if outcome.found:
        incumbent.offer_resized(exact.solution())
    if freedom == incumbent.freedom:
        incumbent.bound = max(incumbent.bound, outcome.bound or 0.0)


def _auto(incumbent: Incumbent, budget: Budget) -> None:
    plant = incumbent.plant
    if columns(plant, incumbent.freedom) <= _TINY:
        search(incumbent, budget.share(0.03).scaled(0.3), stream=1)
        if not incumbent.proven():
            _branch(incumbent, incumbent.freedom, budget.share(0.7), 3_000)
    if incumbent.proven():
        return
    polished = limited(plant) and columns(plant, GIVEN) <= min(
        _SMALL, 0.1 * _VARIABLES_A_SECOND * budget.left
    )
    search(incumbent, budget.share(0.9 if polished else 0.98))
    assert incumbent.best
    incumbent.offer(planned_alone(plant, incumbent.best.place))
    if polished and not incumbent.proven():
        _branch(incumbent, GIVEN, budget, 100)


def _exact(incumbent: Incumbent, budget: Budget) -> None:
    if (count := columns(incumbent.plant, incumbent.freedom)) > _LARGEST:
        message = f"the exact model would have {count:,} variables, and the most is {_LARGEST:,}; use auto"
        raise input_error("--method", message)
    if count > max(_TINY, _VARIABLES_A_SECOND * budget.left):
        log.warning("The time limit is too short to build the exact model, so the search runs instead.")
        search(incumbent, budget)
    else:
        _branch(incumbent, incumbent.freedom, budget, NODES)


_METHODS = {
    "auto": _auto,
    "exact": _exact,
    "lp-annealing": anneal_with_lp,
    "lp-genetic": breed_with_lp,
    "pure-annealing": anneal_purely,
}
_MODES = {"dynamic": DYNAMIC, "static": STATIC, "given": GIVEN}


def _run(case: LayoutCase, incumbent: Incumbent, method: str, budget: Budget) -> Layout:
    if not incumbent.best:
        search(incumbent, budget.share(0.05).scaled(0.05), stream=2)
    if not incumbent.best:
        refuse_if_overloaded(case, incumbent)
        search(incumbent, budget.share(0.3).scaled(0.5), stream=3)
    if not incumbent.best:
        find_production(case, incumbent, budget.share(0.8))
    if not incumbent.best:
        raise FmsplanError("no design was found, nor proven impossible; give a longer --time-limit")
    if not incumbent.proven():
        _METHODS[method](incumbent, budget)
    return layout_of(case, incumbent.plant, incumbent.best, incumbent.bound)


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
    plant, given, start = arrays_of(case), None, None
    floor = ints(range(len(case.locations)))
    if case.given:
        place = ints([places_of(case, case.given[period]) for period in case.periods])
        pricing = Incumbent(plant, place, GIVEN, seed)
        given = _run(case, pricing, method, budget.share(1.0 if mode == "given" else 0.25))
        if mode == "given":
            return given, given
        floor, start = place[0], pricing.best
    freedom = _MODES[mode] if len(case.periods) > 1 else STATIC
    incumbent = Incumbent(
        plant, np.tile(floor, (len(case.periods), 1)), freedom if len(floor) > 1 else GIVEN, seed
    )
    if start:
        incumbent.offer(start if freedom == DYNAMIC else start._replace(place=incumbent.place))
    return _run(case, incumbent, method, budget), given
