"""The size of an order's lots, where the planner has given none."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import pairwise
from math import ceil, inf

from fmsplan.data.calendar import first_moment, shift_after, shift_from
from fmsplan.data.case import Order
from fmsplan.data.moments import minutes_between
from fmsplan.data.records import TOLERANCE, Lot
from fmsplan.stages.core.lots.alone import Way, obstacles, way_alone
from fmsplan.stages.core.lots.obstacles import Obstacles
from fmsplan.stages.core.lots.segments import segments
from fmsplan.stages.core.problem import Problem

# Larger lots are worth a little output, as they mean fewer trips.
_OUTPUT_KEPT = 0.85
# Lots in a shift that makes nothing else. Fewer leave no room for a stop or for another order.
_FEWEST_LOTS, _MOST_LOTS = 4, 16
_DAY = 24 * 60


class Sizer:
    """`problem` has the longest shift. It remembers which quantities of which parts fit that."""

    def __init__(self, problem: Problem, running: bool = False) -> None:
        self.problem, self.running, self.obstacles = problem, running, Obstacles(problem)
        self.parts = cache(self._parts)
        self._ways: dict[tuple[str, int], Way | None] = {}
        self._outputs: dict[str, dict[int, list[int]]] = {}

    def way(self, part: str, quantity: int) -> Way | None:
        if (part, quantity) not in self._ways:
            self._ways[part, quantity] = way_alone(self.problem, Lot("", "", part, None, quantity))
        return self._ways[part, quantity]

    def _parts(self, part: str, quantity: int) -> list[Lot]:
        """The fewest runs of steps, one for each shift, in which a lot gets through; none if it cannot."""
        ways = (
            segments(self.problem, Lot("", "", part, plan, quantity))
            for plan in self.problem.case.routes[part]
        )
        return min(filter(None, ways), key=len, default=[])

    def size_in_parts(self, part: str, pieces: int) -> int:
        """For a part of which no shift holds one piece whole. A lot takes no more shifts than one piece."""
        fewest = len(self.parts(part, 1))

        def fit(size: int) -> bool:
            return 0 < len(self.parts(part, size)) <= fewest

        if not fewest or fit(pieces):
            return pieces if fewest else 1
        return max(
            1, (1 + bisect_left(range(2, pieces), True, key=lambda size: not fit(size))) // _FEWEST_LOTS
        )

    @cached_property
    def _coming(self) -> list[Problem]:
        """At least a week of shifts, with their own lengths and stops."""
        case, calendar = self.problem.case, self.problem.case.settings.calendar
        shifts = [shift_from(case, 1, first_moment(case))]
        while len(shifts) < 7 * max(3, len(calendar.shifts) if calendar else 0):
            shifts.append(shift_after(case, shifts[-1]))
        return [Problem(case, shift) for shift in shifts]

    def size(self, order: Order, begun: bool) -> int:
        """0 if no lot fits. The rest of a `begun` order need not wait for a shift that holds it whole."""
        whole = min(order.quantity, order.lot_size or order.quantity)
        if order.lot_size or not self.way(order.part, 1):
            return whole if self.way(order.part, whole) else 0
        if self.way(order.part, whole):
            if self.running or self._stays_whole(order, self._coming[: 1 if begun else None]):
                return whole
            if size := self._size_around_stops(order, whole):
                return size
        outputs = self._outputs_by_size(order.part)
        best = max(map(sum, outputs.values()))
        needed = {size: _shifts_for(whole, output) for size, output in outputs.items()}
        quick = [size for size in outputs if needed[size] <= 1.1 * min(needed.values())]
        ample = [size for size in quick if sum(outputs[size]) >= _OUTPUT_KEPT * best] or quick
        small = [size for size in ample if max(outputs[size]) >= _FEWEST_LOTS * size]
        return min(whole, max(small or ample))

    def _open_to(self, order: Order, shifts: list[Problem]) -> Iterator[Problem]:
        """Those of the shifts that could make a piece of the order."""
        piece, plain = Lot("", order.order, order.part, None, 1), self.problem
        for one in shifts:
            ordinary = one.length >= plain.length and one.shift.stops == plain.shift.stops
            if one.release(piece) < one.length and (ordinary or way_alone(one, piece)):
                yield one

    def _stays_whole(self, order: Order, shifts: list[Problem]) -> bool:
        """It does if a shift holds it before it is due, within a day of the first that holds a piece."""
        lot, plain, first = Lot("", order.order, order.part, None, order.quantity), self.problem, None
        for count, one in enumerate(self._open_to(order, shifts)):
            first = first or one
            days = (
                minutes_between(first.shift.start, one.shift.start) / _DAY
                if first.shift.start and one.shift.start
                else count / 3
            )
            if count and (days >= 1 or one.due(lot) < one.work(lot)):
                return False
            ordinary = one.length >= plain.length and one.shift.stops == plain.shift.stops
            if ordinary or way_alone(one, lot._replace(order="")):
                return True
        return first is None

    def _size_around_stops(self, order: Order, whole: int) -> int | None:
        """The largest size with which the order ends soonest in its first shift, if that can make it all."""
        first, way = next(self._open_to(order, self._coming)), self.way(order.part, 1)
        assert way
        row = max(way.rows, key=lambda row: row.minutes)

        def end(size: int) -> float:
            time = 0.0
            for made in range(0, whole, size):
                minutes = min(size, whole - made) * row.minutes
                time = first.earliest(row.machine, time, minutes) + minutes
            return round(time + min(size, whole) * (way.minutes - row.minutes), 6)

        spans = [
            start - before for (_, before), (start, _) in pairwise([(0.0, 0.0), *first.stops[row.machine]])
        ]
        sizes = (
            {
                int((span + TOLERANCE) / row.minutes) // count
                for span in spans
                for count in range(1, _FEWEST_LOTS + 1)
            }
            if row.minutes
            else set()
        )
        sizes = {
            size
            for size in sizes | {ceil(whole / count) for count in range(2, _MOST_LOTS + 1)}
            if whole / _MOST_LOTS <= size < whole
        }
        best = min(sizes, key=lambda size: (end(size), -size), default=None)
        return (
            best
            if best and end(best) <= first.length and whole * row.minutes <= first.capacity[row.machine]
            else None
        )

    def _outputs_by_size(self, part: str) -> dict[int, list[int]]:
        """The pieces that each coming shift could make from lots of a size."""
        if part not in self._outputs:
            largest = 1
            while largest < 2**30 and self.way(part, 2 * largest):
                largest *= 2
            more = range(largest + 1, 2 * largest)
            largest += bisect_left(more, True, key=lambda size: not self.way(part, size))
            sizes = {max(1, largest // count) for count in range(1, _MOST_LOTS + 1)}
            found = {size: self._output(part, size, self._coming) for size in sizes}
            if not any(map(any, found.values())):
                found = {size: self._output(part, size, [self.problem]) for size in sizes}
            self._outputs[part] = {size: output for size, output in found.items() if any(output)} or {1: [1]}
        return self._outputs[part]

    def _output(self, part: str, size: int, shifts: list[Problem]) -> list[int]:
        """Lots follow each other at the pace of their busiest machine, between its stops."""
        if (way := self.way(part, size)) is None:
            return [0]
        load: dict[str, float] = defaultdict(float)
        for row in way.rows:
            load[row.machine] += size * row.minutes
        machine = max(load, key=load.__getitem__)
        elsewhere = way.minutes - load[machine] - self.problem.case.settings.shift.setup_minutes
        counts = range(2, 8 * _MOST_LOTS)
        most = 1 + bisect_left(counts, True, key=lambda n: any(obstacles(self.problem, n * size, way.rows)))
        return [size * min(most, _lots_in(one, machine, load[machine], elsewhere)) for one in shifts]


def _lots_in(problem: Problem, machine: str, pace: float, elsewhere: float) -> int:
    end = problem.length - elsewhere
    if end == inf or pace == 0:
        return 2**30
    edges = [0.0, *(min(minute, end) for stop in problem.stops[machine] for minute in stop), end]
    spans = (max(0.0, until - since) for since, until in zip(edges[::2], edges[1::2]))
    return sum(int((span + TOLERANCE) / pace) for span in spans)


def _shifts_for(pieces: int, outputs: list[int]) -> int:
    """The shifts repeat, if there are too few."""
    rounds = ceil(pieces / sum(outputs)) - 1
    made = rounds * sum(outputs)
    for count, output in enumerate(outputs, 1):
        if (made := made + output) >= pieces:
            return rounds * len(outputs) + count
    return (rounds + 1) * len(outputs)
