"""Units of time, as titles, cells and settings name them."""

import re
from typing import NamedTuple

_MINUTES_IN = {
    word: minutes
    for minutes, words in (
        (1.0, "min mins minute minutes minuten minutos minuti mn m"),
        (60.0, "h hr hrs hour hours std stunde stunden heures horas"),
        (1 / 60, "s sec secs second seconds sek sekunde sekunden secondes segundos"),
        (1 / 60_000, "ms"),
        (1440.0, "d day days tag tage tagen"),
    )
    for word in words.split()
}
# In "Std time" or "Second op" these are no units, so in a title they need brackets or "in".
_EVERYDAY = {"std", "second", "day", "tag", "m", "d", "ms", "mn"}
PIECES = r"(?:pcs?|pce|pieces?|parts?|units?|ea|each|st|stk|stck|stück|stueck|pz|szt|ks|x)\.?"
_CLOCK = re.compile(r"\b(?:(\[?hh?\]?:mm)(:ss)?|mm?:ss)\b")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]|\bin (\w.*)$")
_PER = re.compile(rf"(?:/|\b(?:per|pro|je)\b) *([1-9]\d*)? *(?:{PIECES}|[^\W\d]+)?(?!\w)")
_RATE = re.compile(rf"\b{PIECES} *(?:/|per|pro|je) *([a-z]+)")
_WORD = re.compile(r"[^\W\d_]+")


class Unit(NamedTuple):
    name: str
    minutes: float = 1.0  # in one of it
    pieces: int = 1  # that the time is for
    clock: str | None = None  # what 1:30 means: "h:mm" or "mm:ss"
    rate: bool = False  # the figure is pieces in that time

    @property
    def converts(self) -> bool:
        """Whether it is another measure of time than minutes for a piece."""
        return self.minutes != 1 or self.pieces != 1 or self.rate or bool(self.clock)

    def in_minutes(self, figure: float) -> float:
        if self.rate and not figure:
            raise ValueError(f"'0' {self.name} would take for ever")
        return self.minutes / figure if self.rate else figure * self.minutes / self.pieces


MINUTES = Unit("min")
PERCENT = Unit("%")


def minutes_in(word: str) -> float | None:
    return _MINUTES_IN.get(word.casefold().rstrip("."))


def unit_called(text: str) -> Unit | None:
    """For a text that is a unit and nothing else: 'h', '[s]', 'h/100 pcs', 'pcs/h', 'mm:ss' or '%'."""
    name = text.strip("()[] ").casefold().removeprefix("in ")
    if name in ("%", "percent"):
        return PERCENT
    if clock := _CLOCK.fullmatch(name):
        return Unit(name, clock=None if clock[2] else "h:mm" if clock[1] else "mm:ss")
    if (rate := _RATE.fullmatch(name)) and (minutes := minutes_in(rate[1])):
        return Unit(name, minutes, rate=True)
    per = _PER.search(name)
    if minutes := minutes_in(_PER.sub("", name).strip()):
        return Unit(
            name, minutes, int(per[1] or 1) if per else 1, "h:mm" if minutes == _MINUTES_IN["h"] else None
        )
    return None


def split_title(title: str) -> tuple[str, Unit | None]:
    """'Run time (h)' and 'run_time_hours' are 'run time' in hours."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title).casefold()
    text = re.sub(r"\b(minute|hour|second|day)\(s\)", r"\1s", text).strip()
    for match in _BRACKETED.finditer(text):
        if unit := unit_called(match[1] or match[2] or ""):
            return _without(text, *match.span()), unit
    for pattern in (_CLOCK, _RATE, re.compile("%")):
        if (found := pattern.search(text)) and (unit := unit_called(found[0])):
            return _without(text, *found.span()), unit
    # In "hours per day" and "hours/100" the unit stands before the stroke, but in "time/h" after it.
    per = _PER.search(text)
    for word in sorted(_WORD.finditer(text), key=lambda word: len(word[0]) < 4):  # "Min. hours" are hours
        if word[0] not in _EVERYDAY and minutes_in(word[0]):
            if per and per.start() >= word.end():
                rest = _without(_without(text, *per.span()), *word.span())
                return rest, unit_called(f"{word[0]}/{per[1]}" if per[1] else word[0])
            return _without(text, *word.span()), unit_called(word[0])
    return text, None


def _without(text: str, start: int, end: int) -> str:
    return (text[:start] + text[end:]).rstrip(" /,.")
