"""What the solver minimises: the makespan, or its weighted sum with the handling cost."""

from dataclasses import dataclass
from itertools import pairwise, product
from math import floor, inf

from fmsplan.data.records import TOLERANCE, Score
from fmsplan.data.stage_records import Scheduled
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.scheduling.exact.ticks import whole
from fmsplan.stages.scheduling.exact.variables import Flag, ShopModel
from fmsplan.stages.timing.lateness import weighted_makespan

_LARGEST = 1e15  # of the objective, so that floats hold it exactly

Legs = list[tuple[float, Flag, Flag]]  # the ways between two steps: a cost, and the flags of both ends


@dataclass(frozen=True)
class ExactGoal:
    problem: Problem
    flexible: bool  # whether plans and routing rows are chosen anew

    @property
    def weight(self) -> float:
        """Of the makespan. On given machines the handling cost is settled."""
        options = self.problem.options
        return options.makespan_weight if self.flexible and options.objective == "makespan" else 1.0

    def value(self, timed: Scheduled) -> float:
        return timed.schedule.score.value if self.weight == 1 else weighted_makespan(self.problem, timed)

    def prefers(self, found: Scheduled, known: Scheduled) -> bool:
        gain = self.value(known) - self.value(found)
        sooner = found.schedule.score.value < known.schedule.score.value - TOLERANCE
        return gain > TOLERANCE or (gain > -TOLERANCE and sooner)

    def scored(self, best: Scheduled, bound: float | None) -> Scheduled:
        """A bound on the weighted value says nothing of the makespan, so it goes with the loading."""
        value = self.value(best)
        score = Score("exact", value, value if bound is not None and bound > value - TOLERANCE else bound)
        if self.weight == 1:
            return Scheduled(best.loading, best.schedule._replace(score=score))
        makespan = Score("exact", best.schedule.score.value)
        return Scheduled(best.loading._replace(score=score), best.schedule._replace(score=makespan))

    def horizon(self, known: Scheduled) -> float:
        """Less handling may be worth a longer makespan, as far as the shift allows."""
        makespan = known.schedule.score.value
        if self.weight == 1:
            return makespan
        worthwhile = self.value(known) / self.weight if self.weight else inf
        return max(makespan, min(worthwhile, self.problem.length, self._one_by_one(known)))

    def _one_by_one(self, known: Scheduled) -> float:
        """Any loading can be done by then: after all stops and releases, with one lot at a time."""
        problem, lots = self.problem, known.loading.lots
        leg = max((row.minutes for row in problem.case.travel.values()), default=0.0)
        setup = max((row.minutes for row in problem.case.setups), default=0.0)
        time = max([*map(problem.release, lots), *(stop.end for stop in problem.shift.stops)])
        for lot in lots:
            time += leg + max(
                sum(leg + setup + max(row.lag + lot.quantity * row.minutes for row in step) for step in route)
                for route in problem.routes(lot.reopened).values()
            )
        return time


def minimise(shop: ShopModel, weight: float) -> None:
    """Costs are rounded down if they must be, so the bound stays a proven one."""
    if weight < 1:
        ways, per_tick = _ways(shop, 1 - weight), weight / shop.clock.scale
        costs = [per_tick, *(cost for _, legs in ways for cost, _, _ in legs)]
        shop.units = _units(costs, per_tick * shop.clock.horizon + sum(costs), shop.clock.scale)
        shop.objective = _rounded(per_tick * shop.units) * shop.makespan
        for present, legs in ways:
            prices = [_rounded(cost * shop.units) for cost, _, _ in legs]
            paid = shop.model.new_int_var(0, max(prices), "")
            shop.model.add(paid >= min(prices)).only_enforce_if(present)
            for price, (_, origin, destination) in zip(prices, legs):
                shop.model.add(paid >= price).only_enforce_if(present, origin, destination)
            shop.objective += paid
    shop.model.minimize(shop.objective)


def _ways(shop: ShopModel, weight: float) -> list[tuple[Flag, Legs]]:
    station, ways = {shop.station: shop.always}, []
    home = [station] * shop.case.settings.transport.return_to_station
    for route in shop.routes:
        rate = weight * shop.problem.carrying_weight(shop.packing.lots[route[0].lot])
        for here, there in pairwise([station, *(task.machines for task in route), *home]):
            legs = [(rate * shop.case.distance(a, b), here[a], there[b]) for a, b in product(here, there)]
            ways.append((route[0].present, legs))
    return ways


def _units(costs: list[float], most: float, units: float) -> float:
    """The coarsest that make every cost whole, or else the finest that are safe."""
    while most * units > _LARGEST:
        units /= 10
    while 10 * max(most, 1.0) * units < _LARGEST and not all(whole(cost * units) for cost in costs):
        units *= 10
    return units


def _rounded(figure: float) -> int:
    return round(figure) if whole(figure) else floor(figure)
