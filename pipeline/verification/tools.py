"""Follow every copy of a tool from shift to shift."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import fsum, inf

from fmsplan.data.case import Case
from fmsplan.data.records import Mount, ToolChange, ToolCopy
from fmsplan.pipeline.verification.plan import ShiftPlan, wear_of
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show

# The lives left, most worn first, by machine and tool. The tool room is the machine None.
Copies = dict[tuple[str | None, str], list[float]]


def _take(lives: list[float], life: float) -> bool:
    """Remove a copy with this life, if there is one."""
    index = bisect_left(lives, True, key=lambda left: not exceeds(life, left))
    if index == len(lives) or exceeds(lives[index], life) or (lives[index] < inf) != (life < inf):
        return False
    del lives[index]
    return True


def _listed(lives: list[float]) -> str:
    return ", ".join("no limit" if life == inf else show(life) for life in lives) or "no copy"


class Tools:
    """The plant's copies. `change` and then `wear` take them through a shift."""

    def __init__(self, case: Case, pooled: bool, opening: Iterable[ToolCopy]) -> None:
        self._case, self._pooled = case, pooled
        self._copies = self._sorted(opening)
        self._room = {tool: self._copies.pop((None, tool), []) for tool in case.tools}
        # Wear before a change in mid-shift, which may have fallen on copies that are gone.
        self._unassigned_wear: dict[tuple[str, str], float] | None = None

    def _life(self, tool: str, stated: float | None = None) -> float:
        if self._pooled:
            return inf
        return min(self._case.tools[tool].life, inf if stated is None else stated)

    def _known(self, machine: str | None, tool: str) -> bool:
        return tool in self._case.tools and (machine is None or machine in self._case.machines)

    def _sorted(self, rows: Iterable[ToolCopy]) -> Copies:
        """Tools and machines that have left the case are forgotten."""
        copies: Copies = defaultdict(list)
        for machine, tool, life in rows:
            if self._known(machine, tool):
                copies[machine, tool].append(self._life(tool, life))
        for lives in copies.values():
            lives.sort()
        return copies

    def change(self, shift: ShiftPlan) -> Iterator[str]:
        if shift.tool_changes is None:
            return
        for row in sorted(shift.tool_changes, key=lambda row: row.action == "load"):
            yield from self.move(row)
        yield from self.compare_magazines(shift.magazines)

    def lives(self, machine: str, tool: str) -> list[float]:
        return self._copies.get((machine, tool), [])

    def mounts(self) -> list[Mount]:
        return [
            Mount(machine, tool, len(lives)) for (machine, tool), lives in self._copies.items() if machine
        ]

    def move(self, row: ToolChange) -> Iterator[str]:
        if self._pooled and row.life_left is not None:
            yield f"tool {row.tool} has {show(row.life_left)} left, and pooled life is not carried"
        if row.action == "load":
            yield from self._load(row)
        elif self._known(row.machine, row.tool):
            yield from self._unload(row)

    def compare_magazines(self, magazines: Iterable[Mount]) -> Iterator[str]:
        mounted = {(mount.machine, mount.tool): mount.copies for mount in magazines}
        for machine, tool in dict.fromkeys([*mounted, *self._copies]):
            left, stated = len(self._copies[machine, tool]), mounted.get((machine or "", tool), 0)
            if left != stated:
                yield f"the changes leave {left} of tool {tool} on {machine}, and its magazine has {stated}"

    def _unload(self, row: ToolChange) -> Iterator[str]:
        lives, life = self._copies[row.machine, row.tool], self._life(row.tool, row.life_left)
        if not _take(lives, life):
            yield f"tool {row.tool} leaves {row.machine} with {show(life)} left, and it has {_listed(lives)}"
            del lives[:1]
        insort(self._room[row.tool], life)

    def _load(self, row: ToolChange) -> Iterator[str]:
        if not self._known(row.machine, row.tool):
            yield f"'{row.tool}' is loaded on '{row.machine}', and the case lacks that tool or machine"
            return
        life, full = self._life(row.tool, row.life_left), self._life(row.tool)
        new = row.life_left is None or (full < inf and not differs(row.life_left, full))
        if not (_take(self._room[row.tool], life) or new):
            yield (
                f"tool {row.tool} is loaded on {row.machine} with a life of {row.life_left}, "
                "which is neither a new copy's nor that of one in the tool room"
            )
        insort(self._copies[row.machine, row.tool], life)

    def wear(self, shift: ShiftPlan) -> Iterator[str]:
        if shift.tool_changes is None:
            return
        if shift.revision and shift.revision.magazines_changed:
            self._unassigned_wear = wear_of(shift.cuts)
        for (machine, tool), minutes in wear_of(shift.tooled).items():
            yield from self.cut(machine, tool, minutes)
            if self._unassigned_wear:
                self._unassigned_wear[machine, tool] -= minutes

    def cut(self, machine: str, tool: str, minutes: float) -> Iterator[str]:
        lives = self.lives(machine, tool)
        if lives and exceeds(minutes, sum(lives)):
            unit = "pieces" if self._case.tools[tool].life_pieces else "minutes"
            yield (
                f"tool {tool} cuts for {show(minutes)} {unit} on {machine}, "
                f"and its copies there have {_listed(lives)} left"
            )
        for index, life in enumerate(lives):
            lives[index], minutes = max(0.0, life - minutes), max(0.0, minutes - life)

    def compare(self, closing: Iterable[ToolCopy]) -> Iterator[str]:
        stated = self._sorted(closing)
        for machine, tool in dict.fromkeys([*stated, *self._copies]):
            given = stated[machine, tool]
            if machine is None:
                # A copy may be scrapped or reconditioned, so the room may hold fewer.
                room = self._room[tool].copy()
                strays = [life for life in given if not _take(room, life) and life != self._life(tool)]
                if strays and self._unassigned_wear is None:
                    yield f"closing.parquet has tool {tool} in the tool room with {_listed(strays)} left"
            elif not self._agree(given, machine, tool):
                yield (
                    f"closing.parquet has {_listed(given)} for the life of tool {tool} on {machine}, "
                    f"and the plan leaves {_listed(self._copies[machine, tool])}"
                )

    def _agree(self, given: list[float], machine: str, tool: str) -> bool:
        lives = self._copies[machine, tool]
        if len(given) != len(lives):
            return False
        if self._unassigned_wear is None or inf in lives:
            return all(one == other or not differs(one, other) for one, other in zip(given, lives))
        most, unassigned = fsum(lives), self._unassigned_wear.get((machine, tool), 0.0)
        return not exceeds(fsum(given), most) and not exceeds(most - unassigned, fsum(given))
