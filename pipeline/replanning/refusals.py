"""Why a lot is not in a revised shift."""

from collections.abc import Sequence

from fmsplan.data.case import Routing, Step
from fmsplan.data.records import Lot, Mount
from fmsplan.stages.core.problem import Problem


class RevisedRefusals:
    def __init__(self, problem: Problem, at: float, pinned: Sequence[Mount], changeable: bool) -> None:
        """`pinned` tools must stay in their magazines. Others can be loaded only if `changeable`."""
        self.problem, self.at, self.changeable = problem, at, changeable
        self.pinned = {mount[:2] for mount in pinned}
        self.slots = dict.fromkeys(problem.case.machines, 0)
        for machine, tool, copies in pinned:
            self.slots[machine] += copies * problem.case.tools[tool].slots

    def reason(self, lot: Lot) -> str:
        """A phrase to follow the lot's name."""
        reasons = [
            next(filter(None, (self._obstacle(lot, step) for step in route)), None)
            for route in self.problem.routes(lot).values()
        ]
        return str(reasons[0]) if all(reasons) else "found no room in what is left of the shift"

    def _obstacle(self, lot: Lot, step: Step) -> str | None:
        spans = ((row, lot.quantity * row.minutes) for row in step)
        running = [
            row
            for row, minutes in spans
            if self.problem.earliest(row.machine, self.at, minutes) + minutes <= self.problem.length
        ]
        if not running:
            machines = " or ".join(dict.fromkeys(row.machine for row in step))
            return f"has no time left for step {step[0].step} on {machines}"
        row = min(running, key=lambda row: len(self._lacking(row)))
        why = (
            "whose slots hold tools that must stay"
            if self.changeable
            else "and the magazines stay as they are"
        )
        return f"needs {', '.join(tools)} on {row.machine}, {why}" if (tools := self._lacking(row)) else None

    def _lacking(self, row: Routing) -> list[str]:
        """The step's tools that cannot be had."""
        case = self.problem.case
        tools = [tool for tool in row.wear if (row.machine, tool) not in self.pinned]
        room = case.machines[row.machine].magazine_slots
        needed = self.slots[row.machine] + sum(case.tools[tool].slots for tool in tools)
        return [] if self.changeable and (room is None or needed <= room) else tools
