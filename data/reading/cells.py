"""One plain spelling for each cell: 1250.5 for a number, ISO for a date, and names as they were typed."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from functools import cached_property
from math import isnan
from typing import Any, Literal, get_args

from fmsplan.data.reading import dates, numbers
from fmsplan.data.settings import InputSettings
from fmsplan.data.tables import Shown, Unreadable

Kind = Literal["text", "number", "share", "date", "tools", "flag"]

_PADDING = "\0 \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"
_SHARES = ("efficiency", "reliability")  # which may be written as 90%
_FORCED_TEXT = re.compile(r'="([^"]*)"')  # how exports keep Excel from dropping the zeros of 007
_WEAR = re.compile(r"(?<=:)[^|]+")
_FLAGS = {"wahr": "true", "ja": "true", "falsch": "false", "nein": "false"}
_KINDS: dict[type, Kind] = {bool: "flag", int: "number", float: "number", datetime: "date", date: "date"}


def types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from types_in(inner)


def kind_of(name: str, annotation: Any) -> Kind:
    if name == "tools":
        return "tools"
    if name in _SHARES:
        return "share"
    return next(
        (_KINDS[kind] for kind in types_in(annotation) if isinstance(kind, type) and kind in _KINDS), "text"
    )


def trimmed(cell: Any) -> Any:
    """None for a blank."""
    if isinstance(cell, str):
        text = cell.strip(_PADDING)
        if text[:1] == "=" and (forced := _FORCED_TEXT.fullmatch(text)):
            text = forced[1]
        return text or None
    return None if isinstance(cell, float) and isnan(cell) else cell


class Speller:
    """Spells the cells of one table. Where a cell can be read in two ways, the settings decide; else the
    table's other cells, if they all agree; else `spell` raises a ValueError that asks for the setting."""

    def __init__(
        self, settings: InputSettings, cells: Iterable[tuple[Kind, Any]], points: bool = False
    ) -> None:
        self._settings, self._points = settings, points
        self._marks: dict[str, str] = {}  # decimal marks that a cell proves, with that cell
        self._dates: list[str] = []
        for kind, text in {(kind, cell) for kind, cell in cells if isinstance(cell, str)}:
            if kind == "date":
                self._dates.append(text)
            elif kind in ("number", "share", "tools"):
                for figure in _WEAR.findall(text) if kind == "tools" else [text.rstrip("%")]:
                    if len(values := numbers.readings(figure.strip())) == 1:
                        [mark] = values
                        self._marks[mark] = min(figure, self._marks.get(mark, figure))
        self.doubts: list[str] = []  # what the last cells gave cause to warn of

    @cached_property
    def _orders(self) -> set[str]:
        """The date orders under which all the table's dates exist."""
        days = {re.sub(r"[ T]\d\d?:.*", "", text) for text in self._dates}
        orders = [set(found) for found in map(dates.readings, days) if found and "" not in found]
        return set.intersection(*orders) if orders else set()

    def spell(self, kind: Kind, cell: Any) -> str:
        if isinstance(cell, Unreadable):
            raise ValueError(cell.why)
        if kind in ("text", "tools"):
            text = cell if isinstance(cell, str) else self._name(cell)
            if kind == "tools" and ":" in text:
                return _WEAR.sub(lambda wear: self._number(wear[0].strip()), text)
            return text
        if isinstance(cell, Shown):
            cell = cell.value
        if kind == "date":
            return cell.isoformat() if isinstance(cell, date) else self._date(str(cell))
        if kind == "flag":
            return _FLAGS.get(str(cell).lower(), str(cell))
        if isinstance(cell, date | time | timedelta):
            raise ValueError(f"'{cell}' is a date or time; format the cell as a number and type it again")
        if not isinstance(cell, str):
            return numbers.plain(cell) if isinstance(cell, float) else str(cell)
        if kind == "share" and cell.endswith("%") and numbers.readings(figure := cell[:-1].strip()):
            return numbers.plain(round(float(self._number(figure)) / 100, 12))
        return self._number(cell)

    def _name(self, cell: Any) -> str:
        cure = "format the column as text and type the name again"
        if isinstance(cell, date | time | timedelta):
            raise ValueError(f"'{cell}' is a date or time, and not a name; {cure}")
        if isinstance(cell, Shown):
            if "E" in cell.text:
                raise ValueError(f"was turned into the number {cell.text}; {cure}")
            return cell.text
        if isinstance(cell, float):
            if abs(cell) >= 1e15:
                raise ValueError(f"'{cell}' is a number too long to have kept its digits; {cure}")
            return numbers.plain(cell)
        if isinstance(cell, list):
            return "|".join(map(str, cell))
        return str(cell).upper() if isinstance(cell, bool) else str(cell)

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
