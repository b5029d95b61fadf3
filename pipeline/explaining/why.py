"""The reasons that a plan gives for its waiting and late orders."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache

from fmsplan.data.moments import in_utc
from fmsplan.data.records import Lot
from fmsplan.pipeline.explaining.refusals import Refusals
from fmsplan.pipeline.explaining.waits import Waits
from fmsplan.pipeline.planning.planned import Ending, Planned
from fmsplan.pipeline.planning.rounds import ShiftPlan
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.lateness import finishes


class Reasons:
    def __init__(self, planned: Planned) -> None:
        case, shifts = self.case, self.shifts = planned.case, planned.shifts
        self.running, self._waits = planned.handover == "running", Waits(planned)
        self.problems = [Problem(case, plan.shift) for plan in shifts]
        self._refusals = cache(
            lambda index: Refusals(self.problems[index], shifts[index].loading, shifts[index].schedule)
        )

    def _clock(self, moment: datetime | None) -> str:
        return f"{in_utc(moment, self.case.zone).astimezone(self.case.zone):%Y-%m-%d %H:%M}" if moment else ""

    def _not_in(self, index: int, lot: Lot) -> str:
        subject = "it" if lot.lot == lot.order else f"lot {lot.lot}"
        reason = self.shifts[index].refusals.get(lot.lot) or self._refusals(index).reason(lot)
        return f"in shift {index + 1}, {subject} {reason}"

    def waits(self, lot: Lot) -> str:
        release = self.case.orders[lot.order].release
        if release and not (
            self.shifts and self.problems[-1].release(lot) <= (self.shifts[-1].shift.minutes or 0)
        ):
            return f"waits for its release on {self._clock(release)}"
        if not self.shifts:
            return "waits: no coming shift has a machine running for long enough"
        if self.running:
            cause = self._waits.longest(lot, first=True)
            return f"waits: {cause or 'no coming shift has a machine running for long enough'}"
        return f"waits: {self._not_in(len(self.shifts) - 1, lot)}"

    def under_way(self, lots: Sequence[Lot]) -> str:
        """For an order whose lots have all begun, and are not through."""
        lot, pieces = min(lots, key=lambda lot: lot.first_step or 0), sum(lot.quantity for lot in lots)
        state = f"{pieces} {'piece is' if pieces == 1 else 'pieces are'} under way"
        reason = f"waits: {state}, with step {lot.first_step} still to come"
        if self.running:
            return reason if self._waits.has_step(lot) else f"waits: {state} back to the station"
        if any(other.lot == lot.lot for other in self.shifts[-1].loading.lots):
            return reason
        return f"{reason}; {self._not_in(len(self.shifts) - 1, lot)}"

    def last_chance(self, lot: Lot, index: int) -> int | None:
        """The last shift before `index` in which the lot could have been in time, or else the first."""
        earlier = [
            i for i in range(index) if self.problems[i].release(lot) <= (self.shifts[i].shift.minutes or 0)
        ]
        earlier = [i for i in earlier if all(other.lot != lot.lot for other in self.shifts[i].loading.lots)]
        in_time = [i for i in earlier if self.problems[i].due(lot) > 0]
        return in_time[-1] if in_time else earlier[0] if earlier else None

    def late(self, ending: Ending, waiting: Lot | None) -> str:
        """`waiting` is a lot of the order that the plan does not finish."""
        lot = ending.lot if self.running or waiting is None else waiting
        index = min(ending.shift - 1, len(self.shifts)) if waiting is None else len(self.shifts)
        order, first = self.case.orders[lot.order], self.problems[0]
        causes = []
        if first.due(lot) <= 0:
            causes.append("it was due before the plan starts")
        elif first.lag_end(lot) and first.lag_end(lot) + first.work(lot) > first.due(lot):
            causes.append(f"step {lot.first_step} must wait out its lag")
        elif not first.lag_end(lot) and first.release(lot) + first.work(lot) > first.due(lot):
            since = (
                f"its release on {self._clock(order.release)}"
                if first.release(lot) > 0
                else "the plan's start"
            )
            causes.append(
                f"its {first.work(lot):g} minutes of machining do not fit between {since} and its due time"
            )
        if self.running:
            pass
        elif index < len(self.shifts) and lot.first_step is not None:
            causes.append("its route runs over several shifts")
        elif (chance := self.last_chance(lot, index)) is not None:
            causes.append(self._not_in(chance, lot.reopened))
        if (self.running or waiting is None) and len(causes) < 2 and (wait := self._waits.longest(lot)):
            causes.append(wait)
        return "; ".join(causes) or "no shift gives it time enough for its steps and trips before it is due"


def last_lots(shifts: Sequence[ShiftPlan], waiting: Sequence[Lot]) -> dict[str, tuple[Lot, int]]:
    """Each order's last lot, and the index of its shift; one past the plan's last if it waits."""
    last: dict[str, tuple[Lot, int]] = {}
    for index, plan in enumerate(shifts):
        ends = finishes(plan.schedule)
        last |= {lot.order: (lot, index) for lot in sorted(plan.loading.lots, key=lambda lot: ends[lot.lot])}
    return last | {lot.order: (lot, len(shifts)) for lot in reversed(waiting)}
