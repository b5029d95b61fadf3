"""What the steps with pinned starts reserve in a first list, and how that grows if it was too little."""

from math import inf

import numpy as np

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.packing.arrays import Floats, Ints, ints
from fmsplan.stages.timing.arrays import Shop, Times
from fmsplan.stages.timing.reserving_kernel import Reserved

# A machine is kept free for so many mean trips before a pinned start. If that is too little, the list is
# built again with twice as much and this share of a mean step.
_TRIPS_CLEARED, _STEP_CLEARED = 2.0, 0.25
MOST_BUILDS = 6


class Reserving:
    """The arguments are by step."""

    def __init__(self, shop: Shop, tokens: Ints, options: Ints, minutes: Floats) -> None:
        pinned, tooling, calendar = shop.changeovers.pinned[options] == 1, shop.tooling, shop.calendar
        self.shop, self.minutes, self.starts = shop, minutes, shop.changeovers.earliest[options[pinned]]
        needs = set()
        for option, start, end in zip(options[pinned], self.starts, self.starts + minutes[pinned]):
            first, last = np.searchsorted(calendar.end, [start + TOLERANCE, max(start + TOLERANCE, end)])
            mounts = tooling.use_mount[tooling.use_start[option] : tooling.use_start[option + 1]]
            needs |= {(mount, shift) for mount in mounts for shift in calendar.tooled[first : last + 1]}
        listed = sorted(needs) if shop.running else []
        self.reserved = Reserved(
            ints(tokens[pinned]),
            np.full(len(self.starts), _TRIPS_CLEARED * shop.travel.mean()),
            ints([mount for mount, _ in listed]),
            ints([shift for _, shift in listed]),
        )

    def widen(self, times: Times) -> int:
        """For the steps that were held up, and not by their lot's step before. Returns their number."""
        tokens, clearance, starts = self.reserved.tokens, self.reserved.clearance, self.starts + TOLERANCE
        before = np.where(tokens & ((1 << self.shop.bits) - 1) > 1, times.end[tokens - 2], -inf)
        held_up = (times.start[tokens] > starts) & (before <= starts)
        if held_up.any():
            clearance[held_up] += clearance[held_up] + _STEP_CLEARED * self.minutes.mean()
        return int(held_up.sum())
