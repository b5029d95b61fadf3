"""The order book and the plant's state, as the shift loop works through them."""

from collections import Counter
from collections.abc import Iterable
from datetime import timedelta

from fmsplan.data.calendar import longest_shift
from fmsplan.data.case import Case
from fmsplan.data.records import Finished, Lot, PlantState, ToolCopy
from fmsplan.pipeline.explaining.refusals import bottleneck
from fmsplan.pipeline.planning.planned import Ending
from fmsplan.pipeline.planning.rounds import SolvedShift
from fmsplan.stages.core.lots.segments import next_segment, remainder
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.toolroom import Retooling, retool, wear_of, worn
from fmsplan.stages.timing.lateness import finishes


def _advanced(
    state: PlantState, lots: Iterable[Lot], rests: dict[str, Lot], tools: tuple[ToolCopy, ...]
) -> PlantState:
    """The state after a shift that ran these lots, and left these rests of them and these tools."""
    finished, started = Counter(dict(state.finished)), {lot.lot: lot for lot in state.started}
    for lot in lots:
        started.pop(lot.lot, None)
        if lot.lot not in rests:
            finished[lot.order] += lot.quantity
    under_way = (*started.values(), *rests.values())
    return PlantState(tuple(Finished(*entry) for entry in finished.items()), under_way, tools)


class Progress:
    def __init__(self, case: Case, lots: tuple[Lot, ...], state: PlantState) -> None:
        self.case, self.waiting, self.state = case, lots, state
        self.shifts: list[SolvedShift] = []
        self._longest = Problem(case, longest_shift(case))
        self._tools_of = {
            part: {tool for route in plans.values() for step in route for row in step for tool in row.wear}
            for part, plans in case.routes.items()
        }

    def take(self, plan: SolvedShift, tooling: Retooling | None = None, explained: bool = True) -> None:
        """Take the shift's lots off the book. Without `tooling`, work out what the tool room must do."""
        lots = plan.loading.lots
        done = {lot.lot for lot in lots}
        start = plan.shift.start
        ends = {
            row.lot: start and start + timedelta(minutes=row.end) for row in sorted(plan.schedule.operations)
        }
        left = filter(None, (remainder(self._longest, lot) for lot in lots))
        rests = {rest.lot: rest._replace(ended=ends[rest.lot]) for rest in left}
        going_on = filter(None, (next_segment(self._longest, rest) for rest in rests.values()))
        self.waiting = (*going_on, *(lot for lot in self.waiting if lot.lot not in done))
        wanted = set().union(*(self._tools_of[part] for part in {lot.part for lot in self.waiting}))
        wear = wear_of(lots, plan.loading.steps)
        tooling = tooling or retool(self.case, self.state.tools, plan.loading.magazines, wear, wanted)
        self.state = _advanced(self.state, lots, rests, worn(self.case, tooling.copies, wear))
        loading = plan.loading._replace(magazines=tooling.magazines)
        problem, limit = Problem(self.case, plan.shift), None
        if explained:
            released = [lot for lot in self.waiting if problem.release(lot) < problem.length]
            limit = bottleneck(problem, loading, plan.schedule, [] if plan.refusals else released)
        self.shifts.append(plan._replace(loading=loading, changes=tooling.changes, bottleneck=limit))

    def endings(self) -> dict[str, Ending]:
        """For the orders that are through."""
        found = {}
        for plan in self.shifts:
            ends, start = finishes(plan.schedule), plan.shift.start
            for lot in sorted(plan.loading.lots, key=lambda lot: ends[lot.lot]):
                found[lot.order] = Ending(
                    plan.shift.number, start and start + timedelta(minutes=ends[lot.lot]), lot
                )
        waiting = {lot.order for lot in self.waiting}
        return {order: ending for order, ending in found.items() if order not in waiting}
