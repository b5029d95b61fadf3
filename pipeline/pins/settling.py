"""Before planning: find the lot for each pinned start, and the pins that are spent or cannot be kept."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

from fmsplan.data.case import Case, Pin
from fmsplan.data.errors import InputError
from fmsplan.data.moments import in_utc
from fmsplan.data.pins import about
from fmsplan.data.records import TOLERANCE, Lot, PlantState, Shift
from fmsplan.data.stage_records import Opening
from fmsplan.pipeline.pins.collisions import Collisions
from fmsplan.pipeline.pins.ruling import Ruling, clock, in_words
from fmsplan.stages.core.lots.book import Book
from fmsplan.stages.core.problem import Problem


def cut_with_pins(case: Case, shift: Shift, cut: Callable[[Case], Book]) -> tuple[Case, Book]:
    """The book, with no order left out for the sake of a pinned machine. `shift` is the plan's first."""
    if not case.pins:
        return case, cut(case)
    ruling = Ruling(case)
    for stop in shift.stops:
        if stop.reason == "breakdown" and stop.start <= 0 and stop.end == shift.minutes:
            for index, pin in enumerate(case.pins):
                if pin.machine == stop.machine and pin.standing:
                    ruling.let_go(index, "machine", "it is down for the whole shift")
    book = cut(case := ruling.result())
    out = {row.order: row.reason for row in book.impossible if row.order in case.pins_of and not row.is_held}
    if not out:
        return case, book
    ruling, anyway = Ruling(case), {row.order for row in cut(replace(case, pins=())).impossible}
    for index, pin in enumerate(case.pins):
        if pin.order in out.keys() - anyway and (pin.machine or pin.step is not None):
            ruling.refuse(index, "machine" if pin.machine else "start", out[pin.order])
    return (case := ruling.result()), cut(case)


def with_starts(
    case: Case, lots: Sequence[Lot], state: PlantState, shift: Shift, running: bool, at: float = 0.0
) -> Case:
    """`lots` are those to plan from minute `at` of `shift` on, by a running cell's timer if `running`."""
    if not case.pins:
        return case
    ruling, own, first = Ruling(case), dict[str, list[Lot]](), Problem(case, shift)
    begun = {lot.lot for lot in state.started}
    for one in sorted(lots, key=lambda lot: (lot.lot not in begun, len(lot.lot), lot.lot)):
        own.setdefault(one.order, []).append(one)
    for index, pin in enumerate(case.pins):
        ruling.update(index, lot=None, entry=None)
        if pin.order in case.orders and case.orders[pin.order].hold:
            ruling.warn(index, None, f"'{pin.order}' is held, so its pin does not apply")
    timed = sorted(
        (in_utc(pin.start, case.zone), index)
        for index, pin in enumerate(case.pins)
        if pin.start
        and "start" not in pin.let_go
        and pin.order in case.orders
        and not case.orders[pin.order].hold
    )
    if not timed:
        return ruling.result()
    first = first.opened(Opening(state.cell, at=at), tuple(lots))
    collisions, cutting = Collisions(first, at, running), {step.lot: step.step for step in state.cell.running}
    for moment, index in timed:
        pin = case.pins[index]
        lot = next(
            (lot for lot in own.get(pin.order, ()) if _has_yet_to_start(first, pin, lot, cutting)), None
        )
        if collisions.minute(moment) < at - TOLERANCE:
            if lot and not _is_carried_out(case, pin, state):
                ruling.let_go(index, "start", "that time is past")
        elif lot is None:
            ruling.let_go(index, "start", "no lot that can be planned has that step still to begin")
        elif why := collisions.of(pin, lot, [one for one in ruling.pins if one.lot == lot.lot]):
            ruling.refuse(index, "start", why)
        else:
            ruling.update(index, lot=lot.lot, entry=collisions.entry(pin, lot))
    return ruling.result()


def _has_yet_to_start(problem: Problem, pin: Pin, lot: Lot, cutting: dict[str, int]) -> bool:
    following = cutting[lot.lot] + 1 if lot.lot in cutting else lot.first_step or 0
    routes = (route for plan, route in problem.case.routes[lot.part].items() if lot.plan in (None, plan))
    return any(following <= step[0].step == pin.started_step(route) for route in routes for step in route)


def _is_carried_out(case: Case, pin: Pin, state: PlantState) -> bool:
    """Whether any lot of the order has begun the step."""
    cutting, plans = (
        {step.lot for step in state.cell.running},
        case.routes.get(case.orders[pin.order].part, {}),
    )
    return any(row.order == pin.order and row.quantity for row in state.finished) or any(
        (lot.first_step or 0) + (lot.lot in cutting) > pin.started_step(plans[lot.plan])
        for lot in state.started
        if lot.order == pin.order and lot.plan in plans
    )


def refuse_starts_before(case: Case, start: datetime | None) -> None:
    """For settled pins. Time may overtake a pin, but a start that is given must agree with it."""
    faults = [
        about(case, pin, "start", f"{in_words(case, pin, 'start')}: the plan starts on {clock(case, start)}")
        for pin in case.pins
        if start and pin.start and "start" in pin.let_go and not pin.standing
        if in_utc(pin.start, case.zone) < in_utc(start, case.zone)
    ]
    if faults:
        raise InputError(faults)
