"""The reasons that a plan gives for its waiting and late orders. Each list has the main cause first."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import cache, cached_property

from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import ForecastShift, Loading, Lot, Schedule, Score
from fmsplan.pipeline.explaining.refusals import Refusals
from fmsplan.pipeline.explaining.waits import Waits
from fmsplan.pipeline.planning.planned import Ending, Planned
from fmsplan.pipeline.planning.rounds import SolvedShift
from fmsplan.pipeline.publishing.stored import StoredShift
from fmsplan.pipeline.report.wording import CLOCK, duration, shift_in_words
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.lateness import finishes

_NO_SHIFT = "no coming shift has a machine running for long enough"
_UNSCORED = Score("stored", 0.0)


def shift_plan(rows: ForecastShift | StoredShift) -> SolvedShift:
    loading = Loading(tuple(rows.lots), tuple(rows.steps), (), _UNSCORED)
    return SolvedShift(
        rows.shift, _UNSCORED, loading, Schedule(tuple(rows.operations), tuple(rows.moves), _UNSCORED)
    )


class Reasons:
    def __init__(self, planned: Planned) -> None:
        self.planned, self.case, self.firm = planned, planned.case, len(planned.shifts)
        shifts = self.shifts = [*planned.shifts, *map(shift_plan, planned.forecast)]
        self.running, self._waits = planned.handover == "running", Waits(planned)
        self.problems = [Problem(self.case, plan.shift) for plan in shifts]
        self._names = [{lot.lot for lot in plan.loading.lots} for plan in shifts]
        self._refusals = cache(
            lambda index: Refusals(self.problems[index], shifts[index].loading, shifts[index].schedule)
        )

    def _clock(self, moment: datetime | None) -> str:
        return f"{in_utc(moment, self.case.zone).astimezone(self.case.zone):{CLOCK}}" if moment else ""

    def _not_in(self, index: int, lot: Lot) -> list[str]:
        subject, plan = "it" if lot.lot == lot.order else f"lot {lot.lot}", self.shifts[index]
        reasons = [plan.refusals[lot.lot]] if lot.lot in plan.refusals else self._refusals(index).reasons(lot)
        return [f"in {shift_in_words(plan.shift, self.case.zone)}, {subject} {reason}" for reason in reasons]

    @cached_property
    def waiting(self) -> dict[str, list[str]]:
        """By order. They are those of its smallest lot that has not begun."""
        begun = {lot.lot for lot in self.planned.state.cell.lots}.union(*self._names[: self.firm])
        orders, found = defaultdict(list), {}
        for lot in self.planned.waiting:
            orders[lot.order].append(lot)
        for order, lots in orders.items():
            fresh = [lot for lot in lots if lot.lot not in begun]
            found[order] = (
                self._fresh(min(fresh, key=lambda lot: lot.quantity)) if fresh else self._under_way(lots)
            )
        return found

    def _fresh(self, lot: Lot) -> list[str]:
        release, last = self.case.orders[lot.order].release, self.firm - 1
        if (start := self._pinned_start(lot)) and not (self.firm and self._released(last, lot)):
            return [f"waits for its pinned start on {self._clock(start)}"]
        if release and not (self.firm and self._released(last, lot)):
            return [f"waits for its release on {self._clock(release)}"]
        if not self.firm:
            return [f"waits: {_NO_SHIFT}"]
        if self.running:
            return [f"waits: {self._waits.longest(lot, first=True) or _NO_SHIFT}"]
        main, *others = self._not_in(last, lot)
        return [f"waits: {main}", *others]

    def _pinned_start(self, lot: Lot) -> datetime | None:
        """The first of its order's."""
        pins = (pin for pin in self.case.pins_of.get(lot.order, ()) if pin.lot and "start" not in pin.let_go)
        return min((in_utc(pin.start, self.case.zone) for pin in pins if pin.start), default=None)

    def _under_way(self, lots: Sequence[Lot]) -> list[str]:
        """For an order whose lots have all begun, and are not through."""
        lot, pieces = min(lots, key=lambda lot: lot.first_step or 0), sum(lot.quantity for lot in lots)
        state = f"{pieces} {'piece is' if pieces == 1 else 'pieces are'} under way"
        reason = f"waits: {state}, with step {lot.first_step} still to come"
        if self.running:
            return [reason if self._waits.has_step(lot) else f"waits: {state} back to the station"]
        return (
            [reason] if lot.lot in self._names[self.firm - 1] else [reason, *self._not_in(self.firm - 1, lot)]
        )

    def _released(self, index: int, lot: Lot) -> bool:
        return self.problems[index].release(lot) <= (self.shifts[index].shift.minutes or 0)

    def last_shift_in_time(self, lot: Lot, index: int) -> int | None:
        """The last shift before `index` in which the lot could have been in time, or else the first."""
        first = None
        for earlier in reversed(range(index)):
            if lot.lot not in self._names[earlier] and self._released(earlier, lot):
                if self.problems[earlier].due(lot) > 0:
                    return earlier
                first = earlier
        return first

    def late(self, ending: Ending) -> list[str]:
        lot, first, delays = ending.lot, self.problems[0], []
        if not self.running:
            if lot.first_step is not None and any(
                lot.lot in names for names in self._names[: ending.shift - 1]
            ):
                delays.append("its route runs over several shifts")
            elif (missed := self.last_shift_in_time(lot, ending.shift - 1)) is not None:
                delays += self._not_in(missed, lot.reopened)
        if wait := self._waits.longest(lot):
            delays.append(wait)
        soonest, due = first.release(lot) + first.work(lot), first.due(lot)
        start, origin = self._pinned_start(lot), first.shift.start
        if start and origin and 0 < due < minutes_between(origin, start) + first.work(lot):
            return [f"its start is pinned to {self._clock(start)}", *delays]
        if soonest <= due and due > 0:
            work = "steps and trips" if self.case.travel else "steps"
            return delays or [f"no shift gives it time enough for its {work} before it is due"]
        # What no plan could avoid is the main cause if it makes up most of the lateness.
        end = (
            minutes_between(first.shift.start, ending.time) if first.shift.start and ending.time else soonest
        )
        causes = [self._unavoidable(lot)]
        return causes + delays if soonest - due >= end - soonest else delays + causes

    def _unavoidable(self, lot: Lot) -> str:
        first, release = self.problems[0], self.case.orders[lot.order].release
        if first.due(lot) <= 0:
            return "it was due before the plan starts"
        if first.lag_end(lot):
            return f"step {lot.first_step} must wait out its lag"
        since = f"its release on {self._clock(release)}" if first.release(lot) > 0 else "the plan's start"
        return f"{duration(first.work(lot))} of machining do not fit between {since} and its due time"


def last_lots(shifts: Sequence[SolvedShift], waiting: Sequence[Lot]) -> dict[str, tuple[Lot, int]]:
    """Each order's last lot, and the index of its shift; one past the plan's last if it waits."""
    last: dict[str, tuple[Lot, int]] = {}
    for index, plan in enumerate(shifts):
        ends = finishes(plan.schedule)
        last |= {lot.order: (lot, index) for lot in sorted(plan.loading.lots, key=lambda lot: ends[lot.lot])}
    return last | {lot.order: (lot, len(shifts)) for lot in reversed(waiting)}
