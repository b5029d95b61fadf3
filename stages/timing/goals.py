"""Improve a schedule over several shifts by each goal in turn."""

from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.bounds import least_per_lot
from fmsplan.stages.timing import tuning
from fmsplan.stages.timing.breeding import bred
from fmsplan.stages.timing.building import Steps
from fmsplan.stages.timing.chain import Rank, ScheduleChain, Search, Tuning
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.lateness import least_lateness
from fmsplan.stages.timing.makespan import least_makespan
from fmsplan.stages.timing.tuning import Scale

# The share of the time left that each goal may take, for as long as it is not at its bound.
_FOR_LATENESS, _FOR_SHIFTS, _FOR_LOADING = 0.93, 0.7, 0.5
_FOR_LOADS = 0.97
_FOR_SPARE_LOADS = 0.1  # once all other goals are met
_SPARE_LOAD = 0.2  # of a step, what a load counts then


def by_goals(space: Search, start: Solution, budget: Budget, ends_plan: bool = True) -> ScheduleChain:
    """Lateness, the shifts and who waits for them, the loading objective, the end, the tool loads."""
    scale, options, running = Scale.of(space, start), space.problem.options, space.shop.running
    late = tuning.for_lateness(space, scale)
    fewer = tuning.for_fewer_shifts(space, scale, ends_plan)
    chain = ScheduleChain(space, start, fewer)
    if not len(start.order):
        return chain
    least = least_lateness(space.problem, space.packing.lots) / space.usual_priority + 10 * TOLERANCE
    if chain.rank.lateness > least:
        # Work in the last shift gets a trace of weight, so that the shifts count in the rank.
        late = late._replace(weights=late.weights._replace(last_shift=1e-9 * ends_plan))
        chain = bred(
            space,
            start,
            late,
            budget.share(_FOR_LATENESS),
            scale.lateness_moves,
            lambda rank: rank.lateness <= least,
        )
    end = _earliest_end(space)
    last = int(np.searchsorted(space.shop.calendar.end, end - TOLERANCE)) if ends_plan else 0

    def compact(rank: Rank) -> bool:
        return rank.size <= last and not rank.precedence

    if not compact(chain.rank):
        chain = space.anneal(
            chain.solution, fewer, budget.share(_FOR_SHIFTS if running else 1.0), scale.moves // 2, compact
        )
    if not running:
        return chain
    flexible = options.objective == "makespan"
    bound = (
        OBJECTIVES[options.objective].bound(space.work) if options.objective in ("cost", "travel") else 0.0
    )
    by_loads = space.shop.kits.any_time and options.objective == "tool-changes"
    if not flexible and (scale.choice or by_loads) and chain.rank.objective > bound + TOLERANCE:
        cheaper = tuning.for_loading(space, scale, chain.rank.objective, fewer.weights)
        chain = space.anneal(
            chain.solution,
            cheaper,
            budget.share(_FOR_LOADS if by_loads else _FOR_LOADING),
            scale.moves // (1 if by_loads else 4),
            lambda rank: rank.objective <= bound + TOLERANCE,
        )
    shorter: Tuning = tuning.for_makespan(space, scale, flexible)
    chain = least_makespan(
        space,
        chain.solution,
        shorter,
        budget,
        scale.moves // 2,
        lambda rank: rank.makespan <= end + TOLERANCE and not options.weighs_handling,
    )
    # At its bound, the search for the end stops before it has saved any loads.
    if chain.rank.makespan <= end + TOLERANCE and chain.rank.loads > (fewest := _enough_loads(space, chain)):
        thrifty = shorter._replace(weights=shorter.weights._replace(loads=_SPARE_LOAD * scale.step_minutes))
        chain = space.anneal(
            chain.solution,
            thrifty,
            budget.share(_FOR_SPARE_LOADS),
            scale.moves // 8,
            lambda rank: rank.loads <= fewest,
        )
    return chain


def _enough_loads(space: Search, chain: ScheduleChain) -> float:
    """Each tool is loaded once. Where the magazines hold all their tools, no order loads more than that."""
    work, used = space.work, Steps.of(space.packing, chain.best.placed).option
    option_of_use = np.repeat(np.arange(len(work.machine)), np.diff(work.use_start))
    mounts = np.unique(work.use_mount[np.isin(option_of_use, used)])
    slots = np.bincount(work.mount_machine[mounts], work.mount_slots[mounts], len(work.slots))
    return float(np.sum(work.mounted[mounts] == 0)) if (slots > work.slots).any() else inf


def _earliest_end(space: Search) -> float:
    """No schedule ends sooner: by its longest lot, and by the work for all machines and for each alone."""
    work, calendar, opening = space.packing.work, space.shop.calendar, space.shop.opening
    minutes = least_per_lot(work, work.minutes)
    lengths = (calendar.end - calendar.start)[:, None]
    offered = np.minimum(np.minimum(calendar.minutes, lengths), 1e12)

    def done_by(needed: float, rates: np.ndarray, machines: int) -> float:
        total = np.cumsum(rates)
        shift = min(int(np.searchsorted(total, needed - TOLERANCE)), len(total) - 1)
        return float(calendar.start[shift] + (needed - (total[shift - 1] if shift else 0.0)) / machines)

    ends = [float(np.max(opening.ready[: len(minutes)] + minutes, initial=0.0))]
    ends.append(done_by(minutes.sum(), offered.sum(axis=1), space.shop.station))
    for machine in range(space.shop.station):
        tied = least_per_lot(work, np.where(work.machine == machine, work.minutes, 0.0)).sum()
        ends.append(done_by(tied, offered[:, machine], 1))
    return min(max(ends), inf)
