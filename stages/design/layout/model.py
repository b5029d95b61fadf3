"""The exact model. It has the optimum of Shafigh's (3.1)–(3.20), with flows for most of its big-M rows."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, permutations, product
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fmsplan.stages.core.packing.arrays import NOWHERE, Ints
from fmsplan.stages.design.layout.arrays import Genes, LayoutArrays, idle_genes
from fmsplan.stages.design.layout.floor_kernel import DYNAMIC, GIVEN
from fmsplan.stages.design.runs import run_of

Terms = defaultdict[Any, list[Any]]


def _legs(plant: LayoutArrays, plan: int) -> Iterator[tuple[range, range]]:
    """The options of each two steps in a row."""
    return pairwise(run_of(plant.option_start, step) for step in run_of(plant.step_start, plan))


def columns(plant: LayoutArrays, freedom: int) -> int:
    """About how many variables the model has."""
    count = 0
    pairs: set[tuple[int, int]] = set()
    for part, slots in enumerate(np.diff(plant.slot_start)):
        for plan in run_of(plant.plan_start, part):
            count += int(slots) * len(run_of(plant.option_start[plant.step_start], plan))
            for before, after in _legs(plant, plan):
                count += int(slots) * len(before) * len(after)
                pairs.update(product(plant.option_machine[before], plant.option_machine[after]))
    if freedom != GIVEN:
        count += (len(pairs) + plant.machines) * plant.distance.size
    return count * plant.demand.shape[1]


class ProductionModel:
    """Sublots, stock and limits. These alone decide whether a case has a design."""

    def __init__(self, plant: LayoutArrays, whole: bool = True) -> None:
        """Unless `whole`, a sublot may spread over any number of routes."""
        self.plant, self.periods = plant, range(plant.demand.shape[1])
        self.model: Any = pyo.ConcreteModel()
        self.model.rows = pyo.ConstraintList()
        self.model.amounts = pyo.VarList(domain=pyo.NonNegativeReals)
        self.model.choices = pyo.VarList(domain=pyo.Binary if whole else pyo.UnitInterval)
        self.row, self.amount, self.choice = (
            self.model.rows.add,
            self.model.amounts.add,
            self.model.choices.add,
        )
        self.ahead = plant.demand[:, ::-1].cumsum(axis=1)[:, ::-1]  # the demand from each period on
        self.costs: list[Any] = []
        self.opens: dict[tuple[int, int, int], Any] = {}  # by slot, period and plan
        self.uses: dict[tuple[int, int, int], Any] = {}  # by slot, period and option
        self.pieces: dict[tuple[int, int, int], Any] = {}
        self.bought: dict[tuple[int, int], Any] = {}  # by part and period
        self.loads: Terms = defaultdict(list)  # by period and machine
        for part in range(len(plant.demand)):
            self._meet_demand(part, run_of(plant.slot_start, part)[: None if whole else 1])
        self._keep_limits()

    def _sublot(self, part: int, slot: int, period: int) -> tuple[Any, Any]:
        """Whether it is open, and its size."""
        plant, opens, sizes = self.plant, [], []
        for plan in run_of(plant.plan_start, part):
            opens.append(self.opens.setdefault((slot, period, plan), self.choice()))
            sizes.append(self.amount())
            for step in run_of(plant.step_start, plan):
                keys = [(slot, period, option) for option in run_of(plant.option_start, step)]
                for key in keys:
                    self.uses[key], self.pieces[key] = self.choice(), self.amount()
                    self.row(self.pieces[key] <= self.ahead[part, period] * self.uses[key])
                self.row(sum(self.uses[key] for key in keys) == opens[-1])
                self.row(sum(self.pieces[key] for key in keys) == sizes[-1])
        self.row(sum(opens) <= 1)
        self.costs += [plant.setup_cost[part] * sum(opens), plant.make_cost[part] * sum(sizes)]
        return sum(opens), sum(sizes)

    def _meet_demand(self, part: int, slots: range) -> None:
        """Pieces are told apart by the period that they serve, which ties them tightly to set-ups."""
        plant, demand = self.plant, self.plant.demand[part]
        supply: dict[int, list[Any]] = {period: [] for period in self.periods if demand[period]}
        for period in (period for period in self.periods if slots and self.ahead[part, period]):
            opens, sizes = zip(*(self._sublot(part, slot, period) for slot in slots))
            for earlier, later in pairwise(opens):
                self.row(earlier >= later)
            serves = {then: self.amount() for then in supply if then >= period}
            self.row(sum(serves.values()) == sum(sizes))
            for then, pieces in serves.items():
                self.row(pieces <= demand[then] * opens[0])
                self.costs.append(plant.holding_cost[part] * (then - period) * pieces)
                supply[then].append(pieces)
        for period, made in supply.items():
            bought = self.bought[part, period] = self.amount()
            self.row(sum(made) + bought == demand[period])
            if plant.buy_cost[part] < inf:
                self.costs.append(plant.buy_cost[part] * bought)
            else:
                bought.setub(0)

    def _keep_limits(self) -> None:
        plant = self.plant
        shared: Terms = defaultdict(list)
        for (_, period, option), pieces in self.pieces.items():
            if minutes := plant.option_minutes[option]:
                self.loads[period, plant.option_machine[option]].append(minutes * pieces)
                shared[period, plant.option_sharer[option]].append(minutes * pieces)
        for (_, machine), load in self.loads.items():
            if plant.minutes[machine] < inf:
                self.row(sum(load) <= plant.minutes[machine])
        for period, capability in product(self.periods, range(len(plant.sharer_start) - 1)):
            loads: list[Any] = [
                sum(shared[period, sharer]) for sharer in run_of(plant.sharer_start, capability)
            ]
            mean = self.amount()
            self.row(len(loads) * mean == sum(loads))
            for load in loads:
                self.row(plant.balance * mean <= load)

    def genes(self, place: Ints) -> Genes:
        """The solution's open sublots, for the LP to size."""
        plant, genes = self.plant, idle_genes(self.plant, place)
        for (slot, period, plan), opens in self.opens.items():
            if opens.value > 0.5:
                options = run_of(plant.option_start[plant.step_start], plan)
                route = [option for option in options if self.uses[slot, period, option].value > 0.5]
                genes.route[slot, period], genes.size[slot, period] = NOWHERE, 1.0
                genes.route[slot, period, : len(route)] = route
        return genes


