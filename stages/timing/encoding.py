"""Translate between schedules and lists of tokens."""

from collections import defaultdict
from math import inf

import numpy as np

from fmsplan.data.records import Lot, Move, Operation, Schedule, Score, VehiclePosition
from fmsplan.stages.core.packing.arrays import NOWHERE, Floats, Ints, Placement, floats, ints
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.anneal_kernel import CREDIT, DUE, ORDER, WEIGHT, WORST
from fmsplan.stages.timing.arrays import (
    AT_STATION,
    HOME,
    IN_INPUT,
    IN_OUTPUT,
    ON_MACHINE,
    OUTSIDE,
    PLACE,
    STATE,
    Clock,
    Sequence,
    Shop,
    Times,
)
from fmsplan.stages.timing.changeovers import changeovers

_STATES = {"station": AT_STATION, "input": IN_INPUT, "machine": ON_MACHINE, "output": IN_OUTPUT}
# In a revised shift, a row with this step says when a lot left the machine that it stood on.
EARLIER_STEP = -1


def timed_lots(packing: Packing) -> tuple[Lot, ...]:
    """The packing's lots, then those that only ride back to the station."""
    underway = packing.problem.underway
    return packing.lots + (underway.passengers if underway else ())


def _fleet(problem: Problem, lots: int) -> tuple[VehiclePosition, ...]:
    if problem.underway:
        return problem.underway.vehicles
    transport = problem.case.settings.transport
    return tuple(
        VehiclePosition(f"V{n + 1}", transport.station, 0.0) for n in range(min(2 * lots, transport.vehicles))
    )


def new_shop(packing: Packing, placed: Placement) -> Shop:
    problem, lots = packing.problem, timed_lots(packing)
    case, transport = problem.case, problem.case.settings.transport
    places = {name: index for index, name in enumerate([*packing.machines, transport.station])}
    sizes: list[int | None] = []
    for machine in case.machines.values():
        # Without vehicles a lot goes from its machine straight into the next input buffer.
        sizes += [machine.input_buffer, machine.output_buffer if case.travel else 0]
    fixtures = {name: len(sizes) + 1 + index for index, name in enumerate(case.fixtures)}
    sizes += [transport.pallets, *(fixture.copies for fixture in case.fixtures.values())]
    endless = [size is None or size >= len(lots) for size in sizes]
    unused = set() if case.travel else set(range(1, 2 * len(case.machines), 2))
    buffered = problem.underway is not None or not all(
        free or index in unused for index, free in enumerate(endless)
    )
    waits = any(machine.input_buffer != 0 for machine in case.machines.values())
    positions = problem.underway.positions if problem.underway else {}
    starts, release = [], []
    for lot in lots:
        spot, fixture = positions.get(lot.lot), case.fixture_of.get(lot.part)
        where = (places[spot.place], _STATES[spot.spot]) if spot else (len(packing.machines), OUTSIDE)
        stuck, home = False, len(packing.machines)
        if spot and (underway := problem.underway):
            vanishes = not case.travel or (lot.lot in underway.finished and not transport.return_to_station)
            vanishes &= lot in underway.passengers
            stuck = vanishes or spot.spot != "machine" or lot.lot not in underway.machined
            home = where[0] if vanishes else home
        starts.append((*where, fixtures[fixture.fixture] if fixture else NOWHERE, stuck, home))
        release.append(spot.ready if spot else problem.release(lot))
    names = [*packing.machines, transport.station]
    setups, machines, options = changeovers(packing)
    ends = problem.underway.ends if problem.underway else {}
    return Shop(
        travel=floats([[case.travel_minutes(origin, to) for to in names] for origin in names]),
        station=len(packing.machines),
        carried=bool(case.travel),
        returns=bool(case.travel) and transport.return_to_station,
        buffered=buffered,
        stride=1 if case.travel or problem.underway or (buffered and waits) else 2,
        bits=(2 * placed.option.shape[1] + 1).bit_length(),
        buffer_start=ints(np.cumsum([0, *(0 if free else size or 0 for size, free in zip(sizes, endless))])),
        endless=ints(endless),
        stop_start=ints(np.cumsum([0, *map(len, problem.stops.values())])),
        stops=floats([stop for stops in problem.stops.values() for stop in stops]).reshape(-1, 2),
        lots=ints(starts).reshape(-1, HOME + 1),
        release=floats(release),
        ended=floats([ends.get(lot.lot, -inf) for lot in lots]),
        detailed=bool(setups.any() or options[:, 1].any()),
        setups=setups,
        machines=machines,
        options=options,
        vehicles=floats([(places[place], ready) for _, place, ready in _fleet(problem, len(lots))]).reshape(
            -1, 2
        ),
    )


