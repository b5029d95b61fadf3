"""The forecast after the published shifts, where shifts end empty."""

from copy import copy

from fmsplan.data.calendar import shift_after
from fmsplan.data.case import Case
from fmsplan.data.moments import minutes_between
from fmsplan.data.records import ForecastShift, Lot, Score
from fmsplan.data.stage_records import Pool, Sequencing
from fmsplan.pipeline.planning import shares
from fmsplan.pipeline.planning.looking_ahead import LookAhead
from fmsplan.pipeline.planning.pinned_shift import around_pins
from fmsplan.pipeline.planning.plan_in_force import PlanInForce
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.progress import Progress
from fmsplan.pipeline.planning.releases import in_time, when_work_is_released
from fmsplan.pipeline.planning.rounds import (
    SolvedShift,
    empty_shift,
)
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.problem import MOST_EMPTY_SHIFTS, Problem
from fmsplan.stages.scheduling.forecast import forecast_shift
from fmsplan.stages.scheduling.kept_shift import keep_shift

# The least share of the time left that one shift's repair may take. Most shifts need none.
_FOR_A_REPAIR = 0.15
_UNSCORED = Score("forecast", 0.0)


def _quickly(case: Case, pool: Pool, _: Budget) -> SolvedShift:
    return SolvedShift(pool.shift, _UNSCORED, *forecast_shift(Problem.of(case, pool), pool)[:2])


def _kept(case: Case, pool: Pool, budget: Budget) -> SolvedShift:
    return SolvedShift(pool.shift, _UNSCORED, *keep_shift(Problem.of(case, pool), pool, None, budget)[:2])


def _repaired(problem: Problem, rest: Progress, in_force: PlanInForce, budget: Budget) -> SolvedShift | None:
    """The earlier forecast of the shift. New lots, and those that earlier shifts left, may join it."""
    number, last = problem.shift.number, {target.lot: target.shift for target in in_force.whole.targets}
    own = {target.lot for target in in_force.whole.targets if target.shift == number}
    lots = in_time(problem, [lot for lot in rest.waiting if lot.lot in own or last.get(lot.lot, 0) < number])
    if not own.intersection(lot.lot for lot in lots):
        return None
    pool = in_force.with_baseline(problem, Pool(problem.shift, lots))
    share = max(_FOR_A_REPAIR, 1 / (len(in_force.offsets) - number + 1))
    return around_pins(problem.case, pool, budget.share(share).scaled(_FOR_A_REPAIR), _kept)


def _by_horizon(problem: Problem, rest: Progress, ahead: LookAhead) -> SolvedShift:
    if ahead.horizon is None:
        ahead.update(Pool(problem.shift, rest.waiting), Budget.of(0), stored=False)
    number = problem.shift.number
    lots = sorted(rest.waiting, key=lambda lot: (not problem.must_run(lot), ahead.shift_of(lot)))
    wanted = sum(ahead.shift_of(lot) <= number or problem.must_run(lot) for lot in lots)
    lots = list(in_time(problem, lots[: 2 * wanted + shares.FORECAST_SPARE]) or in_time(problem, lots))
    if not lots:
        return empty_shift(problem.case, problem.shift)
    overdue = tuple(lot.lot for lot in lots if ahead.shift_of(lot) < number)
    pool = Pool(problem.shift, tuple(lots), ahead.batch(problem, lots, "horizon"), overdue)
    return around_pins(problem.case, pool, Budget.of(0), _quickly)


def _following(progress: Progress) -> Problem:
    last = progress.shifts[-1]
    shift = shift_after(progress.case, last.shift, last.schedule.score.value)
    return when_work_is_released(progress.case, shift, progress.waiting)


def _to_the_end(
    progress: Progress, ahead: LookAhead, budget: Budget, kept: PlanInForce | None = None
) -> Progress:
    rest, empty = copy(progress), 0
    rest.shifts = list(progress.shifts)
    while rest.waiting and empty < MOST_EMPTY_SHIFTS:
        problem = _following(rest)
        plan = _repaired(problem, rest, kept, budget) if kept else None
        plan = plan or _by_horizon(problem, rest, ahead)
        rest.take(plan, explained=False)
        empty = 0 if plan.loading.lots else empty + 1
    del rest.shifts[len(rest.shifts) - empty :]
    return rest


def _outlook(rest: Progress) -> dict[Lot, float]:
    """When each order's last lot ends, in minutes from the plan's start."""
    start = rest.shifts[0].shift.start
    assert start
    return {end.lot: minutes_between(start, end.time) for end in rest.endings().values() if end.time}


def _forecast(progress: Progress, ahead: LookAhead, budget: Budget) -> Progress:
    in_force, first = ahead.in_force, Problem(progress.case, progress.shifts[0].shift)
    if not (in_force and in_force.published > 0):
        return _to_the_end(progress, ahead, budget)
    kept = _to_the_end(progress, ahead, budget.share(shares.KEPT_FORECAST), in_force.repairing())
    if ahead.keeps and not in_force.is_much_worse(first, _outlook(kept)):
        return kept
    ahead.release(Pool(_following(progress).shift, progress.waiting), budget)
    anew = _to_the_end(progress, ahead, budget)
    return anew if in_force.gains_much(first, _outlook(kept), _outlook(anew)) else kept


def with_forecast(progress: Progress, ahead: LookAhead, budget: Budget) -> Planned:
    """If the plan has a clock, the waiting lots get quick schedules in the shifts after its last."""
    case = progress.case
    forecasts = case.settings.plan.shifts == len(progress.shifts) and progress.shifts[-1].shift.start
    rest = _forecast(progress, ahead, budget) if forecasts and progress.waiting else progress
    forecast = [
        ForecastShift(plan.shift, plan.loading.lots, plan.loading.steps, *plan.schedule[:2], plan.changes)
        for plan in rest.shifts[len(progress.shifts) :]
    ]
    tokens = tuple(token for plan in rest.shifts for token in plan.schedule.tokens)
    return Planned(
        case,
        "empty",
        progress.shifts,
        progress.state,
        progress.waiting,
        rest.endings(),
        forecast,
        sequencing=Sequencing(tokens=tokens),
    )
