"""One period's demand and limits, and the same as arrays: a layer of options for each step of each plan."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from fmsplan.data.case import Case, Route, Routing
from fmsplan.stages.core.packing.arrays import Floats, Ints
from fmsplan.stages.design.errors import NoDesign
from fmsplan.stages.design.runs import starts_of

_UNLIMITED = 2**31 - 1
# In longest routes. Under tight limits, the last piece can force many others onto detours.
_UNMADE_COST = 10


class Limit(NamedTuple):
    """A machine's minutes, the life of a tool's copies on a machine, or with no machine its pooled life."""

    machine: str | None
    tool: str | None
    minutes: float


class Network(NamedTuple):
    """Each `*_start` holds where an item's entries begin in the next level, and one more for the end."""

    plan_start: Ints  # by part
    layer_start: Ints  # by plan
    option_start: Ints  # by layer
    machine: Ints  # by option
    tool_start: Ints
    tool: Ints
    use_start: Ints  # by option
    use_limit: Ints
    use_share: Floats  # of the limit, if the part's whole demand takes the option
    limit_tool: Ints  # with `limit_machine`, whose copies multiply the limit; else -1
    limit_machine: Ints
    weight: Floats  # by part: its demand, scaled
    penalty: Floats  # by part: what a search pays for leaving it unmade
    distance: Floats  # scaled; the station is the last place
    slots: Ints  # by tool
    stock: Ints
    room: Ints  # by machine
    most: Ints  # by tool and machine: the copies that can be of use


def _ints(values: Iterable[int | None]) -> Ints:
    return np.array([_UNLIMITED if value is None else value for value in values], np.int32)


