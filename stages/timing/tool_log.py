"""Follow each copy of a tool through a timeline's changes and steps, where tools are changed at any time."""

from collections.abc import Iterable
from math import inf

from fmsplan.data.case import parse_tools
from fmsplan.data.records import TOLERANCE, ToolChange, ToolCopy
from fmsplan.stages.core.toolroom import copies_of, full_life, lives_of, stated, use_up
from fmsplan.stages.timing.timeline import Timeline

_UNLOAD, _LOAD, _STEP = range(3)  # in this order at one instant


class ToolLog:
    def __init__(self, timeline: Timeline, opening: Iterable[ToolCopy]) -> None:
        self.timeline, self.case = timeline, timeline.problem.case
        self.lives = lives_of(self.case, (copy for copy in opening if copy.machine))
        events: list[tuple[float, int, tuple]] = [
            (
                -inf if change.time is None else round(change.time, 6),
                _LOAD if change.action == "load" else _UNLOAD,
                change[:3],
            )
            for change in timeline.changes
        ]
        events += [
            (round(row.start, 6), _STEP, key)
            for key, row in timeline.operations.items()
            if key in timeline.steps and key not in timeline.carried
        ]
        times = {
            (round(change.time, 6), change.machine): change.time
            for change in timeline.changes
            if change.time is not None
        }
        self._events, self._times = sorted(events, reverse=True), times

    @property
    def copies(self) -> tuple[ToolCopy, ...]:
        return copies_of(self.lives)

    def advance(self, until: float) -> list[ToolChange]:
        """Go on to that minute. Returns the changes on the way, each with its copy's life."""
        changes = []
        while self._events and self._events[-1][0] < until - 10 * TOLERANCE:
            time, kind, what = self._events.pop()
            if kind == _STEP:
                step, pieces = self.timeline.steps[what], self.timeline.lots[what[0]].quantity
                for tool, wear in parse_tools(step.tools, step.minutes / pieces).items():
                    use_up(self.lives[step.machine, tool], pieces * wear)
                continue
            machine, action, tool = what
            group = self.lives[machine, tool]
            life = group.pop() if kind == _UNLOAD else full_life(self.case, tool)
            group[:0] = [life] * (kind == _LOAD)
            changes.append(ToolChange(machine, action, tool, stated(life), self._times.get((time, machine))))
        return changes
