"""Anneal machines and sublots together, with a price on minutes beyond the limits."""

from math import inf, log
from typing import NamedTuple

from fmsplan.stages.core.compiled import kernel
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.core.random import Rng, allowance, below, uniform
from fmsplan.stages.design.layout.arrays import Genes, Plant
from fmsplan.stages.design.layout.floor_kernel import GIVEN, try_swap
from fmsplan.stages.design.layout.ledger_kernel import EXCESS, WORK, Ledger, cost_of
from fmsplan.stages.design.layout.lots_kernel import Trial, change_lots, settle
from fmsplan.stages.design.layout.pure_kernel import try_dial

# The entries of `Walk.gauges`.
PENALTY, LEAST_PENALTY, MOST_PENALTY, LOG_RISES, RISES = range(5)
_REVIEW = 0.002  # the chance, at each move, that the penalty is reviewed


class Walk(NamedTuple):
    genes: Genes
    ledger: Ledger
    trial: Trial
    slots: Ints  # those with something to choose
    dials: Floats  # empty unless the annealing is the pure one
    gauges: Floats
    rng: Rng


@kernel
def walk_on(plant: Plant, walk: Walk, freedom: int, moves: int, temperature: float, slack: float) -> None:
    """The penalty is steered so that about `slack` of all minutes are beyond the limits."""
    genes, ledger, trial, slots = walk.genes, walk.ledger, walk.trial, walk.slots
    dials, gauges, rng = walk.dials, walk.gauges, walk.rng
    swaps = 0.0 if freedom == GIVEN else 0.4 if len(slots) else 1.0
    for _ in range(moves if swaps or len(slots) else 0):
        allowed, penalty = allowance(rng, temperature), gauges[PENALTY]
        if uniform(rng) < swaps:
            rise = try_swap(plant, ledger, genes.place, trial.pairs, freedom, allowed, rng)
        else:
            slot = int(slots[below(rng, len(slots))])
            if len(dials):
                rise = try_dial(plant, ledger, genes, trial, dials, slot, penalty, allowed, rng)
            else:
                change_lots(plant, trial, slot, below(rng, len(genes.place)), rng)
                rise = settle(plant, ledger, genes, trial, int(plant.slot_part[slot]), penalty, allowed)
        if temperature == 0 and 1e-9 * cost_of(ledger) < rise < inf:
            gauges[LOG_RISES] += log(rise)
            gauges[RISES] += 1
        if uniform(rng) < _REVIEW:
            penalty *= 1.02 if ledger.sums[EXCESS] > slack * ledger.sums[WORK] + 1e-6 else 0.98
            gauges[PENALTY] = min(gauges[MOST_PENALTY], max(gauges[LEAST_PENALTY], penalty))
