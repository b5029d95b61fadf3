"""Translate between schedules and lists of tokens."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fmsplan.data.records import TOLERANCE, Move, Operation, Schedule, Score, Token
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints, Placement, ints
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.timing.arrays import ON_MACHINE, Clock, Magazines, Sequence, Shop, Times
from fmsplan.stages.timing.kits import new_carousels
from fmsplan.stages.timing.shop import fleet, timed_lots

# A row with this step says when a lot left the machine that it stood on when planning began.
EARLIER_STEP = -1


class Solution(NamedTuple):
    """All that the timer needs to make a schedule."""

    order: Ints
    flags: Ints
    placed: Placement


def _whole(size: int) -> Ints:
    return np.zeros(size, np.int32)


def token_count(shop: Shop) -> int:
    return len(shop.fixture) << shop.bits


def new_sequence(shop: Shop, solution: Solution) -> Sequence:
    tokens, lots = token_count(shop), len(shop.fixture)
    # What the search leaves as it is here belongs to a passenger.
    sequence = Sequence(
        order=_whole(tokens + 1),
        size=ints([len(solution.order)]),
        place=np.repeat(shop.opening.home, 1 << shop.bits),
        minutes=np.zeros(tokens),
        option=_whole(tokens),
        flags=solution.flags.copy(),
        stages=np.ones(lots, np.int32),
        shift=_whole(lots),
    )
    sequence.order[: len(solution.order)] = solution.order
    return sequence


def new_clock(shop: Shop, logged: int = 0) -> Clock:
    lots, vehicles, machines = len(shop.fixture), len(shop.opening.vehicle_free), shop.station
    places, mounts = int(shop.buffer_start[-1]), len(shop.tooling.mount_tool) * shop.running
    tools = len(shop.calendar.start), len(shop.tooling.tool_copies) * shop.running
    clock = Clock(
        ready=np.zeros(lots),
        ready_by=_whole(lots),
        at=_whole(lots),
        state=_whole(lots),
        stage=_whole(lots),
        held=_whole(lots),
        free=np.zeros(machines),
        free_by=_whole(machines + 1),
        holder=_whole(machines),
        family=_whole(machines),
        fresh=_whole(machines),
        shift=_whole(machines + 1),
        used=np.zeros(machines),
        place_free=np.zeros(places),
        place_lot=_whole(places),
        vehicle_free=np.zeros(vehicles),
        vehicle_by=_whole(vehicles),
        vehicle_at=_whole(vehicles),
        waiting=_whole(lots + 2),
        person_free=np.zeros(shop.opening.people),
        clamp_place=np.full(lots, NOWHERE, np.int32),
        carousels=new_carousels(shop.kits, token_count(shop), logged),
        magazines=Magazines(
            timing=np.zeros(1, np.int64),
            mount_stamp=np.zeros(mounts, np.int64),
            life=np.zeros(mounts),
            slots=np.zeros(machines),
            shift_stamp=np.zeros(len(shop.calendar.start), np.int64),
            spare=np.zeros(tools, np.int32),
            wear=np.zeros(tools),
            loads=np.zeros(1),
        ),
        words=np.zeros(0, np.int64),
    )
    return _in_one_piece(clock, shop.tooling.wears)


def _in_one_piece(clock: Clock, wears: bool) -> Clock:
    own: dict[str, Any] = {
        name: array for name, array in clock._asdict().items() if isinstance(array, np.ndarray)
    }
    tools = {
        name: array
        for name, array in clock.magazines._asdict().items()
        if wears or name not in ("life", "wear")
    }
    ends = np.cumsum([-(-array.nbytes // 8) for group in (own, tools) for array in group.values()])
    words = np.zeros(ends[-1], np.int64)
    pieces = iter(np.split(words, ends))
    for group in own, tools:
        for name, array in group.items():
            group[name] = next(pieces).view(array.dtype)[: array.size].reshape(array.shape)
            group[name][:] = array
    return clock._replace(**own)._replace(words=words, magazines=clock.magazines._replace(**tools))


def new_times(tokens: int) -> Times:
    return Times(
        start=np.zeros(tokens),
        end=np.zeros(tokens),
        shift=_whole(tokens),
        setup=np.zeros(tokens),
        enter=np.zeros(tokens),
        leave=np.zeros(tokens),
        cause=np.full(tokens, NOWHERE, np.int32),
        vehicle=_whole(tokens),
        park_start=np.zeros(tokens),
        park_vehicle=np.full(tokens, NOWHERE, np.int32),
        done=_whole(tokens),
        totals=np.zeros(5),
    )


def numbered(packing: Packing, shop: Shop, placed: Placement, tokens: tuple[Token, ...]) -> dict[int, int]:
    """The numbers and the flags of those tokens that the placement has, each where it stands last."""
    numbers: dict[tuple[str, int, str], int] = {}
    for lot in np.flatnonzero(placed.shift != NOWHERE).tolist():
        name, number = packing.lots[lot].lot, lot << shop.bits
        for option in packing.chosen(placed, lot):
            step = packing.rows[option].step
            numbers[name, step, "trip"], numbers[name, step, "step"] = number, number + 1
            number += 2
        numbers[name, step, "exit"] = number
    passengers = list(enumerate(timed_lots(packing)))[len(packing.lots) :]
    leaving, last = {one.lot: lot << shop.bits for lot, one in passengers}, dict[int, int]()
    for token in reversed(tokens):
        found = numbers.get(token[:3], leaving.get(token.lot) if token.kind == "exit" else None)
        if found is not None:
            last.setdefault(found, token.flags)
    return dict(reversed(last.items()))


def by_start(order: Ints, starts: Floats, bits: int) -> Ints:
    """The tokens in the order of their `starts`, but each lot's in its own."""
    tokens, by_lot = np.sort(order), np.full(len(starts), -np.inf)
    by_lot[tokens] = starts[tokens]
    keys = np.maximum.accumulate(by_lot.reshape(-1, 1 << bits), axis=1).ravel()
    return ints(tokens[np.argsort(keys[tokens], kind="stable")])


