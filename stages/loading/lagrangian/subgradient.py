"""Procedure RLM7: raise the bound by subgradient steps, repairing the relaxed choices on the way."""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.records import Iteration
from fmsplan.data.settings import LagrangianSettings
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import COST, Floats, Ints, Placement, Work, new_placement
from fmsplan.stages.core.packing.bounds import least_per_lot
from fmsplan.stages.core.packing.encoding import tally
from fmsplan.stages.loading.lagrangian.dual import Relaxation
from fmsplan.stages.loading.lagrangian.repair_kernel import Multipliers, repair

_REPAIR_EVERY = 10
_MOMENTUM = 0.7
_SMALLEST_STEP = 1e-4
# The target of a step is the best cost, but at most this share above the bound.
_FARTHEST_TARGET = 0.1


class Relaxed(NamedTuple):
    bound: float  # for the whole batch, whatever the repair dropped
    repaired: Placement  # the valid placement with the most value, then the least cost
    shadow: Floats  # the price of a minute on each machine
    trace: tuple[Iteration, ...]


def _repaired(relaxation: Relaxation, multipliers: Floats, chosen: Ints) -> tuple[Placement, float]:
    work, placed = relaxation.work, relaxation.placement(chosen)
    minute, slot, life, _, _ = relaxation.split(multipliers)
    ledger, _ = tally(work, placed)
    repair(work, ledger, placed, Multipliers(minute, slot, life, np.zeros(len(work.mount_tool))))
    return placed, float(ledger.totals[0, COST])


def relax(
    work: Work, cost: float, settings: LagrangianSettings, budget: Budget, repairs: bool = True
) -> Relaxed:
    """`cost` is that of a known loading, or infinite."""
    relaxation = Relaxation(work)
    multipliers = best_multipliers = direction = np.zeros(len(relaxation.weight))
    dearest = -least_per_lot(work, -work.cost).sum()
    best, best_rank = new_placement(work), (inf, inf, inf)
    # Few enough failures that the step can shrink to its end within the iterations allowed.
    patience = max(1, int(settings.iterations * np.log(settings.step_divisor) / 12))
    bound, step, failures, trace = -inf, 2.0, 0, []
    for number in range(1, settings.iterations + 1):
        value, excess, chosen = relaxation.solve(multipliers)
        failures += 1
        if value > bound:
            bound, best_multipliers, failures = value, multipliers, 0
        elif failures % patience == 0:
            step /= settings.step_divisor
        excess[(relaxation.weight == 0) | ((multipliers == 0) & (excess < 0))] = 0.0
        if repairs and (number % _REPAIR_EVERY == 1 or not excess.any()):
            placed, spent = _repaired(relaxation, multipliers, chosen)
            dropped = placed.shift != 0
            cost = cost if dropped.any() else min(cost, spent)
            if (rank := (work.value[dropped].sum(), dropped.sum(), spent)) < best_rank:
                best, best_rank = placed, rank
        trace.append(Iteration(number, value, bound, cost if cost < inf else None, step))
        closed = cost < inf and cost - bound <= settings.tolerance * cost
        # A bound above the dearest loading proves that there is none.
        if closed or bound > dearest or step < _SMALLEST_STEP or not excess.any() or budget.left <= 0:
            break
        direction = excess + _MOMENTUM * direction
        target = min(cost, bound + _FARTHEST_TARGET * (bound if bound > 0 else dearest + 1.0))
        length = step * (target - bound) / max(1e-12, float((relaxation.weight * direction) @ direction))
        multipliers = np.maximum(0.0, multipliers + length * relaxation.weight * direction)
    if np.array_equal(work.cost, np.round(work.cost)):
        bound = float(np.ceil(bound - 1e-6))
    return Relaxed(bound, best, relaxation.split(best_multipliers)[0], tuple(trace))
