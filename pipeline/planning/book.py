"""Plan a whole book with the handover that its case and its methods allow."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from fmsplan.data.calendar import first_moment, longest_shift, shift_from
from fmsplan.data.case import Case
from fmsplan.data.errors import input_error
from fmsplan.data.records import Lot, PlantState, Unplanned
from fmsplan.data.settings import Handover
from fmsplan.data.settings_reader import with_options
from fmsplan.data.wording import listed
from fmsplan.pipeline.pins.settling import cut_with_pins, with_starts
from fmsplan.pipeline.planning.news import other_options, read_plan_in_force
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.running import plan_running
from fmsplan.pipeline.planning.shifts import plan_shifts
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.book import Book, make_lots, problem_for
from fmsplan.stages.core.lots.obstacles import Obstacles
from fmsplan.stages.core.problem import Problem


def _closed_method(case: Case) -> str | None:
    """The option, if any, that only knows shifts that end empty."""
    options = case.settings.plan
    chosen = {"scheduler": "search", "anticipation": "search", "machine_time": "strict"}
    return next(
        (
            f"--{name.replace('_', '-')} {getattr(options, name)}"
            for name, own in chosen.items()
            if getattr(options, name) != own
        ),
        None,
    )


def _beyond_closed_shifts(case: Case) -> str | None:
    """What the case has, if anything, that only the timer of a running cell knows."""
    settings = case.settings
    shifts = settings.calendar.shifts if settings.calendar else ()
    crews = [settings.shift.operators, *(shift.operators for shift in shifts)]
    attended = any(crew is not None for crew in crews) or any(shift.breaks for shift in shifts)
    if attended and (
        case.setups or any(row.operators for row in case.routings) or (case.tools and 0 in crews)
    ):
        return "operators"
    if settings.plan.retooling == "any-time" and case.tools:
        return "--retooling any-time"
    return "fixtures for some steps" if any(row.span for row in case.fixtures.values()) else None


def handover_of(case: Case, state: PlantState) -> tuple[Handover, tuple[str, ...]]:
    """By whose rules the plan is timed, and a warning if its shifts do not end as asked."""
    settings, method, special = case.settings, _closed_method(case), _beyond_closed_shifts(case)
    if method and (beyond := special or "pinned starts" * any(pin.start for pin in case.pins)):
        raise input_error(method, f"cannot plan with {beyond}; leave it at its default")
    if state.cell.lots and (method or settings.plan.handover == "empty"):
        return "running", (
            f"{len(state.cell.lots)} lots are still in the cell, so it is planned as running and with the "
            f"default methods, not with {method or '--handover empty'}; to start empty, report those lots in "
            "the progress table",
        )
    if special or state.cell.lots:
        return "running", ()
    if settings.plan.handover == "empty":
        return "empty", ()
    if method:
        return "empty", (f"{method} only knows shifts that end empty, so they are planned that way",)
    if settings.calendar or settings.shift.minutes:
        return "running", ()
    # A shift without a length ends with its batch. So running can only let steps pause over stops, and
    # only if no limit calls for a second batch.
    limited = any(row.minutes is not None or row.magazine_slots is not None for row in case.machines.values())
    limited |= any(row.copies is not None or row.life_minutes for row in case.tools.values())
    return "running" if case.downtime and not limited else "empty", ()


def cut_book(case: Case, state: PlantState) -> tuple[Case, Book]:
    """The case as it will be planned, and its lots."""
    handover, warnings = handover_of(case, state)
    if state.cell.lots:
        case = replace(case, settings=with_options(case.settings, {"handover": "running"}))
    case = replace(case, warnings=(*case.warnings, *warnings))
    first = shift_from(case, 1, first_moment(case))
    case, book = cut_with_pins(case, first, lambda case: _cut(case, state, handover))
    return with_starts(case, book.lots, state, first, handover == "running"), book


def _cut(case: Case, state: PlantState, handover: Handover) -> Book:
    problem = Problem(case, longest_shift(case))
    if handover == "empty" or not problem.ends_empty:
        return make_lots(problem, state, running=handover == "running")
    # The timer of a running cell keeps a lot in the cell until it is through.
    book, plain = make_lots(problem, state), Obstacles(problem)
    pinned = {
        name: Obstacles(problem_for(problem, case.orders[name])) for name in case.pins_of.keys() & case.orders
    }
    too_long = "no shift holds all its steps; --handover running would plan it"
    reasons = {
        lot: obstacles.of(lot)
        or (None if lot.last_step is None and obstacles.fits_a_shift(lot) else too_long)
        for lot in book.lots
        for obstacles in [pinned.get(lot.order, plain)]
    }
    out = Counter[tuple[str, str]]()
    for lot, reason in reasons.items():
        out[lot.order, reason or ""] += lot.quantity
    impossible = (Unplanned(order, pieces, reason) for (order, reason), pieces in out.items() if reason)
    return Book(tuple(lot for lot in book.lots if not reasons[lot]), (*book.impossible, *impossible))


def why_anew(case: Case, start_from: Path) -> str | None:
    """Why a run cannot stay close to that plan, if it cannot."""
    if method := _closed_method(case):
        return f"{method} cannot start from an earlier plan"
    flags = other_options(case, start_from)
    return f"the earlier plan was made with another {listed(flags)}" if flags else None


def plan_book(
    case: Case,
    lots: tuple[Lot, ...],
    state: PlantState,
    budget: Budget,
    runner: Runner,
    folder: Path,
    start_from: Path | None = None,
) -> Planned:
    """`start_from` is the folder of a plan to stay close to."""
    handover, _ = handover_of(case, state)
    first, in_force = shift_from(case, 1, first_moment(case)), None
    if start_from and not why_anew(case, start_from):
        in_force = read_plan_in_force(case, start_from, first, lots)
    if handover == "empty":
        return plan_shifts(case, lots, state, budget, runner, folder, in_force)
    options = case.settings.plan.model_copy(update={"anticipation": "search", "machine_time": "strict"})
    return plan_running(
        replace(case, settings=case.settings.model_copy(update={"plan": options})),
        lots,
        state,
        budget,
        runner,
        folder,
        in_force,
    )
