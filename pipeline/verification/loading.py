"""Loading rules: routings, machine time, magazines and tools."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import fsum

from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules, step_name, wear_of
from fmsplan.pipeline.verification.tolerance import exceeds, show


def routing(shift: ShiftPlan) -> Iterator[str]:
    for row in shift.loading:
        if row not in shift.routings:
            yield (
                f"{step_name(row)} matches no routing: machine {row.machine}, tools '{row.tools}', "
                f"{show(row.minutes)} minutes and cost {show(row.cost)} "
                f"for a quantity of {shift.lots[row.lot].quantity}"
            )


def _offered(shift: ShiftPlan, machine: str) -> float:
    """In a revised shift, fixed work may lie in what is now a stop. The rule on stops covers the rest."""
    return shift.machining_minutes(machine) if shift.revision else shift.capacity(machine)


def machine_time(shift: ShiftPlan) -> Iterator[str]:
    for machine, load in shift.loads.items():
        capacity = _offered(shift, machine)
        if capacity and shift.options.machine_time == "pooled":
            capacity = shift.length if shift.revision else shift.running_minutes(machine)
        if exceeds(load, capacity) and (not shift.revision or _has_new_steps(shift, machine)):
            yield f"machine {machine} is loaded with {show(load)} minutes, and offers {show(capacity)}"


def pooled_machine_time(shift: ShiftPlan) -> Iterator[str]:
    if shift.options.machine_time == "pooled" and any(_has_new_steps(shift, name) for name in shift.loads):
        load, capacity = fsum(shift.loads.values()), fsum(_offered(shift, name) for name in shift.loads)
        if exceeds(load, capacity):
            yield f"the machines are loaded with {show(load)} minutes in all, and offer {show(capacity)}"


def _has_new_steps(shift: ShiftPlan, machine: str) -> bool:
    return any((row.lot, row.step) not in shift.fixed_steps for row in shift.on_machine.get(machine, []))


def tools_mounted(shift: ShiftPlan) -> Iterator[str]:
    mounted = {(mount.machine, mount.tool) for mount in shift.magazines}
    for row in shift.tooled:
        for tool in row.wear:
            if (row.machine, tool) not in mounted:
                yield f"{step_name(row)} needs tool {tool}, which is not in the magazine of {row.machine}"


def magazine_slots(shift: ShiftPlan) -> Iterator[str]:
    used: Counter[str] = Counter()
    for mount in shift.magazines:
        used[mount.machine] += mount.copies * shift.case.tools[mount.tool].slots
    for machine, slots in used.items():
        limit = shift.case.machines[machine].magazine_slots
        if limit is not None and slots > limit:
            yield f"the tools on {machine} take {slots} slots, and its magazine has {limit}"


def tool_copies(shift: ShiftPlan) -> Iterator[str]:
    used: Counter[str] = Counter()
    for mount in shift.magazines:
        used[mount.tool] += mount.copies
    for tool, copies in used.items():
        limit = shift.case.tools[tool].copies
        if limit is not None and copies > limit:
            yield f"the magazines hold {copies} of tool {tool}, and the plant has {limit}"


def tool_life(shift: ShiftPlan) -> Iterator[str]:
    if shift.options.tool_life != "per-copy":
        return
    wear = wear_of(shift.tooled)
    for machine, tool, copies in shift.magazines:
        minutes, life = wear.get((machine, tool), 0.0), shift.case.tools[tool].life
        if exceeds(minutes, copies * life):
            yield (
                f"tool {tool} cuts for {show(minutes)} minutes on {machine}, "
                f"and its copies there last {copies} × {show(life)}"
            )


def pooled_tool_life(shift: ShiftPlan) -> Iterator[str]:
    if shift.options.tool_life != "pooled":
        return
    total: dict[str, float] = defaultdict(float)
    for (_, tool), minutes in wear_of(shift.cuts).items():
        total[tool] += minutes
    for tool, minutes in total.items():
        if exceeds(minutes, life := shift.case.tools[tool].life):
            yield f"tool {tool} cuts for {show(minutes)} minutes over all machines, and lasts {show(life)}"


RULES: ShiftRules = {
    "routing": routing,
    "machine-time": machine_time,
    "pooled-machine-time": pooled_machine_time,
    "tool-mounted": tools_mounted,
    "magazine-slots": magazine_slots,
    "tool-copies": tool_copies,
    "tool-life": tool_life,
    "pooled-tool-life": pooled_tool_life,
}
