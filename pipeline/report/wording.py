"""Times and shifts as the shop says them."""

from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from fmsplan.data.case import Tool
from fmsplan.data.records import Shift

CLOCK = "%a %Y-%m-%d %H:%M"
DAY = "%a %Y-%m-%d"


def duration(minutes: float) -> str:
    """The two largest units. Less than a minute is still more than nothing."""
    hours, rest = divmod(max(int(minutes + 0.5), minutes > 0), 60)
    days, hours = divmod(hours, 24)
    parts = ((days, "d"), (hours, "h")) if days else ((hours, "h"), (rest, "min"))
    return " ".join(f"{number} {unit}" for number, unit in parts if number) or "0 min"


def deadline(due: datetime) -> datetime:
    """A due date without a time is the end of its day, and must not read as the next."""
    return due - timedelta(minutes=1) if due.time() == time() else due


def life_unit(tool: Tool) -> str:
    return "piece" if tool.life_pieces else "minute"


def shift_name(name: str) -> str:
    """By itself, "late" would read as a verdict."""
    return name if "shift" in name.casefold() else f"{name} shift"


def shift_in_words(shift: Shift, zone: ZoneInfo) -> str:
    if shift.name and shift.start:
        return f"the {shift_name(shift.name)} of {shift.start.astimezone(zone):{DAY}}"
    return f"shift {shift.number}"


def edition(summary: dict[str, Any]) -> list[str]:
    """What every heading must say of a plan, so that no sheet is taken for another plan's."""
    marks = ["TRIAL"] if summary.get("trial") is not None else []
    return marks + ([f"revision {summary['revision']}"] if summary.get("revision") else [])


def shift_title(entry: dict[str, Any]) -> str:
    """`entry` is the shift's part of summary.json."""
    if not entry.get("start"):
        return f"shift {entry['number']}"
    return f"{shift_name(entry['name'] or 'shift')}, {datetime.fromisoformat(entry['start']):{CLOCK}}"


def on_time_share(punctual: int, dated: int) -> str:
    """Rounded down, so that 100% means all."""
    return f"{punctual} of {dated} ({100 * punctual // dated}%)"
