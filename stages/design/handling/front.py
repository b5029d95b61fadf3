"""The front by ε-constraint: the cheapest design that reaches a level of compatibility, level by level.

Each level halves the widest stretch of the front that is still unknown, so the points are well spread
whenever the search stops, and the front is whole once no stretch is left.
"""

from itertools import pairwise
from math import hypot, inf
from typing import NamedTuple

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.design.handling.choices import HandlingDesign, slack, undominated
from fmsplan.stages.design.handling.model import HandlingModel

_SHARE = 0.3  # of the time left, at least, that one solve may take
_REWARD = 0.2  # of the front's slope


def _covers(one: HandlingDesign, other: HandlingDesign) -> bool:
    return one.grains >= other.grains and one.cost <= other.cost + slack(other.cost)


class _Stretch(NamedTuple):
    """Between two neighbouring points, another can only have up to `most` grains."""

    below: HandlingDesign
    above: HandlingDesign
    most: int

    @property
    def level(self) -> int:
        # Where most of a stretch has proved empty, one solve can clear the rest.
        sparse = 2 * (self.most - self.below.grains) < self.above.grains - self.below.grains
        return self.below.grains + 1 if sparse else (self.below.grains + 1 + self.most) // 2


class Front:
    def __init__(self, model: HandlingModel, budget: Budget, seed: int, points: float) -> None:
        self.model, self.budget, self.seed, self.points = model, budget, seed, points
        self.found: list[HandlingDesign] = []
        self.whole = False
        self._proven = True
        self._lowest: dict[int, int] = {}  # by a point's grains, the lowest level that led to it

    def _solve_budget(self) -> Budget:
        return self.budget.share(max(_SHARE, 1 / max(1, 2 * (self.points - len(self.found)))))

    def _cheapest(self, level: int | None, start: HandlingDesign) -> HandlingDesign:
        model = self.model
        within = True if level is None else model.grains >= level
        found, outcome = model.minimise(
            model.cost, self._solve_budget(), self.seed, within=within, start=start
        )
        self._proven &= outcome.optimal
        return (found or start)._replace(proven=outcome.optimal)

    def _most_compatible(self, cost: float | None, start: HandlingDesign) -> HandlingDesign:
        model = self.model
        within = True if cost is None else model.cost <= cost + slack(cost) / 2
        found, outcome = model.minimise(
            -model.grains, self._solve_budget(), self.seed, within=within, start=start
        )
        self._proven &= outcome.optimal
        return (found or start)._replace(proven=outcome.optimal)

    def without_ties(self, cheapest: HandlingDesign) -> HandlingDesign:
        """Of the designs that cost no more, the most compatible."""
        fittest = self._most_compatible(cheapest.cost, cheapest)
        return fittest._replace(proven=cheapest.proven and fittest.proven)

    def _add(self, point: HandlingDesign) -> None:
        self.found = undominated([*self.found, point])

    def trace(self, first: HandlingDesign) -> None:
        """Find both ends, and then points between until there are enough. `first` is one of them."""
        self._add(first)
        self._proven &= first.proven
        self._add(self.without_ties(self._cheapest(None, first)))
        fittest = self._most_compatible(None, first)
        end = self._cheapest(fittest.grains, fittest)
        self._add(end._replace(proven=end.proven and fittest.proven))
        while (stretches := self._stretches()) and len(self.found) < self.points and self.budget.left > 0:
            stretch = max(stretches, key=self._width)
            if self.points < inf and self._found_in_one_solve(stretch):
                continue
            point = self._cheapest(stretch.level, stretch.above)
            if point.cost < stretch.above.cost - slack(point.cost):
                self._add(point := self.without_ties(point))
            else:
                point = stretch.above
            self._lowest[point.grains] = min(stretch.level, self._lowest.get(point.grains, point.grains))
        self.whole = self._proven and not stretches

    def _found_in_one_solve(self, stretch: _Stretch) -> bool:
        """Whether a new point was found with a small reward for compatibility.

        The reward breaks ties without a second solve. It may pass over points, so it clears no stretch.
        """
        model, (below, above, _) = self.model, stretch
        reward = _REWARD * (above.cost - below.cost) / (above.grains - below.grains)
        if reward < 100 * slack(above.cost) or above.grains in self._lowest:
            return False
        objective, within = model.cost - reward * model.grains, model.grains >= stretch.level
        point, outcome = model.minimise(
            objective, self._solve_budget(), self.seed, within=within, start=above
        )
        if point is None or any(_covers(other, point) for other in self.found):
            return False
        self._proven &= outcome.optimal
        self._add(point._replace(proven=outcome.optimal))
        return True

    def _stretches(self) -> list[_Stretch]:
        stretches = (
            _Stretch(below, above, self._lowest.get(above.grains, above.grains) - 1)
            for below, above in pairwise(self.found)
        )
        return [stretch for stretch in stretches if stretch.most > stretch.below.grains]

    def _width(self, stretch: _Stretch) -> float:
        first, last = self.found[0], self.found[-1]
        return hypot(
            (stretch.above.cost - stretch.below.cost) / (last.cost - first.cost),
            (stretch.most - stretch.below.grains) / (last.grains - first.grains),
        )
