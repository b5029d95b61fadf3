"""Time many lists of one solution's tokens, with none of a search's bookkeeping."""

import numpy as np

from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints
from fmsplan.stages.timing import encoding
from fmsplan.stages.timing.chain import Search
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.timer_kernel import start_timing, time_tokens


class Stopwatch:
    def __init__(self, space: Search, solution: Solution) -> None:
        self.shop, self._work, self.sequence = space.shop, space.work, space.timed(solution).sequence
        self.clock, self.times = encoding.new_clock(self.shop), encoding.new_times(len(self.sequence.minutes))

    def time(self, order: Ints, count: int | None = None) -> None:
        """The list's first `count` tokens, or all."""
        state = self.shop, self.sequence, self.clock, self.times
        self.sequence.order[: len(order)] = order
        time_tokens(*state, start_timing(*state), len(order) if count is None else count)

    @property
    def ends(self) -> Floats:
        """By lot; 0 for one that has not been timed."""
        return np.where(self.clock.ready_by != NOWHERE, self.clock.ready, 0.0)

    def choose(self, token: int, option: int) -> None:
        """Give a step another option."""
        work, sequence = self._work, self.sequence
        sequence.option[token], sequence.place[token - 1 : token + 1] = option, work.machine[option]
        sequence.minutes[token] = work.quantity[token >> self.shop.bits] * work.minutes[option]
