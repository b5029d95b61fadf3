"""Each machine's work against its capacity, by shift and by day."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from math import isfinite
from typing import Any

from fmsplan.data.records import TOLERANCE
from fmsplan.pipeline.report.listing import Kind, Listing
from fmsplan.pipeline.report.plan_view import PlanView
from fmsplan.pipeline.report.shift_view import ShiftView
from fmsplan.pipeline.report.spans import Span, without
from fmsplan.pipeline.report.wording import DAY


@dataclass
class Load:
    steps: int = 0
    work: float = 0.0
    setup: float = 0.0
    blocked: float = 0.0


def _by_shift(plan: PlanView, spans: Iterable[Span]) -> Iterator[tuple[int, float]]:
    """Each shift's number, with the minutes that lie in it."""
    for start, end in spans:
        for shift in plan.shifts[plan.shift_at(start).number - 1 : plan.shift_at(end).number]:
            minutes = min(end, shift.offset + shift.span) - max(start, shift.offset)
            if minutes > TOLERANCE:
                yield shift.number, minutes


def load_lists(plan: PlanView) -> list[Listing]:
    loads: dict[tuple[int, str], Load] = defaultdict(Load)
    for work in plan.work:
        row = work.row
        loads[work.shift.number, row.machine].steps += 1
        for number, minutes in _by_shift(plan, work.cutting):
            loads[number, row.machine].work += minutes
        for number, minutes in _by_shift(plan, work.setting_up):
            loads[number, row.machine].setup += minutes
        for number, minutes in _by_shift(plan, [(row.end, row.leave)]):
            loads[number, row.machine].blocked += minutes
    return [_shifts(plan, loads), _days(plan, loads)]


def _shifts(plan: PlanView, loads: dict[tuple[int, str], Load]) -> Listing:
    columns: dict[str, Kind] = {"Shift": "whole", "Machine": "text", "Steps": "whole", "Work": "minutes"}
    columns |= {"Offered": "minutes", "Use": "share", "Overtime": "minutes", "Set-up": "minutes"}
    columns |= {"Blocked": "minutes", "Slots used": "whole", "Slots": "whole"}
    case, rows = plan.case, []
    for shift in plan.firm:
        slots: Counter[str] = Counter()
        for machine, tool, copies in shift.stored.magazines:
            slots[machine] += copies * case.tools[tool].slots
        for name, capacity in shift.capacity.items():
            load, offered = loads[shift.number, name], capacity if isfinite(capacity) else None
            # A machine without a limit is measured against the time that the shift's work takes.
            whole = shift.span if offered is None else offered
            use = load.steps, load.work, offered, load.work / whole if whole else None
            lost = shift.entry.get("overtime", {}).get(name), load.setup or None, load.blocked or None
            magazine = slots[name] if case.tools else None, case.machines[name].magazine_slots
            rows.append((shift.number, name, *use, *lost, *magazine))
    return Listing("Machine loads", columns, rows)


def _days(plan: PlanView, loads: dict[tuple[int, str], Load]) -> Listing:
    """A shift belongs to the day on which it starts."""
    columns: dict[str, Kind] = {"Week of": "text", "Day": "text", "Machine": "text", "Work": "minutes"}
    columns |= {"Set-up": "minutes", "Offered": "minutes", "Use": "share", "Forecast": "text"}
    days, automatic = defaultdict(list), {row.machine for row in plan.case.routings if not row.operators}
    for shift in plan.shifts:
        days[shift.day()].append(shift)
    rows: list[tuple[Any, ...]] = []
    for day, shifts in days.items():
        start = shifts[0].clock(0)
        week = start and f"{start - timedelta(days=start.weekday()):{DAY}}"
        forecast = None if shifts[-1].firm else "partly" if shifts[0].firm else "yes"
        for name in plan.machines:
            work = sum(loads[shift.number, name].work for shift in shifts)
            setup = sum(loads[shift.number, name].setup for shift in shifts)
            offered = sum(_offered(shift, name, name not in automatic) for shift in shifts)
            use = work / offered if offered else None
            rows.append((week, day, name, work, setup or None, offered, use, forecast))
    return Listing("Load by day", columns, rows)


def _offered(shift: ShiftView, machine: str, manual: bool) -> float:
    """A load station offers nothing while nobody is there."""
    spans = without(shift.working(machine), shift.unattended if manual else ())
    return min(shift.capacity[machine], sum(end - start for start, end in spans))
