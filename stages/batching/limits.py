"""The machine and tool limits that one more lot would break in a shift, and by how much."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import ceil, inf
from typing import Literal, NamedTuple

from fmsplan.data.case import Routing
from fmsplan.data.records import TOLERANCE, Assignment, Lot
from fmsplan.stages.loading.toolroom import wear_of
from fmsplan.stages.problem import Problem

ALL_MACHINES = "the pooled machines"
_BEAM = 4


class Shortfall(NamedTuple):
    kind: Literal["slots", "minutes", "copies", "life"]
    name: str  # of the machine or tool
    needed: float
    limit: float
    tools: tuple[str, ...] = ()  # those that need the slots

    @property
    def excess(self) -> float:
        return self.needed - self.limit


class Usage:
    """What some lots use of a shift. Idle tools do not count, as they would make way."""

    def __init__(self, problem: Problem, lots: Sequence[Lot] = (), steps: Sequence[Assignment] = ()) -> None:
        self.problem, self.case = problem, problem.case
        self.wear = wear_of(lots, steps)
        self.load: dict[str, float] = defaultdict(float)
        self.cutting: dict[str, float] = defaultdict(float)
        self.slots: Counter[str] = Counter()
        self.copies: Counter[str] = Counter()
        for step in steps:
            self.load[step.machine] += step.minutes
        for (machine, tool), minutes in self.wear.items():
            self.slots[machine] += self._copies(tool, minutes) * self.case.tools[tool].slots
            self.copies[tool] += self._copies(tool, minutes)
            self.cutting[tool] += minutes

    def _copies(self, tool: str, wear: float | None) -> int:
        if wear is None or self.problem.options.tool_life == "pooled":
            return wear is not None
        return max(1, ceil((wear - TOLERANCE) / self.case.tools[tool].life))

    def shortfalls(self, quantity: int, rows: Sequence[Routing]) -> Iterator[Shortfall]:
        """The limits that these steps of one more lot break."""
        load: dict[str, float] = defaultdict(float)
        wear: dict[tuple[str, str], float] = defaultdict(float)
        for row in rows:
            load[row.machine] += quantity * row.minutes
            for tool, minutes in row.wear.items():
                wear[row.machine, tool] += quantity * minutes
        added: dict[str, dict[str, int]] = defaultdict(dict)
        copies: dict[str, int] = defaultdict(int)
        cutting: dict[str, float] = defaultdict(float)
        for (machine, tool), minutes in wear.items():
            before = self.wear.get((machine, tool))
            cutting[tool] += minutes
            if more := self._copies(tool, (before or 0.0) + minutes) - self._copies(tool, before):
                added[machine][tool] = more * self.case.tools[tool].slots
                copies[tool] += more
        for machine, minutes in load.items():
            slots, room = (
                self.slots[machine] + sum(added[machine].values()),
                self.case.machines[machine].magazine_slots,
            )
            if room is not None and slots > room:
                yield Shortfall("slots", machine, slots, room, tuple(added[machine]))
            if self.load[machine] + minutes > self.problem.limit(machine) + TOLERANCE:
                yield Shortfall("minutes", machine, self.load[machine] + minutes, self.problem.limit(machine))
        if (
            self.problem.total < inf
            and (together := sum(self.load.values()) + sum(load.values())) > self.problem.total + TOLERANCE
        ):
            yield Shortfall("minutes", ALL_MACHINES, together, self.problem.total)
        for tool, more in copies.items():
            stock = self.case.tools[tool].copies
            if stock is not None and self.copies[tool] + more > stock:
                yield Shortfall("copies", tool, self.copies[tool] + more, stock)
        for tool, minutes in cutting.items() if self.problem.options.tool_life == "pooled" else ():
            if self.cutting[tool] + minutes > self.case.tools[tool].life + TOLERANCE:
                yield Shortfall("life", tool, self.cutting[tool] + minutes, self.case.tools[tool].life)

    def nearest_way(self, lot: Lot) -> tuple[tuple[Routing, ...], list[Shortfall]]:
        """The lot's steps on the machines where a beam search finds least missing, and what is missing."""
        ways = []
        for route in self.problem.routes(lot).values():
            beam: list[tuple[tuple[Routing, ...], list[Shortfall]]] = [((), [])]
            for step in route:
                longer = ((*rows, row) for rows, _ in beam for row in step)
                beam = [(rows, list(self.shortfalls(lot.quantity, rows))) for rows in longer]
                beam = sorted(beam, key=lambda way: severity(way[1]))[:_BEAM]
            ways.append(beam[0])
        return min(ways, key=lambda way: severity(way[1]))


def severity(shortfalls: Sequence[Shortfall]) -> float:
    """Few limits are easier to lift than many, and then those that are missed by little."""
    return sum(1.0 + 3 * short.excess / short.needed for short in shortfalls)
