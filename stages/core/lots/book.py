"""Cut the order book into lots, and set aside the orders that can never run."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import count
from typing import NamedTuple

from fmsplan.data.case import Order
from fmsplan.data.errors import did_you_mean, input_error
from fmsplan.data.records import Lot, PlantState, Unplanned
from fmsplan.stages.core.lots.alone import why_not_alone
from fmsplan.stages.core.lots.segments import outlasts_a_shift, segments
from fmsplan.stages.core.lots.sizes import Sizer
from fmsplan.stages.core.problem import Problem

MOST_LOTS = 100_000


class Book(NamedTuple):
    lots: tuple[Lot, ...]
    impossible: tuple[Unplanned, ...]


def _template(sizer: Sizer, order: Order, begun: bool = False) -> Lot | None:
    """A lot of the order's size with its first shift's steps, or None if the order cannot run."""
    problem = sizer.problem
    if sizer.way(order.part, 1) or not outlasts_a_shift(problem, order.part):
        size = sizer.size(order, begun)
        return Lot("", order.order, order.part, None, size) if size else None
    size = min(order.quantity, order.lot_size or 1)
    plans = (Lot("", order.order, order.part, plan, size) for plan in problem.case.routes[order.part])
    ways = [found for lot in plans if (found := segments(problem, lot))]
    return min(ways, key=len)[0] if ways else None


def _why_impossible(sizer: Sizer, order: Order) -> str:
    piece = Lot("", order.order, order.part, None, 1)
    if not _template(sizer, order.model_copy(update={"lot_size": 1})):
        return why_not_alone(sizer.problem, piece)
    size = min(order.quantity, order.lot_size or order.quantity)
    why = why_not_alone(sizer.problem, piece._replace(quantity=size))
    return f"a lot of {size} fits no shift, so lower lot_size or leave it blank: {why}"


def make_lots(problem: Problem, state: PlantState | None = None, names: Collection[str] = ()) -> Book:
    """The lots still to make, sized for the problem's shift. `names` belong to other lots."""
    case, sizer, state = problem.case, Sizer(problem), state or PlantState()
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
        elif template := _template(sizer, order, begun=not whole):
            if len(lots) + order.quantity / template.quantity > MOST_LOTS:
                raise input_error(
                    "orders", f"'{order.order}' takes the book past the limit of {MOST_LOTS} lots"
                )
            if whole and template.quantity == order.quantity:
                lots.append(template._replace(lot=order.order))
            else:
                lots.extend(_cut(order, template, taken, covered[order.order] // template.quantity + 1))
        else:
            impossible.append(Unplanned(order.order, order.quantity, _why_impossible(sizer, order)))
    return Book(tuple(lots), tuple(impossible))


def _cut(order: Order, template: Lot, taken: set[str], first: int) -> Iterator[Lot]:
    names = (name for number in count(first) if (name := f"{order.order}/{number}") not in taken)
    for made, name in zip(range(0, order.quantity, template.quantity), names):
        taken.add(name)
        yield template._replace(lot=name, quantity=min(template.quantity, order.quantity - made))
