"""The embedded LP: the best sizes of the open sublots on a given floor (Shafigh 2015, 4.2.2)."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from fmsplan.stages.core.packing.arrays import NOWHERE, floats, ints
from fmsplan.stages.design.layout.arrays import Genes, LayoutArrays

Entries = tuple[Any, Any, Any]  # rows, columns and values, which broadcast to one shape


class Sized(NamedTuple):
    genes: Genes
    missing: float  # pieces that could be neither made nor bought


class Sizing:
    """Rows: stock, machine time, each sharer's least work, each capability's mean work; all by period.

    Columns: pieces bought, pieces held, each capability's mean work, and then the sublots.
    """

    def __init__(self, plant: LayoutArrays) -> None:
        self.plant, periods = plant, plant.demand.shape[1]
        sharers, capabilities = len(plant.sharer_capability), len(plant.sharer_start) - 1
        ends = np.cumsum([len(plant.demand), len(plant.minutes), sharers, capabilities])
        rows = np.split(np.arange(ends[-1] * periods).reshape(-1, periods), ends[:-1])
        self.stock, self.time, self.least, self.mean = rows
        bought, held = self.stock, self.stock + self.stock.size
        means = 2 * self.stock.size + np.arange(self.mean.size).reshape(self.mean.shape)
        self.entries: list[Entries] = [
            (self.stock, bought, 1.0),
            (self.stock, held, -1.0),
            (self.stock[:, 1:], held[:, :-1], 1.0),
            (self.least, means[plant.sharer_capability], -plant.balance),
            (self.mean, means, -np.diff(plant.sharer_start)[:, None]),
        ]
        self.unsold = np.repeat(np.isinf(plant.buy_cost), periods)
        prices = np.nan_to_num(plant.buy_cost, posinf=0.0)
        farthest = plant.distance.max() * np.diff(plant.step_start).max(initial=0)
        dearest = prices + plant.make_cost + periods * plant.holding_cost + farthest * plant.handling_cost
        # Missing pieces are bought at a forbidding price, so that there is always an answer.
        self.forbidding = 1e3 * (1.0 + dearest.max())
        buying = np.where(self.unsold, self.forbidding, np.repeat(prices, periods))
        self.costs = np.concatenate([buying, np.repeat(plant.holding_cost, periods), np.zeros(means.size)])
        self.most = np.full(len(self.costs), np.inf)
        self.most[held[:, -1]] = 0.0
        self.lower, self.upper = np.zeros((2, ends[-1] * periods))
        self.lower[self.stock] = self.upper[self.stock] = plant.demand
        self.upper[self.time], self.upper[self.least] = plant.minutes[:, None], np.inf
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("primal_feasibility_tolerance", 1e-9)

    def solve(self, genes: Genes) -> Sized | None:
        """A sublot is open if it has any size. None if HiGHS fails."""
        plant, (slots, periods) = self.plant, np.nonzero(genes.size)
        parts, route = plant.slot_part[slots], genes.route[slots, periods]
        sublot, step = np.nonzero(route != NOWHERE)
        option, period, column = route[sublot, step], periods[sublot], len(self.costs) + sublot
        machine, minutes = plant.option_machine[option], plant.option_minutes[option]
        sharer = plant.option_sharer[option]
        at, shares = genes.place[period, machine], sharer != NOWHERE
        lengths = np.bincount(sublot, plant.distance[np.roll(at, 1), at] * (step > 0), len(slots))
        shared = column[shares], minutes[shares]
        entries = [
            (self.stock[parts, periods], len(self.costs) + np.arange(len(slots)), 1.0),
            (self.time[machine, period], column, minutes),
            (self.least[sharer[shares], period[shares]], *shared),
            (self.mean[plant.sharer_capability[sharer[shares]], period[shares]], *shared),
        ]
        values = self._run(plant.make_cost[parts] + plant.handling_cost[parts] * lengths, entries)
        if values is None:
            return None
        size, pieces = np.zeros_like(genes.size), values[len(self.costs) :]
        size[slots, periods] = np.where(pieces > 1e-9, pieces, 0.0)
        return Sized(genes._replace(size=size), float(values[: self.stock.size] @ self.unsold))

    def _run(self, costs: Any, entries: list[Entries]) -> Any:
        blocks = [np.broadcast_arrays(*block) for block in (*self.entries, *entries)]
        rows, columns, values = (np.concatenate([part.ravel() for part in parts]) for parts in zip(*blocks))
        height, width = len(self.lower), len(self.costs) + len(costs)
        cells, cell = np.unique(columns * height + rows, return_inverse=True)  # a route may come back
        lp: Any = highspy.HighsLp()
        lp.num_row_, lp.row_lower_, lp.row_upper_ = height, self.lower, self.upper
        lp.num_col_, lp.col_cost_ = width, np.concatenate([self.costs, costs])
        lp.col_lower_, lp.col_upper_ = (
            np.zeros(width),
            np.concatenate([self.most, np.full(len(costs), np.inf)]),
        )
        lp.a_matrix_.start_ = ints(np.searchsorted(cells, np.arange(width + 1) * height))
        lp.a_matrix_.index_, lp.a_matrix_.value_ = ints(cells % height), np.bincount(cell, values)
        self.highs.passModel(lp)
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return floats(self.highs.getSolution().col_value)
