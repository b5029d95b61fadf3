"""The size of an order's lots, where the planner has given none."""

from bisect import bisect_left
from collections import defaultdict
from functools import cached_property
from math import ceil, inf

from fmsplan.data.calendar import first_moment, shift_after, shift_from
from fmsplan.data.case import Order
from fmsplan.data.records import TOLERANCE, Lot
from fmsplan.stages.core.lots.alone import Way, obstacles, way_alone
from fmsplan.stages.core.problem import Problem

# Larger lots are worth a little output, as they mean fewer trips.
_OUTPUT_KEPT = 0.85
# Lots in a shift that makes nothing else. Fewer leave no room for a stop or for another order.
_FEWEST_LOTS, _MOST_LOTS = 4, 16


class Sizer:
    """`problem` has the longest shift. It remembers which quantities of which parts fit that."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._ways: dict[tuple[str, int], Way | None] = {}
        self._outputs: dict[str, dict[int, list[int]]] = {}

    def way(self, part: str, quantity: int) -> Way | None:
        if (part, quantity) not in self._ways:
            self._ways[part, quantity] = way_alone(self.problem, Lot("", "", part, None, quantity))
        return self._ways[part, quantity]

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
        if self.way(order.part, whole) and self._stays_whole(order, self._coming[: 1 if begun else None]):
            return whole
        outputs = self._outputs_by_size(order.part)
        best = max(map(sum, outputs.values()))
        needed = {size: _shifts_for(whole, output) for size, output in outputs.items()}
        quick = [size for size in outputs if needed[size] <= 1.1 * min(needed.values())]
        ample = [size for size in quick if sum(outputs[size]) >= _OUTPUT_KEPT * best] or quick
        small = [size for size in ample if max(outputs[size]) >= _FEWEST_LOTS * size]
        return min(whole, max(small or ample))

    def _stays_whole(self, order: Order, shifts: list[Problem]) -> bool:
        """It does if one of the shifts holds it, or if none of them could make even a piece."""
        plain = self.problem.shift
        if any(one.length >= self.problem.length and one.shift.stops == plain.stops for one in shifts):
            return True
        if shifts[-1].release(Lot("", order.order, order.part, None, 1)) >= shifts[-1].length:
            return True
        lot, piece = (Lot("", "", order.part, None, quantity) for quantity in (order.quantity, 1))
        return any(way_alone(one, lot) for one in shifts) or not any(way_alone(one, piece) for one in shifts)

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