class Period:
    """Raises `NoDesign` if a part has no plan that could run even alone."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.demand: Counter[str] = Counter()
        for order in case.orders.values():
            self.demand[order.part] += order.quantity
        self.demand = +self.demand
        self.pooled = case.settings.plan.tool_life == "pooled"
        self.plans = {part: self._usable_plans(part) for part in self.demand}
        if lost := [part for part, plans in self.plans.items() if not plans]:
            raise NoDesign.because(*map(self._why_lost, lost))
        self.layers = [step for plans in self.plans.values() for plan in plans for step in plan]
        self.options = [option for step in self.layers for option in step]
        self.machines = list(case.machines)
        self.tools = list(dict.fromkeys(tool for option in self.options for tool in option.wear))
        self.peaks = self._peaks()
        self.limits = [limit for limit, peak in self.peaks.items() if peak > limit.minutes]
        distance = self._distances()
        longest, pieces = float(distance.max()) or 1.0, self.demand.total() or 1
        self.scale = longest * pieces / 1000  # from the network's costs to pieces × distance
        self.network = self._network(distance / longest, 1000 / pieces)

    def minutes(self, name: str) -> float:
        machine = self.case.machines[name]
        given = self.case.settings.shift.minutes if machine.minutes is None else machine.minutes
        return inf if given is None else given * machine.efficiency

    def uses(self, option: Routing) -> list[tuple[Limit, float]]:
        """Minutes per piece."""
        place = None if self.pooled else option.machine
        worn = [(Limit(place, tool, self.case.tools[tool].life), wear) for tool, wear in option.wear.items()]
        return [(Limit(option.machine, None, self.minutes(option.machine)), option.minutes), *worn]

    @property
    def arcs(self) -> int:
        """The size of the flow model."""
        plans = (plan for plans in self.plans.values() for plan in plans)
        return len(self.options) + sum(len(a) * len(b) for plan in plans for a, b in pairwise(plan))

    def _obstacle(self, option: Routing) -> str | None:
        tools = [self.case.tools[name] for name in option.wear]
        slots, room = sum(tool.slots for tool in tools), self.case.machines[option.machine].magazine_slots
        if absent := [tool.tool for tool in tools if tool.copies == 0]:
            return f"there is no copy of {', '.join(absent)}"
        if room is not None and slots > room:
            return f"its tools take {slots} slots and {option.machine} has {room}"
        if option.minutes and not self.minutes(option.machine):
            return f"{option.machine} has no minutes"
        return None

    def _usable_plans(self, part: str) -> list[Route]:
        plans = (
            tuple(tuple(option for option in step if not self._obstacle(option)) for step in plan)
            for plan in self.case.routes.get(part, {}).values()
        )
        return [plan for plan in plans if all(plan)]

    def _why_lost(self, part: str) -> str:
        reasons = [
            f"in plan {name}, step {step[0].step}, {' and '.join(map(str, obstacles))}"
            for name, plan in self.case.routes.get(part, {}).items()
            for step in plan
            if all(obstacles := dict.fromkeys(map(self._obstacle, step)))
        ]
        return f"part {part} cannot be made: {'; '.join(reasons) or 'it has no routing'}"

    def _peaks(self) -> dict[Limit, float]:
        """No design takes more minutes of a limit than this."""
        peaks: dict[Limit, float] = defaultdict(float)
        for step in self.layers:
            worst: dict[Limit, float] = defaultdict(float)
            for option in step:
                for limit, minutes in self.uses(option):
                    worst[limit] = max(worst[limit], minutes * self.demand[option.part])
            for limit, minutes in worst.items():
                peaks[limit] += minutes
        return peaks

    def _distances(self) -> Floats:
        transport = self.case.settings.transport
        places = [*self.machines, transport.station]
        distance = np.array([[self.case.distance(a, b) for b in places] for a in places])
        distance[:, -1] *= transport.return_to_station
        return distance

    def _most(self, name: str, machine: str) -> int:
        tool, room = self.case.tools[name], self.case.machines[machine].magazine_slots
        peak = self.peaks.get(Limit(machine, name, tool.life), 0.0)
        fitting = room // tool.slots if room is not None and tool.slots else _UNLIMITED
        return min(max(1, ceil(peak / tool.life)), fitting, tool.copies or _UNLIMITED)

    def _network(self, distance: Floats, per_piece: float) -> Network:
        case, options = self.case, self.options
        machine = {name: index for index, name in enumerate(self.machines)}
        tool = {name: index for index, name in enumerate(self.tools)}
        row = {limit: index for index, limit in enumerate(self.limits)}
        uses = [
            [
                (row[limit], minutes * self.demand[option.part] / limit.minutes)
                for limit, minutes in self.uses(option)
                if minutes and limit in row
            ]
            for option in options
        ]
        most = np.zeros((len(tool), len(machine)), np.int32)
        for name, place in {(name, option.machine) for option in options for name in option.wear}:
            most[tool[name], machine[place]] = self._most(name, place)
        weight = per_piece * np.array(list(self.demand.values()), float)
        trips = 1 + max((len(plan) for plans in self.plans.values() for plan in plans), default=0)
        return Network(
            plan_start=starts_of(map(len, self.plans.values())),
            layer_start=starts_of(len(plan) for plans in self.plans.values() for plan in plans),
            option_start=starts_of(map(len, self.layers)),
            machine=_ints(machine[option.machine] for option in options),
            tool_start=starts_of(len(option.wear) for option in options),
            tool=_ints(tool[name] for option in options for name in option.wear),
            use_start=starts_of(map(len, uses)),
            use_limit=_ints(limit for used in uses for limit, _ in used),
            use_share=np.array([share for used in uses for _, share in used], float),
            limit_tool=_ints(tool[one.tool] if one.tool and one.machine else -1 for one in self.limits),
            limit_machine=_ints(machine[one.machine] if one.machine else -1 for one in self.limits),
            weight=weight,
            penalty=_UNMADE_COST * trips * (weight + 1000 / max(1, len(weight))),
            distance=distance,
            slots=_ints(case.tools[name].slots for name in tool),
            stock=_ints(case.tools[name].copies for name in tool),
            room=_ints(one.magazine_slots for one in case.machines.values()),
            most=most,
        )
