"""The case as it stands for the rest of a shift: less machine time, and magazines that are filled."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

from fmsplan.data.case import Routing, Tool
from fmsplan.data.records import Assignment, Lot, Mount, ToolCopy
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.toolroom import Wear, lives_of

# No real tool's name begins with this, so the names made from it are new.
_MISSING = "\x00"


class ResidualCase:
    """A *pinned* mount stays. It becomes a tool of its own, with one copy and the life that is left."""

    def __init__(
        self,
        problem: Problem,
        done: Sequence[Assignment],
        copies: Sequence[ToolCopy],
        wear: Wear,
        pinned: Sequence[Mount],
        changeable: bool,
    ) -> None:
        case = problem.case
        self.pinned, self._changeable, self._real = tuple(pinned), changeable, case
        self._aliases = {
            (machine, tool): f"{_MISSING}{index}" for index, (machine, tool, _) in enumerate(pinned)
        }
        load, slots, out = dict.fromkeys(case.machines, 0.0), Counter[str](), Counter[str]()
        for step in done:
            load[step.machine] += step.minutes
        for machine, tool, count in pinned:
            slots[machine] += count * case.tools[tool].slots
            out[tool] += count
        left = {name: max(0.0, minutes - load[name]) for name, minutes in problem.capacity.items()}
        if problem.total < inf and any(left.values()):
            # Overtime that is worked already comes out of the other machines' time.
            share = max(0.0, problem.total - sum(load.values())) / sum(left.values())
            left = {name: minutes * share for name, minutes in left.items()}
        machines = {
            name: row.model_copy(
                update={
                    "minutes": None if left[name] == inf else left[name],
                    "efficiency": 1.0,
                    "magazine_slots": _less(row.magazine_slots, slots[name]),
                }
            )
            for name, row in case.machines.items()
        }
        tools = {
            name: row.model_copy(update={"copies": _less(row.copies, out[name])})
            for name, row in case.tools.items()
        }
        tools |= self._pinned_tools(copies, wear) | {_MISSING: Tool(tool=_MISSING, copies=0)}
        routings = tuple(map(self._renamed, case.routings))
        self.case = replace(case, machines=machines, tools=tools, routings=routings)
        self._written = {
            (new.part, new.plan, *self._key(new)): old.tools for old, new in zip(case.routings, routings)
        }
        self._internal = {
            (old.part, old.plan, *self._key(old)): new.tools for old, new in zip(case.routings, routings)
        }

    def _pinned_tools(self, copies: Sequence[ToolCopy], wear: Wear) -> dict[str, Tool]:
        case, lives = self._real, lives_of(self._real, copies)
        tools = {}
        for (machine, tool), alias in self._aliases.items():
            left = sum(lives[machine, tool]) - wear.get((machine, tool), 0.0)
            if case.settings.plan.tool_life == "pooled":
                # The machines that hold the tool get equal shares of its life.
                used = sum(minutes for key, minutes in wear.items() if key[1] == tool)
                left = (case.tools[tool].life - used) / sum(key[1] == tool for key in self._aliases)
            life = None if left == inf else max(left, 1e-9)
            tools[alias] = Tool.model_construct(tool=alias, slots=0, copies=1, life_minutes=life)
        return tools

    def _renamed(self, row: Routing) -> Routing:
        entries = {self._name(row.machine, tool): wear for tool, wear in row.wear.items()}
        return Routing(
            **row.model_dump() | {"tools": "|".join(f"{name}:{wear!r}" for name, wear in entries.items())}
        )

    def _name(self, machine: str, tool: str) -> str:
        if alias := self._aliases.get((machine, tool)):
            return alias
        case = self._real
        shared_out = case.settings.plan.tool_life == "pooled" and case.tools[tool].life < inf
        return (
            tool
            if self._changeable and not (shared_out and any(tool == pin.tool for pin in self.pinned))
            else _MISSING
        )

    @staticmethod
    def _key(row: Routing | Assignment) -> tuple[int, str, str]:
        return row.step, row.machine, row.tools

    def _translated(
        self, texts: dict[tuple, str], lots: Iterable[Lot], steps: Iterable[Assignment]
    ) -> list[Assignment]:
        routes = {lot.lot: (lot.part, lot.plan) for lot in lots}
        keyed = ((step, (*routes[step.lot], *self._key(step))) for step in steps)
        return [step._replace(tools=texts[key]) for step, key in keyed if key in texts]

    def internal(self, lots: Iterable[Lot], steps: Iterable[Assignment]) -> list[Assignment]:
        """The steps with this case's tool names."""
        return self._translated(self._internal, lots, steps)

    def written(self, lots: Iterable[Lot], steps: Iterable[Assignment]) -> list[Assignment]:
        """The steps with their tools as the routings write them."""
        return self._translated(self._written, lots, steps)

    def needs(self, mounts: Iterable[Mount]) -> tuple[Mount, ...]:
        return self.pinned + tuple(mount for mount in mounts if not mount.tool.startswith(_MISSING))


def _less(limit: int | None, taken: int) -> int | None:
    return None if limit is None else max(0, limit - taken)
