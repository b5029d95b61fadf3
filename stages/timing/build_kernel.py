"""Build a first list in the order of time: whenever a machine falls free, give it its most pressing step."""

from math import inf
from typing import NamedTuple

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import apart, inner, planning_kernel
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, FloatTable, Ints
from fmsplan.stages.core.packing.ledger import new_slots
from fmsplan.stages.core.packing.penalties import shared_excess
from fmsplan.stages.timing import reload_kernel as reload
from fmsplan.stages.timing.arrays import DONE, IN_INPUT, OUTSIDE, WAITS, Clock, Sequence, Shop, Times
from fmsplan.stages.timing.blocking_kernel import admission, clamp_free
from fmsplan.stages.timing.calendar_kernel import cut_from, first_working
from fmsplan.stages.timing.crew_kernel import staffed_span
from fmsplan.stages.timing.magazine_kernel import slots_to_add
from fmsplan.stages.timing.reload_kernel import Stock, position_of
from fmsplan.stages.timing.reserving_kernel import Reserved, leaves_tools, next_pin
from fmsplan.stages.timing.retooling_kernel import demand
from fmsplan.stages.timing.timer_kernel import start_timing, time_tokens


class Nights(NamedTuple):
    """An order of the lots that stocks the pallets for the unattended hours. See `nights`."""

    evenings: FloatTable  # rows of start and end; they last through the night. With none, the rest is unused
    by_day: Floats  # by lot: what counts as its slack
    by_evening: Floats  # for lots that have yet to enter


class Agenda(NamedTuple):
    """The horizon's wishes. Each step also stands in the ledger, with its option and its shift."""

    due: Floats  # by token: when a step should end
    weight: Floats  # by lot
    queue: Ints  # the lots that have tokens left, those wanted soonest first
    wake: Floats  # by machine: when it next looks for work
    lead: float  # how long a finished lot waits before its trip home is listed, so that other trips go first
    slot: float  # the minutes of slack that a magazine slot is worth, where no shifts are wished for
    nights: Nights
    reserved: Reserved


# Lots that a machine looks through, from the front of the queue.
_MOST_CONSIDERED = 1500
# A step that the horizon wants elsewhere or later goes after all others.
_FILLER = 1e12
# A minute of set-up counts as so many of slack.
_SETUP = 10.0


@inner
def _next_step(shop: Shop, clock: Clock, lot: int) -> int:
    return ((lot << shop.bits) + clock.stage[lot]) | 1


@inner
def _steps_left(sequence: Sequence, clock: Clock, lot: int) -> bool:
    return clock.stage[lot] | 1 < sequence.stages[lot]


@inner
def _ready(shop: Shop, clock: Clock, times: Times, lot: int, option: int) -> float:
    ended = shop.opening.ended[lot] if clock.stage[lot] < 2 else times.end[_next_step(shop, clock, lot) - 2]
    ready = max(clock.ready[lot], ended + shop.changeovers.lag[option])
    if shop.buffered and clock.state[lot] == OUTSIDE:
        ready = max(ready, admission(shop, clock, lot))
    return max(ready, clamp_free(shop, clock, lot, option)[1]) if len(shop.clamp) else ready


@inner
def _spares_room(sequence: Sequence, stock: Stock, token: int, lot: int, option: int, shift: int) -> bool:
    """Whether the step leaves room for the tools that the horizon wants in the shift."""
    work, ledger = stock.work, stock.ledger
    more = new_slots(work, ledger, shift, option)
    if more == 0:
        return True
    if ledger.slots[shift, work.machine[option]] + more > work.slots[work.machine[option]]:
        return False
    before = shared_excess(work, ledger, shift)
    reload.rebook(work, ledger, lot, sequence.option[token], stock.booked[token], option, shift)
    spares = shared_excess(work, ledger, shift) <= before
    reload.rebook(work, ledger, lot, option, shift, sequence.option[token], stock.booked[token])
    return spares


