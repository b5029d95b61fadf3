"""Each part's cheapest route through the options that the magazines allow, at given prices of the limits."""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.design.tooling.period import Network


class Paths(NamedTuple):
    open_start: Ints  # by layer
    open_option: Ints
    reach: Floats  # by option: the least cost of a route up to it
    before: Ints  # by option: the one before it on that route, or -1
    cost: Floats  # by part: of its cheapest route, infinite if it has none
    last: Ints  # by part: that route's last option
    capacity: Floats  # by limit


def new_paths(net: Network) -> Paths:
    options, parts = len(net.machine), len(net.weight)
    return Paths(
        np.zeros(len(net.option_start), np.int32),
        np.zeros(options, np.int32),
        np.zeros(options),
        np.zeros(options, np.int32),
        np.zeros(parts),
        np.zeros(parts, np.int32),
        np.zeros(len(net.limit_tool)),
    )


@kernel
def open_options(net: Network, copies: Ints, paths: Paths) -> int:
    """List the options whose tools are mounted. Returns how many tools the parts without a route lack."""
    count = lacking = 0
    for part in range(len(net.weight)):
        of_part = 1 << 30
        for plan in range(net.plan_start[part], net.plan_start[part + 1]):
            of_plan = 0
            for layer in range(net.layer_start[plan], net.layer_start[plan + 1]):
                of_layer = 1 << 20
                for option in range(net.option_start[layer], net.option_start[layer + 1]):
                    absent = 0
                    for entry in range(net.tool_start[option], net.tool_start[option + 1]):
                        absent += copies[net.tool[entry], net.machine[option]] == 0
                    paths.open_option[count] = option
                    count += absent == 0
                    of_layer = min(of_layer, absent)
                paths.open_start[layer + 1] = count
                of_plan += of_layer
            of_part = min(of_part, of_plan)
        lacking += of_part
    for limit, tool in enumerate(net.limit_tool):
        paths.capacity[limit] = 1 if tool < 0 else copies[tool, net.limit_machine[limit]]
    return lacking


@inner
def _arrive(net: Network, paths: Paths, layer: int, place: int, weight: float) -> tuple[float, int]:
    """The cheapest way from a layer to a place."""
    least, through = inf, -1
    for entry in range(paths.open_start[layer], paths.open_start[layer + 1]):
        option = paths.open_option[entry]
        cost = paths.reach[option] + weight * net.distance[net.machine[option], place]
        if cost < least:
            least, through = cost, option
    return least, through


@subroutine
def cheapest_route(net: Network, paths: Paths, part: int, prices: Floats, weight: float) -> float:
    station = len(net.room)
    paths.cost[part] = inf
    for plan in range(net.plan_start[part], net.plan_start[part + 1]):
        first, end = net.layer_start[plan], net.layer_start[plan + 1]
        for layer in range(first, end):
            for entry in range(paths.open_start[layer], paths.open_start[layer + 1]):
                option = paths.open_option[entry]
                cost, through = weight * net.distance[station, net.machine[option]], -1
                if layer > first:
                    cost, through = _arrive(net, paths, layer - 1, net.machine[option], weight)
                for use in range(net.use_start[option], net.use_start[option + 1]):
                    cost += prices[net.use_limit[use]] * net.use_share[use]
                paths.reach[option], paths.before[option] = cost, through
        cost, through = _arrive(net, paths, end - 1, station, weight)
        if cost < paths.cost[part]:
            paths.cost[part], paths.last[part] = cost, through
    return paths.cost[part]


@kernel
def cheapest_routes(net: Network, paths: Paths, prices: Floats, weights: Floats) -> None:
    for part in range(len(weights)):
        cheapest_route(net, paths, part, prices, weights[part])
