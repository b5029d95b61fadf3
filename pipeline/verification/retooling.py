"""With any-time retooling, follow the magazines from one change or start of a step to the next."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fmsplan.data.records import Operation, ToolChange
from fmsplan.pipeline.verification.plan import ShiftPlan, step_name
from fmsplan.pipeline.verification.timeline import Timeline
from fmsplan.pipeline.verification.tolerance import SECOND, exceeds, show, slack
from fmsplan.pipeline.verification.tools import Tools
from fmsplan.pipeline.verification.violation import Violation
from fmsplan.pipeline.verification.wear import steps_with_wear

# By how many rounding errors each event is brought forward. That is their order within one instant.
_EARLY_STEP, _UNLOAD, _LOAD = 1.5, 1.0, 0.5

Breach = tuple[str, str]  # a rule and a message


class _Use(NamedTuple):
    row: Operation  # on the timeline
    wear: dict[str, float]
    early: bool = False  # a step of zero minutes, tried before the changes of its instant


class _Magazines:
    """Minutes count on the timeline. Messages give those of the shift that is being followed."""

    def __init__(self, line: Timeline, tools: Tools) -> None:
        self._case, self._tools, self._origin = line.case, tools, 0.0
        self._change_ends = {
            (machine, change.start): change.end
            for machine, time in line.machine_time.items()
            for change in time.changes
        }
        self._needed_by: dict[tuple[str, str], Operation] = {}
        self._usable_from: dict[tuple[str, str], float] = {}
        self._started: set[tuple[str, int]] = set()
        self._slots: Counter[str] = Counter()
        self._copies: Counter[str] = Counter()
        for mount in tools.mounts():
            self._count(*mount)

    def _count(self, machine: str, tool: str, copies: int) -> None:
        if copies:
            self._slots[machine] += copies * self._case.tools[tool].slots
            self._copies[tool] += copies

    def _minute(self, minute: float) -> str:
        return show(minute - self._origin)

    def follow(self, shift: ShiftPlan, origin: float, uses: Iterable[_Use]) -> Iterator[Breach]:
        self._origin, rows = origin, shift.tool_changes or []
        for row in sorted((row for row in rows if row.time is None), key=lambda row: row.action == "load"):
            yield from (("tool-changes", fault) for fault in self._move(row))
        yield from (("tool-changes", fault) for fault in self._tools.compare_magazines(shift.magazines))
        events: list[tuple[float, float, ToolChange | _Use]] = [
            (origin + row.time, _LOAD if row.action == "load" else _UNLOAD, row)
            for row in rows
            if row.time is not None
        ]
        for use in uses:
            events.append((use.row.start, 0.0, use))
            if not exceeds(use.row.end, use.row.start):
                events.append((use.row.start, _EARLY_STEP, use._replace(early=True)))
        for minute, _, event in sorted(events, key=lambda event: event[0] - event[1] * slack(event[0])):
            yield from self._start(event) if isinstance(event, _Use) else self._change(event, minute)

    def _move(self, row: ToolChange) -> list[str]:
        before = len(self._tools.lives(row.machine, row.tool))
        faults = list(self._tools.move(row))
        self._count(row.machine, row.tool, len(self._tools.lives(row.machine, row.tool)) - before)
        return faults

    def _change(self, row: ToolChange, minute: float) -> Iterator[Breach]:
        at, place = f"at {self._minute(minute)}", (row.machine, row.tool)
        yield from (("tool-changes", f"{at}, {fault}") for fault in self._move(row))
        if row.action == "unload":
            if (step := self._needed_by.get(place)) and exceeds(step.end, minute):
                needs = f"{step_name(step)} needs it until {self._minute(step.end)}"
                yield "tool-in-use", f"{at}, tool {row.tool} leaves {row.machine}, and {needs}"
        elif self._tools.lives(*place):
            self._usable_from[place] = self._change_ends.get((row.machine, minute), minute)
            yield from self._overfull(row, at)

    def _overfull(self, row: ToolChange, at: str) -> Iterator[Breach]:
        slots, room = self._slots[row.machine], self._case.machines[row.machine].magazine_slots
        if room is not None and slots > room:
            yield "magazine-slots", f"{at}, the tools on {row.machine} take {slots} slots of {room}"
        copies, owned = self._copies[row.tool], self._case.tools[row.tool].copies
        if owned is not None and copies > owned:
            yield (
                "tool-copies",
                f"{at}, the magazines hold {copies} of tool {row.tool}; the plant has {owned}",
            )

    def _serves(self, use: _Use) -> bool:
        lives = {tool: self._tools.lives(use.row.machine, tool) for tool in use.wear}
        return all(lives[tool] and not exceeds(wear, sum(lives[tool])) for tool, wear in use.wear.items())

    def _start(self, use: _Use) -> Iterator[Breach]:
        row = use.row
        if row[:2] in self._started or (use.early and not self._serves(use)):
            return
        self._started.add(row[:2])
        name = f"{step_name(row)} at {self._minute(max(0.0, row.start))}"
        for tool, wear in use.wear.items():
            place = row.machine, tool
            if not self._tools.lives(*place):
                yield (
                    "tool-mounted",
                    f"{name} needs tool {tool}, which is not in the magazine of {row.machine}",
                )
            elif exceeds(usable := self._usable_from.get(place, row.start), row.start):
                yield "tool-mounted", f"{name} needs tool {tool}, whose change ends at {self._minute(usable)}"
            for fault in self._tools.cut(row.machine, tool, wear):
                yield "carried-life", f"for {name}, {fault}"
            if place not in self._needed_by or row.end > self._needed_by[place].end:
                self._needed_by[place] = row


def follow_tools(line: Timeline, tools: Tools) -> list[Violation]:
    """Takes `tools` from the opening to the closing, through a revision's history too."""
    carried = {row[:2] for row in line.plan.shifts[0].carried}
    uses: list[list[_Use]] = [[] for _ in line.listed]
    for row, index, wear, *_ in steps_with_wear(line):
        if row[:2] in carried:  # it holds its tools from the outset, and has worn them already
            uses[index].append(_Use(row._replace(start=-SECOND), dict.fromkeys(wear, 0.0)))
        elif wear:
            uses[index].append(_Use(row, wear))
    magazines = _Magazines(line, tools)
    return [
        Violation(rule, shift.number, message)
        for shift, period, starting in zip(line.plan.shifts, line.listed, uses)
        for rule, message in magazines.follow(shift, period.start, starting)
    ]
