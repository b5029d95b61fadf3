"""The machine and tool limits that one more lot would break in a shift, and by how much."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import ceil, inf
from typing import Literal, NamedTuple

from fmsplan.data.case import Route, Routing
from fmsplan.data.records import TOLERANCE, Assignment, Lot
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.toolroom import wear_of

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


Fit = tuple[tuple[Routing, ...], list[Shortfall]]


class Usage:
    """What some lots use of a shift. Idle tools do not count, as they would make way."""

    def __init__(self, problem: Problem, lots: Sequence[Lot] = (), steps: Sequence[Assignment] = ()) -> None:
        self.problem, self.case = problem, problem.case
        self.pooled = problem.options.tool_life == "pooled"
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
        if wear is None or self.case.tools[tool].life_minutes is None or self.pooled:
            return wear is not None
        return max(1, ceil((wear - TOLERANCE) / self.case.tools[tool].life))

    def shortfalls(self, quantity: float, rows: Sequence[Routing]) -> Iterator[Shortfall]:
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
        for tool, minutes in cutting.items() if self.pooled else ():
            if self.cutting[tool] + minutes > self.case.tools[tool].life + TOLERANCE:
                yield Shortfall("life", tool, self.cutting[tool] + minutes, self.case.tools[tool].life)

    def nearest_way(self, lot: Lot) -> Fit:
        """The lot's steps on the machines where least was found missing, and what is missing."""
        return min(
            (self._nearest(lot.quantity, route) for route in self.problem.routes(lot).values()), key=_distance
        )

    def _fit(self, quantity: int, rows: tuple[Routing, ...]) -> Fit:
        return rows, list(self.shortfalls(quantity, rows))

    def _nearest(self, quantity: int, route: Route) -> Fit:
        """Each step's own best; or if the steps then get in each other's way, a beam search's."""
        singles = [min((self._fit(quantity, (row,)) for row in step), key=_distance) for step in route]
        together = (
            singles[0] if len(route) == 1 else self._fit(quantity, tuple(rows[0] for rows, _ in singles))
        )
        if {short[:2] for short in together[1]} <= {short[:2] for _, shorts in singles for short in shorts}:
            return together
        beam: list[Fit] = [((), [])]
        for step in route:
            longer = (self._fit(quantity, (*rows, row)) for rows, _ in beam for row in step)
            beam = sorted(longer, key=_distance)[:_BEAM]
        return min(together, beam[0], key=_distance)


def _distance(fit: Fit) -> float:
    return severity(fit[1])


def severity(shortfalls: Sequence[Shortfall]) -> float:
    """Few limits are easier to lift than many, and then those that are missed by little."""
    return sum(1.0 + 3 * short.excess / short.needed for short in shortfalls)
