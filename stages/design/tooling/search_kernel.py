"""Annealing over the magazines. The last prices refuse most changes before any LP is solved."""

from typing import NamedTuple

from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.core.random import Rng, allowance, below, uniform
from fmsplan.stages.design.tooling.paths_kernel import Paths, open_options
from fmsplan.stages.design.tooling.period import Network
from fmsplan.stages.design.tooling.simplex_kernel import UNMADE, Basis, least_cost, priced_bound

CURRENT, BEST = 0, 1  # the entries of `MagazineState.costs`
# A draw from 0 to 1 picks a move: machines exchange copies, or up to two options get their tools.
_EXCHANGE_UP_TO, _EQUIP_FROM, _EQUIP_TWO_FROM = 0.1, 0.05, 0.8
# Ranks magazines that leave demand unmade behind all others; costs are scaled to about a thousand.
INFEASIBLE = 1e9
_IDLE_ODDS = 10.0  # how much likelier an idle copy is to be taken out than a busy one


class MagazineState(NamedTuple):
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
def _take_copy(net: Network, state: MagazineState, tool: int, machine: int) -> int:
    """Mount one more copy. Returns the machine that had to give it up, or -1."""
    donor, odds, mounted = -1, 0.0, 0
    for other in range(len(net.room)):
        mounted += state.trial[tool, other]
        if other != machine and state.trial[tool, other]:
            own = 1.0 if state.busy[tool, other] else _IDLE_ODDS
            odds += own
            if uniform(state.rng) * odds < own:
                donor = other
    state.trial[tool, machine] += 1
    if mounted < net.stock[tool]:
        return -1
    state.trial[tool, donor] -= 1
    return donor


@inner
def _evict(net: Network, state: MagazineState, option: int, donor: int) -> None:
    """Take out a copy that the option can spare, and move it to the donor or wherever it fits."""
    machine, chosen, odds = net.machine[option], -1, 0.0
    for tool in range(len(net.slots)):
        if state.trial[tool, machine] and state.trial[tool, machine] > _needs(net, option, tool):
            own = 1.0 if state.busy[tool, machine] else _IDLE_ODDS
            odds += own
            if uniform(state.rng) * odds < own:
                chosen = tool
    state.trial[chosen, machine] -= 1
    first = donor if donor >= 0 else below(state.rng, len(net.room))
    for offset in range(len(net.room)):
        other = (first + offset) % len(net.room)
        useful = other != machine and state.trial[chosen, other] < net.most[chosen, other]
        if useful and _free_slots(net, state.trial, other) >= net.slots[chosen]:
            state.trial[chosen, other] += 1
            return


@subroutine
def _equip(net: Network, state: MagazineState, option: int) -> None:
    """Mount what the option lacks, or else a sister copy of one of its tools."""
    machine, donor, complete = net.machine[option], -1, True
    first, end = net.tool_start[option], net.tool_start[option + 1]
    for entry in range(first, end):
        if not state.trial[net.tool[entry], machine]:
            donor, complete = max(donor, _take_copy(net, state, net.tool[entry], machine)), False
    if complete and end > first:
        tool = net.tool[first + below(state.rng, end - first)]
        if state.trial[tool, machine] < net.most[tool, machine]:
            donor = _take_copy(net, state, tool, machine)
    while _free_slots(net, state.trial, machine) < 0:
        _evict(net, state, option, donor)


@inner
def _exchange(net: Network, state: MagazineState) -> bool:
    """Two machines trade the copies that both can use. False if a magazine overflows."""
    one, other, trial = below(state.rng, len(net.room)), below(state.rng, len(net.room)), state.trial
    for tool in range(len(net.slots)):
        if trial[tool, one] <= net.most[tool, other] and trial[tool, other] <= net.most[tool, one]:
            trial[tool, one], trial[tool, other] = trial[tool, other], trial[tool, one]
    return min(_free_slots(net, trial, one), _free_slots(net, trial, other)) >= 0


@inner
def _accept(net: Network, state: MagazineState, basis: Basis, cost: float) -> None:
    _copy(state.trial, state.copies)
    state.costs[CURRENT] = cost
    for limit in range(len(state.prices)):
        state.prices[limit] = max(0.0, basis.prices[limit])
    state.busy[:, :] = 0
    unmade = False
    for row in range(len(basis.level)):
        if basis.level[row] > 1e-9:
            unmade |= basis.route[row, 0] == UNMADE
            for option in basis.route[row]:
                if option < 0:
                    break
                for entry in range(net.tool_start[option], net.tool_start[option + 1]):
                    state.busy[net.tool[entry], net.machine[option]] = 1
    if cost + INFEASIBLE * unmade < state.costs[BEST]:
        state.costs[BEST] = cost + INFEASIBLE * unmade
        _copy(state.trial, state.best)


@kernel
def advance(
    net: Network,
    state: MagazineState,
    paths: Paths,
    basis: Basis,
    iterations: int,
    temperature: float,
    per_tool: float,
) -> None:
    """`per_tool` is the penalty for each tool that a part without a route lacks."""
    for _ in range(iterations):
        _copy(state.copies, state.trial)
        kind = uniform(state.rng)
        if kind < _EXCHANGE_UP_TO and not _exchange(net, state):
            continue
        for _ in range((kind > _EQUIP_FROM) + (kind > _EQUIP_TWO_FROM)):
            _equip(net, state, below(state.rng, len(net.machine)))
        most = state.costs[CURRENT] + allowance(state.rng, temperature)
        lacking = per_tool * open_options(net, state.trial, paths)
        if lacking > most or lacking + priced_bound(net, paths, state.prices) > most:
            continue
        cost = lacking + least_cost(net, paths, basis)
        if cost <= most:
            _accept(net, state, basis, cost)