def new_sequence(shop: Shop, lots: int, order: Ints) -> Sequence:
    tokens = lots << shop.bits
    sequence = Sequence(
        order=np.zeros(tokens + 1, np.int32),
        size=ints([len(order)]),
        place=np.zeros(tokens, np.int32),
        minutes=np.zeros(tokens),
        option=np.zeros(tokens, np.int32),
        second=np.zeros(tokens, np.int32),
        stages=np.zeros(lots, np.int32),
    )
    sequence.order[: len(order)] = order
    # What is left as it is here belongs to a passenger.
    sequence.place[:], sequence.stages[:] = np.repeat(shop.lots[:, HOME], 1 << shop.bits), 1
    return sequence


def new_clock(shop: Shop) -> Clock:
    def whole(size: int) -> Ints:
        return np.zeros(size, np.int32)

    lots, vehicles, machines, places = (
        len(shop.lots),
        len(shop.vehicles),
        shop.station,
        int(shop.buffer_start[-1]),
    )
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
        family=whole(machines),
        place_free=np.zeros(places),
        place_lot=whole(places),
        vehicle_free=np.zeros(vehicles),
        vehicle_by=whole(vehicles),
        vehicle_at=whole(vehicles),
        waiting=whole(lots + 1),
    )


def new_terms(packing: Packing, credits: bool) -> Floats:
    """Due dates. With `credits`, a lot earns the lateness that it would have if it waited.

    Without a stake, that is its lateness at the shift's end, and a whole shift more if it is urgent.
    """
    problem, lots = packing.problem, timed_lots(packing)
    known = [lot for lot in lots if lot.order in problem.case.orders]
    usual = float(np.mean([problem.priority(lot) for lot in known])) if known else 1.0
    terms, first = np.zeros((len(lots), WORST + 1)), dict[str, int]()
    for index, lot in enumerate(lots):
        terms[index, ORDER] = first.setdefault(lot.order, index)
        if lot.order not in problem.case.orders:
            continue
        due, weight, length = problem.due(lot), problem.priority(lot) / usual, problem.length
        terms[index, [DUE, WEIGHT]] = due, weight * (due < length)
        if not credits or index >= len(packing.lots):
            continue
        if stake := problem.stakes.get(lot.lot):
            terms[index, [DUE, CREDIT]] = max(0.0, due), stake.lateness / usual
            terms[index, WEIGHT] *= stake.share
            terms[index, ORDER] = index if stake.share < 1 else terms[index, ORDER]
        else:
            terms[index, CREDIT] = weight * (max(0.0, length - due) + length * (lot.lot in problem.urgent))
    return terms


def new_times(tokens: int) -> Times:
    return Times(
        start=np.zeros(tokens),
        setup=np.zeros(tokens),
        enter=np.zeros(tokens),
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
        if operation.step != EARLIER_STEP:
            operations[operation.lot].append(operation)
    for move in schedule.moves:
        trips[move.lot].append(move.start)
    timed = []
    for lot, record in enumerate(timed_lots(packing)):
        starts: list[float] = (
            [] if lot < len(packing.lots) else [max(trips[record.lot], default=shop.release[lot])]
        )
        leave = None
        for operation in sorted(operations[record.lot], key=lambda operation: operation.step):
            setting_off = [time for time in trips[record.lot] if (leave or 0) <= time <= operation.start]
            starts += [max(setting_off, default=operation.start if leave is None else leave), operation.start]
            leave = operation.leave
        if leave is not None and shop.returns:
            starts.append(max(trips[record.lot], default=leave))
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
    lots, at = [lot.lot for lot in timed_lots(packing)], shop.lots[:, PLACE].tolist()
    fleet = _fleet(packing.problem, len(lots))
    for lot in np.flatnonzero(shop.lots[:, STATE] == ON_MACHINE).tolist():
        ready = float(shop.release[lot])
        leave = max(ready, float(times.leave[(lot << shop.bits) - 1]))
        operations.append(Operation(lots[lot], EARLIER_STEP, names[at[lot]], ready, ready, leave))

    def trip(lot: int, to: int, vehicle: int, start: float) -> None:
        end = start + float(shop.travel[at[lot], to])
        moves.append(Move(fleet[vehicle].vehicle, lots[lot], names[at[lot]], names[to], start, end))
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
            setup = float(times.setup[token])
            enter = float(times.enter[token]) if shop.buffered else start + min(0.0, setup)
            row = Operation(
                lots[lot], step, names[place], start, end, leave, enter if enter < start else None
            )
            operations.append(row._replace(setup=abs(setup)))
        elif shop.carried and at[lot] != place:
            if times.park_vehicle[token] != NOWHERE:
                trip(lot, shop.station, times.park_vehicle[token], float(times.park_start[token]))
            trip(lot, place, times.vehicle[token], start)
    makespan = max((row.end for rows in (operations, moves) for row in rows), default=0.0)
    operations.sort(key=lambda row: (row.start, row.end))
    moves.sort(key=lambda row: (row.start, row.end))
    return Schedule(tuple(operations), tuple(moves), Score("search", makespan))
