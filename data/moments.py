"""Dates and times as cells and flags give them."""

from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator

from fmsplan.data.reading import dates

_YEARS = range(1970, 2200)


def _moment(value: Any, day_ends: bool) -> datetime:
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    found = dates.readings(text)
    order = dates.usual_order(text) if len(found) > 1 else None
    spellings = {found[order]} if order in found else set(found.values())
    if len(spellings) != 1:
        fault = (
            "could be " + " or ".join(map(dates.in_words, sorted(spellings))) if found else "is not a date"
        )
        raise ValueError(f"'{text}' {fault}; write it as 2027-03-04 or 2027-03-04 14:00")
    [spelling] = spellings
    moment = datetime.fromisoformat(spelling)
    if moment.year not in _YEARS:
        raise ValueError(f"'{text}' is not between the years {_YEARS[0]} and {_YEARS[-1]}")
    whole_day = ":" not in spelling
    return moment + timedelta(days=whole_day and day_ends)


# A date without a time means the start of that day, or for a deadline its end.
Moment = Annotated[datetime, BeforeValidator(lambda value: _moment(value, False))]
Deadline = Annotated[datetime, BeforeValidator(lambda value: _moment(value, True))]


def in_utc(moment: datetime, zone: ZoneInfo) -> datetime:
    """A time without a zone is the shop's. Differences are only right in UTC, as clocks change."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def minutes_between(start: datetime, end: datetime) -> float:
    return (end - start) / timedelta(minutes=1)