class LayoutModel(ProductionModel):
    """With handling, and with the machines' locations unless `place` is to be kept."""

    def __init__(self, plant: LayoutArrays, place: Ints, freedom: int) -> None:
        super().__init__(plant)
        self.place, self.freedom = place, freedom
        self.stands: dict[tuple[int, int, int], Any] = {}  # by period, machine and location
        self.locations = range(len(plant.distance))
        if freedom != GIVEN:
            self._place_machines()
        self._relocate()
        self._handle()
        self.model.cost = pyo.Objective(expr=pyo.quicksum(self.costs))

    def _place_machines(self) -> None:
        machines = range(self.plant.machines)
        for period in self.periods:
            anew = self.freedom == DYNAMIC or not period
            for key in product(machines, self.locations):
                self.stands[period, *key] = self.choice() if anew else self.stands[0, *key]
            for machine in machines if anew else ():
                self.row(sum(self.stands[period, machine, at] for at in self.locations) == 1)
            for at in self.locations if anew else ():
                self.row(sum(self.stands[period, machine, at] for machine in machines) <= 1)

    def _relocate(self) -> None:
        plant, everywhere = self.plant, self.locations
        for period, machine in product(self.periods, np.flatnonzero(plant.relocation_cost).tolist()):
            costs = plant.relocation_cost[machine] * plant.relocation_distance
            before = self.place[period - 1, machine] if period else plant.today[machine]
            if before == NOWHERE:
                continue
            if self.freedom == GIVEN:
                self.costs.append(costs[before, self.place[period, machine]])
            elif not period:
                self.costs += [costs[before, at] * self.stands[0, machine, at] for at in everywhere]
            elif self.freedom == DYNAMIC:
                moves = {way: self.amount() for way in product(everywhere, everywhere)}
                self.costs += [costs[way] * move for way, move in moves.items()]
                for at in everywhere:
                    self.row(sum(moves[at, to] for to in everywhere) == self.stands[period - 1, machine, at])
                    self.row(sum(moves[to, at] for to in everywhere) == self.stands[period, machine, at])

    def _handle(self) -> None:
        plant = self.plant
        flows: Terms = defaultdict(list)  # handling cost per distance, by period and two machines
        most: defaultdict[Any, float] = defaultdict(float)
        for slot, period, plan in self.opens:
            part = plant.slot_part[slot]
            for before, after in _legs(plant, plan) if plant.handling_cost[part] else ():
                arcs = {pair: self.amount() for pair in product(before, after)}
                for option in before:
                    self.row(sum(arcs[option, other] for other in after) == self.pieces[slot, period, option])
                for option in after:
                    self.row(
                        sum(arcs[other, option] for other in before) == self.pieces[slot, period, option]
                    )
                for pair, pieces in arcs.items():
                    key = period, *plant.option_machine[list(pair)].tolist()
                    flows[key].append(plant.handling_cost[part] * pieces)
                    if slot == plant.slot_start[part]:  # all the sublots together make no more
                        most[key] += plant.handling_cost[part] * self.ahead[part, period]
        for (period, one, other), flow in flows.items():
            if self.freedom == GIVEN:
                self.costs.append(
                    plant.distance[self.place[period, one], self.place[period, other]] * sum(flow)
                )
            elif one != other:
                self._carry(period, one, other, sum(flow), most[period, one, other])

    def _carry(self, period: int, one: int, other: int, flow: Any, most: float) -> None:
        """The flow between two machines runs between the two locations that hold them."""
        ways = {way: self.amount() for way in permutations(self.locations, 2)}
        self.costs += [self.plant.distance[way] * carried for way, carried in ways.items()]
        self.row(sum(ways.values()) == flow)
        for at in self.locations:
            others = [to for to in self.locations if to != at]
            self.row(sum(ways[at, to] for to in others) <= most * self.stands[period, one, at])
            self.row(sum(ways[to, at] for to in others) <= most * self.stands[period, other, at])

    def start_from(self, genes: Genes) -> None:
        plant = self.plant
        for choice in self.model.choices.values():
            choice.value = 0
        for (period, machine, at), stands in self.stands.items():
            stands.value = int(genes.place[period, machine] == at)
        for part, period in zip(*np.nonzero(self.ahead)):
            slots = run_of(plant.slot_start, part)
            for slot, source in zip(slots, (slot for slot in slots if genes.size[slot, period])):
                route = genes.route[source, period]
                plan = np.searchsorted(plant.step_start, plant.option_step[route[0]])
                self.opens[slot, period, int(plan)].value = 1
                for option in route[route != NOWHERE]:
                    self.uses[slot, period, option].value = 1

    def solution(self) -> Genes:
        place = self.place.copy()
        for period in self.periods if self.stands else ():
            spots = product(range(self.plant.machines), self.locations)
            taken = [at for machine, at in spots if self.stands[period, machine, at].value > 0.5]
            place[period] = [*taken, *(at for at in self.locations if at not in taken)]
        return self.genes(place)
