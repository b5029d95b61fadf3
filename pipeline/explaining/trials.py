"""Try changes to a case by planning it again, and see what each does for one order."""

from collections.abc import Callable
from datetime import datetime
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar, cast

from fmsplan.data.artifacts import read_one
from fmsplan.data.case import Case
from fmsplan.data.errors import InputError
from fmsplan.data.records import OrderFinish, PlantState
from fmsplan.data.wording import listed
from fmsplan.pipeline.explaining.cures import CaseChange
from fmsplan.pipeline.pins.standing import standing_since
from fmsplan.pipeline.publishing.order_book import OrderOutcome, read_outcomes
from fmsplan.pipeline.report.plan_view import PlanView
from fmsplan.pipeline.report.wording import CLOCK, duration
from fmsplan.pipeline.runner import Runner

T = TypeVar("T")
Planner = Callable[..., object]  # `api.plan`, which imports this package

_SECONDS = 2.0  # for each trial, at most
_FEW_LOTS = 12  # so many are planned quickly without a time limit, and then always alike
_MINUTES_NOTICED = 1.0
# Timed searches differ by chance, so a gain below this share of the time to the finish is ignored.
_NOISE = 0.1


class Cure(NamedTuple):
    """A change, and what became of the order in a verified plan with it."""

    change: str
    shift: int
    finish: datetime | None
    lateness: float | None
    made_late: tuple[str, ...]  # other orders that it makes late
    put_off: tuple[str, ...]  # and those that it leaves without a finish

    def __str__(self) -> str:
        when = f"{self.finish:{CLOCK}}" if self.finish else f"in shift {self.shift}"
        verdict = (
            f", still {duration(self.lateness)} late" if self.lateness else ", on time" * (self.lateness == 0)
        )
        text = f"{self.change}: finished {when}{verdict}"
        for names, effect in ((self.made_late, "late"), (self.put_off, "waiting")):
            if names:
                text += f"; then {effect}: {listed(names, 1)}"
        return text


class _Unreported(Runner):
    def run(self, stage: str, label: str, function: Callable[..., T], *args: Any) -> T:
        return cast(T, None) if stage == "reporting" else function(*args)


def _end(row: OrderFinish) -> float:
    """In minutes, or in shifts if the plan has no dates."""
    return row.finish.timestamp() / 60 if row.finish else row.shift or inf


class Trials:
    """A revised shift is under way, so its trials begin with the next."""

    def __init__(self, plan: PlanView, planner: Planner, seconds: float | None) -> None:
        self.plan, self.planner, first = plan, planner, plan.shifts[0]
        limit = plan.case.settings.plan.time_limit
        if seconds is None and (limit is not None or len(plan.lots) + len(plan.case.orders) > 2 * _FEW_LOTS):
            seconds = min(_SECONDS, inf if limit is None else limit)
        self.skipped = int(plan.revision is not None)
        state = read_one(plan.folder / ("closing.parquet" if self.skipped else "opening.parquet"), PlantState)
        self.options: dict[str, Any] = {"state": state, "time_limit": seconds}
        if self.skipped:
            self.options["start"] = first.clock(first.shift.minutes or 0.0)

    def _outcomes(self, case: Case) -> dict[str, OrderOutcome]:
        with TemporaryDirectory(prefix="fmsplan-trial-") as folder:
            self.planner(
                standing_since(case, self.plan.summary), folder, runner=_Unreported(), **self.options
            )
            return {one.row.order: one for one in read_outcomes(Path(folder))}

    def cures(self, planned: OrderFinish, kinds: list[list[CaseChange]]) -> tuple[list[Cure], list[str]]:
        """Each kind's best change, the least late first; and the changes that did not help.

        A short search differs from the plan by chance. So a change must also beat a trial without any.
        """
        order, control = planned.order, self._outcomes(self.plan.case)
        to_beat, cures, in_vain = min(_end(planned), _end(control[order].row)), [], []
        if _end(planned) - _end(control[order].row) >= _MINUTES_NOTICED:
            written = {one.row.order: one for one in read_outcomes(self.plan.folder)}
            cures.append(self._cure("plan again as it is", order, control, written))
        if planned.lateness and control[order].row.lateness == 0:
            kinds = kinds[:1]  # no trial could show that more than its priority is needed
        start, timed = self.plan.clock(0), self.options["time_limit"] is not None
        noise = _NOISE * (to_beat - start.timestamp() / 60) if start and timed and to_beat < inf else 0.0
        for changes in kinds:
            best, found = to_beat, []
            for words, case in changes:
                try:
                    outcomes = self._outcomes(case)
                except InputError:  # the change collides with something that the case fixes
                    in_vain.append(words)
                    continue
                row = outcomes[order].row
                cured = bool(planned.lateness) and row.lateness == 0
                if best - _end(row) >= _MINUTES_NOTICED and (cured or to_beat - _end(row) >= noise):
                    best, found = _end(row), [self._cure(words, order, outcomes, control)]
                    if not row.lateness:
                        break
                elif not found:
                    in_vain.append(words)
            cures += found
        cures.sort(key=lambda cure: (cure.lateness or 0.0, len(cure.made_late + cure.put_off)))
        return cures, in_vain

    def _cure(
        self, words: str, order: str, after: dict[str, OrderOutcome], before: dict[str, OrderOutcome]
    ) -> Cure:
        def now(status: str) -> tuple[str, ...]:
            fine = (name for name, one in before.items() if one.status in ("on time", "planned"))
            return tuple(name for name in fine if after[name].status == status)

        row = after[order].row
        return Cure(
            words, (row.shift or 0) + self.skipped, row.finish, row.lateness, now("late"), now("waits")
        )
