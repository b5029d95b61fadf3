"""The one timer: every schedule that the searches find gets its times here."""

from fmsplan.stages.core.compiled import inner, shared_kernel
from fmsplan.stages.timing.arrays import Clock, Sequence, Shop, Times
from fmsplan.stages.timing.blocking_kernel import open_buffers, time_with_blocking
from fmsplan.stages.timing.timing_kernel import change_shift, reset, time_freely


@shared_kernel
def start_timing(shop: Shop, sequence: Sequence, clock: Clock, times: Times) -> int:
    """Returns the index from which to time: the steps that are under way stand before the list."""
    reset(shop, sequence, clock, times)
    if shop.buffered:
        open_buffers(shop, clock)
    return -len(shop.opening.resumed)


@inner
def _time(shop: Shop, sequence: Sequence, clock: Clock, times: Times, index: int) -> None:
    token = sequence.order[index] if index >= 0 else shop.opening.resumed[-1 - index]
    change_shift(shop, sequence, clock, times, token >> shop.bits)
    if shop.buffered:
        hurried = 0 <= index < sequence.size[0] - 1 and sequence.order[index + 1] == token + 1
        time_with_blocking(shop, sequence, clock, times, token, hurried)
    else:
        time_freely(shop, sequence, clock, times, token)


@shared_kernel
def time_tokens(shop: Shop, sequence: Sequence, clock: Clock, times: Times, first: int, end: int) -> None:
    """Time the list from index `first` to just before `end`."""
    if shop.buffered or shop.running or shop.detailed or len(shop.calendar.start) > 1 or first < 0:
        for index in range(first, end):
            _time(shop, sequence, clock, times, index)
    else:
        # The same, but here the compiler can leave out all that such a shop does not have.
        for index in range(first, end):
            time_freely(shop, sequence, clock, times, sequence.order[index])
