"""A first list for a cell whose vehicles are its bottleneck, by beam search.

Annealing is slow to find long tours without empty drives, as moving one trip breaks two links of a tour.
Here schedules grow trip by trip, and the most promising are kept. Buffers, set-ups and pauses are left to the
timer.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.arrays import Floats, FloatTable, Ints, IntTable, ints
from fmsplan.stages.timing.arrays import Shop
from fmsplan.stages.timing.encoding import Solution
from fmsplan.stages.timing.legs import THROUGH, Leg, Ways
from fmsplan.stages.timing.timing_kernel import EMPTY_DRIVE, STAYS_FREE

# For each place in the beam, so many lots to fetch are looked at closely, and so many trips are compared.
_LOTS_PER_PLACE, _TRIPS_PER_PLACE = 4, 2


class Foresight(NamedTuple):
    """What counts against a schedule, beside the minutes that its vehicles have lost."""

    queueing: float = 0.18  # a minute for which a lot waits for its machine
    # The work left of the longer lots. They should end together, or the last leave the vehicles no choice.
    stragglers: float = 2.5
    backlog: float = 0.3  # the work left on the busiest machines


class Beam(NamedTuple):
    """Each row is a schedule of as many trips."""

    stop: IntTable  # by lot
    ready: FloatTable
    free: FloatTable  # by place
    demand: FloatTable
    vehicle_at: IntTable
    vehicle_free: FloatTable
    lost: Floats  # minutes of empty drives, waits and detours


class Trips(NamedTuple):
    """Ways to add a trip to the beam's schedules."""

    row: np.ndarray
    lot: np.ndarray
    stop: Ints
    leg: np.ndarray
    vehicle: Ints
    arrival: Floats
    end: Floats  # of the lot's steps there
    lost: Floats

    def only(self, kept: Ints) -> "Trips":
        return Trips._make(column[kept] for column in self)


def toured(
    shop: Shop, ways: Ways, start: Solution, foresight: Foresight, width: int, budget: Budget
) -> Solution | None:
    """The lots of `start`, which have yet to enter the cell. None if the time is up first."""
    opening = shop.opening
    beam = Beam(
        stop=ways.first[None],
        ready=opening.ready[ways.lots][None],
        free=np.full((1, shop.station + 1), opening.at),
        demand=ways.demand[ways.first].sum(axis=0)[None],
        vehicle_at=opening.vehicle_place[None],
        vehicle_free=opening.vehicle_free[None],
        lost=np.zeros(1),
    )
    marks = np.random.default_rng(0).integers(2**62, size=len(ways.place) + shop.station + 1)
    history, best = list[Trips](), (inf, 0, 0)
    while (beam.stop != THROUGH).any():
        if budget.left <= 0:
            return None
        trips = _best_trips(beam, ways, shop.travel, foresight, width)
        history.append(trips.only(_unlike(beam, ways, trips, marks)[:width]))
        beam = _grown(beam, ways, history[-1])
        ends = np.where((beam.stop != THROUGH).any(axis=1), inf, beam.ready.max(axis=1))
        best = min(best, (ends.min(), len(history), int(ends.argmin())))
    _, count, row = best
    legs = []
    for trips in reversed(history[:count]):
        legs.append((ways.lots[trips.lot[row]], ways.legs[trips.stop[row]][trips.leg[row]]))
        row = trips.row[row]
    return _as_solution(legs[::-1], start, shop.bits)


def _best_trips(beam: Beam, ways: Ways, travel: FloatTable, foresight: Foresight, width: int) -> Trips:
    """The best first."""
    origin, left = ways.place[beam.stop], ways.left[beam.stop]
    vehicle, pickup, spent = _fetching(beam, origin, travel)
    squares, total = (left**2).sum(axis=1), left.sum(axis=1) + 1e-9
    lost = np.where(beam.stop == THROUGH, inf, beam.lost[:, None] + spent)
    rough = lost + (foresight.stragglers * squares / total)[:, None]
    row, lot = np.unravel_index(_least(rough, _LOTS_PER_PLACE * width), rough.shape)
    # From here on, tables are by lot to fetch and by leg.
    stop = beam.stop[row, lot]
    to, after = ways.to[stop], ways.next_stop[stop]
    arrival = pickup[row, lot, None] + travel[origin[row, lot, None], to]
    free, now = beam.free[row[:, None], to], beam.vehicle_free.min(axis=1, keepdims=True)
    begin = np.maximum(arrival, free)
    end = begin + ways.minutes[stop]
    lost = lost[row, lot, None] + ways.detour[stop] + foresight.queueing * (begin - arrival)
    had, has = left[row, lot, None], ways.left[after]
    longer = (squares[row, None] - had**2 + has**2) / np.maximum(total[row, None] - had + has, 1e-9)
    backlog = ((beam.demand + np.maximum(beam.free - now, 0.0))[row] - ways.demand[stop])[:, None]
    backlog = backlog + ways.demand[after]
    backlog[*np.indices(to.shape), to] += end - np.maximum(free, now[row])
    score = lost + foresight.stragglers * longer + foresight.backlog * _soft_max(backlog[..., :-1])
    chosen = _least(score, _TRIPS_PER_PLACE * width)
    which, leg = np.unravel_index(chosen[np.argsort(score.flat[chosen], kind="stable")], score.shape)
    row, lot = row[which], lot[which]
    return Trips(
        row, lot, stop[which], leg, vehicle[row, lot], arrival[which, leg], end[which, leg], lost[which, leg]
    )


