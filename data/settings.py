"""The sections of shop.toml."""

import re
from datetime import date, time
from itertools import pairwise
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)

from fmsplan.data.errors import did_you_mean
from fmsplan.data.moments import Moment
from fmsplan.data.reading.units import unit_called
from fmsplan.data.rules import Rules

Anticipation = Literal["search", "heuristic", "top-down", "explicit"]
BatchObjective = Literal["work", "count", "pieces", "blend"]
LoadingMethod = Literal["auto", "mip", "lagrangian", "genetic"]
Objective = Literal["cost", "unbalance", "max-load", "spread", "travel", "tool-changes", "makespan"]
Scheduler = Literal["search", "dispatch", "genetic", "exact"]
MachineTime = Literal["strict", "pooled"]
ToolLife = Literal["per-copy", "pooled"]
Retooling = Literal["between-shifts", "any-time"]
Handover = Literal["empty", "running"]

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY = 24 * 60
_BREAK = re.compile(r"\s*(\d\d?:\d\d)\s*[-–]\s*(\d\d?:\d\d)\s*")

Crew = Annotated[int, Field(ge=0, le=1000)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class ShiftSettings(Section):
    minutes: Annotated[float, Field(gt=0, le=1e9)] | None = None
    setup_minutes: Annotated[float, Field(ge=0, le=1e9)] = 0.0  # all machines stand still as a shift begins
    operators: Crew | None = None  # also of a calendar's shift that gives none


def _time_of_day(value: Any) -> time:
    try:
        return time.fromisoformat(str(value).zfill(5).replace("24:00", "00:00", str(value).startswith("24")))
    except ValueError:
        raise ValueError(f"'{value}' is not a time of day; write it as \"06:00\"") from None


def _minutes_from(start: time, end: time) -> float:
    """To the next `end`, on a night when the clocks do not change."""
    hours, minutes, seconds = end.hour - start.hour, end.minute - start.minute, end.second - start.second
    return (hours * 60 + minutes + seconds / 60) % _DAY


def _break_span(text: str, shift_start: time) -> tuple[float, float]:
    if not (match := _BREAK.fullmatch(text)):
        raise ValueError(f"'{text}' is not a break; write it as \"10:00-10:30\"")
    start, end = map(_time_of_day, match.groups())
    begins = _minutes_from(shift_start, start)
    return begins, begins + _minutes_from(start, end)


class NamedShift(Section):
    name: Annotated[str, Field(min_length=1)]
    start: time
    end: time  # on the next day if it is not after the start
    days: Annotated[tuple[str, ...], Field(min_length=1)] = WEEKDAYS
    operators: Crew | None = None
    breaks: tuple[str, ...] = ()

    @field_validator("start", "end", mode="before")
    @classmethod
    def _clock_time(cls, value: Any) -> time:
        return _time_of_day(value)

    @field_validator("breaks", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("breaks")
    @classmethod
    def _within_the_shift(cls, breaks: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        start, end = info.data.get("start"), info.data.get("end")
        if start is None or end is None:  # reported already
            return breaks
        for text in breaks:
            begins, ends = _break_span(text, start)
            if begins == ends:
                raise ValueError(f"the break '{text}' ends as it starts")
            if ends > (_minutes_from(start, end) or _DAY):
                raise ValueError(f"the break '{text}' is not within the shift, {start:%H:%M}-{end:%H:%M}")
        return breaks

    @field_validator("days")
    @classmethod
    def _weekdays(cls, days: tuple[str, ...]) -> tuple[str, ...]:
        for day in days:
            if day[:3].lower() not in WEEKDAYS:
                raise ValueError(f"'{day}' is not one of {', '.join(WEEKDAYS)}")
        return tuple(day[:3].lower() for day in days)

    @property
    def begins(self) -> float:
        """Minutes after midnight."""
        return self.start.hour * 60 + self.start.minute + self.start.second / 60

    @property
    def minutes(self) -> float:
        """On a night when the clocks do not change."""
        return _minutes_from(self.start, self.end) or _DAY

    @property
    def break_spans(self) -> list[tuple[float, float]]:
        """In minutes on the clock after the shift's start."""
        return [_break_span(text, self.start) for text in self.breaks]


class CalendarSettings(Section):
    timezone: str = "UTC"
    shifts: Annotated[tuple[NamedShift, ...], Field(min_length=1)]
    holidays: tuple[date, ...] = ()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"'{name}' is no time zone{did_you_mean(name, available_timezones())}") from None
        return name

    @field_validator("shifts")
    @classmethod
    def _apart(cls, shifts: tuple[NamedShift, ...]) -> tuple[NamedShift, ...]:
        week = sorted(
            (WEEKDAYS.index(day) * _DAY + shift.begins, shift.minutes, shift.name)
            for shift in shifts
            for day in set(shift.days)
        )
        next_week = (week[0][0] + 7 * _DAY, *week[0][1:])
        for (begins, minutes, name), (then, _, other) in pairwise([*week, next_week]):
            if begins + minutes > then:
                raise ValueError(f"the shifts '{name}' and '{other}' overlap")
        return shifts


class TransportSettings(Section):
    vehicles: Annotated[int, Field(ge=1, le=1000)] = 1
    station: Annotated[str, Field(min_length=1)] = "LU"
    return_to_station: bool = True
    pallets: Annotated[int, Field(ge=1)] | None = None  # the most lots in the system at once


class Options(Section):
    """How to plan: the [plan] section, which command-line flags override."""

    shifts: Annotated[int, Field(ge=1)] | None = None
    start: Moment | None = None
    time_limit: Annotated[float, Field(ge=0)] | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    handover: Handover = "empty"
    retooling: Retooling = "between-shifts"
    anticipation: Anticipation = "search"
    batch_objective: BatchObjective = "work"
    blend_weight: Annotated[float, Field(ge=0, le=1)] = 0.5  # of unbalance; the rest is throughput's
    loading: LoadingMethod = "auto"
    objective: Objective = "cost"
    makespan_weight: Annotated[float, Field(ge=0, le=1)] = 1.0  # the rest is handling cost's
    machine_time: MachineTime = "strict"
    tool_life: ToolLife = "per-copy"
    scheduler: Scheduler = "search"
    rules: Rules = Rules()

    @property
    def weighs_handling(self) -> bool:
        return self.objective == "makespan" and self.makespan_weight < 1

    @property
    def counts_distance(self) -> bool:
        return self.objective == "travel" or self.weighs_handling

    @field_validator("rules", mode="before")
    @classmethod
    def _rules_from_text(cls, value: Any) -> Any:
        return Rules.parse(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))

    @field_validator("objective")
    @classmethod
    def _served_by_the_method(cls, objective: str, info: ValidationInfo) -> str:
        if info.data.get("loading") == "lagrangian" and objective != "cost":
            raise ValueError(
                f"lagrangian loading serves the objective cost only; for {objective} use auto or mip"
            )
        return objective


class LagrangianSettings(Section):
    step_divisor: Annotated[float, Field(gt=1, le=10)] = 2.0
    tolerance: Annotated[float, Field(ge=0, lt=1)] = 1e-4  # relative gap at which to stop
    iterations: Annotated[int, Field(ge=1, le=1_000_000)] = 800


class SiteSettings(Section):
    lead_minutes: Annotated[float, Field(ge=0, le=_DAY)] = 30.0  # how long before a shift it is planned
    may_be_empty: tuple[str, ...] = ()  # tables that may lose all their rows without stopping a run


class HandlingSettings(Section):
    weight: Annotated[float, Field(ge=0, le=1e9)] = 1.0  # the cost that a unit of compatibility is worth


class LayoutSettings(Section):
    # The least share of the mean work of a capability that each of its machines does.
    balance: Annotated[float, Field(ge=0, le=1)] = 0.0


class InputSettings(Section):
    """How to read what a table leaves open."""

    decimal: Literal[".", ","] | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    encoding: str | None = None  # of text files that are neither UTF-8 nor UTF-16

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is no encoding; write it as \"cp1250\"") from None
        return name


