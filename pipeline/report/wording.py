"""Times as the shop says them."""

from datetime import datetime, time, timedelta

CLOCK = "%a %Y-%m-%d %H:%M"


def duration(minutes: float) -> str:
    """The two largest units. Less than a minute is still more than nothing."""
    hours, rest = divmod(max(round(minutes), minutes > 0), 60)
    days, hours = divmod(hours, 24)
    parts = ((days, "d"), (hours, "h")) if days else ((hours, "h"), (rest, "min"))
    return " ".join(f"{number} {unit}" for number, unit in parts if number) or "0 min"


def deadline(due: datetime) -> datetime:
    """A due date without a time is the end of its day, and must not read as the next."""
    return due - timedelta(minutes=1) if due.time() == time() else due
