"""Annealing over the magazines. The last prices refuse most changes before any LP is solved."""

from typing import NamedTuple

from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.core.random import Rng, allowance, below, uniform
from fmsplan.stages.design.tooling.paths_kernel import Paths, open_options
from fmsplan.stages.design.tooling.period import Network
from fmsplan.stages.design.tooling.simplex_kernel import UNMADE, Basis, least_cost, priced_bound

CURRENT, BEST = 0, 1
# Ranks magazines that leave demand unmade behind all others; costs are scaled to about a thousand.
INFEASIBLE = 1e9
_IDLE_ODDS = 10.0  # how much likelier an idle copy is to be taken out than a busy one


class Walk(NamedTuple):
    """The first four are by tool and machine."""

    copies: Ints
    trial: Ints
    best: Ints
    busy: Ints
    prices: Floats
    costs: Floats
    rng: Rng


@inner
def _copy(source: Ints, target: Ints) -> None:
    for tool in range(source.shape[0]):
        for machine in range(source.shape[1]):
            target[tool, machine] = source[tool, machine]


@inner
def _free_slots(net: Network, copies: Ints, machine: int) -> int:
    free = int(net.room[machine])
    for tool in range(len(net.slots)):
        free -= net.slots[tool] * copies[tool, machine]
    return free


@inner
def _needs(net: Network, option: int, tool: int) -> int:
    count = 0
    for entry in range(net.tool_start[option], net.tool_start[option + 1]):
        count += net.tool[entry] == tool
    return count


@inner
def _take_copy(net: Network, walk: Walk, tool: int, machine: int) -> int:
    """Mount one more copy. Returns the machine that had to give it up, or -1."""
    donor, odds, mounted = -1, 0.0, 0
    for other in range(len(net.room)):
        mounted += walk.trial[tool, other]
        if other != machine and walk.trial[tool, other]:
            own = 1.0 if walk.busy[tool, other] else _IDLE_ODDS
            odds += own
            if uniform(walk.rng) * odds < own:
                donor = other
    walk.trial[tool, machine] += 1
    if mounted < net.stock[tool]:
        return -1
    walk.trial[tool, donor] -= 1
    return donor


@inner
def _evict(net: Network, walk: Walk, option: int, donor: int) -> None:
    """Take out a copy that the option can spare, and move it to the donor or wherever it fits."""
    machine, chosen, odds = net.machine[option], -1, 0.0
    for tool in range(len(net.slots)):
        if walk.trial[tool, machine] and walk.trial[tool, machine] > _needs(net, option, tool):
            own = 1.0 if walk.busy[tool, machine] else _IDLE_ODDS
            odds += own
            if uniform(walk.rng) * odds < own:
                chosen = tool
    walk.trial[chosen, machine] -= 1
    first = donor if donor >= 0 else below(walk.rng, len(net.room))
    for offset in range(len(net.room)):
        other = (first + offset) % len(net.room)
        useful = other != machine and walk.trial[chosen, other] < net.most[chosen, other]
        if useful and _free_slots(net, walk.trial, other) >= net.slots[chosen]:
            walk.trial[chosen, other] += 1
            return


@subroutine
def _equip(net: Network, walk: Walk, option: int) -> None:
    """Mount what the option lacks, or else a sister copy of one of its tools."""
    machine, donor, complete = net.machine[option], -1, True
    first, end = net.tool_start[option], net.tool_start[option + 1]
    for entry in range(first, end):
        if not walk.trial[net.tool[entry], machine]:
            donor, complete = max(donor, _take_copy(net, walk, net.tool[entry], machine)), False
    if complete and end > first:
        tool = net.tool[first + below(walk.rng, end - first)]
        if walk.trial[tool, machine] < net.most[tool, machine]:
            donor = _take_copy(net, walk, tool, machine)
    while _free_slots(net, walk.trial, machine) < 0:
        _evict(net, walk, option, donor)


@inner
def _exchange(net: Network, walk: Walk) -> bool:
    """Two machines trade the copies that both can use. False if a magazine overflows."""
    one, other, trial = below(walk.rng, len(net.room)), below(walk.rng, len(net.room)), walk.trial
    for tool in range(len(net.slots)):
        if trial[tool, one] <= net.most[tool, other] and trial[tool, other] <= net.most[tool, one]:
            trial[tool, one], trial[tool, other] = trial[tool, other], trial[tool, one]
    return min(_free_slots(net, trial, one), _free_slots(net, trial, other)) >= 0


@inner
def _accept(net: Network, walk: Walk, basis: Basis, cost: float) -> None:
    _copy(walk.trial, walk.copies)
    walk.costs[CURRENT] = cost
    for limit in range(len(walk.prices)):
        walk.prices[limit] = max(0.0, basis.prices[limit])
    walk.busy[:, :] = 0
    unmade = False
    for row in range(len(basis.level)):
        if basis.level[row] > 1e-9:
            unmade |= basis.route[row, 0] == UNMADE
            for option in basis.route[row]:
                if option < 0:
                    break
                for entry in range(net.tool_start[option], net.tool_start[option + 1]):
                    walk.busy[net.tool[entry], net.machine[option]] = 1
    if cost + INFEASIBLE * unmade < walk.costs[BEST]:
        walk.costs[BEST] = cost + INFEASIBLE * unmade
        _copy(walk.trial, walk.best)


@kernel
def advance(
    net: Network, walk: Walk, paths: Paths, basis: Basis, iterations: int, temperature: float, per_tool: float
) -> None:
    """`per_tool` is the penalty for each tool that a part without a route lacks."""
    for _ in range(iterations):
        _copy(walk.copies, walk.trial)
        kind = uniform(walk.rng)
        if kind < 0.1 and not _exchange(net, walk):
            continue
        for _ in range((kind > 0.05) + (kind > 0.8)):
            _equip(net, walk, below(walk.rng, len(net.machine)))
        most = walk.costs[CURRENT] + allowance(walk.rng, temperature)
        lacking = per_tool * open_options(net, walk.trial, paths)
        if lacking > most or lacking + priced_bound(net, paths, walk.prices) > most:
            continue
        cost = lacking + least_cost(net, paths, basis)
        if cost <= most:
            _accept(net, walk, basis, cost)
