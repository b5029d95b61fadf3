"""Cut the order book into lots, and set aside the orders that can never run."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import count
from math import inf
from typing import NamedTuple

from fmsplan.data.case import Order
from fmsplan.data.errors import did_you_mean, input_error
from fmsplan.data.records import Lot, PlantState, Unplanned
from fmsplan.stages.batching.alone import Way, way_alone, why_not_alone
from fmsplan.stages.batching.segments import outlasts_a_shift, segments
from fmsplan.stages.problem import Problem

MOST_LOTS = 100_000
# Larger lots are worth a little output, as they mean fewer trips.
_OUTPUT_KEPT = 0.85


class Book(NamedTuple):
    lots: tuple[Lot, ...]
    impossible: tuple[Unplanned, ...]


class _Sizer:
    """Remembers which quantities of which parts fit an empty shift."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._ways: dict[tuple[str, int], Way | None] = {}

    def way(self, part: str, quantity: int) -> Way | None:
        if (part, quantity) not in self._ways:
            self._ways[part, quantity] = way_alone(self.problem, Lot("", "", part, None, quantity))
        return self._ways[part, quantity]

    def template(self, order: Order) -> Lot | None:
        """A lot of the order's size with its first shift's steps, or None if the order cannot run."""
        if self.way(order.part, 1) or not outlasts_a_shift(self.problem, order.part):
            size = self._size(order)
            return Lot("", order.order, order.part, None, size) if size else None
        size = min(order.quantity, order.lot_size or 1)
        plans = (
            Lot("", order.order, order.part, plan, size) for plan in self.problem.case.routes[order.part]
        )
        ways = [found for lot in plans if (found := segments(self.problem, lot))]
        return min(ways, key=len)[0] if ways else None

    def _size(self, order: Order) -> int:
        whole = min(order.quantity, order.lot_size or order.quantity)
        if self.way(order.part, whole):
            return whole
        if order.lot_size or not self.way(order.part, 1):
            return 0
        largest = bisect_left(range(1, whole), True, key=lambda size: not self.way(order.part, size))
        sizes = {max(1, round(largest * 0.8**power)) for power in range(12)}
        output = {size: min(order.quantity, self._output(order.part, size)) for size in sizes}
        return max(size for size in sizes if output[size] >= _OUTPUT_KEPT * max(output.values()))

    def _output(self, part: str, size: int) -> float:
        """Pieces a shift yields from lots of this size. A lot as long as the shift leaves machines idle."""
        way, problem = self.way(part, size), self.problem
        if way is None:
            return 0
        load: dict[str, float] = defaultdict(float)
        for row in way.rows:
            load[row.machine] += size * row.minutes
        pace = max(load.values())
        if problem.length == inf or pace == 0:
            return size
        return size * (1 + max(0.0, problem.length - way.minutes) // pace)

    def reason(self, order: Order) -> str:
        piece = Lot("", order.order, order.part, None, 1)
        if not self.template(order.model_copy(update={"lot_size": 1})):
            return why_not_alone(self.problem, piece)
        size = min(order.quantity, order.lot_size or order.quantity)
        why = why_not_alone(self.problem, piece._replace(quantity=size))
        return f"a lot of {size} fits no shift, so lower lot_size or leave it blank: {why}"


def make_lots(problem: Problem, state: PlantState | None = None, names: Collection[str] = ()) -> Book:
    """The lots still to make, sized for the problem's shift. `names` belong to other lots."""
    case, sizer, state = problem.case, _Sizer(problem), state or PlantState()
    lots: list[Lot] = []
    impossible: list[Unplanned] = []
    covered = Counter(dict(state.finished))
    for lot in state.started:
        if lot.order in case.orders and covered[lot.order] < case.orders[lot.order].quantity:
            covered[lot.order] += lot.quantity
            if found := segments(problem, lot):
                lots.append(found[0])
            else:
                impossible.append(Unplanned(lot.order, lot.quantity, why_not_alone(problem, lot)))
    taken, running = set(case.orders), {*names, *(lot.lot for lot in state.started)}
    taken |= running
    for order in case.orders.values():
        whole = covered[order.order] == 0 and order.order not in running
        order = order.model_copy(update={"quantity": order.quantity - covered[order.order]})
        if order.quantity <= 0:
            continue
        if order.part not in case.routes:
            hint = did_you_mean(order.part, case.routes) if len(impossible) < 50 else ""
            impossible.append(
                Unplanned(order.order, order.quantity, f"part '{order.part}' has no routing{hint}")
            )
        elif template := sizer.template(order):
            if len(lots) + order.quantity / template.quantity > MOST_LOTS:
                raise input_error(
                    "orders", f"'{order.order}' takes the book past the limit of {MOST_LOTS} lots"
                )
            if whole and template.quantity == order.quantity:
                lots.append(template._replace(lot=order.order))
            else:
                lots.extend(_cut(order, template, taken, covered[order.order] // template.quantity + 1))
        else:
            impossible.append(Unplanned(order.order, order.quantity, sizer.reason(order)))
    return Book(tuple(lots), tuple(impossible))


def _cut(order: Order, template: Lot, taken: set[str], first: int) -> Iterator[Lot]:
    names = (name for number in count(first) if (name := f"{order.order}/{number}") not in taken)
    for made, name in zip(range(0, order.quantity, template.quantity), names):
        taken.add(name)
        yield template._replace(lot=name, quantity=min(template.quantity, order.quantity - made))
