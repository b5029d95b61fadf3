"""The arrays of the schedule search.

A schedule is a list of *tokens*. Each lot has two for every step, its trip to the machine (even) and
its machining (odd), and one for the trip back. A token's number is `lot << bits | stage`. Timing the
list gives every token its earliest start after those before it, so any list that keeps each lot's own
order is a valid schedule.
"""

from typing import NamedTuple

from fmsplan.stages.core.packing.arrays import Floats, Ints


class Shop(NamedTuple):
    """Places are the machines and then the station."""

    travel: Floats  # by origin and destination
    station: int
    carried: bool  # whether there are vehicles
    returns: bool
    buffered: bool  # whether any buffer can fill up
    stride: int  # 1, or 2 if trips can make no difference and are left out of the list
    bits: int
    # The buffers are each machine's input and output, then the pallets, then each kind of fixture.
    buffer_start: Ints  # its run of places
    endless: Ints  # 1 if it has no limit
    stop_start: Ints  # by machine: its run of stops
    stops: Floats  # rows of start and end
    lots: Ints  # by lot and the constants below: how it starts out
    release: Floats  # by lot
    ended: Floats  # by lot: the end of its step before those in the list
    vehicles: Floats  # rows of place and time
    detailed: bool  # whether there are set-ups or lags
    setups: Floats  # by table, family before (the last: none) and after; negative if attached
    machines: Floats  # rows of its table of set-ups, and the family that it starts with
    options: Floats  # rows of family and lag


class Sequence(NamedTuple):
    """A solution, apart from its options."""

    order: Ints  # the first `size[0]` are in use
    size: Ints
    place: Ints  # by token: the machine, or the trip's destination
    minutes: Floats
    option: Ints
    second: Ints  # by token: 1 if the trip takes the second-best vehicle
    stages: Ints  # by lot: how many tokens it has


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
    place_free: Floats  # by buffer place
    place_lot: Ints
    vehicle_free: Floats
    vehicle_by: Ints
    vehicle_at: Ints
    waiting: Ints  # a stack of lots, each waiting for the next to move


class Times(NamedTuple):
    """What timing a list found, by token."""

    start: Floats
    setup: Floats  # negative if attached
    enter: Floats
    leave: Floats
    cause: Ints  # the token that it had to wait for
    vehicle: Ints
    park_start: Floats  # of a trip to the station just before this one
    park_vehicle: Ints  # or NOWHERE
    done: Ints  # the tokens in the order in which they were timed
    totals: Floats  # by the constants below


DONE, DRIVING = range(2)
# A lot is STUCK if no row of the plan could show it moving to a buffer before its first step.
PLACE, STATE, FIXTURE, STUCK, HOME = range(5)
OUTSIDE, AT_STATION, IN_INPUT, ON_MACHINE, IN_OUTPUT, BETWEEN = range(6)
