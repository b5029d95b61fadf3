"""Choose the magazines by one of the methods, and split the demand over routes."""

import logging
from math import inf
from typing import Any

from fmsplan.data.case import Case
from fmsplan.data.errors import FmsplanError, input_error
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.milp import NODES, solve
from fmsplan.stages.core.packing.arrays import Ints
from fmsplan.stages.design.tooling.causes import too_few_minutes, too_few_places
from fmsplan.stages.design.tooling.genetic import breed
from fmsplan.stages.design.tooling.model import copies_in, flow_model, start_from
from fmsplan.stages.design.tooling.period import Period
from fmsplan.stages.design.tooling.records import ToolingDesign, tooling_of
from fmsplan.stages.design.tooling.routes import RouteLp, Split
from fmsplan.stages.design.tooling.search import MOST_ROWS, MagazineSearch

log = logging.getLogger(__name__)

_FEW_NODES = 500  # of branching, where a search does most of the work
_SMALL = 2_000  # arcs of a flow model that branching is likely to close
_LARGEST = 100_000  # arcs beyond which a bound is not worth the memory
_ARCS_A_SECOND = 5_000  # built and handed to HiGHS, which no time limit interrupts


class _Incumbent:
    """The best design and the best bound so far."""

    def __init__(self, period: Period, budget: Budget, seed: int) -> None:
        self.period, self.net, self.budget, self.seed = period, period.network, budget, seed
        self.lp = RouteLp(self.net)
        relaxed = self.lp.split(self.net.most)
        if relaxed is None:
            raise too_few_minutes(period, self.lp)
        self.bound = relaxed.cost
        self.split: Split | None = None
        self.copies = self.net.most
        if all(self.net.slots.astype(float) @ self.copies <= self.net.room) and all(
            self.copies.sum(axis=1) <= self.net.stock
        ):
            self.split = relaxed

    @property
    def enough(self) -> float:
        return self.bound * (1 + 1e-7)

    @property
    def proven(self) -> bool:
        return self.split is not None and self.split.cost <= self.enough

    def offer(self, copies: Ints) -> None:
        split = self.lp.split(copies)
        if split and split.cost < (self.split.cost if self.split else inf):
            self.split, self.copies = split, copies

    def branch(self, budget: Budget, nodes: int) -> None:
        model: Any = flow_model(self.net)
        if self.split:
            start_from(model, self.copies)
        outcome = solve(model, budget, self.seed, nodes=nodes, warm=self.split is not None)
        if outcome.infeasible and not self.split:
            raise too_few_places(self.period, self.budget, self.seed)
        if outcome.found:
            self.offer(copies_in(model, self.net))
        self.bound = max(self.bound, outcome.bound or 0.0)

    def relax(self, budget: Budget) -> None:
        outcome = solve(flow_model(self.net, whole_copies=False), budget, self.seed)
        if outcome.optimal:
            self.bound = max(self.bound, outcome.bound or 0.0)

    def affords(self, budget: Budget) -> bool:
        return self.period.arcs <= min(_LARGEST, _ARCS_A_SECOND * budget.left)


def _auto(incumbent: _Incumbent, budget: Budget) -> None:
    """MagazineSearch, let the flow model prove what it can, and search on for the time that is left."""
    net = incumbent.net
    if len(net.weight) + len(net.limit_tool) > MOST_ROWS:
        _exact(incumbent, budget)
        return
    search = MagazineSearch(net, incumbent.seed)
    incumbent.offer(search.run(budget.share(0.3), incumbent.enough, cycles=2))
    if not incumbent.proven and incumbent.affords(proving := budget.share(0.6)):
        if budget.timed or not incumbent.split or incumbent.period.arcs <= _SMALL:
            incumbent.branch(proving, _FEW_NODES)
        else:
            incumbent.relax(proving)
    if not incumbent.proven and budget.timed:
        incumbent.offer(search.run(budget.share(0.99), incumbent.enough, cycles=None))


def _exact(incumbent: _Incumbent, budget: Budget) -> None:
    incumbent.branch(budget, NODES)


def _genetic(incumbent: _Incumbent, budget: Budget) -> None:
    if incumbent.affords(proving := budget.share(0.25)):
        incumbent.relax(proving)
    incumbent.offer(breed(incumbent.net, incumbent.lp, budget, incumbent.seed, incumbent.enough))
    if not incumbent.split and incumbent.affords(budget):
        log.warning("The genetic algorithm met no feasible design, so the exact model looks for one.")
        incumbent.branch(budget, _FEW_NODES)


_METHODS = {"auto": _auto, "exact": _exact, "genetic": _genetic}


def design_tooling(case: Case, method: str, budget: Budget, seed: int) -> ToolingDesign:
    """Raises `NoDesign` if it is proven that there is none."""
    if method not in _METHODS:
        raise input_error("--method", f"'{method}' is not one of {', '.join(_METHODS)}")
    period = Period(case)
    if not period.demand:
        return ToolingDesign(0.0, 0.0, [], [], [])
    incumbent = _Incumbent(period, budget, seed)
    if not incumbent.proven:
        _METHODS[method](incumbent, budget)
    if incumbent.split is None:
        raise FmsplanError(
            "no design was found, nor proven impossible; give a longer --time-limit, or another --method"
        )
    return tooling_of(period, incumbent.split, incumbent.bound)