@apart
def _choose(
    agenda: Agenda,
    shop: Shop,
    sequence: Sequence,
    stock: Stock,
    clock: Clock,
    times: Times,
    waiting: int,
    machine: int,
    shift: int,
    now: float,
) -> tuple[int, int, float]:
    """The step with the least slack for its weight, and its option; or else when one gets ready."""
    work, row = stock.work, min(shift, len(stock.ledger.load) - 1)
    best, best_option, least, later = NOWHERE, NOWHERE, inf, inf
    heeds_ledger = not agenda.slot and not (shift == 0 and shop.tooling.locked) and shift == row
    evenings, entering = agenda.nights.evenings, agenda.nights.by_day
    for evening in range(len(evenings)):
        if evenings[evening, 0] <= now < evenings[evening, 1]:
            entering = agenda.nights.by_evening
    pinned, pinned_start, kept_free = next_pin(agenda.reserved, shop, sequence, clock, machine, now)
    for lot in agenda.queue[: min(waiting, _MOST_CONSIDERED)]:
        if not _steps_left(sequence, clock, lot):
            continue
        token = _next_step(shop, clock, lot)
        step = work.step_start[stock.placed.plan[lot]] + position_of(shop, token)
        brought = clock.stage[lot] & 1 or (shop.buffered and clock.state[lot] == IN_INPUT)
        for option in range(work.option_start[step], work.option_start[step + 1]):
            own = option == sequence.option[token]
            if work.machine[option] != machine or not (own or (shop.running and not brought)):
                continue
            ready, minutes = (
                _ready(shop, clock, times, lot, option),
                work.quantity[lot] * work.minutes[option],
            )
            ready = max(ready, kept_free if token == pinned else shop.changeovers.earliest[option])
            if shop.operators[option]:
                ready = max(ready, first_working(shop, clock, machine, now, shop.operators[option])[1])
            if ready > now + TOLERANCE:
                later = min(later, ready)
                continue
            slack, table = max(minutes, agenda.due[token] - now), shop.changeovers
            if len(evenings):
                slack = entering[lot] if clock.state[lot] == OUTSIDE else agenda.nights.by_day[lot]
            if table.minutes.shape[2]:
                slack += (
                    _SETUP * table.minutes[table.table[machine], clock.family[machine], table.family[option]]
                )
            if shop.kits.any_time and slack / agenda.weight[lot] < least:
                loads, slots = demand(shop, clock.carousels, lot, machine, option)
                slack += _SETUP * loads * shop.kits.change_minutes[machine]
                waits = loads > 0 and staffed_span(shop.calendar, now)[0] > now
                slack += _FILLER * agenda.weight[lot] * (2 * waits + 4 * (slots > shop.kits.room[machine]))
            elif agenda.slot and len(shop.tooling.use_mount):
                slack += agenda.slot * slots_to_add(shop.tooling, clock, option, shop.calendar.tooled[shift])
            wanted = (own and stock.booked[token] <= row) or agenda.slot > 0 or shop.opening.pinned[lot] == 1
            key = slack / agenda.weight[lot] + (0.0 if wanted or stock.booked[token] < row else _FILLER)
            if len(evenings):  # a free pallet is loaded before the next is freed
                key = slack / agenda.weight[lot] + _FILLER * (clock.state[lot] != OUTSIDE)
                key *= 1 - shop.opening.pinned[lot]
            if key >= least:
                continue
            end, retry = now + minutes, inf
            if shop.running:
                end, retry = cut_from(shop, clock, lot, machine, option, minutes, shift, now, False)
            if retry < inf:
                continue
            if pinned != NOWHERE and lot != pinned >> shop.bits and end > kept_free:
                later = min(later, pinned_start + 2 * TOLERANCE)
                continue
            if len(agenda.reserved.mounts) and not (
                shop.changeovers.pinned[option]
                or leaves_tools(agenda.reserved, shop, clock, work.mount_machine, option, shift, end)
            ):
                continue
            free = wanted or brought or not heeds_ledger
            if not (free or _spares_room(sequence, stock, token, lot, option, row)):
                continue
            best, best_option, least = token, option, key
    return best, best_option, later


@inner
def _append(shop: Shop, sequence: Sequence, clock: Clock, token: int) -> None:
    """With the lot's tokens before it that are not timed yet."""
    lot = token >> shop.bits
    for other in range((lot << shop.bits) + clock.stage[lot], token + 1):
        if other & 1 or shop.stride == 1:
            sequence.order[sequence.size[0]] = other
            sequence.size[0] += 1


