"""What it costs that a list departs from the plan in force."""

from math import inf
from typing import NamedTuple

from fmsplan.stages.core.compiled import inner
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints
from fmsplan.stages.timing.arrays import Sequence, Shop, Times

# The price of a moved step rises by its first price with every so many, so a repair stays small.
_FEW_MOVES = 4.0


class Stability(NamedTuple):
    """Prices are minutes of lateness at the usual priority."""

    machine: Ints  # by token, in the baseline; NOWHERE if the step is new
    start: Floats
    until: float  # a step that started before this minute counts as moved if it is left out
    expected: int  # how many did
    latest: Floats  # scratch, by machine
    move_price: float  # 0 if there is no baseline to keep
    delay_price: float  # of each minute by which a step starts later
    end: float
    end_price: float  # of each minute after `end`


@inner
def disturbance(stability: Stability, shop: Shop, sequence: Sequence, times: Times, end: float) -> float:
    """A step has moved if it has another machine, has been overtaken on its own, or is left out."""
    moved, delay = stability.expected, 0.0
    stability.latest[:] = -inf
    for index in range(sequence.size[0]):
        token = times.done[index] if shop.buffered else sequence.order[index]
        machine, start = stability.machine[token], stability.start[token]
        if machine != NOWHERE:
            moved -= start < stability.until
            delay += max(0.0, times.start[token] - max(0.0, start))
            if machine == sequence.place[token] and start >= stability.latest[machine]:
                stability.latest[machine] = start
            else:
                moved += 1
    price = stability.move_price * moved * (1 + moved / _FEW_MOVES) + stability.delay_price * delay
    return price + stability.end_price * max(0.0, end - stability.end)
