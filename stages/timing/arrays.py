"""The arrays of the timer and the schedule search.

A schedule is a list of *tokens*. Each lot has two for every step, its trip to the machine (even) and
its machining (odd), and one for the trip back. A token's number is `lot << bits | stage`. Timing the
list gives every token its earliest start after those before it, so any list that keeps each lot's own
order is a valid schedule. All times are minutes from the start of the first shift.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fmsplan.stages.core.packing.arrays import Floats, FloatTable, Ints, IntTable

Stamps = NDArray[np.int64]
StampTable = Annotated[Stamps, 2]

WORD = 62  # tools in one word of a set
# Where a lot is.
OUTSIDE, AT_STATION, IN_INPUT, ON_MACHINE, IN_OUTPUT, BETWEEN = range(6)
# A token's flags. A trip may take the second-best vehicle, and its lot may be parked at the station if it is
# in the way before then. A step may wait for the shift change at `Shop.boundary`.
SECOND_VEHICLE, PARKS, WAITS = 1, 2, 4
# Above those, a trip may name the vehicle that it prefers: this times its number, counted from 1.
PREFERRED_VEHICLE = 8


class Calendar(NamedTuple):
    """In a running cell the last shift is endless and has no limits. What lands there is not planned."""

    start: Floats  # by shift
    end: Floats
    run_end: Floats  # of the last of the shifts that adjoin it
    minutes: FloatTable  # by shift and machine: how many it may cut
    stop_start: Ints  # by shift × machines + machine: its run of stops
    stops: FloatTable  # rows of start and end
    attended: bool  # whether there are times without people, or shifts with few
    crew: Ints  # by shift
    tooled: Ints  # by shift: the last at whose start people could change the magazines
    staffed: FloatTable  # rows of start and end


class Changeovers(NamedTuple):
    minutes: Annotated[Floats, 3]  # by table, family before (the last: none) and family after
    attached: Annotated[Ints, 3]  # likewise: 1 if the lot must be on the machine
    table: Ints  # by machine
    family: Ints  # by option; NOWHERE for the rest of a step that is under way
    lag: Floats  # by option
    earliest: Floats  # by option: the minute before which a pin keeps it from starting, or minus infinity
    pinned: Ints  # by option: 1 if it must start at that very minute


class Tooling(NamedTuple):
    """The limits within which a running cell's magazines fill up as each shift goes on. See `Work`."""

    quantity: Floats
    use_start: Ints
    use_mount: Ints
    use_wear: Floats
    mount_tool: Ints
    mount_slots: Floats
    mount_life: Floats
    tool_copies: Ints
    tool_life: Floats
    slots: Floats
    wears: bool
    kept: Ints  # the mounts that the shift before has left
    # What the first shift holds already, if it is planned from part-way through.
    held: Ints  # mounts
    life_left: Floats  # of each of those
    slots_taken: Floats  # by machine
    spare: Ints  # by tool: the copies that may still be loaded
    wear_taken: Floats
    locked: bool  # no other tool may be loaded in it


class Kits(NamedTuple):
    """The tools of a cell that changes them at any time. See `retooling_kernel`."""

    any_time: bool
    counted: bool  # whether copies and life are followed
    first_fill: bool  # whether the plant opens empty
    kit: StampTable  # by option: the set of its tools
    kit_slots: Floats
    alike: Ints  # by option, in any cell: a number for its set of tools, or NOWHERE if it needs none
    planes: StampTable  # for each binary digit, the set of the tools whose slots have it
    use_start: Ints
    use_tool: Ints
    use_wear: Floats
    slots: Floats  # by tool
    life: Floats
    stock: Ints
    room: Floats  # by machine
    change_minutes: Floats
    # What is mounted as the plan opens, and by machine, from when it may be taken out.
    held_machine: Ints
    held_tool: Ints
    held_copies: Ints
    held_life: Floats
    held_until: Floats


class Opening(NamedTuple):
    """The cell before the first token."""

    place: Ints  # by lot
    state: Ints
    ready: Floats
    ended: Floats  # the end of its step before those in the list
    stuck: Ints  # 1 if no row of the plan could show it moving to a buffer before its first step
    pinned: Ints  # 1 if it may not be left out, as a pin wants its start
    home: Ints  # where a lot with no step leaves the cell
    resumed: Ints  # the tokens of the steps that are under way, which go before the list
    vehicle_place: Ints
    vehicle_free: Floats
    family: Ints  # by machine
    next_family: Ints
    setup_done: Floats  # towards `next_family`
    used: Floats  # of its minutes in the first shift
    changing: Floats  # minutes left of a tool change
    people: int  # whose time is booked; 0 if there are always enough
    clamped: Ints  # by lot: the buffer of the fixture that it has for some of its steps, or NOWHERE
    at: float