def _known_unit(name: str) -> str:
    if not unit_called(name):
        raise ValueError(f"'{name}' is not a unit such as h, min, s, h/100, pcs/h, h:mm, mm:ss or %")
    return name


def _texts(given: Any) -> Any:
    items = given if isinstance(given, list | tuple) else [given]
    return [str(item) if isinstance(item, int | float) else item for item in items]


def _one_value(given: Any) -> Any:
    if isinstance(given, dict | list):
        raise ValueError('must be one value; put a key with a point in quotes, as in "0.5" = 1')
    return given.isoformat() if isinstance(given, date | time) else given


Texts = Annotated[tuple[str, ...], BeforeValidator(_texts), Field(min_length=1)]  # one may stand alone
CellValue = Annotated[bool | int | float | str, BeforeValidator(_one_value)]

# By table and column, the title that the column has in the user's files.
ColumnTitles = dict[str, dict[str, Annotated[str, Field(min_length=1)]]]


class Settings(Section):
    shift: ShiftSettings = ShiftSettings()
    calendar: CalendarSettings | None = None
    transport: TransportSettings = TransportSettings()
    plan: Options = Options()
    site: SiteSettings = SiteSettings()
    lagrangian: LagrangianSettings = LagrangianSettings()
    handling: HandlingSettings = HandlingSettings()
    layout: LayoutSettings = LayoutSettings()
    input: InputSettings = InputSettings()
    columns: ColumnTitles = {}
    units: dict[str, dict[str, Annotated[str, AfterValidator(_known_unit)]]] = {}
    values: dict[str, dict[str, dict[str, CellValue]]] = {}  # what to read in place of a cell's text
    keep: dict[str, dict[str, Texts]] = {}  # by table and title, the values of the rows to read
    skip: dict[str, dict[str, Texts]] = {}  # and of those to leave out
    fill_down: dict[str, Texts] = {}  # by table, the columns in which a blank means "as above"

    @field_validator("calendar")
    @classmethod
    def _one_source_of_lengths(cls, calendar: CalendarSettings | None, info: ValidationInfo) -> Any:
        if calendar and "shift" in info.data and info.data["shift"].minutes:
            raise ValueError("the calendar gives each shift's length, so leave out [shift] minutes")
        return calendar
