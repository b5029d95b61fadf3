"""Translate between schedules and lists of tokens."""

from collections import defaultdict

import numpy as np

from fmsplan.data.records import Move, Operation, Schedule, Score
from fmsplan.stages.packing.arrays import NOWHERE, Ints, Placement, floats, ints
from fmsplan.stages.packing.encoding import Packing
from fmsplan.stages.scheduling.search.arrays import Clock, Sequence, Shop, Times


def new_shop(packing: Packing, placed: Placement) -> Shop:
    case, transport = packing.problem.case, packing.problem.case.settings.transport
    places, lots = [*packing.machines, transport.station], len(packing.lots)
    sizes: list[int | None] = []
    for machine in case.machines.values():
        # Without vehicles a lot goes from its machine straight into the next input buffer.
        sizes += [machine.input_buffer, machine.output_buffer if case.travel else 0]
    endless = [size is None or size >= lots for size in sizes]
    buffered = not all(endless if case.travel else endless[::2])
    return Shop(
        travel=floats([[case.travel_minutes(origin, to) for to in places] for origin in places]),
        station=len(packing.machines),
        carried=bool(case.travel),
        returns=bool(case.travel) and transport.return_to_station,
        buffered=buffered,
        stride=1 if case.travel or (buffered and any(size != 0 for size in sizes)) else 2,
        bits=(2 * placed.option.shape[1] + 1).bit_length(),
        buffer_start=ints(np.cumsum([0, *(0 if free else size or 0 for size, free in zip(sizes, endless))])),
        endless=ints(endless),
    )


def new_sequence(shop: Shop, lots: int, order: Ints) -> Sequence:
    tokens = lots << shop.bits
    sequence = Sequence(
        order=np.zeros(tokens + 1, np.int32),
        size=ints([len(order)]),
        place=np.zeros(tokens, np.int32),
        minutes=np.zeros(tokens),
        second=np.zeros(tokens, np.int32),
        stages=np.zeros(lots, np.int32),
    )
    sequence.order[: len(order)] = order
    return sequence


def new_clock(shop: Shop, lots: int, vehicles: int) -> Clock:
    def whole(size: int) -> Ints:
        return np.zeros(size, np.int32)

    machines, places = shop.station, int(shop.buffer_start[-1])
    return Clock(
        ready=np.zeros(lots),
        ready_by=whole(lots),
        at=whole(lots),
        state=whole(lots),
        stage=whole(lots),
        held=whole(lots),
        free=np.zeros(machines),
        free_by=whole(machines + 1),
        holder=whole(machines),
        place_free=np.zeros(places),
        place_lot=whole(places),
        vehicle_free=np.zeros(vehicles),
        vehicle_by=whole(vehicles),
        vehicle_at=whole(vehicles),
        waiting=whole(lots + 1),
    )


def new_times(tokens: int) -> Times:
    return Times(
        start=np.zeros(tokens),
        leave=np.zeros(tokens),
        cause=np.full(tokens, NOWHERE, np.int32),
        vehicle=np.zeros(tokens, np.int32),
        park_start=np.zeros(tokens),
        park_vehicle=np.full(tokens, NOWHERE, np.int32),
        done=np.zeros(tokens, np.int32),
        totals=np.zeros(2),
    )


def token_order(packing: Packing, shop: Shop, schedule: Schedule) -> Ints:
    """The schedule's tokens by their starts."""
    operations, trips = defaultdict(list), defaultdict(list)
    for operation in schedule.operations:
        operations[operation.lot].append(operation)
    for move in schedule.moves:
        trips[move.lot].append(move.start)
    timed = []
    for lot, record in enumerate(packing.lots):
        starts: list[float] = []
        leave = None
        for operation in sorted(operations[record.lot], key=lambda operation: operation.step):
            setting_off = [time for time in trips[record.lot] if (leave or 0) <= time <= operation.start]
            starts += [max(setting_off, default=operation.start if leave is None else leave), operation.start]
            leave = operation.leave
        if starts and shop.returns:
            starts.append(max(starts[-1], *trips[record.lot]))
        timed += [
            (start, (lot << shop.bits) + stage) for stage, start in enumerate(np.maximum.accumulate(starts))
        ]
    return ints([token for _, token in sorted(timed) if token & 1 or shop.stride == 1])


def as_schedule(
    packing: Packing, placed: Placement, shop: Shop, sequence: Sequence, times: Times
) -> Schedule:
    """`times` must come from a single timing of the sequence."""
    names = [*packing.machines, packing.problem.case.settings.transport.station]
    operations, moves = [], []
    at: dict[int, int] = defaultdict(lambda: shop.station)

    def trip(lot: int, to: int, vehicle: int, start: float) -> None:
        end = start + float(shop.travel[at[lot], to])
        moves.append(Move(f"V{vehicle + 1}", packing.lots[lot].lot, names[at[lot]], names[to], start, end))
        at[lot] = to

    for token in sequence.order[: sequence.size[0]].tolist():
        lot, stage = divmod(token, 1 << shop.bits)
        start, place = float(times.start[token]), int(sequence.place[token])
        if stage % 2:
            step, end = (
                packing.rows[placed.option[lot, stage // 2]].step,
                start + float(sequence.minutes[token]),
            )
            leave = float(times.leave[token]) if shop.buffered else end
            operations.append(Operation(packing.lots[lot].lot, step, names[place], start, end, leave))
        elif shop.carried and at[lot] != place:
            if times.park_vehicle[token] != NOWHERE:
                trip(lot, shop.station, times.park_vehicle[token], float(times.park_start[token]))
            trip(lot, place, times.vehicle[token], start)
    makespan = max((row.end for rows in (operations, moves) for row in rows), default=0.0)
    operations.sort(key=lambda row: row.start)
    moves.sort(key=lambda row: (row.start, row.end))
    return Schedule(tuple(operations), tuple(moves), Score("search", makespan))
