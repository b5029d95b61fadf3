"""The loading objectives (Savaş 1995, 5.9 to 5.15): what each is in the MIP, and a simple bound."""

from collections.abc import Callable
from itertools import combinations
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from fmsplan.stages.core import objective_kernel
from fmsplan.stages.core.loading_model import LoadingModel
from fmsplan.stages.core.packing.arrays import Placement, Work
from fmsplan.stages.core.packing.bounds import least_per_lot
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.core.travel import travel_bound, travel_expression


class Objective(NamedTuple):
    code: int  # its case in `objective_kernel.objective`
    expression: Callable[[LoadingModel], Any]
    bound: Callable[[Work], float] = lambda work: 0.0

    def value(self, work: Work, placed: Placement) -> float:
        return objective_kernel.evaluate(work, tally(work, placed)[0], self.code)


def _cost(loading: LoadingModel) -> Any:
    work, runs = loading.work, loading.model.runs
    return sum(float(work.quantity[lot] * work.cost[o]) * runs[lot, o] for lot, o in loading.options)


def _max_load(loading: LoadingModel) -> Any:
    model = loading.model
    model.largest = pyo.Var(domain=pyo.NonNegativeIntegers if _whole(loading.work) else pyo.NonNegativeReals)
    for load in loading.loads:
        model.rows.add(load <= model.largest)
    return model.largest


def _unbalance(loading: LoadingModel) -> Any:
    """A machine without a limit is measured against the busiest machine."""
    if isfinite(total := float(loading.work.total[0])):
        return total - sum(loading.loads)
    capacity = loading.work.capacity[0].tolist()
    largest = 0 if all(map(isfinite, capacity)) else _max_load(loading)
    return sum((limit if isfinite(limit) else largest) - load for limit, load in zip(capacity, loading.loads))


def _spread(loading: LoadingModel) -> Any:
    model, loads = loading.model, loading.loads
    pairs = list(combinations(range(len(loads)), 2))
    model.gap = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    for one, other in pairs:
        model.rows.add(loads[one] - loads[other] <= model.gap[one, other])
        model.rows.add(loads[other] - loads[one] <= model.gap[one, other])
    return sum(model.gap.values())


def _tool_changes(loading: LoadingModel) -> Any:
    model = loading.model
    model.loaded = pyo.Var(list(model.copies), domain=pyo.NonNegativeReals)
    for mount, copies in model.copies.items():
        model.rows.add(copies - int(loading.work.mounted[mount]) <= model.loaded[mount])
    return sum(model.loaded.values())


def _whole(work: Work) -> bool:
    return np.array_equal(work.minutes, np.round(work.minutes))


def _cost_bound(work: Work) -> float:
    return float(least_per_lot(work, work.cost).sum())


def _max_load_bound(work: Work) -> float:
    mean = least_per_lot(work, work.minutes).sum() / len(work.slots)
    return float(np.ceil(mean - 1e-9) if _whole(work) else mean)


def _unbalance_bound(work: Work) -> float:
    offered = float(min(work.capacity[0].sum(), work.total[0]))
    return max(0.0, offered + least_per_lot(work, -work.minutes).sum()) if isfinite(offered) else 0.0


OBJECTIVES = {
    "cost": Objective(objective_kernel.BY_COST, _cost, _cost_bound),
    "unbalance": Objective(objective_kernel.BY_UNBALANCE, _unbalance, _unbalance_bound),
    "max-load": Objective(objective_kernel.BY_MAX_LOAD, _max_load, _max_load_bound),
    "travel": Objective(objective_kernel.BY_TRAVEL, travel_expression, travel_bound),
    "tool-changes": Objective(objective_kernel.BY_TOOL_CHANGES, _tool_changes),
    "spread": Objective(objective_kernel.BY_SPREAD, _spread),
}
# The largest load is a bound on the makespan, and a good start for the scheduler that minimises it.
OBJECTIVES["makespan"] = OBJECTIVES["max-load"]
