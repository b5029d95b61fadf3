"""The book and the coming shifts in aggregate: items, their limits, and what their lateness would cost.

An *item* gets one shift. In a running cell it is a step. Where shifts end empty it is a lot, or the part of a
lot that one shift can hold.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise
from math import inf

import numpy as np

from fmsplan.data.calendar import longest_shift, shift_after
from fmsplan.data.moments import minutes_between
from fmsplan.data.records import TOLERANCE, Lot
from fmsplan.stages.core.lots.segments import remainder, segments
from fmsplan.stages.core.packing.arrays import (
    NOWHERE,
    Floats,
    Ints,
    Placement,
    Work,
    floats,
    ints,
    without_tools,
)
from fmsplan.stages.core.packing.bounds import least_per_lot
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.horizon.regroup_kernel import Delays
from fmsplan.stages.timing.building import Steps

# Cells of a ledger by shift and mount, or of a table by shift and item, that regrouping may take.
_MOST_CELLS = 10_000_000
# What a shift of lateness costs at the usual priority, in tools too many for a magazine.
_LATENESS_WEIGHT = 10.0
# A shift's schedule can put a lot that is due in it first. So only this share counts of the lateness that it
# would have at a random place.
_AVOIDABLE_SHARE = 0.5
# This share of an order's cost is spread over its items, so that moving one of them shows a gain.
_SPREAD = 0.3
# What it costs for each shift, in tools too many: that a lot of the highest priority waits, and that a lot
# stands at its machine.
_PRECEDENCE, _STANDING = 1.0, 3.0
_PINNED = 100.0  # and that a pinned start is missed


class Aggregate:
    """`packing` holds the lots, sorted by order. For a running cell, `plans` gives each its process plan."""

    def __init__(self, packing: Packing, fill: float, plans: Placement | None = None) -> None:
        self.packing, self.fill, problem = packing, fill, packing.problem
        self.running, self.seed, lots = plans is not None, problem.options.seed, packing.lots
        self._problems = [Problem(problem.case, problem.shift)]
        self.lateness = lru_cache(maxsize=8)(self._lateness)
        finite = [minutes for minutes in problem.capacity.values() if minutes < inf]
        total = float(least_per_lot(packing.work, packing.work.minutes).sum())
        guess = max(finite, default=total / len(problem.capacity))
        self.usual_length = problem.length if problem.length < inf else max(1.0, guess)
        if plans is None:
            self.owner, self.items = ints(range(len(lots))), packing.work
            follows = [False, *(lot.lot == before.lot for before, lot in pairwise(lots))]
            self.minutes = least_per_lot(self.items, self.items.minutes)
            parts = Steps(ints([]), ints([]), ints([]), np.ones(len(lots))).tails(
                np.cumsum(np.logical_not(follows))
            )
            self.tail = self.usual_length * parts
        else:
            steps = Steps.of(packing, plans)
            self.owner, self.items, follows = (
                steps.lot,
                self._as_items(steps, plans),
                list(steps.position > 0),
            )
            self.minutes, self.tail = steps.minutes, steps.tails(steps.lot)
            self.people = ints([row.operators for row in packing.rows])[steps.option]
        self.follows = ints([*np.where(follows, int(not self.running), NOWHERE), NOWHERE])
        rank = {order: index for index, order in enumerate(dict.fromkeys(lot.order for lot in lots))}
        self.order = ints([rank[lot.order] for lot in lots])[self.owner]
        self.release, self.priority, self.due, self.precedence = (
            floats([figure(lot) for lot in lots])[self.owner]
            for figure in (problem.release, problem.priority, problem.due, problem.precedence)
        )
        self.pinned = np.zeros(len(self.owner), bool)
        self._heed_pins(steps if plans is not None else None)
        self.dated = bool(np.isfinite(self.due).any())
        self._firsts = np.flatnonzero(np.diff(self.order, prepend=-1))
        self._sizes = np.bincount(self.order)[self.order]

    def _heed_pins(self, steps: Steps | None) -> None:
        """An item with a pinned start is released then, and should not wait for a later shift."""
        packing, problem = self.packing, self.packing.problem
        for index, lot in enumerate(packing.lots if problem.case.pins else ()):
            for pin, minute in problem.pinned_starts(lot):
                for item in np.flatnonzero(self.owner == index).tolist():
                    if steps is None or problem.is_to_start(pin, lot, packing.rows[steps.option[item]]):
                        self.pinned[item] |= pin.lot == lot.lot
                        self.release[item] = max(self.release[item], minute * self.running)

    def _as_items(self, steps: Steps, plans: Placement) -> Work:
        """Each step as a lot of its own. One that is longer than a shift counts as filling it."""
        work, count = self.packing.work, len(steps.lot)
        work = without_tools(work) if self.packing.problem.retools_any_time else work
        step = ints(work.step_start[plans.plan[steps.lot]] + steps.position)
        room = self.fill * max(
            self.problem(shift).capacity[name] for shift in range(3) for name in self.packing.machines
        )
        shrink = np.minimum(1.0, (room or inf) / np.maximum(steps.minutes, TOLERANCE))
        return work._replace(
            quantity=work.quantity[steps.lot] * shrink,
            value=steps.minutes,
            urgent=np.zeros(count, np.int32),
            carry=np.zeros(count),
            first_plan=step,
            end_plan=step + 1,
            step_start=ints(np.arange(len(work.option_start))),
            distance=np.zeros((0, 0)),
        )

    def problem(self, shift: int) -> Problem:
        while len(self._problems) <= shift:
            last = self._problems[-1]
            self._problems.append(Problem(last.case, shift_after(last.case, last.shift, self.usual_length)))
        return self._problems[shift]

    def span(self, shift: int) -> tuple[float, float]:
        """The shift's start and end, in minutes from the first one's start."""
        first, this = self.problem(0).shift, self.problem(shift).shift
        start = minutes_between(first.start, this.start) if first.start and this.start else 0.0
        return start, start + (this.minutes or self.usual_length)

    def released(self, shift: int) -> np.ndarray:
        start, end = self.span(shift)
        if self.running:
            crew = self.problem(shift).shift.operators
            return (self.release < end) & (self.people <= (inf if crew is None else crew)) | (
                self.problem(shift).length == inf
            )
        if self.problem(shift).length == inf:
            return self.release <= start
        return (self.release <= start) | (self.release + self.minutes <= end + TOLERANCE)

    def work(self, shifts: Sequence[int]) -> Work:
        """With the share of machine minutes that has been found to fit, if that holds the largest step."""
        capacity = floats([list(map(self.problem(shift).limit, self.packing.machines)) for shift in shifts])
        if (opening := self.packing.problem.opening) and shifts[0] == 0:
            capacity[0] = np.minimum(capacity[0], self.problem(0).length - opening.at)
        largest = 0.0 if self.running else float(self.minutes.max())
        capacity = np.maximum(self.fill * capacity, np.minimum(capacity, largest))
        return self.items._replace(
            capacity=capacity, total=floats([self.problem(shift).total for shift in shifts])
        )

    def can_regroup(self, placed: Placement) -> bool:
        cells = (placed.shift.max() + 1) * max(len(self.owner), len(self.packing.mounts))
        endless = self.running and self.problem(0).length == inf
        return bool((placed.shift != NOWHERE).all() and cells <= _MOST_CELLS and not endless)

    def _lateness(self, shift: int, avoidable_share: float = _AVOIDABLE_SHARE) -> Floats:
        """In minutes × priority, if an item ends at any time of the shift that its own length allows."""
        start, end = self.span(shift)
        soonest = np.maximum(start, self.release) + self.minutes
        soonest, due = soonest if self.running else np.minimum(end, soonest), self.due - self.tail
        late, sure = np.maximum(0.0, np.maximum(end, soonest) - due), np.maximum(0.0, soonest - due)
        probability = np.where(sure > 0, 1.0, np.minimum(1.0, late / np.maximum(end - soonest, 1e-9)))
        return self.priority * (sure + avoidable_share * (probability * (late + sure) / 2 - sure))

    def shares(self, waiting: np.ndarray) -> Floats:
        """An order's waiting items bear its lateness in equal parts."""
        return 1 / np.maximum(1, np.bincount(self.order, waiting))[self.order]

    def worst(self, by_item: np.ndarray) -> np.ndarray:
        """For each order."""
        return np.maximum.reduceat(by_item, self._firsts)

    def delays(self, shifts: int) -> Delays:
        weight, problem = _LATENESS_WEIGHT / self.priority.mean() / self.usual_length, self.packing.problem
        cost, own = np.zeros((len(self.owner), shifts)), np.zeros((len(self.owner), shifts))
        each = _PRECEDENCE * self.precedence / np.bincount(self.owner)[self.owner] + _PINNED * self.pinned
        for item in np.flatnonzero((self.follows[:-1] == NOWHERE) & self.running).tolist():
            lot = self.packing.lots[self.owner[item]].lot
            spot = problem.underway.positions.get(lot) if problem.underway else None
            each[item] += 100 * _STANDING * (lot in problem.resumed) + _STANDING * bool(
                spot and (spot.entered or spot.spot == "input")
            )
        spread = _SPREAD * (self._sizes > 1)
        for shift in range(shifts):
            late = weight * self.lateness(shift) if self.dated else 0.0
            cost[:, shift] = (1 - spread) * late
            own[:, shift] = np.where(self.released(shift), spread * late / self._sizes + each * shift, inf)
        firsts = self._firsts[self.order]
        return Delays(cost, own, ints(firsts), ints(firsts + self._sizes), self.follows)

    def delay(self, delays: Delays, shifts: Ints) -> float:
        items = np.arange(len(shifts))
        return float(self.worst(delays.cost[items, shifts]).sum() + delays.own[items, shifts].sum())

    def least_delay(self, delays: Delays) -> float:
        """With every item in its first shift."""
        return self.delay(delays, np.argmax(np.isfinite(delays.own), axis=1))


def in_parts(problem: Problem, lots: Sequence[Lot]) -> list[Lot]:
    """By order, and where shifts end empty, each lot followed by the parts that later shifts must hold."""
    longest = Problem(problem.case, longest_shift(problem.case))
    later = cache(lambda rest: segments(longest, rest))
    first = {lot.order: index for index, lot in reversed(list(enumerate(lots)))}
    parts = []
    for lot in sorted(lots, key=lambda lot: first[lot.order]):
        parts.append(lot)
        if not problem.opening and (rest := remainder(longest, lot)):
            order = lot.order if lot.order in problem.case.pins_of else ""
            nameless = rest._replace(lot="", order=order, ended=None)
            parts += [part._replace(lot=lot.lot, order=lot.order) for part in later(nameless)]
    return parts
