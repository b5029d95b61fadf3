"""Time a list from where a move first changed it, and give up once the move is seen to be bad."""

from typing import NamedTuple

from fmsplan.stages.core.compiled import copy_first, inner
from fmsplan.stages.core.packing.arrays import NOWHERE, FloatTable, Ints
from fmsplan.stages.timing.arrays import DONE, OUTSIDE, Clock, Sequence, Shop, StampTable, Times
from fmsplan.stages.timing.reload_kernel import LOTS, STEPS, Stock
from fmsplan.stages.timing.reorder_kernel import SIZE, Accepted
from fmsplan.stages.timing.timer_kernel import start_timing, time_tokens


class Checkpoints(NamedTuple):
    """The clock as it stood before each stretch of the list."""

    stretch: int  # tokens
    words: StampTable  # see `Clock.words`
    totals: FloatTable
    usable: Ints  # 0 if a lot had been timed ahead of the list, as it was in the way
    critical: Ints  # the stretch's last token on the accepted list's critical path, or NOWHERE


@inner
def _touched(shop: Shop, sequence: Sequence, accepted: Accepted, token: int) -> tuple[int, int]:
    """The first and last index at which a step's new option or a token's flag can matter."""
    lot, step = token >> shop.bits, token | 1
    first, last = lot << shop.bits, (lot << shop.bits) + sequence.stages[lot] - 1
    until = accepted.position[min(last, step + 2)]
    if shop.opening.state[lot] != OUTSIDE and step == first + 1:
        return 0, until
    # Where a lot goes next decides which buffer it takes after the step before.
    back = 2 if shop.buffered and step > first + 1 else shop.stride == 1
    return accepted.position[step - back], until


@inner
def changed_span(
    shop: Shop, sequence: Sequence, stock: Stock, accepted: Accepted, flipped: int
) -> tuple[int, int]:
    """The first and last index that the move has changed. `flipped` has a new flag, or is NOWHERE."""
    size = sequence.size[0]
    # A magazine that changes at any time is filled with a view to all later steps.
    if stock.counts[LOTS] or shop.kits.any_time or size != accepted.sizes[SIZE]:
        return 0, size
    first, last = 0, size - 1
    while first < size and sequence.order[first] == accepted.order[first]:
        first += 1
    while last >= first and sequence.order[last] == accepted.order[last]:
        last -= 1
    last = last if last >= first else 0
    for index in range(stock.counts[STEPS] + (flipped != NOWHERE)):
        token = stock.steps[index, 0] if index < stock.counts[STEPS] else flipped
        since, until = _touched(shop, sequence, accepted, token)
        first, last = min(first, since), max(last, until)
    # The timer looks one token ahead.
    return max(0, first - 1), last


@inner
def resume(shop: Shop, sequence: Sequence, clock: Clock, times: Times, saved: Checkpoints, index: int) -> int:
    """Set the clock to the last checkpoint up to `index`. Returns the index from which to time."""
    row = min(index, sequence.size[0] - 1) // saved.stretch
    while row > 0 and not saved.usable[row]:
        row -= 1
    if row <= 0:
        return start_timing(shop, sequence, clock, times)
    copy_first(saved.words[row], clock.words, len(clock.words))
    copy_first(saved.totals[row], times.totals, len(times.totals))
    return row * saved.stretch


@inner
def time_rest(
    shop: Shop,
    sequence: Sequence,
    clock: Clock,
    times: Times,
    accepted: Accepted,
    saved: Checkpoints,
    first: int,
    unchanged: int,
    most_delay: float,
) -> bool:
    """Returns False as soon as a critical token after index `unchanged` is delayed by over `most_delay`.

    All that follows it on the critical path would be delayed as much.
    """
    row = max(0, first) // saved.stretch
    while True:
        end = min(sequence.size[0], (row + 1) * saved.stretch)
        time_tokens(shop, sequence, clock, times, first, end)
        if end == sequence.size[0]:
            return True
        token, first, row = saved.critical[row], end, row + 1
        copy_first(clock.words, saved.words[row], len(clock.words))
        copy_first(times.totals, saved.totals[row], len(times.totals))
        saved.usable[row] = not shop.buffered or times.totals[DONE] == end
        watched = token != NOWHERE and accepted.position[token] > unchanged
        if watched and times.start[token] - accepted.start[token] > most_delay:
            return False
