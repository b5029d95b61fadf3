"""Tools as the timer sees them when they can be changed at any time, and its log of changes as rows."""

from collections import defaultdict
from math import inf

import numpy as np

from fmsplan.data.case import Tool
from fmsplan.data.records import ToolChange
from fmsplan.stages.core.packing.arrays import NOWHERE, UNLIMITED, floats, ints
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.timing.arrays import WORD, Carousels, Kits
from fmsplan.stages.timing.retooling_kernel import FIRST_FILL


def tool_names(packing: Packing) -> list[str]:
    opening = packing.problem.opening
    if not (opening and packing.problem.retools_any_time):
        return []
    return list(dict.fromkeys([*(tool for _, tool in packing.mounts), *(copy.tool for copy in opening.held)]))


def _is_scarce(tool: Tool, machines: int) -> bool:
    return tool.copies is not None and (tool.copies < machines or tool.life < inf)


def new_kits(packing: Packing) -> Kits:
    problem, work, names = packing.problem, packing.work, tool_names(packing)
    case, any_time = problem.case, problem.retools_any_time
    tools, index = [case.tools[name] for name in names], {name: number for number, name in enumerate(names)}
    words, slots = len(names) // WORD + 1, np.array([tool.slots for tool in tools], np.int64)
    use_tool = ints([index[tool] for _, tool in packing.mounts])[work.use_mount] if any_time else ints([])
    users = np.repeat(np.arange(len(work.machine)), np.diff(work.use_start)) if any_time else ints([])
    kit, planes = (
        np.zeros((len(work.machine) * any_time, words), np.int64),
        np.zeros((int(slots.max(initial=0)).bit_length(), words), np.int64),
    )
    np.bitwise_or.at(kit, (users, use_tool // WORD), 1 << (use_tool.astype(np.int64) % WORD))
    for plane, row in enumerate(planes):
        members = np.flatnonzero(slots >> plane & 1)
        np.bitwise_or.at(row, members // WORD, 1 << (members % WORD))
    life = floats([inf if problem.options.tool_life == "pooled" else tool.life for tool in tools])
    stock, held = (
        ints([tool.copies if _is_scarce(tool, len(packing.machines)) else UNLIMITED // 2 for tool in tools]),
        defaultdict(list),
    )
    for machine, tool, left in problem.opening.held if problem.opening and any_time else ():
        held[packing.machines.index(machine or ""), index[tool]].append(inf if left is None else left)
    sisters = any(len(lives) > 1 for lives in held.values())
    sets: dict[frozenset[str], int] = {}
    return Kits(
        any_time=any_time,
        counted=bool(
            np.isfinite(life).any() or (stock < len(packing.machines)).any() or sisters or (slots == 0).any()
        ),
        first_fill=bool(problem.opening and problem.opening.first_fill and any_time),
        kit=kit,
        kit_slots=np.bincount(users, slots[use_tool], len(kit)).astype(np.float64),
        alike=ints(
            [sets.setdefault(frozenset(row.wear), len(sets)) if row.wear else NOWHERE for row in packing.rows]
        ),
        planes=planes,
        use_start=work.use_start,
        use_tool=use_tool,
        use_wear=work.use_wear,
        slots=floats(slots),
        life=life,
        stock=stock,
        room=work.slots,
        change_minutes=floats([machine.change_minutes for machine in case.machines.values()]),
        held_machine=ints([machine for machine, _ in held]),
        held_tool=ints([tool for _, tool in held]),
        held_copies=ints(list(map(len, held.values()))),
        held_life=floats(list(map(sum, held.values()))),
        held_until=np.full(len(packing.machines), float(problem.opening.at if problem.opening else 0.0)),
    )


def new_carousels(kits: Kits, tokens: int, logged: int = 0) -> Carousels:
    machines, tools, words = len(kits.room), len(kits.stock), kits.kit.shape[1]
    return Carousels(
        loaded=np.zeros((machines, words), np.int64),
        sisters=np.zeros(machines),
        settled=np.zeros(machines),
        copies=np.zeros((machines, tools), np.int32),
        life=np.zeros((machines, tools)),
        busy=np.zeros((machines, tools)),
        spare=kits.stock.copy(),
        unused=kits.stock.copy(),
        back=np.zeros(tools),
        first=np.zeros(machines, np.int32),
        following=np.full(tokens * kits.any_time, -1, np.int32),
        needed=np.zeros(words, np.int64),
        kept=np.zeros(words, np.int64),
        wear=np.zeros(tools),
        log=np.zeros((logged, 4)),
        logged=np.zeros(1, np.int32),
    )


def as_changes(packing: Packing, state: Carousels) -> tuple[ToolChange, ...]:
    """One row for each copy. Their lives are left to the timeline."""
    names = tool_names(packing)
    return tuple(
        ToolChange(
            packing.machines[int(machine)],
            "load" if copies > 0 else "unload",
            names[int(tool)],
            None,
            None if time == FIRST_FILL else time,
        )
        for machine, tool, copies, time in state.log[: state.logged[0]].tolist()
        for _ in range(abs(int(copies)))
    )
