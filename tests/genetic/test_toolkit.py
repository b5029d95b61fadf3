from math import inf

import numpy as np
import pytest

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.genetic import crossover, mutation, selection
from fmsplan.stages.core.genetic.evolution import Breeding, evolve
from fmsplan.stages.core.packing.arrays import floats, ints
from fmsplan.stages.core.random import new_rng


def shares(draws):
    return np.bincount(draws) / len(draws)


def test_selections_draw_with_their_stated_odds():
    rng, fitness, chosen = new_rng(1), floats([1, 0, 3]), np.zeros(6000, np.int32)
    ranks = [selection.by_rank(3, rng) for _ in chosen]
    assert shares(ranks) == pytest.approx([3 / 6, 2 / 6, 1 / 6], abs=0.02)
    # Of nine pairs, the best is in five and the worst wins only against itself.
    winners = [selection.tournament(fitness, 2, rng) for _ in chosen]
    assert shares(winners) == pytest.approx([3 / 9, 1 / 9, 5 / 9], abs=0.02)
    selection.elitist_roulette(fitness, chosen, rng)
    assert chosen[0] == 2
    assert shares(chosen) == pytest.approx([0.25, 0, 0.75], abs=0.02)


def test_pmx_gives_permutations_and_the_papers_example():
    first, second = ints([1, 2, 3, 4, 5, 6, 7, 8]) - 1, ints([4, 8, 7, 3, 2, 1, 5, 6]) - 1
    rng, child, children = new_rng(1), first.copy(), set()
    for _ in range(300):
        crossover.pmx(first, second, child, first.copy(), rng)
        assert sorted(child) == list(range(8))
        children.add(tuple(child + 1))
    # The stretch 3 2 1 displaces 4 5 6, which go where 3, 2 and 1 stood.
    assert (6, 5, 4, 3, 2, 1, 7, 8) in children


def test_pox_and_shift_keep_each_lots_order():
    # Lots 0, 1 and 2 have the genes 0 1, 2 3 and 4 5.
    child, rng = np.zeros(6, np.int32), new_rng(1)
    crossover.pox(ints([0, 2, 4, 1, 3, 5]), ints([4, 5, 2, 0, 3, 1]), child, ints([1, 0, 0]), 1)
    assert child.tolist() == [0, 4, 5, 1, 2, 3]
    seen = set()
    for turn in range(5000):
        mutation.precedence_shift(child, turn % 6, 1, rng)
        seen.add(tuple(child))
    assert all(genes.index(gene) < genes.index(gene + 1) for genes in seen for gene in (0, 2, 4))
    assert len(seen) == 90  # 6! / 2³


def test_crossovers_of_plain_genes():
    rng, ones, zeros, child = new_rng(1), np.ones(2000), np.zeros(2000), np.zeros(2000)
    crossover.biased_uniform(ones, zeros, child, 0.7, rng)
    assert child.mean() == pytest.approx(0.7, abs=0.03)
    crossover.arithmetic(ones, zeros, child, rng)
    assert 0 < child.min() == child.max() < 1


def test_mutations_change_one_gene_within_its_range():
    rng = new_rng(1)
    for _ in range(50):
        whole = ints([0, 2])
        mutation.reassign(whole, ints([2, 3]), rng)
        assert whole.tolist() in ([1, 2], [0, 0], [0, 1])


class Sorting:
    """Costs the genes that are out of place. The last gene may not come first."""

    costed = 0

    def random(self, rng):
        genes = ints(range(9))
        mutation.shuffle(genes, rng)
        return genes

    def cross(self, fitter, other, rng):
        child = fitter.copy()
        crossover.pmx(fitter, other, child, fitter.copy(), rng)
        return child

    def mutate(self, genes, rng):
        genes = genes.copy()
        mutation.reciprocal_exchange(genes, rng)
        return genes

    def cost(self, genes):
        self.costed += 1
        return inf if genes[0] == 8 else float((genes != range(9)).sum())


def test_evolution_finds_the_optimum_and_repeats_itself():
    runs = [Sorting(), Sorting()]
    for species in runs:
        assert evolve(species, Breeding(), Budget(), 3, enough=0).genes.tolist() == list(range(9))
    assert runs[0].costed == runs[1].costed


def test_evolution_without_time_answers_with_its_start():
    species = Sorting()
    assert evolve(species, Breeding(), Budget.of(0), 3, [ints([1, 0, *range(2, 9)])]).cost == 2
    assert species.costed == 1
