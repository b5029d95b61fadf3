"""A problem and its lots as the timer's arrays."""

from math import inf

import numpy as np

from fmsplan.data.case import Fixture
from fmsplan.data.records import TOLERANCE, Lot, MachineState, VehiclePosition
from fmsplan.stages.core.packing.arrays import NOWHERE, UNLIMITED, Floats, Ints, floats, ints, without_tools
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.arrays import (
    AT_STATION,
    IN_INPUT,
    IN_OUTPUT,
    ON_MACHINE,
    OUTSIDE,
    Calendar,
    Changeovers,
    Opening,
    Shop,
    Tooling,
)
from fmsplan.stages.timing.kits import new_kits

FAR = 1e12  # minutes at which a shift without a length is taken to end
_STATES = {"station": AT_STATION, "input": IN_INPUT, "machine": ON_MACHINE, "output": IN_OUTPUT}


def timed_lots(packing: Packing) -> tuple[Lot, ...]:
    """The packing's lots, then those that only ride back to the station."""
    underway = packing.problem.underway
    return packing.lots + (underway.passengers if underway else ())


def fleet(problem: Problem, lots: int) -> tuple[VehiclePosition, ...]:
    transport, underway = problem.case.settings.transport, problem.underway
    if underway and not problem.opening:
        return underway.vehicles
    known = {vehicle.vehicle: vehicle for vehicle in (underway.vehicles if underway else ())}
    names = (f"V{number + 1}" for number in range(min(2 * lots + len(known), transport.vehicles)))
    return tuple(
        known.get(name, VehiclePosition(name, transport.station, underway.at if underway else 0.0))
        for name in names
    )


def new_shop(packing: Packing, boundary: float = inf) -> Shop:
    problem, lots = packing.problem, timed_lots(packing)
    case, transport, underway = problem.case, problem.case.settings.transport, problem.underway
    sizes: list[int | None] = []
    for machine in case.machines.values():
        # Without vehicles a lot goes from its machine straight into the next input buffer.
        sizes += [machine.input_buffer, machine.output_buffer if case.travel else 0]
    fixtures = {name: len(sizes) + 1 + index for index, name in enumerate(case.fixtures)}
    sizes += [transport.pallets, *(fixture.copies for fixture in case.fixtures.values())]
    endless = [size is None or size >= len(lots) for size in sizes]
    unused = set() if case.travel else set(range(1, 2 * len(case.machines), 2))
    occupied = bool(underway and (underway.positions or not problem.opening))
    buffered = occupied or not all(free or index in unused for index, free in enumerate(endless))
    waits = any(machine.input_buffer != 0 for machine in case.machines.values())
    places, bits = (
        [*packing.machines, transport.station],
        (2 * int(np.diff(packing.work.step_start).max(initial=1)) + 1).bit_length(),
    )
    limited = {name: buffer for name, buffer in fixtures.items() if not endless[buffer]}
    held, clamps, unclamps, clamped = _fixtures(
        packing, limited, bool(case.travel) or all(endless[: 2 * len(case.machines) : 2])
    )
    families, width = _families(packing), max(map(len, held), default=0)
    changeovers = _changeovers(packing, families)
    return Shop(
        travel=floats([[case.travel_minutes(origin, to) for to in places] for origin in places]),
        station=len(packing.machines),
        carried=bool(case.travel),
        returns=bool(case.travel) and transport.return_to_station,
        buffered=buffered,
        detailed=bool(
            changeovers.minutes.any() or changeovers.lag.any() or np.isfinite(changeovers.earliest).any()
        ),
        running=problem.opening is not None,
        stride=1 if case.travel or occupied or (buffered and waits) else 2,
        bits=bits,
        boundary=float(boundary),
        buffer_start=ints(np.cumsum([0, *(0 if free else size or 0 for size, free in zip(sizes, endless))])),
        endless=ints(endless),
        fixture=ints([[*row, *[NOWHERE] * (width - len(row))] for row in held]).reshape(len(lots), width),
        clamp=ints(clamps if max(clamps, default=NOWHERE) != NOWHERE else []),
        unclamps=ints(unclamps),
        operators=ints([row.operators for row in packing.rows]),
        kits=new_kits(packing),
        unbroken=ints([row.unbroken for row in packing.rows]),
        calendar=_calendar(problem),
        changeovers=changeovers,
        tooling=_tooling(packing),
        opening=_opening(packing, places, families, bits, clamped),
    )


