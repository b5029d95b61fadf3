"""The loop for a running cell: plan a window of shifts, fix them, and go on from where they end."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime
from math import inf
from pathlib import Path

from fmsplan.data.calendar import first_moment, shift_from
from fmsplan.data.case import Case, parse_tools
from fmsplan.data.errors import input_error
from fmsplan.data.records import TOLERANCE, Cell, Loading, Lot, Mount, PlantState, ToolCopy
from fmsplan.data.stage_records import Batch, Opening, Pool, Scheduled, Sequencing, Window
from fmsplan.pipeline.planning import shares
from fmsplan.pipeline.planning.calls import MOST_UNFOLDED_SHIFTS, Stages, folded_if
from fmsplan.pipeline.planning.catalogue import WINDOW_BATCHING, WINDOW_LOADING, WINDOW_SCHEDULING
from fmsplan.pipeline.planning.folding import fold
from fmsplan.pipeline.planning.looking_ahead import LookAhead
from fmsplan.pipeline.planning.plan_in_force import PlanInForce
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.rounds import drop_folders_after, shift_folder
from fmsplan.pipeline.planning.tooling import toolings, wear_by_shift
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import MOST_EMPTY_SHIFTS, Problem
from fmsplan.stages.core.toolroom import mounts_of, worn
from fmsplan.stages.scheduling.forecast import forecast_timeline
from fmsplan.stages.scheduling.kept_timeline import repaired_forecast
from fmsplan.stages.timing.lateness import finishes
from fmsplan.stages.timing.shop import FAR
from fmsplan.stages.timing.timeline import Timeline
from fmsplan.stages.timing.tool_log import ToolLog
from fmsplan.stages.timing.tuning import WINDOW_STEPS

# Lags need a clock, so a plan without one is planned from this moment, which none of its files shows.
_NO_DATE = datetime(2001, 1, 1, tzinfo=UTC)
# A window's pool holds the lots of so many shifts, and at least so many windows' steps.
_POOL_SHIFTS, _POOL_WINDOWS = 3, 3
# Where magazines are full, a step that slips into the next shift upsets that, so it counts as so many.
_TIGHT_EFFORT = 4
_WHOLE_BOOK = 1.5  # a book of up to so many windows is searched as one
# Without a time limit, a long book spreads about this many windows' effort over all of them.
_FULL_EFFORT_WINDOWS = 3


def plan_running(
    case: Case,
    lots: tuple[Lot, ...],
    state: PlantState,
    budget: Budget,
    runner: Runner,
    folder: Path,
    in_force: PlanInForce | None,
) -> Planned:
    start = first_moment(case)
    timeline = Timeline(Problem(case, shift_from(case, 1, start or _NO_DATE)), state.cell)
    loop, mounted = (
        RunningLoop(timeline, lots, state.tools, LookAhead(case, runner, folder, in_force)),
        tuple(copy for copy in state.tools if copy.machine),
    )
    opening, first = Opening(state.cell, first_fill=not mounted), timeline.problem
    if first.options.retooling == "any-time" or not first.can_retool:
        opening = opening._replace(held=mounted, locked=bool(mounted))
    loop.run(opening, budget)
    if first.length == inf and any(row.end >= FAR for row in timeline.operations.values()):
        why = "as the machines' minutes or tools do not hold the book in one batch"
        raise input_error("[shift] minutes", f"is needed, {why}")
    planned = fold(timeline, lots, state, loop.limit, loop.answers, has_clock=start is not None)
    drop_folders_after(folder, len(planned.shifts))
    return replace(planned, sequencing=loop.sequencing)


def _overruns(problem: Problem, found: Scheduled) -> bool:
    return problem.ends_empty and found.schedule.score.value > problem.length + TOLERANCE


class NotEmptied(Exception):
    """The lots that are in the cell cannot all leave it by the shift's end. The timeline is as it was."""


