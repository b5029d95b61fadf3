"""One plain spelling for each cell: 1250.5 for a number, ISO for a date, and names as they were typed."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from math import isclose, isfinite
from typing import Any

from fmsplan.data.reading import dates, numbers
from fmsplan.data.reading.cells import NAMES, Kind, as_text, match_key
from fmsplan.data.reading.durations import read_duration
from fmsplan.data.reading.units import MINUTES, PERCENT, PIECES, Unit
from fmsplan.data.settings import InputSettings
from fmsplan.data.tables import Measured, Shown, Unreadable

_WEAR = re.compile(r"(?<=:)[^|]+")
_FLAGS = {"wahr": "true", "ja": "true", "falsch": "false", "nein": "false"}
_FIGURE = re.compile(r"\d(?:[\d.,'’]|\s(?=\d{3}))*\d|\d")
_IN_PIECES = re.compile(rf"(.*\d)\s*{PIECES}", re.IGNORECASE)
_CURRENCY = re.compile(r"\s*(?:[€$£¥]|EUR|USD|GBP|CHF)\s*")
_PREFIXED_STEP = re.compile(r"([^\W\d_]+)[-._ ]*(\d+)")
_PRIORITIES = {
    word: weight
    for weight, words in (
        (0.25, "lowest, very low, sehr niedrig"),
        (0.5, "low, niedrig"),
        (1.0, "normal, medium, standard, mittel"),
        (2.0, "high, hoch"),
        (4.0, "highest, very high, urgent, rush, critical, sehr hoch, dringend, eilig"),
    )
    for word in words.split(", ")
}
_LARGEST_FACTOR = 2.0  # in a column of percentages
_SURELY_PERCENT = 10.0  # in any other
_NOISE = 1e-12  # relative; what arithmetic in floating point leaves on a whole number
_DECIMALS = 9  # of minutes that are converted


class Speller:
    """Spells the cells of one table. Where a cell can be read in two ways, the settings decide; else the
    table's other cells, if they all agree; else `spell` raises a ValueError that asks for the setting."""

    def __init__(
        self,
        settings: InputSettings,
        cells: Iterable[tuple[Kind, Any]],
        points: bool = False,
        epoch: datetime = dates.EXCEL_EPOCH,
    ) -> None:
        self._settings, self._points, self._epoch = settings, points, epoch
        self._marks: dict[str, str] = {}  # decimal marks that a cell proves, with that cell
        self._dates: list[str] = []
        for kind, text in {(kind, cell) for kind, cell in cells if isinstance(cell, str)}:
            if kind == "date":
                self._dates.append(text)
            elif kind == "tools" or (kind not in ("text", "flag", "step") and ":" not in text):
                for figure in _WEAR.findall(text) if kind == "tools" else _figures(text):
                    if len(values := numbers.readings(figure.strip())) == 1:
                        [mark] = values
                        self._marks[mark] = min(figure, self._marks.get(mark, figure))
        self.doubts: list[str] = []  # what the last cells gave cause to warn of
        self.date_format: str | None = None  # of the dates that were text
        self._step_prefix = ""

    @property
    def decimal(self) -> str | None:
        """The table's decimal mark, if the settings or its cells show it."""
        return self._settings.decimal or (min(self._marks) if len(self._marks) == 1 else None)

    @cached_property
    def _orders(self) -> set[str]:
        """The date orders under which all the table's dates exist."""
        days = {re.sub(r"[ T]\d\d?:.*", "", text) for text in self._dates}
        orders = [set(found) for found in map(dates.readings, days) if found and "" not in found]
        return set.intersection(*orders) if orders else set()

    def spell(self, kind: Kind, cell: Any, unit: Unit | None = None, setting: str = "") -> str:
        """`unit` is the column's, and `setting` the one that would give it."""
        if isinstance(cell, Unreadable):
            raise ValueError(cell.why)
        if kind in NAMES:
            text = cell if isinstance(cell, str) else self._name(cell)
            if kind == "tools" and ":" in text:
                return _WEAR.sub(lambda wear: self._number(wear[0].strip()), text)
            return text
        shown_in = cell.unit if isinstance(cell, Measured) else None
        if isinstance(cell, Shown | Measured):
            cell = cell.value
        if kind == "date":
            return self._moment(cell)
        if kind == "flag":
            return _FLAGS.get(as_text(cell).lower(), as_text(cell))
        if kind == "duration" and not isinstance(cell, date):
            own = shown_in if shown_in is not PERCENT else None
            return self._duration(cell, own or unit or MINUTES, setting)
        if isinstance(cell, date | time | timedelta):
            raise ValueError(f"'{cell}' is a date or time; format the cell as a number and type it again")
        if kind == "share" and shown_in is not PERCENT:
            return self._share(cell, unit)
        if kind == "priority" and (weight := _PRIORITIES.get(match_key(cell))):
            self.doubts.append(
                f"'{cell}' is read as {weight:g}, with normal as 1; [values] gives other weights"
            )
            return numbers.plain(weight)
        if kind == "step" and isinstance(cell, str) and (step := _PREFIXED_STEP.fullmatch(cell)):
            return self._step(step)
        if kind == "count" and isinstance(cell, str) and (pieces := _IN_PIECES.fullmatch(cell)):
            cell = pieces[1] if numbers.readings(pieces[1]) else cell
        if kind == "number" and isinstance(cell, str) and numbers.readings(bare := _CURRENCY.sub("", cell)):
            cell = bare
        text = self._figure(cell)
        if (
            kind in ("count", "step")
            and (value := _value(text))
            and isclose(value, round(value), rel_tol=_NOISE)
        ):
            return text if text.isdecimal() else numbers.plain(round(value))
        return text

    def _name(self, cell: Any) -> str:
        cure = "format the column as text and type the name again"
        if isinstance(cell, date | time | timedelta):
            raise ValueError(f"'{cell}' is a date or time, and not a name; {cure}")
        if isinstance(cell, Shown) and "E" in cell.text:
            raise ValueError(f"was turned into the number {cell.text}; {cure}")
        if isinstance(cell, float) and abs(cell) >= 1e15:
            raise ValueError(f"'{cell}' is a number too long to have kept its digits; {cure}")
        return as_text(cell)

    def _figure(self, cell: Any) -> str:
        """Only text goes by the decimal mark. What is no number stays, for the row's check to name."""
        if isinstance(cell, str):
            return self._number(cell)
        return numbers.plain(float(cell)) if isinstance(cell, float | Decimal) else str(cell)

    def _share(self, cell: Any, unit: Unit | None) -> str:
        signed = isinstance(cell, str) and cell.endswith("%") and bool(numbers.readings(cell[:-1].strip()))
        text = self._figure(cell[:-1].strip() if signed else cell)
        if (value := _value(text)) is None:
            return text
        if not signed and not (unit and value > _LARGEST_FACTOR):
            if value < _SURELY_PERCENT:
                return text
            self.doubts.append(f"'{text}' is read as {text}%")
        return numbers.plain(round(value / 100, 12))

    def _step(self, step: re.Match[str]) -> str:
        prefix = step[1].upper()
        self._step_prefix = self._step_prefix or prefix
        if prefix != self._step_prefix:  # or A10 and B10 would be alternatives
            raise ValueError(
                f"'{step[0]}' does not begin with {self._step_prefix} as other steps do; number them"
            )
        return step[2]

    def _duration(self, cell: Any, unit: Unit, setting: str) -> str:
        if isinstance(cell, time):
            cell = datetime.combine(date.min, cell.replace(tzinfo=None)) - datetime.min
        if isinstance(cell, timedelta):
            minutes = round(cell.total_seconds(), 3) / 60 / unit.pieces
        elif (value := _value(text := self._figure(cell))) is not None:
            if value and ":" in unit.name:
                raise ValueError(f"'{text}' is a plain number in a column of {unit.name}; add its unit")
            if (minutes := unit.in_minutes(value)) == value:
                return text
        else:
            spelt = read_duration(text, unit, lambda digits: float(self._number(digits)), setting)
            if spelt is None:
                return text
            minutes = spelt / unit.pieces
        return numbers.plain(round(minutes, _DECIMALS))

    def _moment(self, cell: Any) -> str:
        if isinstance(cell, date):
            return cell.isoformat()
        if not isinstance(cell, str):
            text = self._figure(cell)
            return (
                dates.numbered_day(float(text), self._epoch)
                if dates.is_day_number(text)
                else self._date(text)
            )
        iso = self._date(cell)
        self.date_format = self.date_format or dates.day_format(cell, iso)
        return iso

    def _number(self, text: str) -> str:
        values = numbers.readings(text)
        if len(set(values.values())) < 2:
            return numbers.plain(next(iter(values.values()))) if values else text
        marks = set(self._marks) | ({"."} if self._points and "." in text else set())
        mark: str | None = self._settings.decimal or (min(marks) if len(marks) == 1 else None)
        if mark is None:
            one, other = map(numbers.plain, sorted(values.values()))
            cure = 'set [input] decimal to "." or ","'
            raise ValueError(f"'{text}' could be {one} or {other}; {cure}, whichever starts the decimals")
        if self._marks and mark not in self._marks:
            self.doubts.append(
                f"'{text}' is read as {numbers.plain(values[mark])}, as [input] decimal says, "
                f"though the table also has '{min(self._marks.values())}'"
            )
        return numbers.plain(values[mark])

    def _date(self, text: str) -> str:
        found = dates.readings(text)
        if not found or "" in found:
            return found.get("", text)
        if (order := self._settings.date_order) in found:
            return found[order]
        # Years come first too seldom to doubt 25/03/27, but 27-03-25 is as likely to be ISO cut short.
        likely = {
            name: iso for name, iso in found.items() if name != "year-first" or "-" in text[:3]
        } or found
        if len(set(likely.values())) > 1:
            agreed = self._orders & set(likely)
            usual = dates.usual_order(text) if len(agreed) > 1 else None
            likely = {name: likely[name] for name in ([usual] if usual else sorted(agreed))} or likely
        if len(set(likely.values())) > 1:
            days = " or ".join(dict.fromkeys(map(dates.in_words, likely.values())))
            orders = " or ".join(f'"{name}"' for name in likely)
            raise ValueError(f"'{text}' could be {days}; set [input] date_order to {orders}")
        if order:
            self.doubts.append(f"'{text}' is not {order}, as [input] date_order says that dates are")
        return next(iter(likely.values()))


def _figures(text: str) -> list[str]:
    return [text] if numbers.readings(text) else _FIGURE.findall(text)


def _value(text: str) -> float | None:
    """Of a plain spelling."""
    try:
        return value if isfinite(value := float(text)) else None
    except ValueError:
        return None
