"""Spread the items over shifts: first greedily, then for less lateness, then for fewer shifts."""

from math import ceil, inf

import numpy as np

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.alone import one_lot
from fmsplan.stages.core.packing.arrays import NOWHERE, Placement, ints, new_placement, some_lots
from fmsplan.stages.core.packing.bounds import fewest_shifts
from fmsplan.stages.core.packing.selection import choose, top_up
from fmsplan.stages.core.problem import MOST_EMPTY_SHIFTS
from fmsplan.stages.horizon.costs import pressure
from fmsplan.stages.horizon.model import Aggregate
from fmsplan.stages.horizon.regroup import settle

_MOST_TRIED = 20  # lots, for a shift that the greedy packing leaves empty
# What a tool too many, or an item's minutes, cost where the clock will change the shifts anyway.
_LENIENCY = 2.5
# What it costs to stay in the first shift, for an item that can wait.
_HASTE = 3.0


def one_by_one(book: Aggregate, budget: Budget, searched: int | None = None) -> Placement:
    """Fill each shift in turn with the most pressing lots. Only the first `searched` get any of the time."""
    placed, shift, empty = new_placement(book.items), 0, 0
    while (placed.shift == NOWHERE).any() and empty < MOST_EMPTY_SHIFTS:
        next_up = (book.follows[:-1] == NOWHERE) | (np.roll(placed.shift, 1) != NOWHERE)
        waiting = np.flatnonzero((placed.shift == NOWHERE) & book.released(shift) & next_up)
        empty += 1
        if len(waiting):
            work = book.work([shift])
            if book.dated:
                work = work._replace(value=pressure(book, shift, placed.shift == NOWHERE))
            rest = some_lots(work, waiting)
            batch = top_up(rest, new_placement(rest))
            ahead = min(ceil(len(waiting) / max(1, (batch.shift == 0).sum())), (searched or inf) - shift)
            if budget.left > 0 and ahead > 0:
                batch = choose(
                    rest, batch, budget.share(1 / ahead).scaled(min(1, 2 / (shift + ahead))), book.seed
                )
            if (batch.shift == 0).any():
                placed.shift[waiting[batch.shift == 0]] = shift
                placed.plan[waiting], placed.option[waiting] = batch.plan, batch.option
            else:
                _place_one(book, placed, shift, waiting)
            empty *= not (placed.shift == shift).any()
        shift += 1
    return placed


def _place_one(book: Aggregate, placed: Placement, shift: int, waiting: np.ndarray) -> None:
    """A lot whose steps get in each other's way needs more than a greedy choice of machines."""
    packing = book.packing
    found = one_lot(book.problem(shift), [packing.lots[item] for item in waiting[:_MOST_TRIED]])
    for item in waiting[:_MOST_TRIED].tolist():
        if packing.lots[item] in found.lots and (
            match := next(packing.matches(item, list(found.warm_start)), None)
        ):
            placed.shift[item], placed.plan[item] = shift, match[0]
            placed.option[item, : len(match[1])] = match[1]


def leniency(book: Aggregate) -> float:
    return _LENIENCY if book.running or book.problem(0).clock_binds else inf


def is_punctual(book: Aggregate, placed: Placement) -> bool:
    """Whether no order is later than it would be in an empty shop."""
    delays = book.delays(int(placed.shift.max()) + 1)
    delays = delays._replace(own=np.where(np.isfinite(delays.own), 0.0, inf))
    return book.delay(delays, placed.shift) <= book.least_delay(delays) + 1e-9


def settled(book: Aggregate, placed: Placement, shifts: int, budget: Budget) -> Placement | None:
    """The least delay found within the limits, from a placement that may break them."""
    delays = book.delays(shifts)
    return settle(
        book.work(range(shifts)), delays, placed, book.least_delay(delays), budget, book.seed, leniency(book)
    )


def in_fewer_shifts(book: Aggregate, placed: Placement, budget: Budget) -> Placement:
    shifts = int(placed.shift.max()) + 1
    while budget.left > 0 and shifts > fewest_shifts(book.work(range(shifts))):
        fewer = _without_a_shift(book, placed, budget)
        if fewer is None:
            break
        placed, shifts = fewer, int(fewer.shift.max()) + 1
    return placed


def _without_a_shift(book: Aggregate, placed: Placement, budget: Budget) -> Placement | None:
    """Deal the last shift's items out over the others, and search until every limit holds again."""
    shifts, delays, start = int(placed.shift.max()), book.delays(int(placed.shift.max()) + 1), placed.copy()
    late = float(book.worst(delays.cost[np.arange(len(placed.shift)), placed.shift]).sum())
    delays = delays._replace(cost=delays.cost[:, :shifts].copy(), own=delays.own[:, :shifts].copy())
    last = np.flatnonzero(start.shift == shifts)
    dealt = shifts - 1 - np.arange(len(last)) % shifts
    free = np.isfinite(delays.own[last, dealt]) & (book.follows[last] == NOWHERE)
    start.shift[last] = np.where(free, dealt, shifts - 1)
    for item in reversed(np.flatnonzero(book.follows[:-1] != NOWHERE).tolist()):
        start.shift[item - 1] = min(start.shift[item - 1], start.shift[item] - book.follows[item])
    if start.shift.min() < 0 or not np.isfinite(delays.own[np.arange(len(start.shift)), start.shift]).all():
        return None  # a lot is released too late, or has too many parts
    enough = book.delay(book.delays(shifts + 1), placed.shift) if book.dated else inf
    found = settle(book.work(range(shifts)), delays, start, enough, budget, book.seed)
    return (
        found
        if found and book.worst(delays.cost[np.arange(len(found.shift)), found.shift]).sum() <= late + 1e-6
        else None
    )


def highest_priorities_first(book: Aggregate, placed: Placement) -> Placement:
    """Whole shifts trade places, if all are alike and nothing ties an item to its time."""
    values = np.bincount(placed.shift, book.items.value + 1e-9)
    capacity = book.work(range(len(values))).capacity
    if (
        book.dated
        or (capacity != capacity[0]).any()
        or book.release.any()
        or (book.follows != NOWHERE).any()
        or book.running
    ):
        return placed
    rank = np.argsort(np.lexsort((-values, -np.bincount(placed.shift, book.precedence))))
    return placed._replace(shift=ints(rank[placed.shift]))


def postponed(book: Aggregate, placed: Placement, budget: Budget) -> Placement:
    """Move what can wait out of the first shift, which leaves batching free to fill it well."""
    items, delays = np.arange(len(placed.shift)), book.delays(int(placed.shift.max()) + 2)
    allowed = np.isfinite(delays.own) & (delays.cost <= delays.cost[items, placed.shift][:, None])
    own = np.where(allowed, 0.0, inf)
    own[:, 0] += _HASTE
    delays = delays._replace(cost=np.zeros_like(own), own=own)
    return (
        settle(book.work(range(own.shape[1])), delays, placed, own.min(axis=1).sum(), budget, book.seed)
        or placed
    )
