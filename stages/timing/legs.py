"""The ways through the cell that each lot can take, as stops and the legs between them."""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.stages.core.packing.arrays import NOWHERE, floats, ints
from fmsplan.stages.timing.chain import Search
from fmsplan.stages.timing.encoding import Solution

THROUGH = 0  # the stop of any lot that is done
_MOST_LEGS = 4  # from one stop
_MACHINING = 0.1  # what a minute of machining counts, beside a minute of driving


class Leg(NamedTuple):
    """A trip to a machine, and the steps that the lot does there in a row."""

    cost: float  # of this leg and of the cheapest way on from its end
    to: int
    minutes: float
    stop: int
    options: tuple[int, ...]


class Ways:
    """At a *stop*, a lot has done some of its steps and stands at a place. The tables are by stop and leg."""

    def __init__(self, space: Search, start: Solution, flexible: bool) -> None:
        """The lots of `start` keep their plans, and unless `flexible` their options."""
        self._shop, self._work = space.shop, space.work
        self.legs: list[list[Leg]] = [[]]
        self._places, self._left = [space.shop.station], [0.0]
        self._demand = [np.zeros(space.shop.station + 1)]
        self.lots = np.flatnonzero(start.placed.shift != NOWHERE)
        self.first = ints(
            [self._add_lot(lot, self._steps(start, lot, flexible)) for lot in self.lots.tolist()]
        )
        self.place = ints(self._places)
        # On the cheapest way on: the lot's minutes in all, and those on each machine.
        self.left, self.demand = floats(self._left), floats(self._demand)
        width = max(map(len, self.legs))
        rows = [legs + [Leg(inf, 0, 0.0, THROUGH, ())] * (width - len(legs)) for legs in self.legs]
        self.detour = floats([[leg.cost - self._cost(stop) for leg in row] for stop, row in enumerate(rows)])
        self.to = ints([[leg.to for leg in row] for row in rows])
        self.next_stop = ints([[leg.stop for leg in row] for row in rows])
        self.minutes = floats([[leg.minutes for leg in row] for row in rows])

    def _cost(self, stop: int) -> float:
        return 0.0 if stop == THROUGH else self.legs[stop][0].cost

    def _steps(self, start: Solution, lot: int, flexible: bool) -> list[dict[int, int]]:
        """For each step, its quickest option on each machine."""
        work, plan, steps = self._work, start.placed.plan[lot], []
        for position, step in enumerate(range(work.step_start[plan], work.step_start[plan + 1])):
            options = range(work.option_start[step], work.option_start[step + 1])
            usable = options if flexible else [start.placed.option[lot, position]]
            slowest_first = sorted(usable, key=lambda option: -work.minutes[option])
            steps.append({work.machine[option]: option for option in slowest_first})
        return steps

    def _add_lot(self, lot: int, steps: list[dict[int, int]]) -> int:
        """Returns its first stop. A place from which the lot could only go on by staying is no stop."""
        shop, stops = self._shop, dict[tuple[int, int], int]()
        for place in steps[-1]:
            home = Leg(shop.travel[place, shop.station], shop.station, 0.0, THROUGH, ())
            stops[len(steps), place] = self._add_stop(place, [home]) if shop.returns else THROUGH
        for done in reversed(range(len(steps))):
            for place in steps[done - 1] if done else [shop.station]:
                legs = []
                for to in sorted(steps[done].keys() - {place}):
                    run: tuple[int, ...] = ()
                    while done + len(run) < len(steps) and to in steps[done + len(run)]:
                        run += (steps[done + len(run)][to],)
                        if (stop := stops.get((done + len(run), to))) is not None:
                            minutes = self._work.quantity[lot] * self._work.minutes[list(run)].sum()
                            cost = shop.travel[place, to] + _MACHINING * minutes + self._cost(stop)
                            legs.append(Leg(cost, to, minutes, stop, run))
                if legs:
                    stops[done, place] = self._add_stop(place, legs)
        return stops[0, shop.station]

    def _add_stop(self, place: int, legs: list[Leg]) -> int:
        best = min(legs)
        self.legs.append(sorted(legs)[:_MOST_LEGS])
        self._places.append(place)
        self._left.append(self._shop.travel[place, best.to] + best.minutes + self._left[best.stop])
        self._demand.append(self._demand[best.stop].copy())
        self._demand[-1][best.to] += best.minutes
        return len(self.legs) - 1
