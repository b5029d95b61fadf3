"""First lists that stock the pallets for the unattended hours: short lots by day, long ones by evening."""

from collections.abc import Iterator

import numpy as np

from fmsplan.stages.core.packing.arrays import Floats, Placement, floats
from fmsplan.stages.timing.build_kernel import Nights
from fmsplan.stages.timing.building import Built, first_list
from fmsplan.stages.timing.chain import Search

_SHORTEST_NIGHT = 90.0  # minutes without people; less is a break
# The evenings that are tried, as shares of the time between two nights. Coarse first, as time may run out.
_EVENINGS = (0.3, 0.15, 0.5, 0.22, 0.4, 0.08, 0.7, 0.26, 0.34, 0.18, 1.0)
_THRIFT = 0.4  # how much less the longest lot is missed


def _nights(space: Search) -> np.ndarray:
    """The staffed spans that a night follows. None counts unless places are scarce and steps need people."""
    staffed = space.shop.calendar.staffed
    matter = space.shop.buffered and space.shop.operators.any()
    return np.flatnonzero((staffed[1:, 0] - staffed[:-1, 1] >= _SHORTEST_NIGHT) & matter)


def _minutes_alone(built: Built) -> Floats:
    """By lot: those that need nobody."""
    steps, space = built.steps, built.space
    alone = steps.minutes * (space.shop.operators[steps.option] == 0)
    return floats(np.bincount(steps.lot, alone, len(space.goals.due)))


def urgency(built: Built) -> Floats:
    """By step, up to 1. A long lot that is left for later will fill a night, so it is missed less."""
    alone = _minutes_alone(built) * bool(len(_nights(built.space)))
    return 1 - _THRIFT * alone[built.steps.lot] / max(1.0, alone.max(initial=0.0))


def night_starts(plain: Built, placed: Placement) -> Iterator[Built]:
    """Other lists for the same lots, if a night lies ahead."""
    space, steps, gaps, alone = plain.space, plain.steps, _nights(plain.space), _minutes_alone(plain)
    if not len(gaps):
        return
    staffed = space.shop.calendar.staffed
    dusks, dawns = staffed[gaps, 1], staffed[gaps + 1, 0]
    days = dusks - np.append(staffed[0, 0], dawns[:-1])

    def turns(*keys: np.ndarray) -> Floats:
        """Equal lots get equal turns, so that set-ups and tools decide between them."""
        _, rank = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
        return (1.0 + rank.ravel()) * float(steps.minutes.mean())

    due = np.minimum(space.goals.due, np.finfo(float).max)
    by_day, by_evening = turns(due, alone), turns(-alone, due)
    for share in _EVENINGS:
        evenings = np.column_stack((dusks - share * days, dawns))
        yield first_list(space, placed, plain.wished, Nights(evenings, by_day, by_evening))
