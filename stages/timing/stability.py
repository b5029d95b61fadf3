"""A baseline as the timer sees it: the price of leaving it, and the list that makes it again."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf, nan
from statistics import fmean

import numpy as np

from fmsplan.data.records import TOLERANCE, Move, Operation
from fmsplan.data.stage_records import Baseline
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, floats, ints
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.timing.arrays import PARKS, PREFERRED_VEHICLE, WAITS, Shop
from fmsplan.stages.timing.encoding import Solution, by_start, numbered, token_count
from fmsplan.stages.timing.rows import entered
from fmsplan.stages.timing.shop import fleet, timed_lots
from fmsplan.stages.timing.stability_kernel import Stability

# In minutes of lateness: the first step that is moved, as a share of a mean step; a minute by which the steps
# start later on average; and a minute by which all the work ends later.
_MOVE_PRICE, DELAY_PRICE, _END_PRICE = 0.15, 0.25, 1.0
# So many mean steps later is not yet worse off.
_GRACE = 0.5
_SOON_AFTER = 1e-6  # minutes, to order tokens that begin together


def step_minutes(baseline: Baseline) -> float:
    return fmean([row.end - row.start - row.paused for row in baseline.operations] or [0.0]) or 1.0


def grace(baseline: Baseline) -> float:
    return _GRACE * step_minutes(baseline)


def known_steps(packing: Packing, shop: Shop) -> Iterator[tuple[int, Operation]]:
    """The baseline's rows, lot by lot, with their tokens."""
    baseline = packing.problem.baseline
    rows = {row[:2]: row for row in baseline.operations} if baseline else {}
    plans = {target.lot: target.plan for target in baseline.targets} if baseline else {}
    for lot, record in enumerate(packing.lots if rows else ()):
        for plan in packing.plans_of(lot):
            steps = packing.steps_of(plan) if packing.plans[plan] == plans.get(record.lot) else ()
            for position, step in enumerate(steps):
                if row := rows.get((record.lot, packing.rows[packing.work.option_start[step]].step)):
                    yield (lot << shop.bits) + 2 * position + 1, row


def new_stability(packing: Packing, shop: Shop) -> Stability:
    problem, baseline = packing.problem, packing.problem.baseline
    if not (baseline and baseline.firm):
        return Stability(ints([]), floats([]), 0.0, 0, floats([]), 0.0, 0.0, 0.0, 0.0)
    machine, start = np.full(token_count(shop), NOWHERE, np.int32), np.full(token_count(shop), inf)
    index = {name: number for number, name in enumerate(packing.machines)}
    for token, row in known_steps(packing, shop):
        if row.machine in index:
            machine[token], start[token] = index[row.machine], row.start
    until = shop.boundary - TOLERANCE if shop.running else inf
    ends_plan = shop.boundary == inf and (shop.running or problem.length == inf)
    return Stability(
        machine,
        start,
        until,
        int((start < until).sum()),
        np.zeros(shop.station),
        _MOVE_PRICE * step_minutes(baseline),
        DELAY_PRICE / max(1, int(np.isfinite(start).sum())),
        baseline.end + grace(baseline) if baseline.repairs else 0.0,
        _END_PRICE * ends_plan,
    )


def as_in_baseline(packing: Packing, shop: Shop, solution: Solution, *tries: Floats) -> Iterator[Solution]:
    """The solution's tokens in the baseline's order, with its vehicles. Each try times the new ones."""
    baseline = packing.problem.baseline
    assert baseline
    known, flags = np.full(token_count(shop), nan), solution.flags & PARKS
    listed = numbered(packing, shop, solution.placed, baseline.tokens)
    flags[list(listed)] = list(listed.values())
    vehicles = {
        one.vehicle: number for number, one in enumerate(fleet(packing.problem, len(shop.fixture)), 1)
    }
    for token, start, trips in _starts(packing, shop):
        known[token] = start
        if token & 1:
            flags[token] &= WAITS * (start >= shop.boundary - TOLERANCE)
        elif len(trips) == 1:
            flags[token] = flags[token] & PARKS | PREFERRED_VEHICLE * vehicles.get(trips[0].vehicle, 0)
    for others in tries:
        keys = np.where(np.isnan(known), others, known)
        # Start times alone do not tell who made way for whom in a full buffer, but the baseline's list does.
        keys[list(listed)] = np.sort(keys[list(listed)]) + _SOON_AFTER * np.arange(len(listed))
        yield Solution(by_start(solution.order, keys, shop.bits), ints(flags), solution.placed)


def _starts(packing: Packing, shop: Shop) -> Iterator[tuple[int, float, list[Move]]]:
    """When each of the baseline's tokens began, and its trips: two, if the lot was parked on the way."""
    assert packing.problem.baseline
    trips, steps = defaultdict(list), defaultdict(list)
    for move in sorted(packing.problem.baseline.moves, key=lambda move: (move.start, move.end)):
        trips[move.lot].append(move)
    for token, row in known_steps(packing, shop):
        steps[token >> shop.bits].append((token, row))
    for lot, record in enumerate(timed_lots(packing)):
        left, following, coming = -inf, lot << shop.bits, trips[record.lot]
        for token, row in steps[lot]:
            made = [
                move
                for move in coming
                if left - TOLERANCE <= move.start and move.end <= entered(row) + TOLERANCE
            ]
            yield token - 1, made[-1].start if made else row.start if left == -inf else left, made
            yield token, row.start + _SOON_AFTER * (row.end > row.start), []
            left, following = row.leave, token + 1
        if (steps[lot] and shop.returns) or (coming and lot >= len(packing.lots)):
            made = [move for move in coming[-1:] if move.start >= left - TOLERANCE]
            yield following, made[-1].start if made else left, made
