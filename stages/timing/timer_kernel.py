"""The one timer: every schedule that the searches find gets its times here."""

from fmsplan.stages.core.compiled import shared_kernel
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


@shared_kernel
def time_tokens(shop: Shop, sequence: Sequence, clock: Clock, times: Times, first: int) -> None:
    """Time the list from index `first` on."""
    size = sequence.size[0]
    for index in range(first, size):
        token = sequence.order[index] if index >= 0 else shop.opening.resumed[-1 - index]
        change_shift(shop, sequence, clock, times, token >> shop.bits)
        if shop.buffered:
            hurried = 0 <= index < size - 1 and sequence.order[index + 1] == token + 1
            time_with_blocking(shop, sequence, clock, times, token, hurried)
        else:
            time_freely(shop, sequence, clock, times, token)
