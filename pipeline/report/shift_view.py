"""A written shift, with the look-ups that its lists and its chart share."""

from datetime import datetime, timedelta
from math import inf
from pathlib import Path
from typing import Any

from fmsplan.data.case import Case
from fmsplan.data.records import Stop
from fmsplan.pipeline.planning.shifts import shift_folder
from fmsplan.pipeline.publishing.stored import read_shift
from fmsplan.stages.core.problem import Problem


class ShiftView:
    def __init__(self, case: Case, folder: Path, entry: dict[str, Any]) -> None:
        self.case, self.entry, self.number = case, entry, entry["number"]
        self.zone = case.zone
        self.rounds = shift_folder(folder, self.number) / "rounds"
        self.stored = stored = read_shift(folder, entry)
        self.revision = revision = stored.revision
        self.lots = {lot.lot: lot for lot in (*(revision.passengers if revision else ()), *stored.lots)}
        self.machines = {name: rank for rank, name in enumerate(case.machines)}
        ends = [row.leave for row in stored.operations] + [move.end for move in stored.moves]
        self.span = max([*ends, stored.shift.minutes or 0.0])
        stops = stored.shift.stops + (revision.stops if revision else ())
        self.stops = _until(stops, self.span)
        self.outages = _until(revision.outages if revision else (), self.span)
        shift = stored.shift._replace(stops=_until(stops, stored.shift.minutes or inf))
        self.capacity = Problem(case, shift).capacity

    def clock(self, minute: float) -> datetime | None:
        start = self.stored.shift.start
        return start and (start + timedelta(minutes=minute)).astimezone(self.zone)


def _until(stops: tuple[Stop, ...], end: float) -> tuple[Stop, ...]:
    cut = {stop._replace(start=max(stop.start, 0.0), end=min(stop.end, end)) for stop in stops}
    return tuple(sorted(stop for stop in cut if stop.start < stop.end))
