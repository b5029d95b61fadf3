"""Start from a baseline, and leave it only for a gain that is worth the unrest."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

import numpy as np

from fmsplan.data.calendar import shift_after
from fmsplan.data.records import TOLERANCE, Lot
from fmsplan.data.stage_records import Baseline, Deferral
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.chain import ScheduleChain, Search, Tuning
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.lateness import finishes, weighted_lateness
from fmsplan.stages.timing.pinning import keeping_pins
from fmsplan.stages.timing.stability import as_in_baseline, known_steps, step_minutes
from fmsplan.stages.timing.tuning import Scale

# Shares of the time: for planning anew, before a repair; and for a repair, before planning anew may follow.
FOR_ANEW, FOR_REPAIR = 0.7, 0.4
# What another plan must gain to take the place of a published one, and of a forecast: a share of the figure,
# and in lateness or time also so many mean steps, for every step of the plan and in all.
_FIRM_GAIN, _FIRM_PER_STEP, _MOST_STEPS = 0.1, 0.25, 200
_FORECAST_GAIN, _FORECAST_IN_ALL = 0.002, 0.1
_FLOW = 5.0  # a lot that joins a full shift is through after about so many times its minutes of machining
_ROOM_NEXT = 0.75  # the chance that the next shift has room for a lot that is left out
_TRIES_IN_SHIFT, _LATER_TRIES = 4, 3  # times at which new lots are put in: in the first shift, and later ones


def from_baseline(space: Search, solution: Solution, starts: Floats, chosen: Tuning) -> ScheduleChain:
    """The baseline's list. New lots go in at their `starts`, or at the best of a few other times."""
    calendar = space.shop.calendar
    last = space.problem.baseline.end if space.problem.baseline else 0.0
    new = len(new_lots(space, solution)) > 0
    tries = [starts]
    if new:
        by_lot = starts.reshape(-1, 1 << space.shop.bits)
        at_once = (by_lot - by_lot[:, space.shop.stride - 1, None]).ravel()
        span = min(space.problem.length, max(0.0, last))
        delays = [
            *np.linspace(0.0, span, _TRIES_IN_SHIFT, endpoint=False),
            *calendar.start[1 : 1 + _LATER_TRIES],
            last,
        ]
        tries += [at_once + delay for delay in delays]
    lists = as_in_baseline(space.packing, space.shop, solution, *tries)
    return min(
        (ScheduleChain(space, keeping_pins(space, one), chosen) for one in lists),
        key=lambda chain: chain.rank,
    )


def deferrals(problem: Problem, lots: Iterable[Lot], further: float = 0.0) -> tuple[Deferral, ...]:
    """What it costs to leave lots out of a kept shift that ends empty, which no horizon has looked at."""
    assert problem.baseline
    end = problem.baseline.end
    second = shift_after(problem.case, problem.shift, end)
    offsets = replace(problem, later=(second, shift_after(problem.case, second, end))).offsets[1:]
    starts = [offset if offset < inf else end for offset in offsets]
    found = []
    for lot in lots:
        late = [max(0.0, start + _FLOW * problem.work(lot) - max(0.0, problem.due(lot))) for start in starts]
        if cost := further + problem.priority(lot) * (_ROOM_NEXT * late[0] + (1 - _ROOM_NEXT) * late[1]):
            found.append(Deferral(lot.lot, cost, 1.0))
    return tuple(found)


def new_lots(space: Search, solution: Solution) -> np.ndarray:
    """Those of the solution that the baseline does not have."""
    known = [token >> space.shop.bits for token, _ in known_steps(space.packing, space.shop)]
    return np.setdiff1d(np.flatnonzero(solution.placed.shift != NOWHERE), known)


def is_unharmed(chain: ScheduleChain) -> bool:
    """Whether its list has just the baseline's steps, each on its machine and ending no later."""
    space, solution = chain.space, chain.solution
    timer = space.timed(solution)
    listed, boundary = set(solution.order.tolist()), space.shop.boundary
    return (
        chain.rank.makespan < inf
        and not len(new_lots(space, solution))
        and all(
            token in listed
            and space.packing.machines[timer.sequence.place[token]] == row.machine
            and timer.times.end[token] <= row.end + 10 * TOLERANCE
            for token, row in known_steps(space.packing, space.shop)
            if row.start < boundary - TOLERANCE
        )
    )


def repaired(chain: ScheduleChain, budget: Budget) -> ScheduleChain:
    """The best that a search finds in which every moved step has its price."""
    space, start = chain.space, chain.solution if chain.rank.makespan < inf else chain.present
    scale = Scale.of(space, start)
    scale = scale._replace(tokens=max(scale.tokens, min(50, len(space.packing.lots))))
    least = 10 * TOLERANCE - space.goals.deferral.sum()
    chosen = tuning.for_repair(chain.tuning, scale)
    return space.anneal(start, chosen, budget, scale.moves // 2, lambda rank: rank.lateness <= least)


def leaves_harm(chain: ScheduleChain) -> bool:
    """Whether a repair leaves so much new lateness, or work undone, that a new plan might be worth it."""
    space, baseline = chain.space, chain.space.problem.baseline
    assert baseline
    ends, chain = finishes(chain.schedule()), ScheduleChain(space, chain.solution, chain.tuning)
    late = weighted_lateness(
        space.problem, ((lot, ends[lot.lot]) for lot in space.packing.lots if lot.lot in ends)
    )
    boundary = space.shop.boundary - TOLERANCE
    slipped = sum(
        row.end - row.start - row.paused
        for token, row in known_steps(space.packing, space.shop)
        if row.start < boundary <= chain.times.start[token]
    )
    left_out = np.flatnonzero(chain.best.placed.shift == NOWHERE)
    deferred = space.goals.deferral[left_out][space.goals.due[left_out] <= boundary + 2 * TOLERANCE].sum()
    return late / space.usual_priority + deferred + slipped > least_gain(baseline)


def least_gain(baseline: Baseline) -> float:
    """In minutes of lateness, for which another plan takes the baseline's place."""
    coming = sum(row.start >= 0 for row in baseline.operations)
    return step_minutes(baseline) * (
        _FIRM_PER_STEP * min(coming, _MOST_STEPS) if baseline.firm else _FORECAST_IN_ALL
    )


def is_worth_the_change(kept: ScheduleChain, other: ScheduleChain) -> bool:
    """By the first goal in which `other` is worse at all, or better by a gain that a planner would accept."""
    space, baseline = other.space.unpriced(), kept.space.problem.baseline
    assert baseline
    if kept.rank.makespan == inf:
        return True
    old, new = (ScheduleChain(space, chain.solution, other.tuning).rank for chain in (kept, other))
    share = _FIRM_GAIN if baseline.firm else _FORECAST_GAIN
    # Deferral costs make the rank's lateness negative, and are no part of the figure.
    late = max(0.0, old.lateness + space.goals.deferral.sum())
    margins = (
        max(least_gain(baseline), share * late * (not baseline.repairs)),
        share * abs(old.size) * other.tuning.weights.drops,
        share * old.precedence,
        share * abs(old.objective),
        share * old.makespan,
        share * old.loads,
    )
    for was, now, margin in zip(old, new, margins):
        if abs(now - was) > TOLERANCE and not was - margin <= now < was:
            return now < was
    return False
