"""A first schedule for any number of lots, from the horizon's targets or without them."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.calendar import shift_after
from fmsplan.data.stage_records import Target
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints, Placement, floats, ints, new_placement
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import MOST_EMPTY_SHIFTS, Problem
from fmsplan.stages.timing import encoding
from fmsplan.stages.timing.arrays import DONE, PARKS, Times
from fmsplan.stages.timing.build_kernel import Agenda, Nights, build
from fmsplan.stages.timing.chain import Search
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.reserving import MOST_BUILDS, Reserving

MOST_SHIFTS = 5000
# The ledger follows the magazines of at most so many shifts, and has at most so many cells.
_FOLLOWED_SHIFTS, _FOLLOWED_CELLS = 200, 200_000
# A minute of later steps counts as so many when a step's own due time is worked out.
FLOW = 1.5
# With no targets, a full magazine is worth so many shifts of slack.
_MAGAZINE = 8.0
# Without a due date, a lot of the highest priority weighs so much more.
_PRECEDENCE = 100.0
_PINNED = 1e6  # and a lot with a pinned start
_AHEAD = 10.0  # shifts; steps that are overdue go shortest first, so given starts are moved this far ahead


class Steps(NamedTuple):
    """The steps of a placement, lot by lot."""

    lot: Ints
    position: Ints
    option: Ints
    minutes: Floats

    @classmethod
    def of(cls, packing: Packing, placed: Placement) -> "Steps":
        work = packing.work
        counts = np.diff(work.step_start)[placed.plan] * (placed.shift != NOWHERE)
        lot = np.repeat(np.arange(len(counts)), counts)
        position = np.arange(len(lot)) - np.repeat(np.cumsum(counts) - counts, counts)
        option = placed.option[lot, position]
        return cls(ints(lot), ints(position), option, work.quantity[lot] * work.minutes[option])

    def tokens(self, bits: int) -> Ints:
        return (self.lot << bits) + 2 * self.position + 1

    def tails(self, groups: np.ndarray) -> Floats:
        """The minutes of the steps that follow each in its run of equal `groups`."""
        total = np.cumsum(self.minutes)
        ends = np.flatnonzero(np.append(np.diff(groups) != 0, True)[: len(total)])
        return total[ends[np.searchsorted(ends, np.arange(len(total)))]] - total


class Built(NamedTuple):
    space: Search
    solution: Solution
    steps: Steps
    times: Times
    wished: Ints  # by step: the shift of its target
    wished_option: Ints  # and its option


def as_targeted(packing: Packing, targets: Sequence[Target]) -> tuple[Placement, list[Target | None]]:
    """Every lot with its targets' options, or else its quickest; and each step's target."""
    work, placed, found = packing.work, new_placement(packing.work), list[Target | None]()
    by_step, plans = {(t.lot, t.step): t for t in targets}, {t.lot: t.plan for t in targets}
    quickest = (
        np.minimum.reduceat(work.minutes, work.option_start[:-1]) if len(work.minutes) else work.minutes
    )
    first_step, first_option, rows = work.step_start.tolist(), work.option_start.tolist(), packing.rows
    for lot, record in enumerate(packing.lots):
        plan = min(
            packing.plans_of(lot),
            key=lambda p: (
                packing.plans[p] != plans.get(record.lot),
                quickest[first_step[p] : first_step[p + 1]].sum(),
            ),
        )
        placed.shift[lot], placed.plan[lot] = 0, plan
        for position, step in enumerate(range(first_step[plan], first_step[plan + 1])):
            options = range(first_option[step], first_option[step + 1])
            target = by_step.get((record.lot, rows[options[0]].step))
            wanted = target and (target.machine, target.tools)
            placed.option[lot, position] = min(
                options, key=lambda o: ((rows[o].machine, rows[o].tools) != wanted, rows[o].minutes)
            )
            found.append(target)
    return placed, found


def first_list(
    space: Search,
    placed: Placement,
    wished: Ints | None,
    nights: Nights | None = None,
    starts: Floats | None = None,
) -> Built:
    """`wished` is each step's shift. Without it, steps whose tools are mounted go first.

    With `starts`, by step, they go in that order as far as they can, whatever their dates and priorities.
    """
    shop, goals, steps = space.shop, space.goals, Steps.of(space.packing, placed)
    tokens, calendar = steps.tokens(shop.bits), shop.calendar
    shifts = (
        np.zeros(len(tokens), np.int32)
        if wished is None
        else np.clip(wished, 0, max(0, len(calendar.end) - 2))
    )
    length = float(np.minimum(calendar.end[0] - calendar.start[0], steps.minutes.sum() + 1.0))
    due = np.zeros(encoding.token_count(shop))
    # A step is due in time for its order, and for the lot's other steps of the same shift.
    for_shift = calendar.start[shifts] + length - FLOW * steps.tails(steps.lot * len(calendar.end) + shifts)
    for_order = goals.due[steps.lot] - FLOW * steps.tails(steps.lot)
    if wished is None:
        latest = np.max(goals.due, initial=0.0, where=np.isfinite(goals.due))
        for_shift += latest + np.isfinite(goals.due).any() * length
    due[tokens] = np.minimum(for_shift, for_order)
    priority = floats([space.problem.priority(lot) for lot in encoding.timed_lots(space.packing)])
    weight = priority / space.usual_priority * (1 + _PRECEDENCE * goals.precedence * np.isinf(goals.due))
    if starts is not None:
        due[tokens], weight = starts + _AHEAD * length, np.ones(len(weight))
    weight *= 1 + _PINNED * shop.opening.pinned
    first = np.minimum(np.searchsorted(steps.lot, np.arange(len(weight))), max(0, len(tokens) - 1))
    inside, listed = shop.opening.state != 0, np.ones(len(weight), bool)
    listed[: len(placed.shift)] = placed.shift != NOWHERE
    keys = (-weight, due[tokens][first], shifts[first], ~inside) if len(tokens) else (~inside,)
    queue = np.lexsort(keys)
    slots = space.work.slots[np.isfinite(space.work.slots)]
    reserving = Reserving(shop, tokens, steps.option, steps.minutes)
    agenda = Agenda(
        due,
        weight,
        ints(queue[listed[queue]]),
        np.zeros(shop.station),
        lead=float(shop.travel.mean()),
        slot=0.0 if wished is not None else _MAGAZINE * length / (1 + slots.mean()) if len(slots) else 1e-9,
        nights=nights or Nights(np.zeros((0, 2)), floats([]), floats([])),
        reserved=reserving.reserved,
    )
    flags = np.zeros(len(due) + 1, np.int32)
    flags[::2] = PARKS * (shop.running and shop.carried)
    attempts = []
    for _ in range(MOST_BUILDS):
        sequence = encoding.new_sequence(shop, Solution(ints([]), flags, placed))
        stock, times = space.stock(placed), encoding.new_times(len(due))
        stock.booked[tokens] = np.minimum(shifts, len(space.work.capacity) - 1)
        fresh = agenda._replace(queue=agenda.queue.copy(), wake=agenda.wake.copy())
        build(fresh, shop, sequence, stock, encoding.new_clock(shop), times)
        attempts.append((held_up := reserving.widen(times), sequence, stock, times))
        if not held_up:
            break
    _, sequence, stock, times = min(attempts, key=lambda attempt: attempt[0])
    order = times.done[: int(times.totals[DONE])] if shop.buffered else sequence.order[: sequence.size[0]]
    return Built(
        space,
        Solution(order.copy(), sequence.flags, stock.placed),
        Steps.of(space.packing, stock.placed),
        times,
        shifts,
        steps.option,
    )


def with_shifts(problem: Problem, count: int) -> Problem:
    """With a calendar of so many shifts in all; or of one, if that has no length."""
    shifts = [problem.shift, *problem.later]
    while len(shifts) < count and problem.length < inf:
        shifts.append(shift_after(problem.case, shifts[-1]))
    return replace(problem, later=tuple(shifts[1:]))


def build_timeline(packing: Packing, placed: Placement, wished: Ints | None, boundary: float = inf) -> Built:
    """In a running cell, with a calendar that is long enough for all that can run."""
    problem, minutes = packing.problem, Steps.of(packing, placed).minutes.sum()
    count = (
        4
        + int(2 * minutes / problem.length / len(packing.machines))
        + (0 if wished is None else int(wished.max(initial=0)))
    )
    while True:
        packing.problem = problem = with_shifts(problem, min(count, MOST_SHIFTS))
        space = Search(packing, boundary)
        space.follow(
            max(2, min(len(problem.shifts), _FOLLOWED_SHIFTS, _FOLLOWED_CELLS // (1 + len(packing.mounts))))
        )
        built = first_list(space, placed, wished)
        beyond, tokens = space.shop.calendar.start[-1], built.steps.tokens(space.shop.bits)
        begun = tokens[built.times.start[tokens] < beyond]
        idle = len(problem.shifts) - np.searchsorted(
            space.shop.calendar.start, built.times.end[begun].max(initial=0.0)
        )
        # The last shift is spare, as a search may pass through longer schedules.
        fits = built.times.end.max(initial=0.0) <= space.shop.calendar.start[max(0, len(problem.shifts) - 1)]
        if fits or problem.length == inf or idle > MOST_EMPTY_SHIFTS or count >= MOST_SHIFTS:
            return built
        count *= 3


def wished_shifts(problem: Problem, targets: Sequence[Target | None]) -> Ints:
    """Counted from the problem's shift. A step without a target may run at once."""
    return ints([max(0, target.shift - problem.shift.number) if target else 0 for target in targets])
