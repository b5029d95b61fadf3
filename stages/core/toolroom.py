"""From one shift's magazines to the next: which copies stay, which are changed, and how they wear."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Sequence
from math import ceil, inf
from typing import NamedTuple

from fmsplan.data.case import Case, parse_tools
from fmsplan.data.records import TOLERANCE, Assignment, Lot, Mount, ToolChange, ToolCopy

Lives = dict[tuple[str | None, str], list[float]]  # by machine (None: the tool room) and tool, best first
Wear = dict[tuple[str, str], float]


class Retooling(NamedTuple):
    magazines: tuple[Mount, ...]
    changes: tuple[ToolChange, ...]
    copies: tuple[ToolCopy, ...]  # as the shift begins


def wear_of(lots: Iterable[Lot], steps: Iterable[Assignment]) -> Wear:
    quantity = {lot.lot: lot.quantity for lot in lots}
    wear: Wear = defaultdict(float)
    for step in steps:
        for tool, minutes in parse_tools(step.tools, step.minutes / quantity[step.lot]).items():
            wear[step.machine, tool] += quantity[step.lot] * minutes
    return dict(wear)


def mounts_of(copies: Iterable[ToolCopy]) -> tuple[Mount, ...]:
    counts = Counter((copy.machine, copy.tool) for copy in copies if copy.machine is not None)
    return tuple(sorted(Mount(*key, count) for key, count in counts.items()))


def full_life(case: Case, tool: str) -> float:
    """Pooled life is a limit for each shift, so no wear is carried."""
    return inf if case.settings.plan.tool_life == "pooled" else case.tools[tool].life


def needs_of(case: Case, wear: Wear) -> tuple[Mount, ...]:
    """The new copies that cover the wear."""
    return tuple(
        Mount(machine, tool, max(1, ceil((minutes - 5 * TOLERANCE) / full_life(case, tool))))
        for (machine, tool), minutes in sorted(wear.items())
    )


def lives_of(case: Case, copies: Iterable[ToolCopy]) -> Lives:
    lives: Lives = defaultdict(list)
    for machine, tool, left in copies:
        full = full_life(case, tool)
        lives[machine, tool].append(full if left is None or full == inf else min(left, full))
    for group in lives.values():
        group.sort(reverse=True)
    return lives


def stated(life: float) -> float | None:
    return None if life == inf else life


def copies_of(lives: Lives) -> tuple[ToolCopy, ...]:
    return tuple(
        ToolCopy(machine, tool, stated(life)) for (machine, tool), group in lives.items() for life in group
    )


def use_up(lives: list[float], wear: float) -> None:
    """Of sisters, the most worn is used up first."""
    for index in reversed(range(len(lives))):
        used = min(wear, lives[index])
        lives[index], wear = lives[index] - used, wear - used


def worn(case: Case, copies: Iterable[ToolCopy], wear: Wear) -> tuple[ToolCopy, ...]:
    """The copies after the shift."""
    lives = lives_of(case, copies)
    for key, minutes in wear.items():
        use_up(lives.get(key, []), minutes)
    return copies_of(lives)


def after_changes(copies: Iterable[ToolCopy], changes: Iterable[ToolChange]) -> tuple[ToolCopy, ...]:
    held = Counter(copies)
    for machine, action, tool, life, _ in sorted(changes, key=lambda change: change.action == "load"):
        source, target = (machine, None) if action == "unload" else (None, machine)
        held[ToolCopy(source, tool, life)] = max(0, held[ToolCopy(source, tool, life)] - 1)
        held[ToolCopy(target, tool, life)] += 1
    return tuple(copy for copy in held.elements() if copy.machine or copy.life_left)


def pinned_mounts(
    case: Case, copies: Iterable[ToolCopy], wear: Wear, cutting: Container[tuple[str, str]], changeable: bool
) -> list[Mount]:
    """What must stay in mid-shift. If `changeable`, only tools that are cutting or have begun to wear."""
    return [
        mount
        for mount in mounts_of(copies)
        if not changeable or mount[:2] in cutting or (mount[:2] in wear and case.tools[mount.tool].life < inf)
    ]


def net_changes(changes: Iterable[ToolChange]) -> tuple[ToolChange, ...]:
    """A copy that is loaded and unloaded again is not changed at all."""
    counts = Counter(changes)
    undone = Counter(
        {c._replace(action="load" if c.action == "unload" else "unload"): n for c, n in counts.items()}
    )
    return tuple(sorted((counts - undone).elements(), key=_in_working_order))


def _in_working_order(change: ToolChange) -> tuple[str, bool, str]:
    return change.machine, change.action == "load", change.tool


def retool(
    case: Case, before: Sequence[ToolCopy], needed: Sequence[Mount], wear: Wear, wanted: set[str]
) -> Retooling:
    """Change as few copies as the needs allow. Idle tools stay where there is room, `wanted` ones first."""
    old = lives_of(case, before)
    new: Lives = defaultdict(list)
    for machine, tool, copies in needed:
        group, full = old[machine, tool], full_life(case, tool)
        staying = min(copies, len(group))
        while (
            staying
            and sum(group[:staying], start=sum([full] * (copies - staying))) < wear[machine, tool] - TOLERANCE
        ):
            staying -= 1
        new[machine, tool], old[machine, tool] = group[:staying], group[staying:]
    _keep_idle(case, old, new, needed, wanted)
    changes = []
    for (place, tool), group in list(old.items()):
        if place is not None:
            changes += [ToolChange(place, "unload", tool, stated(life)) for life in group]
            old[None, tool] += group
    for machine, tool, copies in needed:
        group, full = new[machine, tool], full_life(case, tool)
        while len(group) < copies:
            # The most worn spare copy that will do, given that those still to come can be new.
            least = (
                wear[machine, tool] - sum(group) - sum([full] * (copies - len(group) - 1))
                if full < inf
                else 0.0
            )
            life = min((life for life in old[None, tool] if life >= max(least, TOLERANCE)), default=full)
            if life in old[None, tool]:
                old[None, tool].remove(life)
            group.append(life)
            changes.append(ToolChange(machine, "load", tool, stated(life)))
    _shelve(case, old, new)
    copies_now = copies_of(new)
    changes.sort(key=_in_working_order)
    return Retooling(mounts_of(copies_now), tuple(changes), copies_now)


def _keep_idle(case: Case, old: Lives, new: Lives, needed: Sequence[Mount], wanted: set[str]) -> None:
    slots: Counter[str] = Counter()
    out: Counter[str] = Counter()
    for machine, tool, copies in needed:
        slots[machine] += copies * case.tools[tool].slots
        out[tool] += copies
    full = {(machine, tool): copies for machine, tool, copies in needed}
    for (place, tool), group in sorted(old.items(), key=lambda item: item[0][1] not in wanted):
        # A copy that is being replaced for its wear does not stay beside its successor.
        if place is None or len(new[place, tool]) < full.get((place, tool), 0):
            continue
        room, row = case.machines[place].magazine_slots, case.tools[tool]
        while group and group[0] > TOLERANCE:
            if (room is not None and slots[place] + row.slots > room) or (
                row.copies is not None and out[tool] >= row.copies
            ):
                break
            new[place, tool].append(group.pop(0))
            slots[place] += row.slots
            out[tool] += 1


def _shelve(case: Case, old: Lives, new: Lives) -> None:
    """Remember part-worn copies. Where the plant has no more, the most worn were reconditioned."""
    out = Counter(tool for (_, tool), group in new.items() for _ in group)
    for (place, tool), group in old.items():
        if place is None:
            stock = case.tools[tool].copies
            usable = sorted(
                (life for life in group if TOLERANCE < life < full_life(case, tool)), reverse=True
            )
            new[None, tool] = usable if stock is None else usable[: max(0, stock - out[tool])]