def as_solution(packing: Packing, shop: Shop, placed: Placement, schedule: Schedule) -> Solution:
    """The tokens of a schedule whose shifts end empty: as it lists them, or else by shift and start."""
    flags, listed = _whole(token_count(shop) + 1), numbered(packing, shop, placed, schedule.tokens)
    if listed:
        flags[list(listed)] = list(listed.values())
        # Whether trips are listed depends on the lots, so the list may come from a shop of the other kind.
        with_trips = (one for token in listed for one in (token & ~1, token))
        order = ints([token for token in dict.fromkeys(with_trips) if token & 1 or shop.stride == 1])
        return Solution(order, flags, placed)
    operations, trips = defaultdict(list), defaultdict(list)
    for operation in schedule.operations:
        if operation.step != EARLIER_STEP:
            operations[operation.lot].append(operation)
    for move in schedule.moves:
        trips[move.lot].append(move.start)
    timed = []
    for lot, record in enumerate(timed_lots(packing)):
        rides = lot >= len(packing.lots)
        starts: list[float] = [max(trips[record.lot], default=shop.opening.ready[lot])] if rides else []
        leave, shift = None, 0 if rides else int(placed.shift[lot])
        for operation in sorted(operations[record.lot], key=lambda operation: operation.step):
            setting_off = [time for time in trips[record.lot] if (leave or 0) <= time <= operation.start]
            starts += [max(setting_off, default=operation.start if leave is None else leave), operation.start]
            leave = operation.leave
        if leave is not None and shop.returns:
            starts.append(max(trips[record.lot], default=leave))
        timed += [
            (shift, start, (lot << shop.bits) + stage)
            for stage, start in enumerate(np.maximum.accumulate(starts))
        ]
    order = ints([token for *_, token in sorted(timed) if token & 1 or shop.stride == 1])
    return Solution(order, flags, placed)


def _as_tokens(packing: Packing, shop: Shop, sequence: Sequence, order: Ints) -> Iterator[Token]:
    lots, options, flags = timed_lots(packing), sequence.option.tolist(), sequence.flags.tolist()
    for token in order.tolist():
        name = lots[token >> shop.bits].lot
        if token >> shop.bits >= len(packing.lots):
            yield Token(name, EARLIER_STEP, "exit", flags[token])
        elif sequence.place[token] == shop.station:
            yield Token(name, packing.rows[options[token - 1]].step, "exit", flags[token])
        else:
            step = packing.rows[options[token | 1]].step
            yield Token(name, step, "step" if token & 1 else "trip", flags[token])


def as_schedule(packing: Packing, shop: Shop, sequence: Sequence, times: Times, given: Ints) -> Schedule:
    """`times` must come from a single timing of the list `given`, which may have reordered the sequence."""
    names = [*packing.machines, packing.problem.case.settings.transport.station]
    operations, moves = [], []
    lots, at = [lot.lot for lot in timed_lots(packing)], shop.opening.place.tolist()
    vehicles, travel = fleet(packing.problem, len(lots)), shop.travel.tolist()
    standing = (shop.opening.state == ON_MACHINE) & ~(shop.running & (shop.opening.stuck == 1))
    for lot in np.flatnonzero(standing).tolist():
        ready = float(shop.opening.ready[lot])
        leave = max(ready, float(times.leave[(lot << shop.bits) - 1]))
        operations.append(Operation(lots[lot], EARLIER_STEP, names[at[lot]], ready, ready, leave))

    entered = {
        lot: at[lot] for lot in np.flatnonzero((shop.opening.state == ON_MACHINE) & ~standing).tolist()
    }

    def trip(lot: int, to: int, vehicle: int, start: float) -> None:
        end = start + travel[at[lot]][to]
        moves.append(Move(vehicles[vehicle].vehicle, lots[lot], names[at[lot]], names[to], start, end))
        at[lot] = to
        entered.pop(lot, None)

    for token in sequence.order[: sequence.size[0]].tolist():
        lot, start, place = token >> shop.bits, float(times.start[token]), int(sequence.place[token])
        if token & 1:
            end, enter = float(times.end[token]), float(times.enter[token])
            if shop.running and token == (lot << shop.bits) + 1 and lot in entered and entered[lot] == place:
                enter = float(shop.opening.ready[lot])
            paused = end - start - float(sequence.minutes[token])
            operations.append(
                Operation(
                    lots[lot],
                    packing.rows[sequence.option[token]].step,
                    names[place],
                    start,
                    end,
                    leave=float(times.leave[token]) if shop.buffered else end,
                    enter=enter if enter < start else None,
                    setup=float(times.setup[token]),
                    paused=paused if paused > TOLERANCE and shop.running else 0.0,
                )
            )
        elif shop.carried:
            if times.park_vehicle[token] != NOWHERE:
                trip(lot, shop.station, times.park_vehicle[token], float(times.park_start[token]))
            if at[lot] != place:
                trip(lot, place, times.vehicle[token], start)
    makespan = max((row.end for rows in (operations, moves) for row in rows), default=0.0)
    operations.sort(key=lambda row: (row.start, row.end))
    moves.sort(key=lambda row: (row.start, row.end))
    tokens = tuple(_as_tokens(packing, shop, sequence, given))
    return Schedule(tuple(operations), tuple(moves), Score("search", makespan), tokens)
