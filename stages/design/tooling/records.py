"""The rows of a tooling design."""

from collections import defaultdict
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from fmsplan.data.design.tooling_records import Flow, RouteStep
from fmsplan.data.records import Mount
from fmsplan.stages.design.tooling.period import Period
from fmsplan.stages.design.tooling.routes import Split


class ToolingDesign(NamedTuple):
    distance: float
    bound: float
    magazines: list[Mount]
    routes: list[RouteStep]
    flows: list[Flow]


def tooling_of(period: Period, split: Split, bound: float) -> ToolingDesign:
    """Only the copies that the routes need are listed. `bound` is in the network's scale."""
    case, transport = period.case, period.case.settings.transport
    routes: list[RouteStep] = []
    numbers: dict[str, int] = defaultdict(int)
    wear: dict[str, dict[str, float]] = {machine: defaultdict(float) for machine in period.machines}
    carried: dict[tuple[str, str], float] = defaultdict(float)
    for column, share in sorted(split.shares.items(), key=lambda item: (item[0].part, -item[1])):
        steps = [period.options[option] for option in column.options]
        part, pieces = steps[0].part, share * period.demand[steps[0].part]
        numbers[part] += 1
        for step in steps:
            routes.append(
                RouteStep(
                    part, numbers[part], step.plan, step.step, step.machine, step.tools, step.minutes, pieces
                )
            )
            for tool, minutes in step.wear.items():
                wear[step.machine][tool] += pieces * minutes
        back = [transport.station] * transport.return_to_station
        for leg in pairwise([transport.station, *(step.machine for step in steps), *back]):
            carried[leg] += pieces
    magazines = [
        Mount(machine, name, max(1, ceil(worn[name] / tool.life - 1e-7)))
        for machine, worn in wear.items()
        for name, tool in case.tools.items()
        if name in worn
    ]
    flows = [Flow(a, b, pieces, case.distance(a, b)) for (a, b), pieces in sorted(carried.items()) if a != b]
    distance = sum((flow.pieces * flow.distance for flow in flows), 0.0)
    proven = bound >= split.cost * (1 - 1e-7)
    return ToolingDesign(distance, distance if proven else bound * period.scale, magazines, routes, flows)
