"""The scheduling stage: time a loading, or tell batching what would fit instead."""

import random
from collections.abc import Sequence
from math import inf

from fmsplan.data.records import TOLERANCE, Loading, Lot
from fmsplan.data.rules import Rules
from fmsplan.data.stage_records import Batch, Pool, Reaction, Scheduled
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.packing.encoding import Packing
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.scores import as_loading, scored
from fmsplan.stages.core.travel import travel_bound
from fmsplan.stages.scheduling.bounds import makespan_bound
from fmsplan.stages.scheduling.exact import schedule_exactly
from fmsplan.stages.scheduling.genetic.islands import evolve_schedule
from fmsplan.stages.scheduling.trimming import alone, trim
from fmsplan.stages.timing.dispatcher import dispatch
from fmsplan.stages.timing.fill import fill
from fmsplan.stages.timing.lateness import haste, merit, weighted_makespan
from fmsplan.stages.timing.shorten import hasten, listed, shorten

# Steps dispatched, over all the rule sets that are tried for a start.
_DISPATCHED_STEPS = 2000
_FOR_LATENESS = 0.97  # of the time, for as long as there is any


def schedule(
    problem: Problem, pool: Pool, batch: Batch, loading: Loading, budget: Budget
) -> Scheduled | Reaction:
    flexible = problem.options.objective == "makespan"
    bound = makespan_bound(problem, loading, flexible=flexible)
    if flexible:
        bound = max(bound, loading.score.bound or 0.0)  # on the largest load
    members = {lot.lot for lot in loading.lots}
    waiting = [lot for lot in pool.lots if lot.lot not in members]
    known = (
        Scheduled(loading, batch.timing)
        if batch.timing
        else _dispatched(problem, loading, bound, budget.share(0.03))
    )
    if problem.options.scheduler == "search":
        known = listed(problem, known)
    if not _good(problem, known, waiting) and batch.timing is None and bound <= problem.length + TOLERANCE:
        # With lots waiting, a shift that is nearly full is found sooner by trading lots.
        known = _improve(problem, known, problem.length, budget.share(0.05 if waiting else 0.3).scaled(0.3))
    if not _good(problem, known, waiting) and batch.timing is None:
        offer = _offer(problem, known, waiting, budget.share(0.98))
        if not _fits(problem, known) or _is_news(problem, known, offer):
            return _refusal(problem, known, offer)
    if problem.options.scheduler == "search" and batch.timing is None:
        known = hasten(problem, known, budget.share(_FOR_LATENESS))
        if known.loading is not loading:
            loading = as_loading(
                problem, Batch(known.loading.lots, known.loading.steps, batch.score), "refit"
            )
            known, bound = (
                known._replace(loading=loading),
                makespan_bound(problem, loading, flexible=flexible),
            )
    least = _least_weighted(problem, loading, bound)
    known = _improve(problem, known, least, budget if batch.timing is None else budget.scaled(0.1))
    return _scored(problem, known, max(bound, known.schedule.score.bound or 0.0), least)


def _least_weighted(problem: Problem, loading: Loading, bound: float) -> float:
    if not problem.options.weighs_handling:
        return bound
    share, work = (
        problem.options.makespan_weight,
        Packing(problem, [lot.reopened for lot in loading.lots]).work,
    )
    return share * bound + (1 - share) * travel_bound(work)


def _fits(problem: Problem, known: Scheduled) -> bool:
    return known.schedule.score.value <= problem.length + TOLERANCE


def _good(problem: Problem, known: Scheduled, waiting: Sequence[Lot]) -> bool:
    """Lateness outranks the batch and its loading, so it too is a reason to reopen them."""
    can_refill = problem.options.scheduler != "dispatch" and problem.length < inf and bool(waiting)
    return _fits(problem, known) and not (can_refill and merit(problem, known)[0] > 0)


