"""Whole ticks for the solver, which knows no fractions."""

from collections.abc import Collection
from dataclasses import dataclass
from math import ceil, floor, isclose

_MOST_TICKS = 1e12  # sums of many times must stay within 64 bits
_DECIMALS = [10.0**digits for digits in range(7)]
_SECONDS = [60 * scale for scale in _DECIMALS[:5]]  # stops and releases come from clock times
_INEXACT_SCALE = 1e4


@dataclass(frozen=True)
class Ticks:
    """Rounding all times of a valid schedule down keeps their order, and rounds each duration down or up.

    A model that allows both roundings therefore loses no schedule, and its bound is a proven one.
    """

    scale: float  # ticks per minute
    horizon: int

    @classmethod
    def of(cls, durations: Collection[float], makespan: float) -> "Ticks":
        scales = sorted(_DECIMALS + _SECONDS)
        scale = next((s for s in scales if all(whole(minutes * s) for minutes in durations)), _INEXACT_SCALE)
        while makespan * scale > _MOST_TICKS:
            scale /= 10
        return cls(scale, cls(scale, 0).tick(makespan))

    def tick(self, time: float) -> int:
        """The nudge absorbs float noise in a sum of durations."""
        return floor(time * self.scale + 1e-3)

    def moment(self, time: float) -> int:
        """The tick of a given time. All that pass the horizon are alike."""
        return self.horizon + 1 if time * self.scale > self.horizon + 1 else self.tick(time)

    def span(self, minutes: float) -> tuple[int, int]:
        """The fewest and most ticks of a duration. All that pass the horizon are alike."""
        ticks = min(minutes * self.scale, self.horizon + 1)
        return (round(ticks), round(ticks)) if whole(ticks) else (floor(ticks), ceil(ticks))

    def least(self, minutes: float) -> int:
        return self.span(minutes)[0]


def whole(ticks: float) -> bool:
    return isclose(ticks, round(ticks), rel_tol=1e-14)