def _fixtures(
    packing: Packing, buffers: dict[str, int], by_step: bool
) -> tuple[list[list[int]], list[int], list[int], list[int]]:
    """`Shop.fixture`, `clamp` and `unclamps`, and `Opening.clamped`.

    Lots that can neither be parked nor always find a buffer place could lock each other, waiting for
    fixtures. So unless `by_step`, they hold all of theirs throughout.
    """
    problem, of_part = packing.problem, packing.problem.case.fixtures_of

    def serving(part: str, step: int) -> Fixture | None:
        rows = (row for row in of_part.get(part, ()) if by_step and row.fixture in buffers and row.span)
        return next((row for row in rows if row.span and row.span[0] <= step <= row.span[1]), None)

    held, clamps, unclamps, clamped = [], [], [], []
    for lot in timed_lots(packing):
        rows = of_part.get(lot.part, ())
        held.append(
            [buffers[row.fixture] for row in rows if row.fixture in buffers and not (row.span and by_step)]
        )
        spot, fixture = (
            problem.underway and problem.underway.positions.get(lot.lot),
            serving(lot.part, lot.first_step or 0),
        )
        route = problem.case.route(lot.part, lot.plan)
        earlier = any(
            step[0].step < (lot.first_step or 0) and serving(lot.part, step[0].step) is fixture
            for step in route
        )
        on = spot and fixture and (earlier or spot.entered or lot.lot in problem.resumed)
        clamped.append(buffers[fixture.fixture] if on and fixture else NOWHERE)
    for row in packing.rows:
        fixture, route = serving(row.part, row.step), problem.case.routes.get(row.part, {}).get(row.plan, ())
        clamps.append(buffers[fixture.fixture] if fixture else NOWHERE)
        unclamps.append(
            not fixture
            or all(
                step[0].step <= row.step or serving(row.part, step[0].step) is not fixture for step in route
            )
        )
    return held, clamps, list(map(int, unclamps)), clamped


def _people(packing: Packing) -> int:
    """Each machine has one piece of work at a time, so a large crew is no limit."""
    problem, most = packing.problem, max([1, *(row.operators for row in packing.rows)])
    crews = [one.shift.operators for one in problem.shifts] if problem.opening else []
    enough = most * len(packing.machines)
    return (
        max(min(crew or (enough if crew is None else 0), enough) for crew in crews)
        if any(crew and crew < enough for crew in crews)
        else 0
    )


def _staffed(problem: Problem, beyond: float) -> list[tuple[float, float]]:
    """Spans that meet are one."""
    spans: list[tuple[float, float]] = []
    found = [
        (offset + start, min(beyond, offset + end))
        for offset, one in zip(problem.offsets, problem.shifts)
        for start, end in one.staffed
    ]
    for start, end in [*found, (beyond, inf)]:
        if spans and start <= spans[-1][1] + TOLERANCE:
            start = spans.pop()[0]
        spans.append((start, end))
    return spans


