"""A baseline as the timer sees it: the price of leaving it, and the list that makes it again."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from statistics import fmean

import numpy as np

from fmsplan.data.records import TOLERANCE, Baseline, Move, Operation
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, floats, ints
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.timing.arrays import PARKS, PREFERRED_VEHICLE, WAITS, Shop
from fmsplan.stages.timing.encoding import Solution, token_count
from fmsplan.stages.timing.rows import entered
from fmsplan.stages.timing.shop import fleet, timed_lots
from fmsplan.stages.timing.stability_kernel import Stability

# In minutes of lateness: the first step that is moved, as a share of a mean step; and a minute by which all
# the work ends later.
_MOVE_PRICE, _END_PRICE = 0.15, 1.0
# So many mean steps later is not yet worse off.
_GRACE = 2.0
_SOON_AFTER = 1e-5  # minutes, to order tokens that begin together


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
        return Stability(ints([]), floats([]), 0.0, 0, floats([]), 0.0, 0.0, 0.0)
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
        baseline.end + grace(baseline) if baseline.repairs else 0.0,
        _END_PRICE * ends_plan,
    )


def as_baseline_lists(packing: Packing, shop: Shop, solution: Solution, others: Floats) -> Solution:
    """The solution's tokens in the baseline's order, with its vehicles. `others` times the new ones."""
    assert packing.problem.baseline
    lots, keys, flags = timed_lots(packing), others.astype(float), solution.flags & PARKS
    vehicles = {one.vehicle: number for number, one in enumerate(fleet(packing.problem, len(lots)), 1)}
    trips: dict[str, list[Move]] = defaultdict(list)
    for move in sorted(packing.problem.baseline.moves, key=lambda move: (move.start, move.end)):
        trips[move.lot].append(move)

    def take(token: int, move: Move) -> None:
        keys[token] = move.start
        flags[token] |= PREFERRED_VEHICLE * vehicles.get(move.vehicle, 0)

    before: dict[int, tuple[int, Operation]] = {}
    for token, row in known_steps(packing, shop):
        lot = token >> shop.bits
        left = before[lot][1].leave if lot in before else -inf
        made = [
            move
            for move in trips[row.lot]
            if left - TOLERANCE <= move.start and move.end <= entered(row) + TOLERANCE
        ]
        keys[token] = row.start + _SOON_AFTER * (row.end > row.start)
        keys[token - 1], flags[token - 1] = row.start if left == -inf else left, 0
        flags[token] = WAITS * (abs(row.start - shop.boundary) <= TOLERANCE)
        if made and made[-1].destination == row.machine:
            take(token - 1, made[-1])
            flags[token - 1] |= PARKS * (len(made) > 1)
        before[lot] = token, row
    for lot, record in enumerate(lots):
        token = before[lot][0] + 1 if lot in before else lot << shop.bits
        if lot in before:
            keys[token] = before[lot][1].leave
        if trips[record.lot] and (lot in before or lot >= len(packing.lots)):
            last = trips[record.lot][-1]
            if lot not in before or last.start >= keys[token] - TOLERANCE:
                take(token, last)
    keys = np.maximum.accumulate(keys.reshape(len(lots), -1), axis=1).ravel() if lots else keys
    order = np.sort(solution.order)
    return Solution(order[np.argsort(keys[order], kind="stable")], ints(flags), solution.placed)
