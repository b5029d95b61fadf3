"""The horizon stage: the thesis's capacity aggregation, taken over the whole book."""

from math import inf

import numpy as np

from fmsplan.data.stage_records import Horizon, Pool, Reaction, Target
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import NOWHERE, Placement, ints
from fmsplan.stages.core.packing.bounds import fewest_shifts
from fmsplan.stages.core.packing.encoding import Packing, tally
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.horizon import spreading
from fmsplan.stages.horizon.costs import deferral_costs
from fmsplan.stages.horizon.lateness import least_late
from fmsplan.stages.horizon.model import Aggregate, in_parts
from fmsplan.stages.timing.building import MOST_SHIFTS, Steps, as_targeted, build_timeline, wished_shifts

# Shares of the time left: for filling shift after shift, with due dates and without; for less lateness, if
# there may be a shift to save afterwards; and for mending the limits of an earlier horizon.
_FOR_PRESSING, _FOR_FILLING, _FOR_LATENESS, _FOR_MENDING = 0.1, 0.15, 0.9, 0.6
# The share of a full cooling with which an earlier horizon is corrected, by whether the cell is running.
_REWARMED = {False: 0.5, True: 0.3}
_TIGHT = 0.85  # of a magazine's slots


def look_ahead(problem: Problem, pool: Pool, reaction: Reaction | None, budget: Budget) -> Horizon:
    """A shift and a machine for each step of the pool. It starts from the pool's targets, if there are any.

    `reaction` says how much of the machines' time has been found to fit.
    """
    fill = reaction.fill if reaction and reaction.fill else 1.0
    packing = Packing(problem, in_parts(problem, pool.lots))
    if not packing.lots:
        return Horizon((), fill)
    book, placed = _running(packing, pool, fill) if problem.opening else _closed(packing, pool, fill, budget)
    if book.can_regroup(placed):
        placed = _improved(book, placed, _REWARMED[book.running] if pool.targets else 1.0, budget)
    return Horizon(tuple(_targets(book, placed)), fill, _tight(book, placed))


def _running(packing: Packing, pool: Pool, fill: float) -> tuple[Aggregate, Placement]:
    """From the earlier targets, or else from a first timeline."""
    plans, targets = as_targeted(packing, pool.targets)
    shifts = wished_shifts(packing.problem, targets)
    if not all(targets):
        built = build_timeline(packing, plans, shifts if pool.targets else None)
        plans, shifts = built.solution.placed, built.times.shift[built.steps.tokens(built.space.shop.bits)]
    book = Aggregate(packing, fill, plans)
    return book, _released(
        book,
        Placement(ints(shifts), book.items.first_plan.copy(), ints(Steps.of(packing, plans).option[:, None])),
    )


def _closed(packing: Packing, pool: Pool, fill: float, budget: Budget) -> tuple[Aggregate, Placement]:
    book, problem = Aggregate(packing, fill), packing.problem
    placed, targets = as_targeted(packing, pool.targets)
    if all(targets):
        firsts = np.flatnonzero(Steps.of(packing, placed).position == 0)
        placed.shift[:] = wished_shifts(problem, targets)[firsts]
        placed = _released(book, placed)
        if book.can_regroup(placed) and budget.left > 0:
            shifts = int(placed.shift.max()) + 1
            if spreading.leniency(book) < inf or tally(book.work(range(shifts)), placed)[1]:
                return book, placed
    if not book.dated:
        return book, spreading.one_by_one(book, budget.share(_FOR_FILLING))
    placed = spreading.one_by_one(book, Budget.of(0))
    if budget.left <= 0 or (book.can_regroup(placed) and spreading.is_punctual(book, placed)):
        return book, placed
    published = problem.options.shifts and problem.options.shifts - problem.shift.number + 1
    searched = spreading.one_by_one(book, budget.share(_FOR_PRESSING), published)
    if not (book.can_regroup(placed) and book.can_regroup(searched)):
        return book, searched
    delays = book.delays(int(max(placed.shift.max(), searched.shift.max())) + 1)
    return book, min(searched, placed, key=lambda spread: book.delay(delays, spread.shift))


def _released(book: Aggregate, placed: Placement) -> Placement:
    """With no item before its release or before the item that it follows."""
    shift = 0
    follows = np.flatnonzero(book.follows[:-1] != NOWHERE)
    while shift <= min(placed.shift.max(), MOST_SHIFTS):
        placed.shift[(placed.shift == shift) & ~book.released(shift)] += 1
        while len(
            early := follows[placed.shift[follows] < placed.shift[follows - 1] + book.follows[follows]]
        ):
            placed.shift[early] = placed.shift[early - 1] + book.follows[early]
        shift += 1
    return placed


def _improved(book: Aggregate, placed: Placement, warmth: float, budget: Budget) -> Placement:
    shifts, whole = int(placed.shift.max()) + 1, book.running or book.packing.problem.options.shifts is None
    shifts = max(shifts, fewest_shifts(book.work(range(2 * shifts))))
    if book.dated and not (
        spreading.is_punctual(book, placed) and tally(book.work(range(shifts)), placed)[1]
    ):
        placed = least_late(book, placed, shifts + 1, budget.share(_FOR_LATENESS), warmth)
        if not spreading.is_punctual(book, placed):
            return placed if whole else spreading.postponed(book, placed, budget.scaled(0.1))
    elif not tally(book.work(range(shifts)), placed)[1]:
        placed = spreading.settled(book, placed, shifts, budget.share(_FOR_MENDING).scaled(0.3)) or placed
    if not whole:
        return spreading.postponed(book, placed, budget.scaled(0.1))
    ranked = bool(book.precedence.any())
    placed = spreading.in_fewer_shifts(book, placed, budget.share(0.8 if ranked else 1.0))
    placed = spreading.highest_priorities_first(book, placed)
    if ranked and placed.shift.max() > 0 and not book.dated:
        placed = spreading.settled(book, placed, int(placed.shift.max()) + 1, budget.scaled(0.2)) or placed
    return placed


def _tight(book: Aggregate, placed: Placement) -> tuple[int, ...]:
    if not book.running:
        return ()
    work, first = book.work(range(int(placed.shift.max()) + 1)), book.packing.problem.shift.number
    slots = tally(work, placed)[0].slots
    return tuple(first + int(shift) for shift in np.flatnonzero((slots > _TIGHT * work.slots).any(axis=1)))


def _targets(book: Aggregate, placed: Placement) -> list[Target]:
    packing, first = book.packing, book.packing.problem.shift.number
    costs, shares = (column.tolist() for column in deferral_costs(book, placed))
    counts = np.diff(book.items.step_start)[placed.plan].tolist()
    return [
        Target(packing.lots[lot].lot, row.plan, row.step, first + shift, row.machine, row.tools, cost, share)
        for lot, shift, options, count, cost, share in zip(
            book.owner.tolist(), placed.shift.tolist(), placed.option.tolist(), counts, costs, shares
        )
        if shift != NOWHERE
        for row in (packing.rows[option] for option in options[:count])
    ]
