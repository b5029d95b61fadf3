"""Breed schedules, as annealing alone settles on whichever lots it happened to favour first.

A child takes each lot, with its machines and times, from one of two parents, and is then annealed briefly.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from fmsplan.stages.core.annealing import CHAINS
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import Floats
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.timing.chain import Rank, ScheduleChain, Search, Tuning
from fmsplan.stages.timing.encoding import Solution, by_start

_MOVES_PER_TOKEN, _SLICES = 40, 6  # of a child's annealing
_HOT, _COLD = 0.25, 0.3  # its temperatures, as shares of those of a long annealing
_FOUNDER = 3.0  # how much hotter a member of the first generation starts
_SCATTER = 0.5  # of a founder's lots, as a share of the spread of the starts
_FEWEST_CHILDREN = 100  # with fewer, one long annealing does better
_MOST_MEMBERS = 30


class _Member(NamedTuple):
    rank: Rank
    solution: Solution
    starts: Floats  # by token


def bred(
    space: Search, start: Solution, tuning: Tuning, budget: Budget, moves: int, enough: Callable[[Rank], bool]
) -> ScheduleChain:
    """Like `Search.anneal`, which it is if there is time for few children, or lots must end in a shift."""
    first, each = ScheduleChain(space, start, tuning), _MOVES_PER_TOKEN * len(start.order)
    children = int(CHAINS * first.affordable(budget, moves) / max(1, each))
    if children < _FEWEST_CHILDREN or enough(first.rank) or tuning.weights.bounded:
        return space.anneal(start, tuning, budget, moves, enough)
    size, rng = (
        min(_MOST_MEMBERS, int(children**0.5)),
        np.random.default_rng(space.problem.options.seed),
    )
    members, born, span = [_member(first)], 0, budget.left
    unit = float(first.sequence.minutes[start.order].mean()) * (3 - space.shop.stride)
    brief = tuning._replace(hot=_HOT * tuning.hot, cold=_COLD * tuning.cold, adapts=False)

    def raised(job: tuple[Solution, Tuning, int]) -> _Member:
        chain = ScheduleChain(space, *job)
        chain.best.rank[:] = np.inf
        for number in range(_SLICES):
            chain.advance(each // _SLICES, number / (_SLICES - 1))
        return _member(chain)

    with ThreadPoolExecutor(CHAINS) as threads:
        while (progress := 1 - budget.left / span if budget.timed else born / children) < 1 and not enough(
            members[0].rank
        ):
            if born < size:
                jobs = [
                    (_scattered(space, members[0], rng), brief._replace(hot=_FOUNDER * brief.hot), born + n)
                    for n in range(CHAINS)
                ]
            else:
                del members[max(2, round(size * (1 - progress)) + 1) :]
                pairs = (rng.choice(len(members), 2, replace=False) for _ in range(CHAINS))
                jobs = [
                    (_crossed(space, members[a], members[b], rng), brief, born + n)
                    for n, (a, b) in enumerate(pairs)
                ]
            for child in threads.map(raised, jobs):
                if born < size:
                    members.append(child)
                else:
                    _admit(members, child, unit * (1 - progress))
                members.sort(key=lambda member: member.rank)
            born += CHAINS
    return ScheduleChain(space, members[0].solution, tuning)


def _member(chain: ScheduleChain) -> _Member:
    timer = ScheduleChain(chain.space, chain.solution, chain.tuning)
    return _Member(timer.rank, timer.solution, timer.accepted.start)


def _admit(members: list[_Member], child: _Member, alike: float) -> None:
    """It competes with the worst, or with a member whose starts are `alike`, so that variety lasts."""
    order = child.solution.order
    distances = [float(np.abs(child.starts[order] - member.starts[order]).mean()) for member in members]
    rival = int(np.argmin(distances)) if min(distances) <= alike else -1
    if child.rank < members[rival].rank:
        members[rival] = child


def _scattered(space: Search, member: _Member, rng: np.random.Generator) -> Solution:
    """With each lot sooner or later by chance."""
    bits, order = space.shop.bits, member.solution.order
    delays = rng.normal(0.0, _SCATTER * member.starts[order].std(), len(member.starts) >> bits)
    return member.solution._replace(order=by_start(order, member.starts + np.repeat(delays, 1 << bits), bits))


def _crossed(space: Search, mother: _Member, father: _Member, rng: np.random.Generator) -> Solution:
    bits, (own, flags, placed), (other, other_flags, other_placed) = (
        space.shop.bits,
        mother.solution,
        father.solution,
    )
    his = rng.random(len(mother.starts) >> bits) < 0.5
    mixed, loaded = placed.copy(), np.flatnonzero(his[: len(placed.shift)])
    for column, values in zip(mixed, other_placed):
        column[loaded] = values[loaded]
    if not (space.shop.running or tally(space.work, mixed)[1]):
        mixed = placed
        his[: len(placed.shift)] &= placed.plan == other_placed.plan
    tokens = np.repeat(his, 1 << bits)
    order = np.concatenate((own[~tokens[own]], other[tokens[other]]))
    order = by_start(order, np.where(tokens, father.starts, mother.starts), bits)
    return Solution(order, np.where(np.append(tokens, False), other_flags, flags), mixed)