def _is_news(problem: Problem, known: Scheduled, offer: Scheduled) -> bool:
    """Whether the offer is less late, and has given up no lot with a due date for that."""
    dated = {
        lot.lot
        for lot in known.loading.lots
        if lot.lot in problem.urgent or problem.due(lot) < problem.length
    }
    return (
        dated <= {lot.lot for lot in offer.loading.lots}
        and merit(problem, offer)[0] < merit(problem, known)[0]
    )


def _dispatched(problem: Problem, loading: Loading, bound: float, budget: Budget) -> Scheduled:
    """The chosen rules' schedule; or for another scheduler's start, the best of as many as time allows."""
    if problem.options.scheduler == "dispatch":
        return Scheduled(loading, dispatch(problem, loading, problem.options.rules))
    pressed, others = haste(problem, loading.lots), Rules.combinations()
    random.Random(0).shuffle(others)
    best = Scheduled(loading, dispatch(problem, loading, problem.options.rules, pressed))
    for rules in others[: int(budget.effort * _DISPATCHED_STEPS) // max(1, len(loading.steps))]:
        if budget.left <= 0 or best.schedule.score.value <= bound + TOLERANCE:
            break
        other = Scheduled(loading, dispatch(problem, loading, rules, pressed))
        best = min(best, other, key=lambda timed: timed.schedule.score.value)
    return best


def _improve(problem: Problem, known: Scheduled, enough: float, budget: Budget) -> Scheduled:
    scheduler, flexible = problem.options.scheduler, problem.options.objective == "makespan"
    if scheduler == "dispatch":
        return known
    exact = scheduler == "exact"
    improve = evolve_schedule if scheduler == "genetic" else shorten
    found = improve(
        problem, known, enough, budget.share(0.1).scaled(0.3) if exact else budget, flexible=flexible
    )
    if _fits(problem, found) or not _fits(problem, known):
        known = found
    if not exact or weighted_makespan(problem, known) <= enough + TOLERANCE:
        return known
    found = schedule_exactly(problem, known, budget, flexible=flexible)
    # The model knows no due dates.
    return (
        found
        if _fits(problem, found) >= _fits(problem, known) and merit(problem, found) <= merit(problem, known)
        else known
    )


def _offer(problem: Problem, known: Scheduled, waiting: Sequence[Lot], budget: Budget) -> Scheduled:
    if problem.options.anticipation in ("heuristic", "top-down"):
        waiting = ()  # these schemes are compared by what they choose themselves
    if problem.options.scheduler == "dispatch":
        return trim(problem, known.loading, waiting, budget)
    offer = fill(problem, known, waiting, budget)
    return offer if offer.loading.lots else alone(problem, (*known.loading.lots, *waiting))


def _refusal(problem: Problem, known: Scheduled, offer: Scheduled) -> Reaction:
    before, after = ({lot.lot for lot in timed.loading.lots} for timed in (known, offer))
    change = f"{len(before - after)} of its lots out and {len(after - before)} others in"
    change = change if before != after else "other machines or another order"
    names = tuple(lot.lot for lot in known.loading.lots)
    if _fits(problem, known):
        return Reaction("late", f"orders are late, and less so with {change}", names, offer=offer)
    overrun = f"the batch runs to minute {known.schedule.score.value:.1f} of {problem.length:g}"
    return Reaction("overrun", f"{overrun}; it fits with {change}", names, offer=offer)


def _scored(problem: Problem, known: Scheduled, bound: float, least: float) -> Scheduled:
    makespan = known.schedule.score.value
    method = known.schedule.score.method
    if method == "search" and problem.options.scheduler == "genetic":
        method = "genetic"  # whose schedules come from the search's timer
    score = scored(method, makespan, bound)
    loading = known.loading
    if problem.options.weighs_handling:
        value = weighted_makespan(problem, known)
        least = max(least, loading.score.bound or 0.0) if loading.score.method == "exact" else least
        loading = loading._replace(score=scored(score.method, value, least))
    elif problem.options.objective == "makespan":
        loading = loading._replace(score=score)
    return Scheduled(loading, known.schedule._replace(score=score))
