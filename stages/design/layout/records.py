"""From genes to the tables of a design."""

from typing import NamedTuple

from fmsplan.data.design.layout_case import LayoutCase
from fmsplan.data.design.layout_records import COSTS, Placement, Production, SublotStep
from fmsplan.stages.core.packing.arrays import NOWHERE
from fmsplan.stages.design.layout.arrays import Genes, LayoutArrays, options_of
from fmsplan.stages.design.layout.totals_kernel import DUST, evaluate, new_totals
from fmsplan.stages.design.runs import run_of


class Layout(NamedTuple):
    cost: float
    bound: float
    costs: dict[str, float]
    placements: list[Placement]
    production: list[Production]
    sublots: list[SublotStep]


def layout_of(case: LayoutCase, plant: LayoutArrays, genes: Genes, bound: float) -> Layout:
    totals, options = new_totals(plant), options_of(case)
    cost = evaluate(plant, totals, genes)
    layout = Layout(cost, min(cost, float(bound)), dict(zip(COSTS, totals.sums.tolist())), [], [], [])
    stock = dict.fromkeys(case.parts, 0.0)
    for index, period in enumerate(case.periods):
        for machine, at in zip(case.machines, genes.place[index]):
            layout.placements.append(Placement(period, machine, case.locations[at]))
        for number, part in enumerate(case.parts):
            slots = [slot for slot in run_of(plant.slot_start, number) if genes.size[slot, index]]
            for sublot, slot in enumerate(slots, 1):
                route, pieces = genes.route[slot, index], float(genes.size[slot, index])
                for row in (options[option] for option in route[route != NOWHERE]):
                    way = row.plan, row.step, row.machine, row.capability, row.minutes
                    layout.sublots.append(SublotStep(period, part, sublot, *way, pieces))
            made = float(genes.size[slots, index].sum())
            left = stock[part] + made - case.demand.get((part, period), 0.0)
            left = left if abs(left) > DUST else 0.0
            stock[part] = max(0.0, left)
            layout.production.append(Production(period, part, made, max(0.0, -left), stock[part]))
    return layout
