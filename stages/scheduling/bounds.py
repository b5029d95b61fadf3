"""A proven lower bound on the makespan, from relaxations that leave out the buffers."""

from collections import defaultdict
from heapq import heappop, heappush
from math import ceil, inf

from fmsplan.data.records import Loading
from fmsplan.stages.core.problem import Problem

Layers = list[dict[str, float]]  # for each step of a route, its minutes by machine


class _Relaxation:
    def __init__(self, problem: Problem) -> None:
        self.case, self.transport = problem.case, problem.case.settings.transport

    def leg(self, origin: str, to: str) -> float:
        """Parking on the way may be quicker than the direct leg."""
        minutes, station = self.case.travel_minutes, self.transport.station
        return min(minutes(origin, to), minutes(origin, station) + minutes(station, to))

    def back(self, machine: str) -> float:
        return self.leg(machine, self.transport.station) if self.transport.return_to_station else 0.0

    def heads(self, layers: Layers, release: float = 0.0) -> Layers:
        """The earliest start of each step on each of its machines."""
        heads, ends = [], {self.transport.station: release}
        for layer in layers:
            heads.append({m: min(end + self.leg(place, m) for place, end in ends.items()) for m in layer})
            ends = {machine: heads[-1][machine] + minutes for machine, minutes in layer.items()}
        return heads

    def tails(self, layers: Layers) -> Layers:
        """The least time from each step's end to the lot's."""
        tails = [{machine: self.back(machine) for machine in layers[-1]}]
        for layer, after in zip(layers[-2::-1], layers[:0:-1]):
            rest = {machine: minutes + tails[-1][machine] for machine, minutes in after.items()}
            tails.append({m: min(self.leg(m, place) + left for place, left in rest.items()) for m in layer})
        return tails[::-1]

    def carrying(self, layers: Layers) -> float:
        """The least time that the lot spends on vehicles."""
        free = [dict.fromkeys(layer, 0.0) for layer in layers]
        return min(head + self.back(machine) for machine, head in self.heads(free)[-1].items())


def _one_machine(steps: list[tuple[float, float, float]]) -> float:
    """Jackson's rule, with interruptions allowed, over steps given as head, minutes and tail."""
    coming = sorted(steps, reverse=True)
    queue: list[tuple[float, float]] = []
    now = bound = 0.0
    while coming or queue:
        if not queue:
            now = max(now, coming[-1][0])
        while coming and coming[-1][0] <= now:
            _, minutes, tail = coming.pop()
            heappush(queue, (-tail, minutes))
        minus_tail, minutes = heappop(queue)
        arrival = coming[-1][0] if coming else inf
        if now + minutes > arrival:
            heappush(queue, (minus_tail, now + minutes - arrival))
            now = arrival
        else:
            now += minutes
            bound = max(bound, now - minus_tail)
    return bound


def _routes(problem: Problem, loading: Loading, flexible: bool) -> list[list[Layers]]:
    """For each lot, the routes that it may take."""
    if not flexible:
        fixed: dict[str, Layers] = defaultdict(list)
        for step in loading.steps:
            fixed[step.lot].append({step.machine: step.minutes})
        return [[fixed[lot.lot]] for lot in loading.lots]
    return [
        [
            [
                {
                    row.machine: lot.quantity * row.minutes
                    for row in sorted(step, key=lambda row: -row.minutes)
                }
                for step in route
            ]
            for route in problem.routes(lot.reopened).values()
        ]
        for lot in loading.lots
    ]


def makespan_bound(problem: Problem, loading: Loading, *, flexible: bool) -> float:
    """The best of: the longest lot, each machine alone, all machines together, and all vehicles together."""
    relaxed, lots = _Relaxation(problem), _routes(problem, loading, flexible)
    tied = defaultdict(list)  # the steps that can run on one machine only
    longest = work = carrying = 0.0
    first = last = inf
    for lot, routes in zip(loading.lots, lots):
        fastest = inf
        for layers in routes:
            heads, tails = relaxed.heads(layers, problem.release(lot)), relaxed.tails(layers)
            heads = [
                {m: problem.earliest(m, head[m], layer[m]) for m in layer}
                for head, layer in zip(heads, layers)
            ]
            fastest = min(fastest, *(heads[0][m] + minutes + tails[0][m] for m, minutes in layers[0].items()))
            first, last = min(first, *heads[0].values()), min(last, *tails[-1].values())
            for head, layer, tail in zip(heads, layers, tails):
                if len(routes) == len(layer) == 1:
                    (machine,) = layer
                    tied[machine].append((head[machine], layer[machine], tail[machine]))
        longest = max(longest, fastest)
        work += min(sum(min(layer.values()) for layer in layers) for layers in routes)
        carrying += min(map(relaxed.carrying, routes))
    layers = [layer for routes in lots for route in routes for layer in route]
    if not layers:
        return 0.0
    together = first + work / len({machine for layer in layers for machine in layer}) + last
    bound = max(longest, together, carrying / relaxed.transport.vehicles, *map(_one_machine, tied.values()))
    times = [
        *(m for layer in layers for m in layer.values()),
        *(leg.minutes for leg in problem.case.travel.values()),
    ]
    times += [*map(problem.release, loading.lots), *(stop.end for stop in problem.shift.stops)]
    times += [*(row.minutes for row in problem.case.setups), *(row.lag for row in problem.case.routings)]
    return float(ceil(bound - 1e-9)) if all(float(minutes).is_integer() for minutes in times) else bound
