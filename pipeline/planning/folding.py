"""Fold a running cell's timeline into shifts: their rows, their magazines, and the state after the last."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import timedelta
from math import inf

from fmsplan.data.records import (
    TOLERANCE,
    Cell,
    Finished,
    ForecastShift,
    Loading,
    Lot,
    Move,
    Operation,
    PlantState,
    Schedule,
    Score,
    ToolCopy,
)
from fmsplan.data.stage_records import Batch
from fmsplan.pipeline.explaining.refusals import running_bottleneck
from fmsplan.pipeline.planning.planned import Ending, Planned
from fmsplan.pipeline.planning.rounds import SolvedShift
from fmsplan.pipeline.planning.tooling import with_closing_tools
from fmsplan.pipeline.planning.values import loading_value
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.toolroom import Retooling
from fmsplan.stages.timing.encoding import EARLIER_STEP
from fmsplan.stages.timing.rows import moved
from fmsplan.stages.timing.timeline import Timeline

Answers = Mapping[int, tuple[Batch, Loading, dict[str, float]]]


def fold(
    timeline: Timeline,
    lots: tuple[Lot, ...],
    opening: PlantState,
    limit: float,
    answers: Answers,
    has_clock: bool = True,
    first_tooling: Retooling | None = None,
) -> Planned:
    """`lots` are those that orders need. Rows that start at minute `limit` or later are left out."""
    case, folds = timeline.problem.case, _Folds(timeline, lots, limit, has_clock)
    most = case.settings.plan.shifts
    count = min(folds.count, most or folds.count) or int(
        bool(most and has_clock and timeline.problem.length < inf)
    )
    if most and folds.unfinished and timeline.problem.length < inf:
        count = most
    end = (
        timeline.end_of(count - 1)
        if count and timeline.problem.length < inf
        else max(folds.ends.values(), default=0.0) + 1
    )
    cell, extra = timeline.cell_at(end, end) if count else (opening.cell, [])
    folds.moves[count - 1] += extra
    tools = closing_tools = opening.tools
    shifts, forecast, folded = [], [], range(max(count, folds.count if has_clock else 0))
    for shift, (tooling, after) in zip(folded, with_closing_tools(timeline, tools, first_tooling)):
        plan = folds.shift(shift, tooling)
        if shift < count:
            shifts.append(folds.scored(plan, tools, answers.get(shift + 1)))
        else:
            forecast.append(
                ForecastShift(
                    plan.shift, plan.loading.lots, plan.loading.steps, *plan.schedule[:2], plan.changes
                )
            )
        tools = after
        closing_tools = tools if shift < count else closing_tools
    if not has_clock:
        cell = cell._replace(lots=tuple(lot._replace(ended=None) for lot in cell.lots))
    state, waiting = _closing(folds, opening, cell, end if count else 0.0)
    carried = (row for key, row in timeline.operations.items() if key in timeline.carried)
    return Planned(
        case,
        "running",
        shifts,
        state._replace(tools=closing_tools),
        waiting,
        folds.endings(),
        forecast,
        tuple(row._replace(setup=0.0) for row in carried),
    )


def _closing(
    folds: "_Folds", opening: PlantState, cell: Cell, end: float
) -> tuple[PlantState, tuple[Lot, ...]]:
    inside, finished, waiting = {lot.lot: lot for lot in cell.lots}, Counter(dict(opening.finished)), []
    for lot in folds.lots.values():
        if lot.lot in inside:
            waiting.append(inside[lot.lot])
        elif folds.ends.get(lot.lot, inf) <= end + TOLERANCE and folds.starts[lot.lot] < end - TOLERANCE:
            finished[lot.order] += lot.quantity
        else:
            waiting.append(lot)
    before = {lot.lot for lot in opening.started}
    started = [lot for lot in waiting if lot.lot in inside or lot.lot in before]
    # A lot that cannot go on waits at the station, with the steps that it has done.
    stranded = (lot for lot in opening.started if lot.lot not in folds.lots)
    started += [inside.get(lot.lot) or folds.timeline.rest_of(lot, end) for lot in stranded]
    return PlantState(tuple(Finished(*entry) for entry in finished.items()), tuple(started), (), cell), tuple(
        waiting
    )


class _Folds:
    def __init__(self, timeline: Timeline, lots: Iterable[Lot], limit: float, has_clock: bool) -> None:
        self.timeline, self.lots, self.has_clock = timeline, {lot.lot: lot for lot in lots}, has_clock
        self.operations: dict[int, list[Operation]] = defaultdict(list)
        self.moves: dict[int, list[Move]] = defaultdict(list)
        self.ends = {p.lot: p.ready for p in timeline.opening.positions}
        self.starts, beyond, self.count = dict.fromkeys(self.ends, -inf), set(), int(bool(self.ends))
        self.done: dict[str, Operation] = {}  # by lot: its last step in the shifts that have been folded
        rows: list[Operation | Move] = [
            *sorted(timeline.operations.values(), key=lambda row: (row.start, row.end)),
            *timeline.moves,
        ]
        for row in rows:
            if isinstance(row, Operation) and row.step == EARLIER_STEP:
                continue
            carried = isinstance(row, Operation) and row[:2] in timeline.carried
            if row.end > limit + TOLERANCE or row.start >= limit - TOLERANCE:
                beyond.add(row.lot)
            if row.start >= limit - TOLERANCE:
                continue
            shift = timeline.shift_at(row.start)
            self.count = max(
                self.count, shift + 1, timeline.shift_at(min(row.end, limit) - 3 * TOLERANCE) + 1
            )
            self.ends[row.lot] = max(self.ends.get(row.lot, 0.0), row.end)
            self.starts[row.lot] = max(self.starts.get(row.lot, -inf), row.start)
            if not carried:
                (self.operations if isinstance(row, Operation) else self.moves)[shift].append(row)  # type: ignore[arg-type]
        self.ends = {lot: end for lot, end in self.ends.items() if lot not in beyond}
        self.unfinished = {lot.order for lot in self.lots.values() if lot.lot not in self.ends}
        self.cut: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self.attended: dict[int, float] = defaultdict(float)  # the minutes of people at steps
        for key, spans in timeline.cutting().items():
            people = timeline.operators(key)
            for shift, start, end in spans:
                self.attended[shift] += people * (end - start)
                self.cut[shift][timeline.operations[key].machine] += end - start

    def endings(self) -> dict[str, Ending]:
        timeline, start = self.timeline, self.timeline.problem.shift.start if self.has_clock else None
        by_end = sorted(
            self.lots.values(), key=lambda lot: (self.ends.get(lot.lot, inf), self.starts.get(lot.lot, inf))
        )
        last = {lot.order: lot for lot in by_end}
        return {
            order: Ending(
                timeline.shift_at(max(self.starts[lot.lot], end - 3 * TOLERANCE)) + 1,
                start and start + timedelta(minutes=end),
                lot,
            )
            for order, lot in last.items()
            if order not in self.unfinished
            for end in [self.ends[lot.lot]]
        }

    def shift(self, index: int, tooling: Retooling) -> SolvedShift:
        """To be called for each shift in turn."""
        timeline, offset = self.timeline, self.timeline.start_of(index)
        shift, steps = timeline.problem.shifts[index].shift, defaultdict(list)
        for row in sorted(self.operations[index]):
            steps[row.lot].append(row)
        names = dict.fromkeys([*steps, *(move.lot for move in self.moves[index])])
        lots = tuple(
            self._part(timeline.lots[name], steps[name]) for name in names if name in self.lots or steps[name]
        )
        operations = tuple(moved(row, -offset) for row in self.operations[index])
        moves = tuple(
            sorted(
                (moved(move, -offset) for move in self.moves[index]), key=lambda move: (move.start, move.end)
            )
        )
        score = Score("search", max((row.end for rows in (operations, moves) for row in rows), default=0.0))
        loaded = tuple(timeline.steps[row[:2]] for lot in lots for row in steps[lot.lot])
        return SolvedShift(
            shift if self.has_clock else shift._replace(start=None),
            score,
            Loading(lots, loaded, tooling.magazines, score),
            Schedule(operations, moves, score),
            changes=tooling.changes,
            cut=self.cut[index],
        )

    def _part(self, lot: Lot, rows: list[Operation]) -> Lot:
        """With the range of the steps that start in the shift."""
        route = self.timeline.problem.case.step_numbers(lot.part, lot.plan)
        before = self.done.get(lot.lot) or (
            self.timeline.operations[key]
            if (key := (lot.lot, lot.first_step or 0)) in self.timeline.carried
            else None
        )
        start = self.timeline.problem.shift.start
        ended = start + timedelta(minutes=before.end) if before and start else lot.ended
        following = before.step + 1 if before else lot.first_step or 0
        first = rows[0].step if rows else next((step for step in route if step >= following), following)
        last = rows[-1].step if rows else max((step for step in route if step < first), default=first - 1)
        if rows:
            self.done[lot.lot] = rows[-1]
        return lot._replace(
            first_step=None if rows and [first] == route[:1] else first,
            last_step=None if rows and [last] == route[-1:] else last,
            ended=ended if self.has_clock else None,
        )

    def scored(
        self,
        plan: SolvedShift,
        tools: tuple[ToolCopy, ...],
        answer: tuple[Batch, Loading, dict[str, float]] | None,
    ) -> SolvedShift:
        """The loading stage's method and bound stand if the shift is as it loaded it."""
        problem, loading = Problem(self.timeline.problem.case, plan.shift), plan.loading
        busy = {step.lot for step in loading.steps}
        worked = loading._replace(
            lots=tuple(lot._replace(ended=None) for lot in loading.lots if lot.lot in busy)
        )
        score, seconds = (
            Score("refit", loading_value(problem, worked, plan.schedule, tools)),
            answer[2] if answer else {},
        )
        if problem.options.retooling == "any-time" and problem.options.objective == "tool-changes":
            score, answer = (
                Score("search", sum(row.action == "load" and row.time is not None for row in plan.changes)),
                None,
            )
        if (
            answer
            and set(answer[1].steps) == set(loading.steps)
            and abs(answer[1].score.value - score.value) <= 1e-6
        ):
            score = answer[1].score
        attended = self.attended[plan.shift.number - self.timeline.problem.shift.number]
        return plan._replace(
            batching=Score(
                "horizon", sum(map(problem.value, worked.lots)), None, seconds.get("batching", 0.0)
            ),
            loading=loading._replace(score=score._replace(seconds=seconds.get("loading", 0.0))),
            schedule=plan.schedule._replace(
                score=plan.schedule.score._replace(seconds=seconds.get("scheduling", 0.0))
            ),
            bottleneck=running_bottleneck(problem, plan.cut or {}, attended, plan.schedule, plan.changes),
        )