@inner
def _next_to_leave(agenda: Agenda, sequence: Sequence, clock: Clock, waiting: int) -> tuple[int, int]:
    """Take the lots that are through off the queue. Returns its length, and the first to go home."""
    kept, first = 0, NOWHERE
    for lot in agenda.queue[:waiting]:
        if clock.stage[lot] < sequence.stages[lot]:
            agenda.queue[kept] = lot
            kept += 1
            if not _steps_left(sequence, clock, lot) and (
                first == NOWHERE or clock.ready[lot] < clock.ready[first]
            ):
                first = lot
    return kept, first


@inner
def _wake(
    agenda: Agenda, shop: Shop, sequence: Sequence, stock: Stock, clock: Clock, time: float, everywhere: bool
) -> None:
    """Have those machines look again for which the list's last token may have brought work."""
    work, lot = stock.work, sequence.order[max(0, sequence.size[0] - 1)] >> shop.bits
    frees_pallet = (
        clock.stage[lot] == sequence.stages[lot]
        and len(clock.place_lot) > shop.buffer_start[2 * shop.station]
    )
    for machine in range(shop.station if everywhere or frees_pallet or len(shop.clamp) else 0):
        agenda.wake[machine] = min(agenda.wake[machine], time)
    if _steps_left(sequence, clock, lot):
        step = work.step_start[stock.placed.plan[lot]] + position_of(shop, _next_step(shop, clock, lot))
        for option in range(work.option_start[step], work.option_start[step + 1]):
            agenda.wake[work.machine[option]] = min(agenda.wake[work.machine[option]], clock.ready[lot])


@planning_kernel
def build(agenda: Agenda, shop: Shop, sequence: Sequence, stock: Stock, clock: Clock, times: Times) -> None:
    """Fill the empty list. Steps are booked anew as the timer places them."""
    for lot in range(len(stock.placed.shift)):
        reload.describe_lot(shop, sequence, stock, lot)
    for lot in range(len(stock.placed.shift)):
        for token in range((lot << shop.bits) + 1, (lot << shop.bits) + sequence.stages[lot], 2):
            option = sequence.option[token]
            reload.rebook(stock.work, stock.ledger, lot, option, 0, option, stock.booked[token])
    timed, waiting, time = start_timing(shop, sequence, clock, times), len(agenda.queue), 0.0
    while True:
        expected = times.totals[DONE] + sequence.size[0] - timed
        time_tokens(shop, sequence, clock, times, timed, sequence.size[0])
        if timed < sequence.size[0]:
            forced = shop.buffered and times.totals[DONE] > expected
            _wake(agenda, shop, sequence, stock, clock, time, forced)
        timed = sequence.size[0]
        waiting, leaving = _next_to_leave(agenda, sequence, clock, waiting)
        if waiting == 0:
            return
        while timed == sequence.size[0]:
            machine = 0
            for other in range(shop.station):
                agenda.wake[other] = max(agenda.wake[other], clock.free[other])
                machine = other if agenda.wake[other] < agenda.wake[machine] else machine
            now, shift, close = agenda.wake[machine], 0, inf
            if leaving != NOWHERE and clock.ready[leaving] <= now - agenda.lead:
                _append(shop, sequence, clock, (leaving << shop.bits) + sequence.stages[leaving] - 1)
                break
            if now == inf:  # every lot waits for another, which the timer will sort out
                _append(shop, sequence, clock, _next_step(shop, clock, agenda.queue[0]))
                break
            if shop.running:
                shift, agenda.wake[machine], close = first_working(shop, clock, machine, now, 0)
                if agenda.wake[machine] > now:
                    continue
            token, option, later = _choose(
                agenda, shop, sequence, stock, clock, times, waiting, machine, shift, now
            )
            if token == NOWHERE:
                agenda.wake[machine] = min(later, close)
                continue
            reload.set_option(shop, sequence, stock, token, option, min(shift, len(stock.ledger.load) - 1))
            sequence.flags[token] = WAITS * (now >= shop.boundary)
            _append(shop, sequence, clock, token)
            time = now
