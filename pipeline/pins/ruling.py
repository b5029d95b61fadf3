"""What becomes of a pin that cannot be kept: a fault, or a warning if an earlier plan had it already."""

from dataclasses import replace
from datetime import datetime
from typing import Any, Literal

from fmsplan.data.case import Case, Pin
from fmsplan.data.errors import Fault, InputError
from fmsplan.data.moments import in_utc
from fmsplan.data.pins import about
from fmsplan.pipeline.report.wording import CLOCK

Column = Literal["machine", "start"]


def clock(case: Case, moment: datetime) -> str:
    local = in_utc(moment, case.zone).astimezone(case.zone)
    return f"{local:{CLOCK}}" + (f":{local:%S}" if local.second else "")


def in_words(case: Case, pin: Pin, column: Column) -> str:
    what = f"'{pin.order}'" if pin.step is None else f"step {pin.step} of '{pin.order}'"
    if column == "start" and pin.start:
        return f"{what} cannot start on {clock(case, pin.start)}"
    return f"{what} cannot run on {pin.machine}"


class Ruling:
    """Collects changes to a case's pins, which it knows by their places in the table."""

    def __init__(self, case: Case) -> None:
        self.case, self.pins = case, list(case.pins)
        self._faults: list[Fault] = []
        self._warnings: list[str] = []

    def update(self, index: int, **values: Any) -> None:
        self.pins[index] = self.pins[index].model_copy(update=values)

    def warn(self, index: int, column: str | None, message: str) -> None:
        self._warnings.append(str(about(self.case, self.pins[index], column, message)))

    def let_go(self, index: int, column: Column, why: str) -> None:
        pin = self.pins[index]
        if column not in pin.let_go:
            self.warn(index, column, f"{in_words(self.case, pin, column)}, so the pin is let go: {why}")
            self.update(index, let_go=(*pin.let_go, column))

    def refuse(self, index: int, column: Column, why: str) -> None:
        pin = self.pins[index]
        if pin.standing:
            self.let_go(index, column, why)
        else:
            self._faults.append(about(self.case, pin, column, f"{in_words(self.case, pin, column)}: {why}"))

    def result(self) -> Case:
        """Raises `InputError` with every fault."""
        if self._faults:
            raise InputError(sorted(self._faults, key=lambda fault: fault.row or 0))
        warnings = dict.fromkeys((*self.case.warnings, *self._warnings))
        return replace(self.case, pins=tuple(self.pins), warnings=tuple(warnings))
