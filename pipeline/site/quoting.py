"""When could a new order be finished?

A base plan gives every order a promise: its finish, or its due date if that is later. An answer is always the
finish in a whole schedule, and the safe one is checked against every promise. One such schedule is sure to
exist: the base plan as it is, with the new order after it. Working the order into its forecast may do better,
and so may planning its last shifts anew.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.calendar import first_moment, longest_shift, shift_from
from fmsplan.data.case import LARGEST, Case, Order
from fmsplan.data.errors import did_you_mean, input_error
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import Lot, PlantState
from fmsplan.data.settings_reader import with_options
from fmsplan.pipeline.comparing import MINUTES_NOTICED, OrderChange, order_lines
from fmsplan.pipeline.pins.outcome import with_pins_checked
from fmsplan.pipeline.pins.settling import cut_with_pins, with_starts
from fmsplan.pipeline.pins.standing import all_standing
from fmsplan.pipeline.planning.book import handover_of, plan_book
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.publishing.writing import write_plan
from fmsplan.pipeline.report.wording import CLOCK
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.site.base_plan import BasePlan
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.book import Book, make_lots
from fmsplan.stages.core.problem import Problem

# Shares of the time that is left: for the base plan, the rush, the sure answer, and the forecast's gaps.
_BASE, _RUSH, _SURE, _GAPS = 0.15, 0.2, 0.05, 0.5
_BASE_PLAN = "base"  # its folder
# With more lots than these, only the first shift is searched, and the rest is forecast.
_MOST_LOTS_SEARCHED = 150
# The new order's priority: times the book's lowest if it must yield, and times all of them if it must not.
_YIELDING, _RUSHING = 1e-3, 10.0


class Quote(NamedTuple):
    part: str
    quantity: int
    finish: datetime  # the earliest found that makes no other order late, or later than it is
    earliest: datetime  # if it goes before all others
    delayed: tuple[OrderChange, ...]  # the orders that would then suffer

    def __str__(self) -> str:
        lead = f"{self.quantity} of {self.part} can be finished on {self.finish:{CLOCK}}"
        if not self.delayed:
            return f"{lead}. No other order suffers, and going first would gain nothing."
        first = f"Going before all others, it would be finished on {self.earliest:{CLOCK}}."
        return "\n".join([f"{lead}, and no other order suffers.", first, *order_lines(self.delayed)])


class _Answer(NamedTuple):
    finish: datetime
    delayed: tuple[OrderChange, ...]


def make_quote(
    case: Case,
    plant: PlantState,
    start: datetime,
    part: str,
    quantity: int,
    budget: Budget,
    folder: Path,
    in_force: Path | None,
) -> Quote:
    if part not in case.routes:
        raise input_error("part", f"'{part}' has no routing{did_you_mean(part, case.routes)}")
    taken = {*case.orders, *(lot.lot for lot in plant.begun)}
    name = next(name for number in count(1) if (name := f"quote-{number}") not in taken)
    order = Order(order=name, part=part, quantity=quantity)
    case = replace(case, settings=with_options(case.settings, {"start": start, "shifts": 1}))
    for row in _book(replace(case, orders={name: order}), plant).impossible:
        raise input_error("part", f"'{part}' cannot be planned: {row.reason}")
    case, book = cut_with_pins(
        all_standing(case), shift_from(case, 1, start), lambda case: _book(case, plant)
    )
    planned = _plan(case, book.lots, plant, budget.share(_BASE), folder / _BASE_PLAN, in_force)
    write_plan(planned, plant, book, 0.0, folder / _BASE_PLAN)
    attempts = _Attempts(BasePlan(planned, plant, book), order, folder)
    rush = attempts.after(0, budget.share(_RUSH), rushed=True)
    answers = [rush] if rush and not rush.delayed else list(filter(None, [rush, *attempts.yielding(budget)]))
    safe = min((answer.finish for answer in answers if not answer.delayed), default=None)
    if safe is None:
        raise input_error("part", f"no coming shift has the machines for {quantity} of '{part}'")
    first = min(answers, key=lambda answer: (answer.finish, len(answer.delayed)))
    finish, earliest = (_rounded_up(time).astimezone(case.zone) for time in (safe, first.finish))
    return Quote(part, quantity, finish, earliest, first.delayed)


def _rounded_up(time: datetime) -> datetime:
    """To the minute, which may become the order's due time."""
    return (time + timedelta(minutes=1, milliseconds=-1)).replace(second=0, microsecond=0)


