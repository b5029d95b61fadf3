"""The usual spellings of a date, with or without a time."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
)
_MONTHS = {"mrz": 3} | {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for length in (3, 4, None)
}
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:,? (?:at )?|t)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?|(?= ?[ap]))"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_DAY = re.compile(r"(\w+?)(?:st|nd|rd|th)?([-./ ]) ?(\w+?)(?:st|nd|rd|th)?[-./, ] ?(\d+)\.?")
_EXCEL_DAYS = re.compile(r"\d{5}(?:[.,]\d+)?")
EXCEL_EPOCH = datetime(1899, 12, 30)
# The first days of databases, spreadsheets and Unix, which exports give for no date.
_FIRST_DAYS = (
    "0001",
    "1601-01-01",
    "1753-01-01",
    "1899-12-3",
    "1900-01-01",
    "1901-01-01",
    "1904-01-01",
    "1970-01-01",
)
_FAR_YEAR = "2999"  # from which on a date means never
_NO_DATE = re.compile(
    r"[0 ./:T-]+|(?:00[./]01|0?1/0?0)[./]1900(?: [0:]+)?|[9./-]{8,10}|2958465|null|none|nat|n/a",
    re.IGNORECASE,
)
_DAY_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d"),
    *(
        mark.join((*order, year))
        for year in ("%y", "%Y")
        for order in (("%d", "%m"), ("%m", "%d"), ("%d", "%b"))
        for mark in "./- "
    ),
)


def _clock(match: re.Match[str]) -> tuple[timedelta, str]:
    hour, minute, second = (int(figure or 0) for figure in match.groups()[:3])
    half, zone = match[4], match[5] or ""
    if half and 1 <= hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    elif half or max(minute, second) > 59 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    return timedelta(hours=hour, minutes=minute, seconds=second), "Z" if zone.isalpha() else zone


@lru_cache(maxsize=4096)
def _days(text: str) -> dict[str, date]:
    if not (match := _DAY.fullmatch(text)):
        return {}
    first, mark, second, last = match.groups()
    if first in _MONTHS:
        orders = {"": (last, first, second)}
    elif len(first) == 4:
        orders = {"": (first, second, last)}
    elif second in _MONTHS:
        orders = {"": (last, second, first)}
    else:
        orders = {"day-first": (last, second, first), "month-first": (last, first, second)}
        if len(first) == len(last) == 2 and mark != ".":
            orders["year-first"] = (first, second, last)
    days = {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError, OverflowError):
            if len(year) in (2, 4):
                days[order] = date(
                    int(year) + 2000 * (len(year) == 2), _MONTHS.get(month) or int(month), int(day)
                )
    return days


def is_day_number(text: str) -> bool:
    return bool(_EXCEL_DAYS.fullmatch(text))


def numbered_day(days: float, epoch: datetime) -> str:
    moment = epoch + timedelta(seconds=round(days * 86400))
    return (moment.date() if days.is_integer() else moment).isoformat()


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, str]:
    """The ISO spelling under each date order that gives one; the order is "" where it plays no part."""
    if _EXCEL_DAYS.fullmatch(text):
        return {"": numbered_day(float(text.replace(",", ".")), EXCEL_EPOCH)}
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return {"": (moment if len(text) > len("2027-03-04") else moment.date()).isoformat()}
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    if not (clock := _CLOCK.search(text)):
        return {order: day.isoformat() for order, day in _days(text).items()}
    try:
        since_midnight, zone = _clock(clock)
        return {
            order: (datetime(day.year, day.month, day.day) + since_midnight).isoformat() + zone
            for order, day in _days(text[: clock.start()]).items()
        }
    except (ValueError, OverflowError):
        return {}


def stands_for_none(text: str) -> bool:
    """Whether it is a placeholder such as 31.12.9999 or 00.00.0000."""
    return bool(_NO_DATE.fullmatch(text)) or any(
        iso.startswith(_FIRST_DAYS) or iso >= _FAR_YEAR for iso in readings(text).values()
    )


def day_format(text: str, iso: str) -> str | None:
    """The `strftime` format of the day in a text that was read as `iso`."""
    day = re.sub(r",?[ T]\d\d?:.*", "", text)
    for form in _DAY_FORMATS:
        with suppress(ValueError):
            if datetime.strptime(day, form).date().isoformat() == iso[:10]:
                return form
    return None


def usual_order(text: str) -> str | None:
    """Those who write 03.04.2027 put the day first."""
    return "day-first" if re.match(r"\d\d?\. ?\d\d?\.", text) else None


def in_words(iso: str) -> str:
    day = datetime.fromisoformat(iso)
    return f"{day.day} {_MONTH_NAMES[0].split()[day.month - 1].title()} {day.year}"