def _calendar(problem: Problem) -> Calendar:
    starts, names = list(problem.offsets), list(problem.case.machines)
    ends = [start + one.length for start, one in zip(starts, problem.shifts)]
    stops = [
        [(offset + start, offset + end) for start, end in one.stops[name]]
        for offset, one in zip(starts, problem.shifts)
        for name in names
    ]
    # A limit that the clock keeps anyway must not end a shift's work for a rounding error.
    minutes = [
        [limit if (limit := one.capacity[name]) < one.working(name) else inf for name in names]
        for one in problem.shifts
    ]
    if problem.opening:
        starts.append(min(ends[-1], FAR))
        ends = [*ends[:-1], starts[-1], inf]
        stops += [[]] * len(names)
        minutes.append([inf] * len(names))
    run_ends = list(ends)
    for shift in reversed(range(len(ends) - 1)):
        if starts[shift + 1] <= ends[shift] + TOLERANCE:
            run_ends[shift] = run_ends[shift + 1]
    return Calendar(
        floats(starts),
        floats(ends),
        floats(run_ends),
        floats(minutes),
        ints(np.cumsum([0, *map(len, stops)])),
        floats([stop for row in stops for stop in row]).reshape(-1, 2),
        attended=bool(problem.opening)
        and any(one.shift.operators is not None or one.shift.breaks for one in problem.shifts),
        crew=ints(
            [UNLIMITED if one.shift.operators is None else one.shift.operators for one in problem.shifts]
            + [UNLIMITED] * bool(problem.opening)
        ),
        tooled=ints(
            [
                *np.maximum.accumulate([index * one.can_retool for index, one in enumerate(problem.shifts)]),
                len(problem.shifts),
            ]
        ),
        staffed=floats(_staffed(problem, starts[-1]) if problem.opening else [(0.0, inf)]),
    )


def _families(packing: Packing) -> dict[str | None, int]:
    """The last is None, for a machine that is set up for nothing."""
    underway = packing.problem.underway
    names = [row.family for row in packing.rows]
    names += [state.family for state in (underway.machines.values() if underway else ()) if state.family]
    return {
        name: index
        for index, name in enumerate([*dict.fromkeys(names if packing.problem.case.setups else ()), None])
    }


def _changeovers(packing: Packing, family: dict[str | None, int]) -> Changeovers:
    case, count = packing.problem.case, len(family) - 1
    # Machines that no row names share the first table.
    named = dict.fromkeys(row.machine for row in case.setups if row.machine)
    table = {name: index + 1 for index, name in enumerate(named)}
    minutes, alike = np.zeros((len(table) + 1, count + 1, count)), np.arange(count)
    attached = np.zeros(minutes.shape, np.int32)
    for row in sorted(
        case.setups, key=lambda row: (bool(row.destination), bool(row.origin), bool(row.machine))
    ):
        if row.origin in family and row.destination in family:
            tables = slice(None) if row.machine is None else table[row.machine]
            before, after = (
                slice(None) if name is None else family[name] for name in (row.origin, row.destination)
            )
            minutes[tables, before, after], attached[tables, before, after] = row.minutes, row.attached
            if row.origin is None or row.destination is None:
                minutes[:, alike, alike] = attached[:, alike, alike] = 0  # a blank matches any other family
    families = ints([family.get(row.family, 0) for row in packing.rows])
    for lot, record in enumerate(packing.lots):
        if record.lot in packing.problem.resumed:
            families[packing.work.option_start[packing.work.step_start[packing.work.first_plan[lot]]]] = (
                NOWHERE
            )
    tables_of = ints([table.get(name, 0) for name in packing.machines])
    lags = floats([row.lag for row in packing.rows])
    return Changeovers(minutes, attached, tables_of, families, lags, *_pinned_starts(packing))


def _pinned_starts(packing: Packing) -> tuple[Floats, Ints]:
    """`Changeovers.earliest` and `pinned`."""
    earliest, pinned = np.full(len(packing.rows), -inf), np.zeros(len(packing.rows), np.int32)
    for index, lot in enumerate(packing.lots):
        for pin, minute in packing.problem.pinned_starts(lot):
            steps = (step for plan in packing.plans_of(index) for step in packing.steps_of(plan))
            for option in (option for step in steps for option in packing.options_of(step)):
                if packing.problem.is_to_start(pin, lot, packing.rows[option]):
                    earliest[option], pinned[option] = minute, pin.lot == lot.lot
    return earliest, pinned


