"""Warnings of input that is valid, and that no shop would mean."""

import re
from collections import defaultdict
from datetime import datetime
from itertools import combinations
from statistics import median_high
from typing import Any, NamedTuple

from fmsplan.data.case import Machine, Order
from fmsplan.data.reading.synonyms import bare
from fmsplan.data.rows import Rows
from fmsplan.data.settings import Settings

_DAY = 24 * 60.0
_UNIT = "is it in another unit? See [units]"


class _Range(NamedTuple):
    """Zero always passes, as it says "none"."""

    least: float
    most: float
    question: str


_USUAL = {
    ("machines", "efficiency"): _Range(0.1, 2, "it is a factor, as in 0.85 or 85%"),
    ("machines", "magazine_slots"): _Range(1, 5000, "is it the right column?"),
    ("machines", "ready"): _Range(0, 14 * _DAY, "it is a minute of the first shift, and not a date"),
    ("machines", "change_minutes"): _Range(0.02, 120, f"it is for one tool; {_UNIT}"),
    ("tools", "slots"): _Range(1, 50, "it is how many slots one copy takes, and not a slot's number"),
    ("tools", "life_minutes"): _Range(0.5, 365 * _DAY, _UNIT),
    ("tools", "reliability"): _Range(0.1, 1, "it is a factor, as in 0.9 or 90%"),
    ("routings", "minutes"): _Range(0.02, 2 * _DAY, f"it is for one piece; {_UNIT}"),
    ("routings", "setup_minutes"): _Range(0.5, _DAY, _UNIT),
    ("routings", "lag"): _Range(0.1, 30 * _DAY, _UNIT),
    ("routings", "operators"): _Range(1, 20, "it is how many people the step needs, and not who they are"),
    ("orders", "quantity"): _Range(1, 1_000_000, "is the decimal mark read rightly? See [input] decimal"),
    ("orders", "priority"): _Range(0.001, 10_000, "it is a weight; see [values]"),
    ("travel", "minutes"): _Range(0.01, 240, _UNIT),
    ("setups", "minutes"): _Range(0.1, _DAY, _UNIT),
}
_EARLIEST_YEAR = 2001  # 01.01.00 is a placeholder, too
_YEARS_APART = 5
_HOURS_IN_A_DAY = 24
_REAL_SHIFT = 240.0  # minutes, beside which a machine's 7.5 are surely hours
_SPEEDS_APART = 5  # times, between two machines at one operation
_DESCRIPTION = re.compile(
    r"(op|operation|step|vorgangs?|arbeitsgang)?(descr?|description|name|text|shorttext|kurztext|bezeichnung"
    r"|beschreibung)|op|operation|process|activity|task|vorgang|arbeitsgang|tätigkeit|ltxa1"
)
_STEM = 3  # letters that 'Mill' and 'milling', or 'Saw' and 'sawing', share


def warn_of_odd_values(table: str, rows: Rows[Any]) -> None:
    for column in rows.grid.positions:
        if usual := _USUAL.get((table, column)):
            values = {number: getattr(row, column) for number, row in rows.valid.items()}
            odd = [n for n, value in values.items() if value and not usual.least <= value <= usual.most]
            if odd:
                size = "high" if values[odd[0]] > usual.most else "low"
                rows.warn_of_all(odd, column, f"{values[odd[0]]:.10g} is unusually {size}; {usual.question}")
        elif column in ("release", "due", "start", "end", "as_of"):
            _warn_of_stray_dates(rows, column)
    if table == "routings":
        _warn_of_unlike_alternatives(rows)
    for title in rows.grid.unread() if table == "orders" else ():
        if bare(title) == "machine":
            cure = "to hold an order to a machine, give it a row in the table pins"
            rows.warn(rows.grid.top, title, f"this column is not used; {cure}")


def _warn_of_stray_dates(rows: Rows[Any], column: str) -> None:
    moments = {number: getattr(row, column) for number, row in rows.valid.items()}
    years = {number: moment.year for number, moment in moments.items() if isinstance(moment, datetime)}
    usual = median_high([year for year in years.values() if year >= _EARLIEST_YEAR] or [_EARLIEST_YEAR])
    odd = [n for n, year in years.items() if year < _EARLIEST_YEAR or abs(year - usual) > _YEARS_APART]
    if odd:
        text = rows.cells[odd[0]][column]
        rows.warn_of_all(odd, column, f"{text} is years from other dates; [values] can make it a blank")


def warn_of_due_before_release(orders: Rows[Order]) -> None:
    odd = [
        number
        for number, row in orders.valid.items()
        if row.due
        and row.release
        and bool(row.due.tzinfo) == bool(row.release.tzinfo)
        and row.due < row.release
    ]
    orders.warn_of_all(odd, "due", "is before the release, so the order is sure to be late")


def warn_of_hours_for_minutes(machines: Rows[Machine], settings: Settings) -> None:
    shifts = settings.calendar.shifts if settings.calendar else ()
    shift_minutes = max((shift.minutes for shift in shifts), default=settings.shift.minutes)
    if shift_minutes and shift_minutes >= _REAL_SHIFT:
        odd = [n for n, row in machines.valid.items() if row.minutes and row.minutes <= _HOURS_IN_A_DAY]
        machines.warn_of_all(odd, "minutes", f"is unusually low for a shift of {shift_minutes:g}; {_UNIT}")


def _warn_of_unlike_alternatives(routings: Rows[Any]) -> None:
    """Rows of one step are alternatives, so of two operations that share a number only one would run."""
    described = [
        index for title, index in routings.grid.unread().items() if _DESCRIPTION.fullmatch(bare(title))
    ]
    steps: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for number, row in routings.valid.items():
        steps[row.part, row.plan, row.step].append(number)
    by_name: dict[int, str] = {}
    by_minutes: dict[int, str] = {}
    for numbers in [numbers for numbers in steps.values() if len(numbers) > 1]:
        named = False
        for index in described:
            texts = {text: number for number in numbers if (text := routings.grid.text(number, index))}
            named |= len(texts) > 1
            for (one, earlier), (other, later) in combinations(texts.items(), 2):
                if _stems(one).isdisjoint(_stems(other)):
                    by_name[later] = f"row {earlier} ('{other}' and '{one}')"
                    break
        minutes = {number: routings.valid[number].minutes for number in numbers}
        fast, slow = min(numbers, key=minutes.__getitem__), max(numbers, key=minutes.__getitem__)
        tools = [routings.cells[number].get("tools") for number in (fast, slow)]
        same_tools = tools[0] and tools[0] == tools[1]
        if minutes[slow] > _SPEEDS_APART * minutes[fast] and not (named or same_tools):
            earlier, later = sorted((fast, slow))
            by_minutes[later] = f"row {earlier} ({minutes[later]:g} and {minutes[earlier]:g} minutes)"
    for found in filter(None, (by_name, by_minutes)):
        message = (
            f"is an alternative to {found[min(found)]}, and they look like different operations; "
            "a lot runs only one, so give each its own step if it needs both"
        )
        routings.warn_of_all(sorted(found), "step", message)


def _stems(text: str) -> set[str]:
    return {word[:_STEM] for word in re.findall(r"[^\W\d_]{2,}", text.casefold())} or {text}