def _book(case: Case, state: PlantState) -> Book:
    running = handover_of(case, state)[0] == "running"
    return make_lots(Problem(case, longest_shift(case)), state, running=running)


def _plan(
    case: Case,
    lots: tuple[Lot, ...],
    state: PlantState,
    budget: Budget,
    folder: Path,
    start_from: Path | None = None,
) -> Planned:
    first, running = shift_from(case, 1, first_moment(case)), handover_of(case, state)[0] == "running"
    planned = plan_book(
        with_starts(case, lots, state, first, running), lots, state, budget, Runner(), folder, start_from
    )
    return with_pins_checked(planned, {lot.lot for lot in state.started})


class _Attempts:
    def __init__(self, base: BasePlan, order: Order, folder: Path) -> None:
        self.base, self.order, self.folder = base, order, folder
        self.case, self._numbers = base.planned.case, count()
        self.promises = {
            name: max(ending.time, in_utc(self.case.orders[name].due or ending.time, self.case.zone))
            for name, ending in base.planned.endings.items()
            if ending.time
        }

    def yielding(self, budget: Budget) -> Iterator[_Answer | None]:
        """After the base plan, in the gaps of its forecast, and with its last shifts planned anew."""
        yield self.after(self.base.shifts, budget.share(_SURE))
        if self.base.shifts > 1:
            yield self.after(0, budget.share(_GAPS), in_gaps=True)
        yield from self._anew(budget)

    def _anew(self, budget: Budget) -> Iterator[_Answer | None]:
        """Keep all shifts but 1, 2, 4 and so on, while time is left."""
        shifts = self.base.shifts
        cuts = [*(shifts - 2**power for power in range((shifts - 1).bit_length())), 0]
        for done, kept in enumerate(cuts):
            if budget.left > 0:
                yield self.after(kept, budget.share(1 / (len(cuts) - done)))

    def after(self, kept: int, budget: Budget, rushed: bool = False, in_gaps: bool = False) -> _Answer | None:
        """Keep so many of the base plan's shifts, and plan the rest with the order.

        With `in_gaps`, the rest starts from the base plan, and the order only joins the forecast.
        None if it never runs, or if it costs a pin.
        """
        state, start, lots = self.base.after(kept)
        waiting = {lot.order for lot in lots}
        priorities = [order.priority for order in self.case.orders.values()] or [1.0]
        priority = min(LARGEST, _RUSHING * sum(priorities)) if rushed else _YIELDING * min(priorities)
        orders = {
            name: order.model_copy(update={"due": self.promises.get(name)})
            for name, order in self.case.orders.items()
            if name in waiting
        }
        release = self.base.start_after(1) if in_gaps else None
        orders[self.order.order] = self.order.model_copy(
            update={"priority": priority, "release": release, "due": start}
        )
        shifts = 1 if in_gaps or len(lots) > _MOST_LOTS_SEARCHED else None
        options = self.case.settings.plan.model_copy(update={"start": start, "shifts": shifts})
        case = replace(
            self.case, orders=orders, settings=self.case.settings.model_copy(update={"plan": options})
        )
        folder = self.folder / str(next(self._numbers))
        new = _book(replace(case, orders={self.order.order: self.order}), state).lots
        planned = _plan(
            case, (*lots, *new), state, budget, folder, self.folder / _BASE_PLAN if in_gaps else None
        )
        if any(now.lot and now.let_go != was.let_go for was, now in zip(case.pins, planned.case.pins)):
            return None
        ending = planned.endings.get(self.order.order)
        return _Answer(ending.time, self._delayed(planned, waiting, kept)) if ending and ending.time else None

    def _delayed(self, planned: Planned, waiting: set[str], kept: int) -> tuple[OrderChange, ...]:
        changes, zone = [], self.case.zone
        for name in waiting & self.promises.keys():
            was, now, due = (
                self.base.planned.endings[name],
                planned.endings.get(name),
                self.case.orders[name].due,
            )
            assert was.time
            change = OrderChange(name, was.time.astimezone(zone), None, 0.0, (was.shift, None))
            if not (now and now.time):
                changes.append(change)
            elif now.time >= self.promises[name] + timedelta(minutes=MINUTES_NOTICED):
                late = minutes_between(in_utc(due, zone), now.time) if due else 0.0
                shifts = was.shift, kept + now.shift
                changes.append(change._replace(after=now.time.astimezone(zone), lateness=late, shifts=shifts))
        return tuple(sorted(changes, key=lambda change: (not change.lateness, -change.minutes, change.order)))
