"""What follows from a layout design's tables: floors, moves, flows, loads and costs."""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from fmsplan.data.design.layout_case import TODAY, Floor, LayoutCase
from fmsplan.data.design.layout_records import COSTS, SublotStep
from fmsplan.pipeline.design.study import Design


class Relocation(NamedTuple):
    period: int
    machine: str
    origin: str
    destination: str
    distance: float
    cost: float


class MachineFlow(NamedTuple):
    period: int
    origin: str  # a machine
    destination: str
    pieces: float
    distance: float
    cost: float


class Accounts:
    def __init__(self, case: LayoutCase, design: Design) -> None:
        self.case, self.production = case, design.tables["production"]
        self.floors: dict[int, Floor] = {TODAY: case.given[TODAY]} if TODAY in case.given else {}
        for row in design.tables["layout"]:
            self.floors.setdefault(row.period, {})[row.machine] = row.location
        self.sublots: dict[tuple[int, str, int], list[SublotStep]] = {}
        self.loads: dict[tuple[int, str], float] = defaultdict(float)  # by period and machine
        for row in sorted(design.tables["sublots"], key=lambda row: row.step):
            self.sublots.setdefault((row.period, row.part, row.sublot), []).append(row)
            self.loads[row.period, row.machine] += row.pieces * row.minutes

    @cached_property
    def moves(self) -> list[Relocation]:
        moves = []
        for before, period in pairwise(sorted(self.floors)):
            for name, machine in self.case.machines.items():
                origin, destination = self.floors[before][name], self.floors[period][name]
                if origin != destination:
                    far = self.case.ways[origin, destination].relocation_distance
                    moves.append(
                        Relocation(period, name, origin, destination, far, far * machine.relocation_cost)
                    )
        return moves

    @cached_property
    def flows(self) -> list[MachineFlow]:
        """By period, the dearest first."""
        carried: dict[tuple[int, str, str], list[SublotStep]] = defaultdict(list)
        for steps in self.sublots.values():
            for one, other in pairwise(steps):
                if one.machine != other.machine:
                    carried[one.period, one.machine, other.machine].append(one)
        flows = []
        for (period, origin, destination), rows in carried.items():
            far = self.case.ways[self.floors[period][origin], self.floors[period][destination]].distance
            cost = far * sum(row.pieces * self.case.parts[row.part].handling_cost for row in rows)
            flows.append(MachineFlow(period, origin, destination, sum(row.pieces for row in rows), far, cost))
        return sorted(flows, key=lambda flow: (flow.period, -flow.cost))

    @cached_property
    def costs(self) -> dict[int, dict[str, float]]:
        """By period and kind."""
        costs = {period: dict.fromkeys(COSTS, 0.0) for period in self.case.periods}
        for move in self.moves:
            costs[move.period]["relocation"] += move.cost
        for flow in self.flows:
            costs[flow.period]["handling"] += flow.cost
        for period, name, _ in self.sublots:
            costs[period]["setup"] += self.case.parts[name].setup_cost
        for row in self.production:
            part = self.case.parts[row.part]
            costs[row.period]["holding"] += row.held * part.holding_cost
            costs[row.period]["making"] += row.made * part.make_cost
            costs[row.period]["buying"] += row.bought * (part.buy_cost or 0.0)
        return costs

    @cached_property
    def totals(self) -> dict[str, float]:
        return {kind: sum(costs[kind] for costs in self.costs.values()) for kind in COSTS}
