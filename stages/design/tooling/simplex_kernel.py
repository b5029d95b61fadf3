"""The penalised LP of routes.py as a small dense simplex, for a search that solves it a million times.

It only ranks magazines. The flows that are published come from HiGHS.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.stages.core.compiled import inner, subroutine
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.design.tooling.paths_kernel import Paths, cheapest_route
from fmsplan.stages.design.tooling.period import Network

_GAIN = 1e-7
_ROUNDS = 60
UNMADE, SLACK = -2, -1


class Basis(NamedTuple):
    """By row: first the parts, then the limits."""

    inverse: Floats
    level: Floats
    dual: Floats
    direction: Floats  # the entering column, in terms of the basis
    route: Ints  # the basic column's options, ended by -1; or UNMADE or SLACK alone
    prices: Floats  # by limit


def new_basis(net: Network) -> Basis:
    rows, longest = len(net.weight) + len(net.limit_tool), int(np.diff(net.layer_start).max())
    return Basis(
        np.zeros((rows, rows)),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros((rows, longest + 1), np.int32),
        np.zeros(len(net.limit_tool)),
    )


@subroutine
def priced_bound(net: Network, paths: Paths, prices: Floats) -> float:
    """The LP's optimum is at least this, whatever the prices."""
    bound = 0.0
    for part in range(len(net.weight)):
        bound += min(net.penalty[part], cheapest_route(net, paths, part, prices, net.weight[part]))
    for limit in range(len(prices)):
        bound -= prices[limit] * paths.capacity[limit]
    return bound


@inner
def _reset(net: Network, paths: Paths, basis: Basis) -> None:
    parts = len(net.weight)
    for row in range(len(basis.level)):
        for other in range(len(basis.level)):
            basis.inverse[row, other] = 0.0
        basis.inverse[row, row] = 1.0
        if row < parts:
            basis.level[row], basis.dual[row], basis.route[row, 0] = 1.0, net.penalty[row], UNMADE
        else:
            basis.level[row], basis.dual[row], basis.route[row, 0] = paths.capacity[row - parts], 0.0, SLACK
            basis.prices[row - parts] = 0.0


@subroutine
def _enter(net: Network, paths: Paths, basis: Basis, unit: int, last: int, reduced: float) -> None:
    """Pivot on the column with a 1 in row `unit` and the uses of the route that ends in `last`, if any."""
    rows, parts, direction, inverse = len(basis.level), len(net.weight), basis.direction, basis.inverse
    for row in range(rows):
        direction[row] = inverse[row, unit]
    option = last
    while option >= 0:
        for use in range(net.use_start[option], net.use_start[option + 1]):
            for row in range(rows):
                direction[row] += net.use_share[use] * inverse[row, parts + net.use_limit[use]]
        option = paths.before[option]
    leaving, step = -1, inf
    for row in range(rows):
        if direction[row] > 1e-9 and basis.level[row] < step * direction[row]:
            leaving, step = row, basis.level[row] / direction[row]
    if leaving < 0:
        return
    for other in range(rows):
        inverse[leaving, other] /= direction[leaving]
        basis.dual[other] += reduced * inverse[leaving, other]
    for row in range(rows):
        factor = direction[row]
        if row != leaving and abs(factor) > 1e-13:
            basis.level[row] = max(0.0, basis.level[row] - step * factor)
            for other in range(rows):
                inverse[row, other] -= factor * inverse[leaving, other]
    basis.level[leaving] = step
    for limit in range(rows - parts):
        basis.prices[limit] = -basis.dual[parts + limit]
    place, basis.route[leaving, 0] = 0, last
    while last >= 0:
        place, last = place + 1, paths.before[last]
        basis.route[leaving, place] = last


@subroutine
def least_cost(net: Network, paths: Paths, basis: Basis) -> float:
    """Should the rounds run out, the cost is that of a feasible split, and so errs on the safe side."""
    _reset(net, paths, basis)
    parts = len(net.weight)
    for _ in range(_ROUNDS):
        settled = True
        for row in range(len(basis.level)):
            cost, last = 0.0, SLACK
            if row < parts:
                cost = cheapest_route(net, paths, row, basis.prices, net.weight[row])
                last = paths.last[row]
                if cost > net.penalty[row]:
                    cost, last = net.penalty[row], UNMADE
            if cost - basis.dual[row] < -_GAIN:
                _enter(net, paths, basis, row, last, cost - basis.dual[row])
                settled = False
        if settled:
            break
    total = 0.0
    for row in range(len(basis.level)):
        total += basis.dual[row] * (1.0 if row < parts else paths.capacity[row - parts])
    return total