class RunningLoop:
    """It adds to the timeline. A lot in the cell that is not among `lots` only ends its step and leaves."""

    def __init__(
        self, timeline: Timeline, lots: tuple[Lot, ...], tools: tuple[ToolCopy, ...], ahead: LookAhead
    ) -> None:
        self.tools = tools  # as the timeline opens
        self.mounted = mounts_of(tools)  # what the last shift used, and so needs no loading
        self.timeline, self.waiting, self.ahead = timeline, lots, ahead
        self.case, self.options = timeline.problem.case, timeline.problem.options
        self.wanted = {lot.lot for lot in lots}
        self.limit = inf  # what starts at this minute or later could not be planned
        # By shift, with the stages' seconds.
        self.answers: dict[int, tuple[Batch, Loading, dict[str, float]]] = {}
        self.sequencing = Sequencing()
        self._empty_shifts: dict[tuple[object, ...], Scheduled] = {}

    def run(self, opening: Opening, budget: Budget) -> None:
        timeline, shift, idle, total = self.timeline, 0, 0, len(self.waiting)
        self.waiting = self._in_hand(opening.cell, self.waiting)
        long = (self.options.shifts or inf) > MOST_UNFOLDED_SHIFTS
        long &= self._steps(self.waiting) > MOST_UNFOLDED_SHIFTS * WINDOW_STEPS
        published = budget.share(shares.published_share(self.ahead.keeps, self.options.shifts))
        while (self.waiting or opening.cell.lots) and idle < MOST_EMPTY_SHIFTS:
            self.ahead.runner.progress(total - len(self.waiting), total)
            offset = timeline.start_of(shift)
            pool = Pool(
                timeline.problem.shifts[shift].shift, self.waiting, mounted=self.mounted, opening=opening
            )
            beyond = shift >= (self.options.shifts or inf)
            forecasts = (beyond and not timeline.problem.ends_empty) or not self.waiting
            if forecasts:
                found = self._forecast(pool, offset, budget)
            else:
                if beyond:
                    self._release(pool, offset, budget)
                label, allowed = f"from shift {pool.shift.number}", Budget.of(0) if beyond else published
                pool, found = folded_if(long, self.ahead.runner, label, self._window, pool, allowed)
            if not shift and opening.cell.lots and _overruns(timeline.problem, found):
                raise NotEmptied
            timeline.replace_from(timeline.end_of(shift - 1) if shift else opening.at, offset, found)
            self.sequencing = self.sequencing._replace(tokens=found.schedule.tokens)
            whole = not pool.partial and len(found.loading.lots) == len(pool.lots)
            firm = found.firm if forecasts or self.options.loading == "auto" else 1
            self.limit = timeline.end_of(shift + found.firm - 1)
            if whole and firm == found.firm and found.schedule.score.value + offset <= self.limit + TOLERANCE:
                break
            while firm < found.firm and timeline.problem.shifts[shift + firm].shift.operators == 0:
                firm += 1
            end = self.limit = timeline.end_of(shift + firm - 1)
            if forecasts or end == inf:
                break
            self.sequencing = Sequencing((*self.sequencing.windows, Window(shift + 1, shift + firm, found)))
            busy = max(
                (row.end for row in timeline.operations.values() if timeline.has_begun(row, end)), default=0.0
            )
            idle = shift + firm - 1 - timeline.shift_at(min(busy, end))
            cell, _ = timeline.cell_at(end, timeline.start_of(shift + firm))
            self._learn(pool, shift, firm)
            begun = timeline.begun_by(end)
            self.waiting = self._in_hand(cell, [lot for lot in self.waiting if lot.lot not in begun])
            shift, opening = shift + firm, Opening(cell, True, rush_orders=opening.rush_orders)
            if self.options.retooling == "any-time" or not timeline.problem.shifts[shift].can_retool:
                opening = opening._replace(held=self._mounted(shift), locked=True)
        self.ahead.runner.progress(total, total)

    def _mounted(self, shift: int) -> tuple[ToolCopy, ...]:
        """As the shift begins, if nobody changes them first."""
        timeline = self.timeline
        if self.options.retooling == "any-time":
            log = ToolLog(timeline, self.tools)
            log.advance(timeline.end_of(shift - 1))
            return log.copies
        tools, wear = self.tools, wear_by_shift(timeline, timeline.end_of(shift - 1))
        for index, tooling in zip(range(shift), toolings(timeline, tools, wear)):
            tools = worn(self.case, tooling.copies, wear[index])
        return tuple(copy for copy in tools if copy.machine)

    def _in_hand(self, cell: Cell, outside: Collection[Lot]) -> tuple[Lot, ...]:
        """The lots with steps to plan: those in the cell first."""
        running, inside = {step.lot: step.step for step in cell.running}, []
        for lot in cell.lots:
            route = self.case.route(lot.part, lot.plan)
            if lot.lot in self.wanted and any(step[0].step >= (lot.first_step or 0) for step in route):
                inside.append(lot)
            elif lot.lot in running:
                inside.append(lot._replace(last_step=running[lot.lot]))
        names = {lot.lot for lot in cell.lots}
        return (*inside, *(lot for lot in outside if lot.lot not in names))

    def _release(self, pool: Pool, offset: float, budget: Budget) -> None:
        """Shifts that end empty are forecast one by one, so the lots are spread anew after any change."""
        if (in_force := self.ahead.in_force) and self.ahead.keeps:
            begun = (row for row in self.timeline.operations.values() if self.timeline.has_begun(row, offset))
            if self.ahead.new_among(pool.lots) or not in_force.has(begun):
                self.ahead.release(pool, budget)

    def _with_targets(self, pool: Pool) -> Pool:
        return pool._replace(targets=tuple(target for lot in pool.lots for target in self.ahead.targets(lot)))

    def _forecast(self, pool: Pool, offset: float, budget: Budget) -> Scheduled:
        ahead, in_force = self.ahead, self.ahead.in_force
        baseline = in_force.for_forecast(pool, offset, ahead.keeps) if in_force else None
        given = self._with_targets(pool)._replace(baseline=baseline)
        if not (in_force and baseline and baseline.repairs):
            return forecast_timeline(Problem.of(self.case, given), given)

        def outlook(found: Scheduled) -> dict[Lot, float]:
            ends = finishes(found.schedule)
            return {lot: offset + ends[lot.lot] for lot in found.loading.lots}

        kept = repaired_forecast(Problem.of(self.case, given), given)
        if not in_force.is_much_worse(self.timeline.problem, outlook(kept)):
            return kept
        ahead.release(pool, budget)
        given = self._with_targets(pool)
        anew = forecast_timeline(Problem.of(self.case, given), given)
        return anew if in_force.gains_much(self.timeline.problem, outlook(kept), outlook(anew)) else kept

    def _window(self, pool: Pool, budget: Budget) -> tuple[Pool, Scheduled]:
        """A shift that is just like one which held nothing is not searched again."""
        releases = tuple(map(Problem(self.case, pool.shift).release, pool.lots))
        kind = pool.shift._replace(number=0, start=None), pool.lots, releases
        if kind in self._empty_shifts:
            return pool._replace(partial=True), self._empty_shifts[kind]
        pool, found = self._search(pool, budget)
        if found.loading.lots or not self.timeline.problem.ends_empty:
            self._empty_shifts.clear()
        else:
            self._empty_shifts[kind] = found
        return pool, found

    def _search(self, pool: Pool, budget: Budget) -> tuple[Pool, Scheduled]:
        ahead, number = self.ahead, pool.shift.number
        if ahead.horizon is None:
            ahead.update(pool, budget.share(shares.running_horizon_share(self._steps(pool.lots))))
        last = max(number, self.options.shifts or inf)
        sizes = [steps for first, _, steps in self._windows(pool) if first <= last]
        # Corrections may bring a further window.
        tight = bool(ahead.horizon and ahead.horizon.tight) and ahead.last_shift(pool.lots) > number
        spare = shares.SPARE_WINDOW * sizes[0] * (len(sizes) > 1 or (tight and not self.options.shifts))
        budget = budget.share(sizes[0] / (sum(sizes) + spare))
        budget = budget.scaled(min(1.0, _FULL_EFFORT_WINDOWS / (len(self.answers) + len(sizes))))
        if ahead.is_stale and budget.left > 0:
            ahead.update(pool, budget.share(shares.CORRECTION))
        windows = self._windows(pool)
        pool = self._nearest(pool)
        if ahead.in_force:
            pool = ahead.in_force.for_window(pool, self.timeline.start_of(number - 1))
        pool = self._with_targets(pool)._replace(
            most_firm=windows[0][1] - number + 1 if len(windows) > 1 else None
        )
        closed = Problem(self.case, pool.shift)
        pool = pool._replace(suggestion=ahead.batch(closed, pool.lots, "horizon"))
        rounds = shift_folder(ahead.folder, number) / "rounds"
        stages = Stages(self.case, ahead.runner, rounds, number)
        pool_file = stages.put("pool", pool)
        pool = stages.read(pool_file)
        share = budget.share(shares.RUNNING_LOADING[self.options.loading]).scaled(0.3)
        if pool.baseline and pool.baseline.repairs:
            return pool, stages.read(stages.run(WINDOW_SCHEDULING, 1, budget, pool_file))
        batch_file = stages.run(WINDOW_BATCHING, 1, share.share(0.5), pool_file)
        batch = stages.read(batch_file)
        answers = [stages.run(WINDOW_LOADING, 1, share, pool_file, batch_file)] if batch.lots else []
        found = stages.read(stages.run(WINDOW_SCHEDULING, 1, budget, pool_file, *answers))
        if answers and isinstance(loading := stages.read(answers[0]), Loading):
            self.answers[number] = batch, loading, stages.seconds
        return pool, found

    def _windows(self, pool: Pool) -> list[tuple[int, int, int]]:
        """The horizon's shifts in runs that one search can handle: the first, the last, and their steps."""
        assert self.ahead.horizon
        first, tight = pool.shift.number, set(self.ahead.horizon.tight)
        counts = Counter(max(first, target.shift) for lot in pool.lots for target in self.ahead.targets(lot))
        efforts = {
            shift: count * (_TIGHT_EFFORT if shift in tight else 1) for shift, count in sorted(counts.items())
        }
        if self.options.loading == "auto" and sum(efforts.values()) <= _WHOLE_BOOK * WINDOW_STEPS:
            return [(first, max(counts, default=first), max(1, counts.total()))]
        windows, steps, effort = list[tuple[int, int, int]](), 0, 0
        for shift, more in efforts.items():
            if steps and (effort + more > WINDOW_STEPS or self.options.loading != "auto"):
                windows.append((first, shift - 1, steps))
                first, steps, effort = shift, 0, 0
            steps, effort = steps + counts[shift], effort + more
        return [*windows, (first, max(counts, default=first), max(1, steps))]

    def _steps(self, lots: Collection[Lot]) -> int:
        return sum(len(next(iter(self.case.routes.get(lot.part, {"": ()}).values()))) for lot in lots)

    def _nearest(self, pool: Pool) -> Pool:
        """The lots in the cell, those with pinned starts or in a repair, and those wanted soonest."""
        assert pool.opening
        inside, sure = {lot.lot for lot in pool.opening.cell.lots}, {pin.lot for pin in self.case.pins}
        if self.ahead.in_force:
            sure |= self.ahead.in_force.in_window(pool.shift.number)
        lots = [lot for lot in pool.lots if lot.lot in inside]
        outside, steps = (lot for lot in pool.lots if lot.lot not in inside), self._steps(lots)
        for lot in sorted(outside, key=lambda lot: (lot.lot not in sure, self.ahead.shift_of(lot))):
            soon = lot.lot in sure or self.ahead.shift_of(lot) < pool.shift.number + _POOL_SHIFTS
            if not soon and steps >= _POOL_WINDOWS * WINDOW_STEPS:
                break
            lots.append(lot)
            steps += self._steps([lot])
        return pool._replace(lots=tuple(lots), partial=len(lots) < len(pool.lots))

    def _learn(self, pool: Pool, first: int, firm: int) -> None:
        timeline, last = self.timeline, first + firm - 1
        end, loads = timeline.end_of(last), defaultdict[str, float](float)
        used = set[Mount]()
        for key, spans in timeline.cutting().items():
            if minutes := sum(until - since for shift, since, until in spans if shift == last):
                step = timeline.carried.get(key) or timeline.steps[key]
                loads[step.machine] += minutes
                used |= {Mount(step.machine, tool, 1) for tool in parse_tools(step.tools, 1.0)}
        self.mounted = tuple(sorted(used))
        begun = {key for key, row in timeline.operations.items() if timeline.has_begun(row, end)}
        left = (t.lot for t in pool.targets if t.shift <= last + 1 and (t.lot, t.step) not in begun)
        self.ahead.correct(timeline.problem.shifts[last], tuple(dict.fromkeys(left)), loads, by_clock=True)
        # Steps that run on, and lots that wait at their machines, are news to the horizon in any case.
        self.ahead.is_stale = True
