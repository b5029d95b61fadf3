"""The generation loop for populations whose fitness is computed in Python.

Rank selection, elitism, and a mutation rate and size that follow diversity (Koşucuoğlu 2009, 5.7 to 5.10).
"""

from collections.abc import Iterable, Iterator
from itertools import chain, count, repeat
from math import inf
from typing import Generic, NamedTuple, Protocol, TypeVar

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.genetic.selection import by_rank, draw, pick
from fmsplan.stages.core.random import Rng, new_rng

G = TypeVar("G")


class Species(Protocol[G]):
    """A problem's chromosomes. No method may change the genes that it is given."""

    def random(self, rng: Rng) -> G: ...

    def cross(self, fitter: G, other: G, rng: Rng) -> G: ...

    def mutate(self, genes: G, rng: Rng) -> G: ...

    def cost(self, genes: G) -> float:
        """Lower is better; infinite if the genes are infeasible."""


class Breeding(NamedTuple):
    size: int = 30  # the first generation has twice as many
    generations: int = 100  # without a deadline
    elite: int = 2
    crossover: float = 0.8
    mutation: float = 0.2  # the fixed part of its probability
    when_alike: float = 0.3  # added as diversity falls to nothing
    when_unfit: float = 0.3  # added for the worst
    when_infeasible: float = 0.8  # the whole probability
    newcomers: float = 0.5  # share of `size` added at random once all are alike


class Member(NamedTuple, Generic[G]):
    cost: float
    genes: G


def evolve(
    species: Species[G],
    breeding: Breeding,
    budget: Budget,
    seed: int,
    starts: Iterable[G] = (),
    enough: float = -inf,
) -> Member[G]:
    """The best member found, stopping at a cost of `enough`. One is costed even if no time is left."""
    rng = new_rng(seed)

    def costed(genes: Iterable[G]) -> Iterator[Member[G]]:
        return (Member(species.cost(one), one) for one in genes)

    def strangers(number: int) -> Iterator[Member[G]]:
        return costed(map(species.random, repeat(rng, number)))

    def ranked(members: Iterable[Member[G]]) -> list[Member[G]]:
        taken = []
        for member in members:
            taken.append(member)
            if budget.left <= 0 or member.cost <= enough:
                break
        return sorted(taken, key=lambda member: member.cost)

    people = ranked(chain(costed(starts), strangers(2 * breeding.size)))
    for _ in count() if budget.timed else range(max(1, int(breeding.generations * budget.effort))):
        if budget.left <= 0 or people[0].cost <= enough:
            break
        del people[max(breeding.size, len(people) - max(1, breeding.size // 10)) :]
        elite, diversity = people[: max(1, breeding.elite)], _diversity(people)
        children = (_child(species, breeding, people, diversity, rng) for _ in people[len(elite) :])
        grows = diversity == 0 and len(people) <= breeding.size
        people = ranked(chain(elite, children, strangers(grows * int(breeding.newcomers * breeding.size))))
    return people[0]


def _unfitness(people: list[Member[G]], cost: float) -> float:
    """From 0 for the best to 1 for the worst feasible member."""
    best, worst = people[0].cost, next((one.cost for one in reversed(people) if one.cost < inf), inf)
    return min(1.0, (cost - best) / (worst - best)) if worst > best + 1e-9 else 0.0


def _diversity(people: list[Member[G]]) -> float:
    costs = [member.cost for member in people if member.cost < inf]
    return _unfitness(people, sum(costs) / len(costs)) if costs else 0.0


def _child(
    species: Species[G], breeding: Breeding, people: list[Member[G]], diversity: float, rng: Rng
) -> Member[G]:
    parent = pick(len(people), rng)
    child = people[parent]
    if draw(rng) < breeding.crossover:
        fitter, other = sorted((parent, by_rank(len(people), rng)))
        genes = species.cross(people[fitter].genes, people[other].genes, rng)
        child = Member(species.cost(genes), genes)
    if child.cost < people[0].cost:
        return child
    rate = breeding.when_infeasible
    if child.cost < inf:
        rate = breeding.mutation + breeding.when_alike * (1 - diversity)
        rate += breeding.when_unfit * _unfitness(people, child.cost)
    if draw(rng) >= rate:
        return child
    genes = species.mutate(child.genes, rng)
    return Member(species.cost(genes), genes)
