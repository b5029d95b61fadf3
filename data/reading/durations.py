"""Lengths of time as text: 00:12:30, 1 h 30 min, 45 s and PT1H30M."""

import re
from collections.abc import Callable

from fmsplan.data.reading import numbers
from fmsplan.data.reading.units import Unit, minutes_in

_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)? ?([^\W\d]*)\.?")
_TERM = re.compile(r"(\d[\d.,]*|[.,]\d+)\s*([^\W\d]*)\.?[\s,]*")
_ISO = re.compile(r"P(\d+D)?T((?:[\d.]+[HMS])+)")
_HOUR = 60.0


def read_duration(text: str, unit: Unit, figure: Callable[[str], float], setting: str) -> float | None:
    """Its minutes, or None if it is no length of time. `setting` would say what 1:30 means."""
    if clock := _CLOCK.fullmatch(text):
        return _clock(clock, unit, setting)
    if iso := _ISO.fullmatch(text):
        text = (iso[1] or "") + iso[2]
    terms = _TERM.findall(text)
    if not terms or _TERM.sub("", text):
        return None
    total, last = 0.0, float("inf")
    for digits, word in terms:
        size = minutes_in(word) if word else 1.0 if last == _HOUR else None  # 1h30
        if not size or size >= last or not numbers.readings(digits):
            return None
        total, last = total + size * figure(digits), size
    return total


def _clock(match: re.Match[str], unit: Unit, setting: str) -> float | None:
    first, second, third, decimals, word = match.groups()
    fraction = float("0." + decimals[1:]) if decimals else 0.0
    if word and minutes_in(word) not in (1.0, _HOUR):
        return None
    if third:
        return int(first) * _HOUR + int(second) + (int(third) + fraction) / 60
    readings = {"h:mm": int(first) * _HOUR + int(second), "mm:ss": int(first) + (int(second) + fraction) / 60}
    own = "mm:ss" if decimals else ("h:mm" if minutes_in(word) == _HOUR else "mm:ss") if word else None
    if form := own or unit.clock:
        return readings[form]
    if not any(readings.values()):
        return 0.0
    raise ValueError(
        f"'{match[0]}' could be {readings['h:mm']:g} or {readings['mm:ss']:.4g} minutes; "
        + (f'set {setting} to "h:mm" or "mm:ss"' if setting else "write it with its seconds, as in 1:30:00")
    )
