"""The pure annealing's lot genes, and the heuristic that turns them into lots (Shafigh 2015, 4.3)."""

from math import inf

import numpy as np

from fmsplan.stages.core.compiled import kernel, subroutine
from fmsplan.stages.core.packing.arrays import Floats
from fmsplan.stages.core.random import Rng, below, uniform
from fmsplan.stages.design.layout.arrays import Genes, LayoutArrays
from fmsplan.stages.design.layout.lots_kernel import Trial, change_machine, route_anew, settle
from fmsplan.stages.design.layout.totals_kernel import DUST, Totals

# The lot genes, by slot and period. The first three are a part's, and stand in its first slot.
MAKES, BUYS, BOUGHT_SHARE, OPEN, WEIGHT = range(5)


def new_lot_genes(genes: Genes) -> Floats:
    """Each period's demand is made in that period, in equal sublots."""
    return np.tile([1.0, 0.0, 0.5, 1.0, 0.5], (*genes.size.shape, 1))


@subroutine
def _size_lots(plant: LayoutArrays, lot_genes: Floats, size: Floats, part: int) -> None:
    """A lot covers the demand until the next lot, less the share that is bought."""
    first, end, lot = plant.slot_start[part], plant.slot_start[part + 1], 0.0
    for period in range(size.shape[1] - 1, -1, -1):
        lot += plant.demand[part, period]
        made = weights = 0.0
        if lot_genes[first, period, MAKES]:
            buys = lot_genes[first, period, BUYS] if plant.buy_cost[part] < inf else 0.0
            made, lot = lot * (1.0 - buys * lot_genes[first, period, BOUGHT_SHARE]), 0.0
        for slot in range(first, end):
            size[slot, period] = lot_genes[slot, period, OPEN] * lot_genes[slot, period, WEIGHT]
            weights += size[slot, period]
        if weights == 0:
            size[first, period] = weights = 1.0
        for slot in range(first, end):
            size[slot, period] *= made / weights if made > DUST else 0.0


@kernel
def size_all_lots(plant: LayoutArrays, lot_genes: Floats, size: Floats) -> None:
    for part in range(len(plant.demand)):
        if plant.slot_start[part] < plant.slot_start[part + 1]:
            _size_lots(plant, lot_genes, size, part)


@subroutine
def try_lot_gene(
    plant: LayoutArrays,
    totals: Totals,
    genes: Genes,
    trial: Trial,
    lot_genes: Floats,
    slot: int,
    penalty: float,
    allowed: float,
    rng: Rng,
) -> float:
    """Change a route, or flip or nudge a lot gene. Returns the rise in cost, as `settle` does."""
    part, period = int(plant.slot_part[slot]), below(rng, len(genes.place))
    gene = below(rng, WEIGHT + 3)
    if gene > WEIGHT:
        if plant.plan_start[part + 1] - plant.plan_start[part] > 1 and uniform(rng) < 0.3:
            route_anew(plant, trial, slot, period, rng)
        else:
            change_machine(plant, trial, slot, period, rng)
        return settle(plant, totals, genes, trial, part, penalty, allowed)
    slot = slot if gene >= OPEN else plant.slot_start[part]
    before = lot_genes[slot, period, gene]
    if gene in (BOUGHT_SHARE, WEIGHT):
        lot_genes[slot, period, gene] = min(1.0, max(0.0, before + 0.5 * (2.0 * uniform(rng) - 1.0) ** 3))
    else:
        lot_genes[slot, period, gene] = 1.0 - before
    _size_lots(plant, lot_genes, trial.genes.size, part)
    rise = settle(plant, totals, genes, trial, part, penalty, allowed)
    if rise > allowed:
        lot_genes[slot, period, gene] = before
    return rise
