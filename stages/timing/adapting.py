"""Let a chain find its own temperature and its own mix of moves, from how its last moves fared."""

import numpy as np

from fmsplan.stages.core.annealing import between
from fmsplan.stages.core.packing.arrays import IntTable
from fmsplan.stages.timing.reorder_kernel import CLIMBED, LOT_MOVE, STEP_MOVE, TRIED

# The share of its moves that a chain should make uphill, as a cooling begins and as it ends.
_CLIMBING_HOT, _CLIMBING_COLD = 0.03, 0.005
_RESPONSE = 0.3  # of the temperature, to a miss of that share
_FEW = 3  # so few moves uphill say little
_MOST_CORRECTION = 10.0
_MEMORY = 0.8  # what a slice's counts weigh after the next
_LEAST_LOT_MOVES, _MOST_LOT_MOVES = 0.03, 0.6


class Adapter:
    def __init__(self) -> None:
        self.correction = 1.0  # a factor on the temperature
        self._counts = np.ones((2, 2))  # see `Accepted.counts`

    @property
    def lot_moves(self) -> float:
        """Their share. Where lots block each other, a single step can hardly move, so whole lots do."""
        rates = self._counts[:, CLIMBED] / self._counts[:, TRIED]
        share = rates[LOT_MOVE] / (rates[LOT_MOVE] + rates[STEP_MOVE])
        return min(max(share, _LEAST_LOT_MOVES), _MOST_LOT_MOVES)

    def learn(self, counts: IntTable, cooled: float) -> None:
        """From the counts of one slice."""
        self._counts = _MEMORY * self._counts + counts + (1 - _MEMORY)
        tried, climbed = counts[:, TRIED].sum(), counts[:, CLIMBED].sum()
        miss = (between(_CLIMBING_HOT, _CLIMBING_COLD, cooled) * tried + _FEW) / (climbed + _FEW)
        self.correction = min(max(self.correction * miss**_RESPONSE, 1 / _MOST_CORRECTION), _MOST_CORRECTION)
