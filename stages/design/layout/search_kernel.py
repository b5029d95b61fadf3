"""Anneal machines and sublots together, with a price on minutes beyond the limits."""

from math import inf, log
from typing import NamedTuple

from fmsplan.stages.core.compiled import kernel
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.core.random import Rng, allowance, below, uniform
from fmsplan.stages.design.layout.arrays import Genes, LayoutArrays
from fmsplan.stages.design.layout.floor_kernel import GIVEN, try_swap
from fmsplan.stages.design.layout.lots_kernel import Trial, change_lots, settle
from fmsplan.stages.design.layout.pure_kernel import try_lot_gene
from fmsplan.stages.design.layout.totals_kernel import EXCESS, WORK, Totals, cost_of

# The entries of `LayoutState.controls`: the price of a minute beyond the limits and its range,
# then the summed logarithms and the count of the rises in cost seen at temperature 0, for scaling.
PENALTY, LEAST_PENALTY, MOST_PENALTY, LOG_RISES, RISES = range(5)
_REVIEW = 0.002  # the probability, at each move, that the penalty is reviewed
_RAISE, _LOWER = 1.02, 0.98  # the factors on the penalty at a review
_SWAP_SHARE = 0.4  # of the moves, those that swap machines and leave the sublots alone


class LayoutState(NamedTuple):
    genes: Genes
    totals: Totals
    trial: Trial
    slots: Ints  # those with something to choose
    lot_genes: Floats  # empty unless the annealing is the pure one
    controls: Floats
    rng: Rng


@kernel
def make_moves(
    plant: LayoutArrays, state: LayoutState, freedom: int, moves: int, temperature: float, slack: float
) -> None:
    """The penalty is steered so that about `slack` of all minutes are beyond the limits."""
    genes, totals, trial, slots = state.genes, state.totals, state.trial, state.slots
    lot_genes, controls, rng = state.lot_genes, state.controls, state.rng
    swaps = 0.0 if freedom == GIVEN else _SWAP_SHARE if len(slots) else 1.0
    for _ in range(moves if swaps or len(slots) else 0):
        allowed, penalty = allowance(rng, temperature), controls[PENALTY]
        if uniform(rng) < swaps:
            rise = try_swap(plant, totals, genes.place, trial.pairs, freedom, allowed, rng)
        else:
            slot = int(slots[below(rng, len(slots))])
            if len(lot_genes):
                rise = try_lot_gene(plant, totals, genes, trial, lot_genes, slot, penalty, allowed, rng)
            else:
                change_lots(plant, trial, slot, below(rng, len(genes.place)), rng)
                rise = settle(plant, totals, genes, trial, int(plant.slot_part[slot]), penalty, allowed)
        if temperature == 0 and 1e-9 * cost_of(totals) < rise < inf:
            controls[LOG_RISES] += log(rise)
            controls[RISES] += 1
        if uniform(rng) < _REVIEW:
            penalty *= _RAISE if totals.sums[EXCESS] > slack * totals.sums[WORK] + 1e-6 else _LOWER
            controls[PENALTY] = min(controls[MOST_PENALTY], max(controls[LEAST_PENALTY], penalty))
