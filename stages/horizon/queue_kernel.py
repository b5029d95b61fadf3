"""Anneal a queue of lots. Each in turn takes the earliest free times of the first shift that holds it."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner, kernel, subroutine
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints, Ledger, Placement, Work
from fmsplan.stages.core.packing.ledger import book_lot, copy_lot, copy_placement, fits, over, step_count
from fmsplan.stages.core.random import Rng, allowance, below, uniform


class Dates(NamedTuple):
    """Times are minutes from the first shift's start."""

    shifts: Floats  # rows of start and end
    release: Floats  # by lot
    due: Floats
    weight: Floats
    order: Ints  # an order's lots stand together
    binding: Floats  # what it costs to take room in the first shift, which tells equally late queues apart
    lag: Floats  # by option
    stops: Ints  # by shift and machine: how many of its first spans are stops


class Queue(NamedTuple):
    lots: Ints
    put_off: Ints  # by lot: 1 if it passes over the first shift
    placed: Placement
    spare: Placement  # the changed lot as it was
    best: Placement
    least: Floats  # the best one's lateness and binding
    spans: Floats  # by shift, machine and span: start and end
    taken: Ints  # by shift and machine: the spans in use
    ends: Floats  # by lot
    rng: Rng


@inner
def _gap(queue: Queue, shift: int, machine: int, time: float, minutes: float) -> float:
    spans, index = queue.spans[shift, machine], 0
    while index < queue.taken[shift, machine]:
        if time < spans[index, 1] and time + minutes > spans[index, 0] + TOLERANCE:
            time, index = spans[index, 1], 0
        else:
            index += 1
    return time


@inner
def _timed(work: Work, dates: Dates, queue: Queue, lot: int, shift: int) -> float:
    """Take spans for the lot's steps, and return its end."""
    time = max(dates.shifts[shift, 0], dates.release[lot])
    for position in range(step_count(work, queue.placed.plan[lot])):
        option = queue.placed.option[lot, position]
        machine, minutes = work.machine[option], work.quantity[lot] * work.minutes[option]
        time = _gap(queue, shift, machine, time + dates.lag[option] * (position > 0), minutes) + minutes
        span = queue.spans[shift, machine, queue.taken[shift, machine]]
        span[0], span[1] = time - minutes, time
        queue.taken[shift, machine] += 1
    return time


@subroutine
def _enter(work: Work, ledger: Ledger, dates: Dates, queue: Queue, lot: int) -> None:
    """A lot that no shift holds stays out, and counts as ending long after the last."""
    placed = queue.placed
    for shift in range(queue.put_off[lot], len(dates.shifts)):
        queue.ends[lot], placed.shift[lot] = _timed(work, dates, queue, lot, shift), shift
        if not over(queue.ends[lot], dates.shifts[shift, 1]):
            book_lot(work, ledger, placed, lot, 1)
            if fits(work, ledger, shift):
                return
            book_lot(work, ledger, placed, lot, -1)
        for position in range(step_count(work, placed.plan[lot])):
            queue.taken[shift, work.machine[placed.option[lot, position]]] -= 1
    queue.ends[lot], placed.shift[lot] = 2 * dates.shifts[-1, 1], NOWHERE


@subroutine
def _costs(work: Work, ledger: Ledger, dates: Dates, queue: Queue) -> tuple[float, float]:
    """The weighted lateness, and the binding. The ledger is empty before and after."""
    for shift in range(len(dates.shifts)):
        for machine in range(len(work.slots)):
            queue.taken[shift, machine] = dates.stops[shift, machine]
    for lot in queue.lots:
        _enter(work, ledger, dates, queue, lot)
    late = binding = worst = 0.0
    for lot in range(len(queue.lots)):
        worst *= lot > 0 and dates.order[lot] == dates.order[lot - 1]
        more = max(0.0, dates.weight[lot] * over(queue.ends[lot], dates.due[lot]) - worst)
        late, worst = late + more, worst + more
        if queue.placed.shift[lot] == NOWHERE:
            late += dates.weight[lot] * dates.shifts[-1, 1]
        else:
            binding += dates.binding[lot] * (queue.placed.shift[lot] == 0)
            book_lot(work, ledger, queue.placed, lot, -1)
    return late, binding


@inner
def _reroute(work: Work, placed: Placement, lot: int, rng: Rng) -> None:
    """Another option for one step, or now and then any plan with any options."""
    anew = uniform(rng) < 0.2
    if anew:
        placed.plan[lot] = work.first_plan[lot] + below(rng, work.end_plan[lot] - work.first_plan[lot])
    steps = step_count(work, placed.plan[lot])
    chosen = below(rng, steps)
    for position in range(0 if anew else chosen, steps if anew else chosen + 1):
        step = work.step_start[placed.plan[lot]] + position
        first, end = work.option_start[step], work.option_start[step + 1]
        placed.option[lot, position] = first + below(rng, end - first)


@inner
def _move(lots: Ints, source: int, target: int, swap: bool) -> None:
    way = target - source if swap else 1 if target > source else -1
    while source != target:
        lots[source], lots[source + way] = lots[source + way], lots[source]
        source += way


@kernel
def reorder(work: Work, ledger: Ledger, dates: Dates, queue: Queue, moves: int, temperature: float) -> None:
    rng, count, level = queue.rng, len(queue.lots), inf
    for move in range(moves + 1):
        source, kind, swap = below(rng, count), uniform(rng) if move else 1.0, uniform(rng) < 0.5
        target, lot = below(rng, count) if 0.25 < kind < 1.0 else source, queue.lots[source]
        put_off = queue.put_off[lot]
        copy_lot(queue.placed, queue.spare, lot)
        if kind < 0.1:
            queue.put_off[lot] ^= 1
        elif kind < 0.45:
            _reroute(work, queue.placed, lot, rng)
        _move(queue.lots, source, target, swap)
        late, binding = _costs(work, ledger, dates, queue)
        if late < queue.least[0] - TOLERANCE or (
            late <= queue.least[0] + TOLERANCE and binding < queue.least[1]
        ):
            queue.least[0], queue.least[1] = late, binding
            copy_placement(queue.placed, queue.best)
        if late + binding <= level + allowance(rng, temperature):
            level = late + binding
        else:
            _move(queue.lots, target, source, swap)
            copy_lot(queue.spare, queue.placed, lot)
            queue.put_off[lot] = put_off
