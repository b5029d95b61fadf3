"""The best split of demand over routes for given magazines: the LP of MIP2 (Koşucuoğlu 2009, 5.5.2).

One HiGHS model serves every call. Routes join it when their price says that they help.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import highspy
import numpy as np

from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.design.tooling.paths_kernel import cheapest_routes, new_paths, open_options
from fmsplan.stages.design.tooling.period import Network

NOTHING = 1e-8  # a share of demand


class Column(NamedTuple):
    part: int
    options: tuple[int, ...]


class Split(NamedTuple):
    cost: float
    shares: dict[Column, float]


class RouteLp:
    """A row for each part and each limit. The first columns are the parts' unmade shares."""

    def __init__(self, net: Network) -> None:
        self.net, self.paths, self.parts = net, new_paths(net), len(net.weight)
        self.columns: dict[Column, float] = {}  # with their lengths
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        for part in range(self.parts):
            self.highs.addRow(1, 1, 0, [], [])
            self.highs.addCol(0, 0, highspy.kHighsInf, 1, [part], [1.0])
        for _ in net.limit_tool:
            self.highs.addRow(-highspy.kHighsInf, 1, 0, [], [])
        self.shares = np.ones(self.parts)
        self.prices = np.zeros(len(net.limit_tool))

    @property
    def unmade(self) -> Floats:
        return self.shares[: self.parts]

    def penalised(self, copies: Ints) -> float:
        """The least cost when demand may be left unmade at a penalty, which grows with the tools it lacks."""
        lacking = self._mount(copies)
        return self._optimise(self.net.weight, self.net.penalty) + lacking * float(self.net.penalty.mean())

    def split(self, copies: Ints) -> Split | None:
        """None if the demand cannot be met; `unmade` and `prices` then say whose, and for want of what."""
        self._mount(copies)
        if self._optimise(np.zeros(self.parts), np.ones(self.parts)) > NOTHING:
            return None
        self._allow_unmade(np.maximum(self.unmade, 0))
        cost = self._optimise(self.net.weight, np.zeros(self.parts))
        self._allow_unmade(np.full(self.parts, highspy.kHighsInf))
        shares = zip(self.columns, self.shares[self.parts :].tolist())
        return Split(cost, {column: share for column, share in shares if share > 1e-11})

    def _allow_unmade(self, most: Floats) -> None:
        self.highs.changeColsBounds(self.parts, np.arange(self.parts), np.zeros(self.parts), most)

    def _mount(self, copies: Ints) -> int:
        """Only the routes that are in use and still open stay."""
        paths = self.paths
        lacking = open_options(self.net, copies, paths)
        is_open = set(paths.open_option[: paths.open_start[-1]].tolist())
        gone = {
            index: column
            for index, column in enumerate(self.columns, self.parts)
            if self.shares[index] <= 0 or not is_open.issuperset(column.options)
        }
        self.highs.deleteCols(len(gone), np.array(list(gone), np.int32))
        for column in gone.values():
            del self.columns[column]
        for limit in np.flatnonzero(self.net.limit_tool >= 0):
            self.highs.changeRowBounds(self.parts + limit, -highspy.kHighsInf, paths.capacity[limit])
        return lacking

    def _optimise(self, weights: Floats, penalties: Floats) -> float:
        costs = [*penalties, *(weights[column.part] * length for column, length in self.columns.items())]
        self.highs.changeColsCost(len(costs), np.arange(len(costs)), np.array(costs))
        while True:
            self.highs.run()
            solution = self.highs.getSolution()
            duals, self.shares = np.array(solution.row_dual), np.array(solution.col_value)
            self.prices = np.maximum(0.0, -duals[self.parts :])
            cheapest_routes(self.net, self.paths, self.prices, weights)
            helpful = np.flatnonzero(self.paths.cost < duals[: self.parts] - 1e-9).tolist()
            if not sum(self._add(part, weights[part]) for part in helpful):
                return self.highs.getObjectiveValue()

    def _add(self, part: int, weight: float) -> bool:
        net, options = self.net, [int(self.paths.last[part])]
        while (before := int(self.paths.before[options[0]])) >= 0:
            options.insert(0, before)
        column = Column(part, tuple(options))
        if column in self.columns:
            return False
        entries = defaultdict(float, {part: 1.0})
        for option in options:
            for use in range(net.use_start[option], net.use_start[option + 1]):
                entries[self.parts + net.use_limit[use]] += net.use_share[use]
        length = sum(net.distance[leg] for leg in pairwise([-1, *net.machine[options].tolist(), -1]))
        self.columns[column] = length
        self.highs.addCol(
            weight * length, 0, highspy.kHighsInf, len(entries), list(entries), list(entries.values())
        )
        return True