class Shop(NamedTuple):
    """Places are the machines and then the station."""

    travel: FloatTable  # by origin and destination
    station: int
    carried: bool  # whether there are vehicles
    returns: bool
    buffered: bool  # whether any buffer can fill up
    detailed: bool  # whether there are set-ups, lags or pinned starts
    running: bool  # whether work goes on over shift changes; if not, each lot has its shift
    stride: int  # 1, or 2 if trips can make no difference and are left out of the list
    bits: int
    boundary: float  # the shift change after which the schedule will be planned again, or infinity
    # The buffers are each machine's input and output, then the pallets, then each kind of fixture.
    buffer_start: Ints  # its run of places
    endless: Ints  # 1 if it has no limit
    fixture: IntTable  # by lot: the buffers of those that it holds throughout, filled up with NOWHERE
    clamp: Ints  # by option: the buffer of a fixture for some steps, or NOWHERE
    unclamps: Ints  # by option: 1 for the last of those steps
    unbroken: Ints  # by option
    operators: Ints
    calendar: Calendar
    changeovers: Changeovers
    tooling: Tooling
    kits: Kits
    opening: Opening


class Sequence(NamedTuple):
    """A solution, with what the timer needs to know of its options."""

    order: Ints  # the first `size[0]` are in use
    size: Ints
    place: Ints  # by token: the machine, or the trip's destination
    minutes: Floats
    option: Ints
    flags: Ints
    stages: Ints  # by lot: how many tokens it has
    shift: Ints  # by lot, where shifts end empty. The list is then sorted by it


class Magazines(NamedTuple):
    """What has been mounted so far. An entry counts only if its stamp is that of this timing and shift."""

    timing: Stamps  # one element: the stamp of the first shift
    mount_stamp: Stamps
    life: Floats  # by mount: left in its copies
    slots: Floats  # by machine, in its present shift
    shift_stamp: Stamps
    spare: IntTable  # by shift and tool
    wear: FloatTable
    loads: Floats  # one element: the mounts that the shift before theirs did not use


class Carousels(NamedTuple):
    """The magazines of a cell that changes tools at any time."""

    loaded: StampTable  # by machine: a set of tools
    sisters: Floats  # the slots of its copies beyond the first of each tool
    settled: Floats  # from when it may be changed again
    copies: IntTable  # by machine and tool
    life: FloatTable
    busy: FloatTable  # until when they must stay
    spare: Ints  # by tool: the copies in the tool room
    unused: Ints  # those of them that have been there all along
    back: Floats  # when the last of the others came back
    first: Ints  # by machine: its first step in the list
    following: Ints  # by token: the next step on its machine
    needed: Stamps  # for the change in hand: a set of tools
    kept: Stamps
    wear: Floats  # by tool: what the change must provide for
    log: FloatTable  # rows of machine, tool, copies (negative if unloaded) and time
    logged: Ints  # one element


class Clock(NamedTuple):
    """The shop while a list is timed. Each `*_by` is the token that set the time beside it."""

    ready: Floats  # by lot
    ready_by: Ints
    at: Ints
    state: Ints
    stage: Ints
    held: Ints  # its buffer place
    free: Floats  # by machine
    free_by: Ints
    holder: Ints
    family: Ints
    fresh: Ints  # 1 until its first set-up
    shift: Ints  # in which its last step ended; the station's is that of the last trip
    used: Floats  # of its minutes in that shift
    place_free: Floats  # by buffer place
    place_lot: Ints
    vehicle_free: Floats
    vehicle_by: Ints
    vehicle_at: Ints
    waiting: Ints  # a stack of lots, each waiting for the next to move
    person_free: Floats
    clamp_place: Ints  # by lot
    magazines: Magazines
    carousels: Carousels
    words: Stamps  # the memory of all the arrays above but the carousels', so that it can be saved at once


class Times(NamedTuple):
    """What timing a list found, by token."""

    start: Floats
    end: Floats
    shift: Ints  # in which a step of a running cell starts
    setup: Floats
    enter: Floats
    leave: Floats
    cause: Ints  # the token that it had to wait for
    vehicle: Ints
    park_start: Floats  # of a trip to the station just before this one
    park_vehicle: Ints  # or NOWHERE
    done: Ints  # the tokens in the order in which they were timed
    totals: Floats  # by the constants below


# The tokens done, the vehicles' minutes, the machines' last ends in the shifts that are over, the tools
# loaded within shifts, and the minutes by which pinned steps start too late.
DONE, DRIVING, ENDS, LOADS, PAST_PINS = range(5)
