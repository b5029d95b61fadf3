"""Cut the order book into lots, and set aside the orders that are held or can never run."""

from collections import Counter
from collections.abc import Iterator
from itertools import count
from math import inf
from typing import NamedTuple

from fmsplan.data.case import Order
from fmsplan.data.errors import did_you_mean, input_error
from fmsplan.data.pins import as_pinned
from fmsplan.data.records import HELD, Lot, PlantState, Unplanned
from fmsplan.stages.core.lots.alone import why_not_alone
from fmsplan.stages.core.lots.segments import segments
from fmsplan.stages.core.lots.sizes import Sizer
from fmsplan.stages.core.problem import Problem

MOST_LOTS = 100_000
_ON_HOLD = f"{HELD}: clear `hold` in orders to plan it"


class Book(NamedTuple):
    lots: tuple[Lot, ...]
    impossible: tuple[Unplanned, ...]  # and the held orders


def _template(sizer: Sizer, order: Order, begun: bool = False) -> Lot | None:
    """A lot of the order's size, with its first shift's steps if shifts end empty; None if it cannot run."""
    whole = min(order.quantity, order.lot_size or order.quantity)
    if sizer.running and order.lot_size:
        return sizer.obstacles.narrowed(Lot("", order.order, order.part, None, whole))
    if sizer.way(order.part, 1):
        size = sizer.size(order, begun)
        lot = Lot("", order.order, order.part, None, size)
        return None if not size else sizer.obstacles.narrowed(lot) if sizer.running else lot
    size = whole if order.lot_size else sizer.size_in_parts(order.part, whole)
    lot = Lot("", order.order, order.part, None, size)
    if sizer.running:
        return sizer.obstacles.narrowed(lot)
    parts = sizer.parts(order.part, size)
    return parts[0]._replace(order=order.order) if parts else None


def _why_impossible(sizer: Sizer, order: Order) -> str:
    piece = Lot("", order.order, order.part, None, 1)
    lot = piece._replace(quantity=min(order.quantity, order.lot_size or 1))
    why = sizer.obstacles.of if sizer.running else lambda lot: why_not_alone(sizer.problem, lot)
    reason = str(why(piece))
    if _template(sizer, order.model_copy(update={"lot_size": 1})):
        reason = f"a lot of {lot.quantity} fits no shift, so lower lot_size or leave it blank: {why(lot)}"
    return reason + _cure(sizer, lot)


def _cure(sizer: Sizer, lot: Lot) -> str:
    helps = not sizer.running and sizer.problem.length < inf and not sizer.obstacles.of(lot)
    return "; --handover running would plan it" * helps


def problem_for(problem: Problem, order: Order) -> Problem:
    """With only the routings that the order's pins leave it; the problem itself if it has none."""
    if order.order not in problem.case.pins_of or order.part not in problem.case.routes:
        return problem
    return Problem(as_pinned(problem.case, order), problem.shift)


def make_lots(problem: Problem, state: PlantState | None = None, running: bool = False) -> Book:
    """The lots still to make, sized for the problem's shift."""
    case, sizer, state = problem.case, Sizer(problem, running), state or PlantState()

    def sizer_of(order: Order) -> Sizer:
        return sizer if (own := problem_for(problem, order)) is problem else Sizer(own, running)

    lots: list[Lot] = []
    impossible: list[Unplanned] = []
    covered, cutting = Counter(dict(state.finished)), {step.lot for step in state.cell.running}
    for lot in sorted(state.started, key=lambda lot: -(lot.first_step or 0)):
        if lot.order in case.orders and covered[lot.order] < case.orders[lot.order].quantity:
            covered[lot.order] += lot.quantity
            rest = lot._replace(first_step=(lot.first_step or 0) + (lot.lot in cutting))
            if case.orders[lot.order].hold and _has_steps(problem, rest):
                impossible.append(Unplanned(lot.order, lot.quantity, _ON_HOLD))
            elif running and (obstacle := sizer_of(case.orders[lot.order]).obstacles.of(rest)):
                impossible.append(Unplanned(lot.order, lot.quantity, obstacle))
            elif found := [lot] if running else segments(problem, lot):
                lots.append(found[0])
            else:
                impossible.append(
                    Unplanned(lot.order, lot.quantity, why_not_alone(problem, lot) + _cure(sizer, lot))
                )
    in_use = {lot.lot: lot.order for lots in (state.begun, state.started, state.cell.lots) for lot in lots}
    taken, named = {*case.orders, *in_use}, Counter(in_use.values())
    for order in case.orders.values():
        whole = covered[order.order] == 0 and order.order not in in_use
        order = order.model_copy(update={"quantity": order.quantity - covered[order.order]})
        if order.quantity <= 0:
            continue
        if case.largest_lot(order) < min(order.quantity, order.lot_size or order.quantity):
            order = order.model_copy(update={"lot_size": case.largest_lot(order)})
        if order.hold:
            impossible.append(Unplanned(order.order, order.quantity, _ON_HOLD))
        elif order.part not in case.routes:
            hint = did_you_mean(order.part, case.routes) if len(impossible) < 50 else ""
            impossible.append(
                Unplanned(order.order, order.quantity, f"part '{order.part}' has no routing{hint}")
            )
        elif template := _template(sizer_of(order), order, begun=not whole):
            # The rest of an order keeps the size of its first lots, so that later runs know the same lots.
            if not (whole or order.lot_size) and (
                first := _template(sizer_of(order), case.orders[order.order])
            ):
                template = min(template, first, key=lambda lot: lot.quantity)
            if len(lots) + order.quantity / template.quantity > MOST_LOTS:
                raise input_error(
                    "orders", f"'{order.order}' takes the book past the limit of {MOST_LOTS} lots"
                )
            if whole and template.quantity == order.quantity:
                lots.append(template._replace(lot=order.order))
            else:
                # Pieces that were only reported have used up numbers too.
                unnamed = max(0, covered[order.order] // template.quantity - named[order.order])
                lots.extend(_cut(order, template, taken, unnamed + 1))
        else:
            impossible.append(Unplanned(order.order, order.quantity, _why_impossible(sizer_of(order), order)))
    return Book(tuple(lots), _one_row_if_held(impossible))


def _has_steps(problem: Problem, lot: Lot) -> bool:
    route = problem.case.route(lot.part, lot.plan)
    return any(step[0].step >= (lot.first_step or 0) for step in route)


def _one_row_if_held(rows: list[Unplanned]) -> tuple[Unplanned, ...]:
    held = Counter[str]()
    for row in rows:
        if row.is_held:
            held[row.order] += row.quantity
    others = (row for row in rows if not row.is_held)
    return (*others, *(Unplanned(order, pieces, _ON_HOLD) for order, pieces in held.items()))


def _cut(order: Order, template: Lot, taken: set[str], first: int) -> Iterator[Lot]:
    names = (name for number in count(first) if (name := f"{order.order}/{number}") not in taken)
    for made, name in zip(range(0, order.quantity, template.quantity), names):
        taken.add(name)
        yield template._replace(lot=name, quantity=min(template.quantity, order.quantity - made))
