"""The arrays that kernels and models work on.

Lots of one kind share their plans. A plan is a run of steps, a step a run of options (routing rows),
and an option a run of tool uses. A *mount* is one tool on one machine. Each `*_start` array gives
where an item's run begins; the next entry is where it ends.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
IntTable = Annotated[Ints, 2]
FloatTable = Annotated[Floats, 2]

NOWHERE = -1
UNLIMITED = 2**31 - 1


def ints(values: object) -> Ints:
    return np.array(values, dtype=np.int32)


def floats(values: object) -> Floats:
    return np.array(values, dtype=np.float64)


class Work(NamedTuple):
    """What is to be packed, and into what."""

    quantity: Floats  # by lot
    value: Floats
    urgent: Ints  # 1 if it goes before all others
    carry: Floats  # what a unit of its distance counts
    first_plan: Ints
    end_plan: Ints
    step_start: Ints  # by plan
    option_start: Ints  # by step
    machine: Ints  # by option
    minutes: Floats  # per piece
    cost: Floats
    position: Ints  # 2 × its step's place in the plan, + 1 for the last
    use_start: Ints
    use_mount: Ints  # by use
    use_wear: Floats
    mount_machine: Ints  # by mount
    mount_tool: Ints
    mount_slots: Floats
    mount_life: Floats  # per copy
    mounted: Ints  # copies left by the shift before
    tool_copies: Ints  # by tool
    tool_life: Floats  # of all copies together
    slots: Floats  # by machine
    capacity: FloatTable  # by shift and machine
    total: Floats  # by shift: the limit on all machines together
    distance: FloatTable  # between the machines and then the station; empty if it plays no part
    wears: bool  # whether any tool has a limited life


class Placement(NamedTuple):
    """A solution."""

    shift: Ints  # by lot, or NOWHERE
    plan: Ints
    option: IntTable  # by lot and position in its plan

    def copy(self) -> "Placement":
        return Placement(self.shift.copy(), self.plan.copy(), self.option.copy())


class Ledger(NamedTuple):
    """What a placement uses. Every array but the last is indexed by shift first."""

    load: FloatTable  # by machine
    slots: FloatTable
    users: IntTable  # by mount
    copies: IntTable
    wear: FloatTable
    tool_copies: IntTable  # by tool
    tool_wear: FloatTable
    totals: FloatTable  # by the constants below
    visits: IntTable  # by lot and position: the machine, kept only where distance plays a part


COST, SLOTS_OVER, COPIES_OVER, LIFE_OVER, LOADS, MINUTES, TRAVEL, SLOTS_USED = range(8)


def new_placement(work: Work) -> Placement:
    lots, longest = len(work.quantity), int(np.diff(work.step_start).max(initial=1))
    return Placement(
        np.full(lots, NOWHERE, np.int32), work.first_plan.copy(), np.zeros((lots, longest), np.int32)
    )


def new_ledger(work: Work) -> Ledger:
    shifts, machines = work.capacity.shape
    mounts, tools = len(work.mount_tool), len(work.tool_copies)
    return Ledger(
        load=np.zeros((shifts, machines)),
        slots=np.zeros((shifts, machines)),
        users=np.zeros((shifts, mounts), np.int32),
        copies=np.zeros((shifts, mounts), np.int32),
        wear=np.zeros((shifts, mounts)),
        tool_copies=np.zeros((shifts, tools), np.int32),
        tool_wear=np.zeros((shifts, tools)),
        totals=np.zeros((shifts, SLOTS_USED + 1)),
        visits=np.full(
            (len(work.quantity) * bool(work.distance.size), work.position.max(initial=0) // 2 + 1),
            NOWHERE,
            np.int32,
        ),
    )


def some_lots(work: Work, lots: np.ndarray) -> Work:
    by_lot = ("quantity", "value", "urgent", "carry", "first_plan", "end_plan")
    return work._replace(**{name: getattr(work, name)[lots] for name in by_lot})


def without_tools(work: Work) -> Work:
    """For a cell that changes tools at any time, where no shift's magazine limits what runs."""
    return work._replace(
        use_start=np.zeros_like(work.use_start), use_mount=ints([]), use_wear=floats([]), wears=False
    )
