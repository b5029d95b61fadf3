"""Fill a running cell's magazines step by step, within slots, copies and tool life."""

from math import ceil

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner
from fmsplan.stages.timing.arrays import Clock, Magazines, Tooling

_MOST_SISTERS = 1e8


@inner
def _life(tooling: Tooling, magazines: Magazines, mount: int, shift: int) -> float:
    """Negative if the tool is not mounted."""
    if magazines.mount_stamp[mount] == magazines.timing[0] + shift:
        return magazines.life[mount]
    return tooling.life_left[mount] if shift == 0 else -1.0


@inner
def _open_tool(tooling: Tooling, magazines: Magazines, tool: int, shift: int) -> None:
    if magazines.tool_stamp[shift, tool] != magazines.timing[0]:
        magazines.tool_stamp[shift, tool] = magazines.timing[0]
        magazines.copies[shift, tool] = tooling.copies_taken[tool] if shift == 0 else 0
        magazines.wear[shift, tool] = tooling.wear_taken[tool] if shift == 0 else 0.0


@inner
def mount_tools(
    tooling: Tooling, clock: Clock, machine: int, option: int, shift: int, pieces: float, booking: bool
) -> bool:
    """Whether the option's tools can cut so many pieces in the shift. With `booking`, they do."""
    magazines = clock.magazines
    slots = magazines.slots[machine] if shift == clock.shift[machine] else 0.0
    taken, fits = slots, True
    for use in range(tooling.use_start[option], tooling.use_start[option + 1]):
        mount, wear = tooling.use_mount[use], pieces * tooling.use_wear[use]
        life, tool, more = _life(tooling, magazines, mount, shift), tooling.mount_tool[mount], 0
        if life < 0 or wear > life + TOLERANCE:
            life = max(life, 0.0)
            more = max(1, ceil(min(_MOST_SISTERS, (wear - life - TOLERANCE) / tooling.mount_life[mount])))
            life += more * tooling.mount_life[mount]
            slots += more * tooling.mount_slots[mount]
            fits &= shift > 0 or not tooling.locked
        elif wear == 0:
            continue
        _open_tool(tooling, magazines, tool, shift)
        fits &= more == 0 or magazines.copies[shift, tool] + more <= tooling.tool_copies[tool]
        fits &= wear == 0 or magazines.wear[shift, tool] + wear <= tooling.tool_life[tool] + TOLERANCE
        if booking:
            magazines.mount_stamp[mount] = magazines.timing[0] + shift
            magazines.life[mount] = max(0.0, life - wear)
            magazines.copies[shift, tool] += more
            magazines.wear[shift, tool] += wear
    if booking:
        magazines.slots[machine] = slots
    return fits and (slots == taken or slots <= tooling.slots[machine])


@inner
def slots_to_add(tooling: Tooling, clock: Clock, option: int, shift: int) -> float:
    """For the option's tools that are not mounted, sister copies aside."""
    slots = 0.0
    for use in range(tooling.use_start[option], tooling.use_start[option + 1]):
        if _life(tooling, clock.magazines, tooling.use_mount[use], shift) < 0:
            slots += tooling.mount_slots[tooling.use_mount[use]]
    return slots