def _tooling(packing: Packing) -> Tooling:
    work, opening, case = packing.work, packing.problem.opening, packing.problem.case
    if opening and packing.problem.retools_any_time:
        # Only pooled life is a limit for a whole shift then.
        opening, free = opening._replace(held=(), locked=False), np.full_like(work.tool_copies, UNLIMITED)
        work = work._replace(
            slots=np.full_like(work.slots, inf),
            tool_copies=free,
            mount_life=np.full_like(work.mount_life, inf),
        )
        work = work if np.isfinite(work.tool_life).any() else without_tools(work)
    life, slots, mounts = (
        dict[int, float](),
        np.zeros(len(packing.machines)),
        {mount: index for index, mount in enumerate(packing.mounts)},
    )
    spare, worn = work.tool_copies * (not (opening and opening.locked)), np.zeros(len(work.tool_copies))
    tools = {tool: work.mount_tool[index] for (_, tool), index in mounts.items()} if opening else {}
    for machine, tool, left in opening.held if opening else ():
        slots[packing.machines.index(machine or "")] += case.tools[tool].slots
        if tool in tools:
            spare[tools[tool]] -= 1
        if (mount := mounts.get((machine or "", tool))) is not None:
            life[mount] = life.get(mount, 0.0) + (inf if left is None else left)
    for _, tool, left in opening.worn if opening else ():
        if tool in tools and left is not None:
            worn[tools[tool]] = case.tools[tool].life - left
    return Tooling(
        work.quantity,
        work.use_start,
        work.use_mount,
        work.use_wear,
        work.mount_tool,
        work.mount_slots,
        work.mount_life,
        work.tool_copies,
        work.tool_life,
        work.slots,
        work.wears,
        ints(np.flatnonzero(work.mounted) if opening else []),
        ints(list(life)),
        floats(list(life.values())),
        slots,
        ints(spare),
        worn,
        bool(opening and opening.locked),
    )


def _opening(
    packing: Packing, places: list[str], family: dict[str | None, int], bits: int, clamped: list[int]
) -> Opening:
    problem, lots, station = packing.problem, timed_lots(packing), len(packing.machines)
    case, underway = problem.case, problem.underway
    starts, ready = [], []
    for index, lot in enumerate(lots):
        spot = underway.positions.get(lot.lot) if underway else None
        ready.append(spot.ready if spot else problem.release(lot))
        if not (spot and underway):
            starts.append((station, OUTSIDE, False, station))
            continue
        through = lot.lot in underway.finished and not case.settings.transport.return_to_station
        vanishes = index >= len(packing.lots) and (through or not case.travel)
        stuck = vanishes or spot.spot != "machine" or lot.lot not in underway.machined
        place = places.index(spot.place)
        starts.append((place, _STATES[spot.spot], stuck, place if vanishes else station))
    place_of, state, stuck_at, home = (
        np.ascontiguousarray(column) for column in ints(starts).reshape(-1, 4).T
    )
    vehicles, known = fleet(problem, len(lots)), underway.machines if underway else {}
    machines = [known.get(name, MachineState(name)) for name in packing.machines]
    return Opening(
        place=place_of,
        state=state,
        ready=floats(ready),
        ended=floats([underway.ends.get(lot.lot, -inf) if underway else -inf for lot in lots]),
        stuck=stuck_at,
        pinned=ints([problem.must_run(lot) for lot in lots]),
        home=home,
        resumed=ints([(index << bits) + 1 for index, lot in enumerate(lots) if lot.lot in problem.resumed]),
        vehicle_place=ints([places.index(vehicle.place) for vehicle in vehicles]),
        vehicle_free=floats([vehicle.ready for vehicle in vehicles]),
        family=ints([family.get(machine.family, family[None]) for machine in machines]),
        next_family=ints([family.get(machine.next_family, NOWHERE) for machine in machines]),
        setup_done=floats([machine.setup_done for machine in machines]),
        used=floats([machine.used for machine in machines]),
        changing=floats([machine.changing for machine in machines]),
        people=_people(packing),
        clamped=ints(clamped),
        at=float(underway.at if underway else 0.0),
    )
