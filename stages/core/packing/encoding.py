"""Translate between a problem's records and the packing arrays."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

import numpy as np

from fmsplan.data.case import Routing
from fmsplan.data.records import Assignment, Loading, Lot, Mount, Score
from fmsplan.stages.core.packing.arrays import (
    NOWHERE,
    UNLIMITED,
    Floats,
    Ledger,
    Placement,
    Work,
    floats,
    ints,
    new_ledger,
    new_placement,
)
from fmsplan.stages.core.packing.ledger import book_all
from fmsplan.stages.core.problem import Problem


def _starts(lengths: Iterable[int]) -> np.ndarray:
    return ints(np.cumsum([0, *lengths]))


def tally(work: Work, placed: Placement) -> tuple[Ledger, bool]:
    """A fresh ledger of the placement, and whether it keeps every limit."""
    ledger = new_ledger(work)
    return ledger, book_all(work, ledger, placed)


class Packing:
    """The arrays for some lots in one shift, with the names behind their indices."""

    def __init__(self, problem: Problem, lots: Sequence[Lot]) -> None:
        self.problem = problem
        self.lots = tuple(lots)
        self.machines = list(problem.case.machines)
        self.plans: list[str] = []
        self.rows: list[Routing] = []
        self._steps_in_plan: list[int] = []
        self._options_in_step: list[int] = []
        kinds: dict[tuple[object, ...], tuple[int, int]] = {}
        for lot in lots:
            if problem.kind(lot) not in kinds:
                kinds[problem.kind(lot)] = self._add_plans(lot)
        mounts: dict[tuple[str, str], int] = {}
        uses = [mounts.setdefault((row.machine, tool), len(mounts)) for row in self.rows for tool in row.wear]
        self.mounts = list(mounts)
        self.work = self._arrays([kinds[problem.kind(lot)] for lot in lots], uses)

    def _add_plans(self, lot: Lot) -> tuple[int, int]:
        first = len(self.plans)
        for name, route in self.problem.routes(lot).items():
            self.plans.append(name)
            self._steps_in_plan.append(len(route))
            for step in route:
                self._options_in_step.append(len(step))
                self.rows.extend(step)
        return first, len(self.plans)

    def _arrays(self, plans: list[tuple[int, int]], uses: list[int]) -> Work:
        problem, case = self.problem, self.problem.case
        machine_index = {name: index for index, name in enumerate(self.machines)}
        tool_index: dict[str, int] = {}
        mount_tool = ints([tool_index.setdefault(tool, len(tool_index)) for _, tool in self.mounts])
        tools = [case.tools[name] for name in tool_index]
        life, endless = floats([tool.life for tool in tools]), np.full(len(tools), inf)
        pooled = problem.options.tool_life == "pooled"
        magazines = [machine.magazine_slots for machine in case.machines.values()]
        positions = [
            2 * index + (index == count - 1) for count in self._steps_in_plan for index in range(count)
        ]
        return Work(
            quantity=floats([lot.quantity for lot in self.lots]),
            value=floats([problem.value(lot) for lot in self.lots]),
            urgent=ints([lot.lot in problem.urgent for lot in self.lots]),
            carry=floats([problem.carrying_weight(lot) for lot in self.lots]),
            first_plan=ints([first for first, _ in plans]),
            end_plan=ints([end for _, end in plans]),
            step_start=_starts(self._steps_in_plan),
            option_start=_starts(self._options_in_step),
            machine=ints([machine_index[row.machine] for row in self.rows]),
            minutes=floats([row.minutes for row in self.rows]),
            cost=floats([row.cost for row in self.rows]),
            position=ints(np.repeat(positions, self._options_in_step)),
            use_start=_starts(len(row.wear) for row in self.rows),
            use_mount=ints(uses),
            use_wear=floats([wear for row in self.rows for wear in row.wear.values()]),
            mount_machine=ints([machine_index[machine] for machine, _ in self.mounts]),
            mount_tool=mount_tool,
            mount_slots=floats([tool.slots for tool in tools])[mount_tool],
            mount_life=(endless if pooled else life)[mount_tool],
            mounted=ints([problem.mounted.get(mount, 0) for mount in self.mounts]),
            tool_copies=ints([UNLIMITED if tool.copies is None else tool.copies for tool in tools]),
            tool_life=life if pooled else endless,
            slots=floats([inf if slots is None else slots for slots in magazines]),
            capacity=floats([list(map(problem.limit, self.machines))]),
            total=floats([problem.total]),
            distance=self._distances(),
            wears=bool(np.isfinite(life).any()),
        )

    def _distances(self) -> Floats:
        case, transport = self.problem.case, self.problem.case.settings.transport
        if not self.problem.options.counts_distance:
            return np.zeros((0, 0))
        places = [*self.machines, transport.station]
        distance = floats([[case.distance(origin, to) for to in places] for origin in places])
        distance[:, -1] *= transport.return_to_station
        return distance

    def plans_of(self, lot: int) -> range:
        return range(self.work.first_plan[lot], self.work.end_plan[lot])

    def steps_of(self, plan: int) -> range:
        return range(self.work.step_start[plan], self.work.step_start[plan + 1])

    def options_of(self, step: int) -> range:
        return range(self.work.option_start[step], self.work.option_start[step + 1])

    def uses_of(self, option: int) -> range:
        return range(self.work.use_start[option], self.work.use_start[option + 1])

    def chosen(self, placed: Placement, lot: int) -> list[int]:
        return placed.option[lot, : len(self.steps_of(placed.plan[lot]))].tolist()

    def assignment(self, lot: int, option: int) -> Assignment:
        return Assignment.of(self.lots[lot], self.rows[option])

    def lots_in(self, placed: Placement, shift: int = 0) -> tuple[Lot, ...]:
        members = np.flatnonzero(placed.shift == shift)
        return tuple(self.lots[lot]._replace(plan=self.plans[placed.plan[lot]]) for lot in members)

    def steps_in(self, placed: Placement, shift: int = 0) -> tuple[Assignment, ...]:
        members = np.flatnonzero(placed.shift == shift).tolist()
        return tuple(self.assignment(lot, option) for lot in members for option in self.chosen(placed, lot))

    def loading(self, placed: Placement, score: Score) -> Loading:
        copies = tally(self.work, placed)[0].copies[0]
        mounts = sorted(Mount(*self.mounts[mount], int(copies[mount])) for mount in np.flatnonzero(copies))
        return Loading(self.lots_in(placed), self.steps_in(placed), tuple(mounts), score)

    def placement(self, steps: Iterable[Assignment]) -> Placement:
        """The placement that puts these steps' lots into the shift, if the steps cover a plan of theirs."""
        by_lot: dict[str, list[Assignment]] = {}
        for step in steps:
            by_lot.setdefault(step.lot, []).append(step)
        placed = new_placement(self.work)
        for lot, record in enumerate(self.lots):
            if record.lot in by_lot and (match := next(self._matches(lot, by_lot[record.lot]), None)):
                plan, options = match
                placed.shift[lot], placed.plan[lot] = 0, plan
                placed.option[lot, : len(options)] = options
        return placed

    def _matches(self, lot: int, wanted: list[Assignment]) -> Iterator[tuple[int, list[int]]]:
        for plan in self.plans_of(lot):
            options = [
                next((o for o in self.options_of(step) if self.assignment(lot, o) == assignment), NOWHERE)
                for step, assignment in zip(self.steps_of(plan), wanted)
            ]
            cut = self.lots[lot].last_step is not None
            if len(self.steps_of(plan)) == len(options if cut else wanted) and NOWHERE not in options:
                yield plan, options
