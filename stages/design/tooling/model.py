"""The exact model: demand flows through a layer of options for each step.

Every such flow is a sum of machine routes, so the optimum is that of MIP1 and MIP2 (Koşucuoğlu 2009,
4.27 to 4.35), which list the routes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fmsplan.stages.core.packing.arrays import Ints
from fmsplan.stages.design.tooling.period import Network


def _plans(net: Network, part: int) -> Iterator[list[range]]:
    for plan in range(net.plan_start[part], net.plan_start[part + 1]):
        starts = net.option_start[net.layer_start[plan] : net.layer_start[plan + 1] + 1]
        yield [range(*span) for span in pairwise(starts.tolist())]


def flow_model(net: Network, *, whole_copies: bool = True) -> Any:
    model = _shares_and_copies(net, whole_copies)
    for machine, taken in _slots_taken(model, net).items():
        model.rows.add(taken <= int(net.room[machine]))
    for tool, mounted in _copies_mounted(model, net).items():
        model.rows.add(mounted <= int(net.stock[tool]))
    model.trip = pyo.VarList(bounds=(0, 1))
    costs = [cost for part in range(len(net.weight)) for cost in _trips(model, net, part)]
    model.distance = pyo.Objective(expr=pyo.quicksum(costs))
    return model


def shortage_model(net: Network) -> Any:
    """The fewest slots and copies to add so that the demand can be met."""
    model = _shares_and_copies(net, whole=True)
    taken, mounted = _slots_taken(model, net), _copies_mounted(model, net)
    model.more_slots = pyo.Var(list(taken), domain=pyo.NonNegativeIntegers)
    model.more_copies = pyo.Var(list(mounted), domain=pyo.NonNegativeIntegers)
    for machine in taken:
        model.rows.add(taken[machine] <= int(net.room[machine]) + model.more_slots[machine])
    for tool in mounted:
        model.rows.add(mounted[tool] <= int(net.stock[tool]) + model.more_copies[tool])
    model.added = pyo.Objective(expr=sum(model.more_slots.values()) + sum(model.more_copies.values()))
    return model


def start_from(model: Any, copies: Ints) -> None:
    for pair, variable in model.copies.items():
        variable.set_value(int(copies[pair]))


def copies_in(model: Any, net: Network) -> Ints:
    copies = np.zeros_like(net.most)
    for pair, variable in model.copies.items():
        copies[pair] = round(variable.value or 0)
    return copies


def _shares_and_copies(net: Network, whole: bool) -> Any:
    model = pyo.ConcreteModel()
    model.share = pyo.Var(range(len(net.machine)), bounds=(0, 1))  # of the part's demand, by option
    model.copies = pyo.Var(
        list(map(tuple, np.argwhere(net.most).tolist())),
        domain=pyo.Integers if whole else pyo.Reals,
        bounds=lambda _, tool, machine: (0, int(net.most[tool, machine])),
    )
    model.rows = pyo.ConstraintList()
    for part in range(len(net.weight)):
        _meet_demand(model, net, part)
        _mount_tools(model, net, part)
    _keep_limits(model, net)
    return model


def _meet_demand(model: Any, net: Network, part: int) -> None:
    plans = [[sum(model.share[option] for option in layer) for layer in plan] for plan in _plans(net, part)]
    model.rows.add(sum(plan[0] for plan in plans) == 1)
    for plan in plans:
        for one, following in pairwise(plan):
            model.rows.add(one == following)


def _mount_tools(model: Any, net: Network, part: int) -> None:
    """A piece follows one plan, so one row can hold a step of each. That is tighter than a row a step."""
    rows: dict[tuple[tuple[int, int], int], list[Any]] = defaultdict(list)
    for plan in _plans(net, part):
        earlier: Counter[tuple[int, int]] = Counter()
        for layer in plan:
            needs = [
                ((tool, int(net.machine[option])), option)
                for option in layer
                for tool in net.tool[net.tool_start[option] : net.tool_start[option + 1]].tolist()
            ]
            for pair, option in needs:
                rows[pair, earlier[pair]].append(model.share[option])
            earlier.update({pair for pair, _ in needs})
    for (pair, _), shares in rows.items():
        model.rows.add(sum(shares) <= model.copies[pair])


def _keep_limits(model: Any, net: Network) -> None:
    used: dict[int, list[Any]] = defaultdict(list)
    for option, share in model.share.items():
        for use in range(net.use_start[option], net.use_start[option + 1]):
            used[net.use_limit[use]].append(float(net.use_share[use]) * share)
    for limit, terms in used.items():
        tool, machine = int(net.limit_tool[limit]), int(net.limit_machine[limit])
        model.rows.add(sum(terms) <= (1 if tool < 0 else model.copies[tool, machine]))


def _slots_taken(model: Any, net: Network) -> dict[int, Any]:
    """By machine, where the magazine could overflow."""
    return {
        machine: sum(
            int(net.slots[tool]) * model.copies[tool, machine]
            for tool in np.flatnonzero(net.most[:, machine]).tolist()
        )
        for machine in np.flatnonzero(net.slots.astype(float) @ net.most > net.room).tolist()
    }


def _copies_mounted(model: Any, net: Network) -> dict[int, Any]:
    """By tool, where the copies could run out."""
    return {
        tool: sum(model.copies[tool, machine] for machine in np.flatnonzero(net.most[tool]).tolist())
        for tool in np.flatnonzero(net.most.sum(axis=1) > net.stock).tolist()
    }


def _trips(model: Any, net: Network, part: int) -> Iterator[Any]:
    """Tie each layer to the next, and yield the costs."""
    distance, machine = (net.weight[part] * net.distance).tolist(), net.machine
    for plan in _plans(net, part):
        yield from (distance[-1][machine[option]] * model.share[option] for option in plan[0])
        yield from (distance[machine[option]][-1] * model.share[option] for option in plan[-1])
        for origins, targets in pairwise(plan):
            trips = {pair: model.trip.add() for pair in product(origins, targets)}
            for origin in origins:
                model.rows.add(sum(trips[origin, target] for target in targets) == model.share[origin])
            for target in targets:
                model.rows.add(sum(trips[origin, target] for origin in origins) == model.share[target])
            yield from (distance[machine[a]][machine[b]] * trip for (a, b), trip in trips.items())
