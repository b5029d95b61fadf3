"""Changes that a planner can make to a case, and that might get an order done sooner."""

import re
from calendar import day_name
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count, pairwise
from math import ceil
from typing import Any, NamedTuple

from pydantic import ValidationError

from fmsplan.data.calendar import shift_after
from fmsplan.data.case import LARGEST, Case, Order, Routing
from fmsplan.data.records import Shift
from fmsplan.data.settings import WEEKDAYS, CalendarSettings, NamedShift
from fmsplan.pipeline.report.plan_view import PlanView
from fmsplan.pipeline.report.wording import shift_name

_PRIORITY_FACTORS = (2, 10)  # of the book's highest
_TOOLS_TRIED = 3
_SHORTEST_SHIFT = timedelta(hours=1)
_SHIFTS_SEARCHED = 30  # for closed time; a week's calendar repeats within them


class CaseChange(NamedTuple):
    words: str
    case: Case


def changes_for(
    plan: PlanView, order: Order, finish: datetime | None, reasons: str
) -> list[list[CaseChange]]:
    """By kind, priorities first, and each kind's smallest first. What `reasons` name is preferred."""
    case, rows = plan.case, [row for row in plan.case.routings if row.part == order.part]
    kinds = (
        _priorities(case, order),
        _lot_sizes(plan, order),
        _extra_shifts(case, plan.shifts[0].shift, finish),
        _tool_copies(case, rows, reasons),
        _machines(case, rows, _tightest_machine(plan, rows, reasons)),
        _pallets(case),
        _fixtures(case, order),
    )
    return list(map(list, kinds))


