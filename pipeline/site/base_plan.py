"""A plan with its forecast, and the plant as each of its shifts would leave it."""

from dataclasses import replace
from datetime import datetime
from math import inf

from fmsplan.data.calendar import shift_after
from fmsplan.data.records import ForecastShift, Loading, Lot, PlantState, Schedule, Score
from fmsplan.pipeline.planning.folding import fold
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.progress import Progress
from fmsplan.pipeline.planning.rounds import SolvedShift
from fmsplan.pipeline.publishing.timelines import joined_timeline
from fmsplan.stages.core.lots.book import Book
from fmsplan.stages.core.toolroom import needs_of, wear_of


class BasePlan:
    def __init__(self, planned: Planned, opening: PlantState, book: Book) -> None:
        self.planned, self._opening, self._lots = planned, opening, book.lots
        unscored = Score("forecast", 0.0)
        self._shifts = [
            *planned.shifts,
            *(
                SolvedShift(
                    shift, unscored, Loading(lots, steps, (), unscored), Schedule(rows, moves, unscored)
                )
                for shift, lots, steps, rows, moves, _ in planned.forecast
            ),
        ]
        self.shifts = len(self._shifts)

    def start_after(self, kept: int) -> datetime:
        """Of the shift that follows so many."""
        shift = (
            shift_after(self.planned.case, self._shifts[kept - 1].shift) if kept else self._shifts[0].shift
        )
        assert shift.start
        return shift.start

    def after(self, kept: int) -> tuple[PlantState, datetime, tuple[Lot, ...]]:
        """The state after so many shifts, the start of the next, and the lots that still wait."""
        case = self.planned.case
        state, waiting = self._opening, self._lots
        if kept and self.planned.handover == "running":
            options = case.settings.plan.model_copy(update={"shifts": kept})
            cut = replace(case, settings=case.settings.model_copy(update={"plan": options}))
            shifts = [
                ForecastShift(one.shift, one.loading.lots, one.loading.steps, *one.schedule[:2], one.changes)
                for one in self._shifts
            ]
            timeline = joined_timeline(cut, state, shifts, self.planned.carried, options.retooling)
            folded = fold(timeline, waiting, state, inf, {})
            state, waiting = folded.state, folded.waiting
        elif kept:
            progress = Progress(case, waiting, state)
            for one in self._shifts[:kept]:
                needs = needs_of(case, wear_of(one.loading.lots, one.loading.steps))
                progress.take(one._replace(loading=one.loading._replace(magazines=needs)), explained=False)
            state, waiting = progress.state, progress.waiting
        return state, self.start_after(kept), waiting
