"""The batch and loading of the fittest sequence, with what turned each other lot away."""

from math import inf

import numpy as np

from fmsplan.data.stage_records import Batch, Pool, Rejection
from fmsplan.stages.core.annealing import CHAINS, anneal
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.objectives import OBJECTIVES
from fmsplan.stages.core.packing.arrays import NOWHERE, Placement, ints
from fmsplan.stages.core.packing.bounds import least_per_lot, value_bound
from fmsplan.stages.core.packing.encoding import Packing, tally, trimmed
from fmsplan.stages.core.packing.selection import with_urgency, with_worth
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.random import new_rng
from fmsplan.stages.core.scores import loaded_batch
from fmsplan.stages.loading.genetic.breed_kernel import BEST, SINCE_BEST, SIZE, Sequences, breed
from fmsplan.stages.loading.genetic.decode_kernel import FEWEST_SLOTS, GENE_VALUES, Decoder, decode

_LIMITS = ("slots", "time", "copies", "life")
# Generations for which the loading objective may stand still once no batch can be worth more.
_PATIENCE = 300


class _Island:
    def __init__(self, packing: Packing, pinned: Placement, index: int) -> None:
        work, lots, options = with_urgency(packing.work), len(packing.lots), packing.problem.options
        self.decoder = Decoder(
            work,
            tally(work, pinned)[0],
            pinned.copy(),
            ints(pinned.shift == 0),
            np.zeros((lots, 2), np.int32),
        )
        densest = np.argsort(least_per_lot(work, work.minutes) / work.value, kind="stable")
        self.people = Sequences(
            order=np.tile(ints(densest), (BEST + 1, 1)),
            choice_genes=np.full((BEST + 1, lots), FEWEST_SLOTS, np.int32),
            fitness=np.full(BEST + 1, -inf),
            odds=np.zeros(2 * SIZE),
            chosen=np.zeros(SIZE, np.int32),
            where=np.zeros(lots, np.int32),
            choices=np.full(lots, GENE_VALUES, np.int32),
            counts=np.zeros(3, np.int32),
        )
        self.rng, objective = new_rng(options.seed, index), OBJECTIVES[options.objective]
        self.code, self.tie = objective.code, 1e-6 * float(with_worth(packing.work).value.max())
        self.scale = 1.0 + objective.value(work, self.best().placed)
        self.advance(1, 0.0)

    @property
    def fitness(self) -> float:
        return float(self.people.fitness[BEST])

    def advance(self, iterations: int, cooled: float) -> None:
        # A fresh ledger for each slice keeps rounding from adding up.
        self.decoder = self.decoder._replace(ledger=tally(self.decoder.work, self.decoder.placed)[0])
        breed(self.decoder, self.people, self.code, self.tie, self.scale, self.rng, iterations)

    def best(self) -> Decoder:
        decode(self.decoder._replace(explains=True), self.people.order[BEST], self.people.choice_genes[BEST])
        return self.decoder


def _pinned(packing: Packing, pool: Pool) -> Placement:
    """Urgent lots keep the loading that showed that they fit together."""
    placed = packing.placement(pool.suggestion.warm_start if pool.suggestion else ())
    placed.shift[packing.work.urgent == 0] = NOWHERE
    return trimmed(packing.work, placed)


def genetic_batch(problem: Problem, pool: Pool, budget: Budget) -> Batch:
    """Its trace lists the rejections."""
    packing, lots = Packing(problem, pool.lots), len(pool.lots)
    pinned = _pinned(packing, pool)
    islands = [_Island(packing, pinned, index) for index in range(CHAINS)]
    enough = value_bound(with_urgency(packing.work)) - 2 * islands[0].tie
    anneal(
        islands,
        budget,
        iterations=min(60_000, 500 * lots**2, 5_000_000 // lots),
        done=lambda: any(
            island.fitness >= enough and island.people.counts[SINCE_BEST] > _PATIENCE for island in islands
        ),
    )
    decoder = max(islands, key=lambda island: island.fitness).best()
    rejections = tuple(
        Rejection(
            lot.lot, lot.order, lot.part, (row := packing.rows[option]).step, row.machine, _LIMITS[limit]
        )
        for lot, shift, (option, limit) in zip(packing.lots, decoder.placed.shift, decoder.refusals)
        if shift == NOWHERE
    )
    # A trace goes to a file of its own, named after its rows, before the batch is handed over.
    return loaded_batch(packing, decoder.placed, "genetic")._replace(rejections=rejections)