def _named(name: str, text: str) -> bool:
    return bool(re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", text))


def _with_order(case: Case, order: Order, **cells: Any) -> Case:
    return replace(case, orders=case.orders | {order.order: order.model_copy(update=cells)})


def _priorities(case: Case, order: Order) -> Iterator[CaseChange]:
    highest = max((other.priority for other in case.orders.values() if other is not order), default=0.0)
    for factor in _PRIORITY_FACTORS:
        if order.priority < (priority := min(float(ceil(factor * highest)), LARGEST)):
            words = f"raise its priority from {order.priority:g} to {priority:g}"
            yield CaseChange(words, _with_order(case, order, priority=priority))


def _lot_sizes(plan: PlanView, order: Order) -> Iterator[CaseChange]:
    sizes = (lot.quantity for lot in plan.lots.values() if lot.order == order.order)
    if (largest := max(sizes, default=plan.case.largest_lot(order))) > 1:
        size = ceil(largest / 2)
        yield CaseChange(
            f"cut its lot size from {largest} to {size}", _with_order(plan.case, order, lot_size=size)
        )


def _extra_shifts(case: Case, first: Shift, finish: datetime | None) -> Iterator[CaseChange]:
    """In the first closed time before the finish: a shift that other days have, or a new one."""
    if not (calendar := case.settings.calendar):
        return
    shifts, usual, new = [first], [], []
    while len(shifts) < _SHIFTS_SEARCHED:
        shifts.append(shift_after(case, shifts[-1]))
    longest = timedelta(minutes=max(shift.minutes for shift in calendar.shifts))
    for shift, following in pairwise(shifts):
        assert shift.start and shift.minutes and following.start
        closes = (shift.start + timedelta(minutes=shift.minutes)).astimezone(case.zone)
        opens = following.start.astimezone(case.zone)
        if opens - closes < _SHORTEST_SHIFT or (finish and finish <= closes):
            continue
        for day in (closes.date() + timedelta(days=days) for days in range((opens - closes).days + 2)):
            for named in calendar.shifts:
                if (
                    closes <= datetime.combine(day, named.start, case.zone) < opens
                    and day not in calendar.holidays
                ):
                    words = f"work the {shift_name(named.name)} on {day_name[day.weekday()]}s too"
                    usual.append((words, named.model_copy(update={"days": (WEEKDAYS[day.weekday()],)})))
        end = min(opens, closes + longest)
        if closes.date() not in calendar.holidays:
            words = f"add a shift from {closes:%H:%M} to {end:%H:%M} on {day_name[closes.weekday()]}s"
            days = (WEEKDAYS[closes.weekday()],)
            new.append((words, NamedShift(name="extra", start=closes.time(), end=end.time(), days=days)))
    for words, extra in (*usual[:1], *new[:1]):
        with suppress(ValidationError):  # it would overlap a shift of other weeks
            longer = CalendarSettings(**dict(calendar) | {"shifts": (*calendar.shifts, extra)})
            yield CaseChange(words, _with_settings(case, calendar=longer))


def _with_settings(case: Case, **sections: Any) -> Case:
    return replace(case, settings=case.settings.model_copy(update=sections))


def _tool_copies(case: Case, rows: list[Routing], reasons: str) -> Iterator[CaseChange]:
    """Of tools that wear out, or that more machines want than have copies."""
    users = defaultdict(set)
    for row in case.routings:
        for name in row.wear:
            users[name].add(row.machine)
    tools = [case.tools[name] for name in dict.fromkeys(name for row in rows for name in row.wear)]
    scarce = [
        tool
        for tool in tools
        if tool.copies is not None and (tool.life_minutes or tool.copies < len(users[tool.tool]))
    ]
    scarce.sort(key=lambda tool: (not _named(tool.tool, reasons), (tool.copies or 0) / len(users[tool.tool])))
    for some in (scarce[:size] for size in sorted({1, min(len(scarce), _TOOLS_TRIED)}) if scarce):
        more = {tool.tool: tool.model_copy(update={"copies": (tool.copies or 0) + 1}) for tool in some}
        words = f"get another copy of {'each of ' * (len(more) > 1)}{', '.join(more)}"
        yield CaseChange(words, replace(case, tools=case.tools | more))


def _tightest_machine(plan: PlanView, rows: list[Routing], reasons: str) -> str:
    minutes: dict[str, float] = defaultdict(float)
    for work in plan.work:
        minutes[work.row.machine] += sum(end - start for start, end in work.cutting)
    return max((row.machine for row in rows), key=lambda name: (_named(name, reasons), minutes[name]))


def _machines(case: Case, rows: list[Routing], machine: str) -> Iterator[CaseChange]:
    """A machine that stands in for it on other parts; or else a second one."""
    stand_ins: Counter[str] = Counter()
    for step in (step for plans in case.routes.values() for route in plans.values() for step in route):
        if any(row.machine == machine for row in step):
            stand_ins.update(row.machine for row in step)
    ways = {(row.plan, row.step, row.machine) for row in rows}
    for other, _ in stand_ins.most_common():
        moved = [row for row in rows if row.machine == machine and (row.plan, row.step, other) not in ways]
        if moved:
            steps = ", ".join(dict.fromkeys(str(row.step) for row in moved))
            words = f"let {other} do step {steps} of {moved[0].part} as {machine} does, if it can"
            added = (row.model_copy(update={"machine": other}) for row in moved)
            yield CaseChange(words, replace(case, routings=(*case.routings, *added)))
            break
    yield CaseChange(f"add another machine like {machine}", _with_twin(case, machine))


def _with_twin(case: Case, machine: str) -> Case:
    """It stands beside the machine, and has none of its downtime."""
    taken = {*case.machines, case.settings.transport.station}
    twin = next(name for number in count(2) if (name := f"{machine} no. {number}") not in taken)
    travel, renamed = dict(case.travel), {"machine": twin}
    for (origin, destination), leg in case.travel.items():
        if origin == machine:
            travel[twin, destination] = leg.model_copy(update={"origin": twin})
        if destination == machine:
            travel[origin, twin] = leg.model_copy(update={"destination": twin})
    if case.travel:
        legs = (leg for ends, leg in case.travel.items() if machine in ends and ends[0] != ends[1])
        shortest = min(legs, key=lambda leg: leg.minutes)
        for origin, destination in ((machine, twin), (twin, machine)):
            travel[origin, destination] = shortest.model_copy(
                update={"origin": origin, "destination": destination}
            )
    routings = (row.model_copy(update=renamed) for row in case.routings if row.machine == machine)
    setups = (row.model_copy(update=renamed) for row in case.setups if row.machine == machine)
    return replace(
        case,
        machines=case.machines | {twin: case.machines[machine].model_copy(update=renamed)},
        routings=(*case.routings, *routings),
        setups=(*case.setups, *setups),
        travel=travel,
    )


def with_pallet(case: Case) -> Case:
    transport = case.settings.transport
    return _with_settings(
        case, transport=transport.model_copy(update={"pallets": (transport.pallets or 0) + 1})
    )


def with_fixture(case: Case, name: str) -> Case:
    more = case.fixtures[name].model_copy(update={"copies": case.fixtures[name].copies + 1})
    return replace(case, fixtures=case.fixtures | {name: more})


def _pallets(case: Case) -> Iterator[CaseChange]:
    if case.settings.transport.pallets:
        yield CaseChange("get another pallet", with_pallet(case))


def _fixtures(case: Case, order: Order) -> Iterator[CaseChange]:
    for fixture in case.fixtures_of.get(order.part, ()):
        yield CaseChange(f"get another fixture {fixture.fixture}", with_fixture(case, fixture.fixture))
