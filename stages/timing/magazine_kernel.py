"""Fill a running cell's magazines step by step, within slots, copies and tool life."""

from math import ceil

from fmsplan.data.records import TOLERANCE
from fmsplan.stages.core.compiled import inner
from fmsplan.stages.timing.arrays import Clock, Magazines, Tooling

_MOST_SISTERS = 1e8


@inner
def open_magazines(tooling: Tooling, magazines: Magazines) -> None:
    """Forget the last timing, and mount what the first shift holds already."""
    magazines.timing[0] += len(magazines.shift_stamp) + 1
    magazines.loads[0] = 0.0
    for mount in tooling.kept:
        magazines.mount_stamp[mount] = magazines.timing[0] - 1
    for index in range(len(tooling.held)):
        magazines.mount_stamp[tooling.held[index]] = magazines.timing[0]
        magazines.life[tooling.held[index]] = tooling.life_left[index]


@inner
def _open_shift(tooling: Tooling, magazines: Magazines, shift: int) -> None:
    if magazines.shift_stamp[shift] != magazines.timing[0]:
        magazines.shift_stamp[shift] = magazines.timing[0]
        for tool in range(len(tooling.tool_copies)):
            magazines.spare[shift, tool] = tooling.spare[tool] if shift == 0 else tooling.tool_copies[tool]
        for tool in range(len(tooling.tool_copies) if tooling.wears else 0):
            magazines.wear[shift, tool] = tooling.wear_taken[tool] if shift == 0 else 0.0


@inner
def _wear(tooling: Tooling, magazines: Magazines, mount: int, shift: int, wear: float, booking: bool) -> int:
    """The copies to add for so much wear; more than any plant has if the tool's pooled life is too short."""
    tool, mounted = tooling.mount_tool[mount], magazines.mount_stamp[mount] == magazines.timing[0] + shift
    life, more = magazines.life[mount] if mounted else 0.0, 0
    if not mounted or wear > life + TOLERANCE:
        more = max(1, ceil(min(_MOST_SISTERS, (wear - life - TOLERANCE) / tooling.mount_life[mount])))
        life += more * tooling.mount_life[mount]
    if booking:
        magazines.life[mount] = max(0.0, life - wear)
        magazines.wear[shift, tool] += wear
    elif wear > 0 and magazines.wear[shift, tool] + wear > tooling.tool_life[tool] + TOLERANCE:
        return 2**32
    return more


@inner
def mount_tools(
    tooling: Tooling,
    clock: Clock,
    machine: int,
    option: int,
    shift: int,
    before: int,
    pieces: float,
    booking: bool,
) -> bool:
    """Whether the option's tools can cut so many pieces in the shift. With `booking`, they do.

    `before` is the shift of the machine's last step.
    """
    magazines, stamp = clock.magazines, clock.magazines.timing[0] + shift
    _open_shift(tooling, magazines, shift)
    added, fits = 0.0, True
    # Few branches, as no processor can foresee which tools are mounted.
    for use in range(tooling.use_start[option], tooling.use_start[option + 1]):
        mount = tooling.use_mount[use]
        tool, more = tooling.mount_tool[mount], int(magazines.mount_stamp[mount] != stamp)
        if tooling.wears:
            more = _wear(tooling, magazines, mount, shift, pieces * tooling.use_wear[use], booking)
        added += more * tooling.mount_slots[mount]
        fits &= more <= max(0, magazines.spare[shift, tool])
        if booking:
            magazines.loads[0] += magazines.mount_stamp[mount] < stamp - 1
            magazines.mount_stamp[mount] = stamp
            magazines.spare[shift, tool] -= more
    slots = added + (magazines.slots[machine] if shift == before else 0.0)
    if booking:
        magazines.slots[machine] = slots
    return fits and (added == 0 or slots <= tooling.slots[machine])


@inner
def slots_to_add(tooling: Tooling, clock: Clock, option: int, shift: int) -> float:
    """For the option's tools that are not mounted, sister copies aside."""
    slots, stamp = 0.0, clock.magazines.timing[0] + shift
    for use in range(tooling.use_start[option], tooling.use_start[option + 1]):
        mount = tooling.use_mount[use]
        slots += (clock.magazines.mount_stamp[mount] != stamp) * tooling.mount_slots[mount]
    return slots
