"""The forecast after the published shifts, where shifts end empty."""

from copy import copy

from fmsplan.data.calendar import shift_after
from fmsplan.data.case import Case
from fmsplan.data.records import ForecastShift, Lot, Score
from fmsplan.data.stage_records import Pool, Sequencing
from fmsplan.pipeline.planning import shares
from fmsplan.pipeline.planning.looking_ahead import LookAhead
from fmsplan.pipeline.planning.pinned_shift import around_pins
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


def _as_forecast_before(problem: Problem, lots: list[Lot], ahead: LookAhead) -> SolvedShift | None:
    """While a plan is only repaired, and no other lot is wanted in the shift."""
    number, in_force = problem.shift.number, ahead.in_force
    baseline = in_force.for_shift(number, lots) if in_force and ahead.keeps else None
    known = {target.lot for target in baseline.targets} if baseline else set()
    if not known or known != {lot.lot for lot in lots if ahead.shift_of(lot) <= number}:
        return None
    pool = Pool(problem.shift, tuple(lots), baseline=baseline)
    loading, schedule, _ = keep_shift(Problem.of(problem.case, pool), pool, None, Budget.of(0))
    return SolvedShift(problem.shift, Score("forecast", 0.0), loading, schedule)


def with_forecast(progress: Progress, ahead: LookAhead, budget: Budget) -> Planned:
    """If the plan has a clock, the waiting lots get quick schedules in the shifts after its last."""
    case, rest, empty = progress.case, copy(progress), 0

    def quickly(case: Case, pool: Pool, _: Budget) -> SolvedShift:
        return SolvedShift(
            pool.shift, Score("forecast", 0.0), *forecast_shift(Problem.of(case, pool), pool)[:2]
        )

    rest.shifts = list(progress.shifts)
    forecasts = case.settings.plan.shifts == len(progress.shifts) and progress.shifts[-1].shift.start
    while forecasts and rest.waiting and empty < MOST_EMPTY_SHIFTS:
        shift = shift_after(case, rest.shifts[-1].shift, rest.shifts[-1].schedule.score.value)
        problem = when_work_is_released(case, shift, rest.waiting)
        if ahead.in_force and len(rest.shifts) == len(progress.shifts):
            published = zip(progress.shifts, ahead.in_force.offsets)
            as_before = all(ahead.in_force.has(one.schedule.operations, offset) for one, offset in published)
            as_before &= all(ahead.shift_of(lot) >= shift.number for lot in rest.waiting)
            ahead.release(Pool(problem.shift, rest.waiting), budget, as_before)
        if ahead.horizon is None:
            ahead.update(Pool(problem.shift, rest.waiting), Budget.of(0), stored=False)
        lots = sorted(rest.waiting, key=lambda lot: (not problem.must_run(lot), ahead.shift_of(lot)))
        number, wanted = (
            problem.shift.number,
            sum(ahead.shift_of(lot) <= problem.shift.number or problem.must_run(lot) for lot in lots),
        )
        lots = list(in_time(problem, lots[: 2 * wanted + shares.FORECAST_SPARE]) or in_time(problem, lots))
        plan = _as_forecast_before(problem, lots, ahead) if lots else empty_shift(case, problem.shift)
        if plan is None:
            overdue = tuple(lot.lot for lot in lots if ahead.shift_of(lot) < number)
            pool = Pool(problem.shift, tuple(lots), ahead.batch(problem, lots, "horizon"), overdue)
            plan = around_pins(case, pool, Budget.of(0), quickly)
        rest.take(plan, explained=False)
        empty = 0 if plan.loading.lots else empty + 1
    later = rest.shifts[len(progress.shifts) : len(rest.shifts) - empty]
    forecast = [
        ForecastShift(plan.shift, plan.loading.lots, plan.loading.steps, *plan.schedule[:2], plan.changes)
        for plan in later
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