def _fetching(beam: Beam, origin: IntTable, travel: FloatTable) -> tuple[IntTable, FloatTable, FloatTable]:
    """For each lot the vehicle that the timer would choose, when it picks up, and its minutes until then."""
    least, chosen = np.full(origin.shape, inf), np.zeros(origin.shape, np.int32)
    pickup, spent = np.zeros(origin.shape), np.zeros(origin.shape)
    for vehicle in range(beam.vehicle_at.shape[1]):
        free = beam.vehicle_free[:, vehicle, None]
        drive = travel.take(beam.vehicle_at[:, vehicle, None] * len(travel) + origin)
        time = np.maximum(free + drive, beam.ready)
        rank = time + EMPTY_DRIVE * drive - STAYS_FREE * (free + drive)
        better = rank < least
        least, chosen = np.minimum(least, rank), np.where(better, vehicle, chosen)
        pickup, spent = np.where(better, time, pickup), np.where(better, time - free, spent)
    return chosen, pickup, spent


def _soft_max(values: np.ndarray) -> FloatTable:
    """The 8-norm of the last axis. Unlike the maximum, it also sees the second largest."""
    fourth = np.square(np.square(values))
    return np.einsum("ijk,ijk->ij", fourth, fourth) ** (1 / 8)


def _least(values: np.ndarray, count: int) -> np.ndarray:
    """The flat indices of the least finite values."""
    indices = np.argpartition(values, min(count, values.size) - 1, axis=None)[:count]
    return indices[np.isfinite(values.flat[indices])]


def _unlike(beam: Beam, ways: Ways, trips: Trips, marks: np.ndarray) -> np.ndarray:
    """Of trips after which lots and vehicles stand alike, the first. `marks` are by stop, then by place."""
    of_place = marks[len(ways.place) :]
    key = (marks[beam.stop].sum(axis=1) + of_place[beam.vehicle_at].sum(axis=1))[trips.row]
    key += marks[ways.next_stop[trips.stop, trips.leg]] - marks[trips.stop]
    key += of_place[ways.to[trips.stop, trips.leg]] - of_place[beam.vehicle_at[trips.row, trips.vehicle]]
    return np.sort(np.unique(key, return_index=True)[1])


def _grown(beam: Beam, ways: Ways, trips: Trips) -> Beam:
    grown, rows = Beam._make(table[trips.row] for table in beam), np.arange(len(trips.row))
    to, after = ways.to[trips.stop, trips.leg], ways.next_stop[trips.stop, trips.leg]
    grown.stop[rows, trips.lot], grown.lost[:] = after, trips.lost
    grown.ready[rows, trips.lot] = grown.free[rows, to] = trips.end
    grown.free[:, -1] = 0.0  # the station has room for all
    grown.demand[:] += ways.demand[after] - ways.demand[trips.stop]
    grown.vehicle_at[rows, trips.vehicle], grown.vehicle_free[rows, trips.vehicle] = to, trips.arrival
    return grown


def _as_solution(legs: list[tuple[int, Leg]], start: Solution, bits: int) -> Solution:
    placed, order, done = start.placed.copy(), list[int](), np.zeros(len(start.placed.shift), np.int32)
    for lot, leg in legs:
        first = (lot << bits) + 2 * done[lot]
        order += range(first, first + max(1, 2 * len(leg.options)))
        placed.option[lot, done[lot] : done[lot] + len(leg.options)] = leg.options
        done[lot] += len(leg.options)
    return Solution(ints(order), np.zeros_like(start.flags), placed)
