"""Check a written plan against its case. No code is shared with the stages, so neither are mistakes."""

from functools import partial
from pathlib import Path

from fmsplan.data.case import Case
from fmsplan.pipeline.verification import (
    buffers,
    changes,
    crew,
    dates,
    finishes,
    form,
    holds,
    loading,
    orders,
    pins,
    revisions,
    scores,
    setups,
    state,
    timing,
    transport,
)
from fmsplan.pipeline.verification.files import read_plan
from fmsplan.pipeline.verification.running import verify_running
from fmsplan.pipeline.verification.violation import Violation, breaches

__all__ = ["Violation", "verify_plan"]

_PLAN_RULES = form.PLAN_RULES | orders.PLAN_RULES | dates.PLAN_RULES | finishes.PLAN_RULES
_FORM_RULES = form.RULES | revisions.FORM_RULES
_SHIFT_RULES = (
    orders.RULES
    | loading.RULES
    | dates.RULES
    | timing.RULES
    | setups.RULES
    | transport.RULES
    | buffers.RULES
    | crew.RULES
    | revisions.RULES
    | scores.RULES
)


def verify_plan(case: Case, folder: Path) -> list[Violation]:
    """The plan's violations; none means it is valid. Raises `InputError` if its files cannot be read."""
    plan = read_plan(case, Path(folder))
    found = breaches(holds.PLAN_RULES | pins.PLAN_RULES, plan)
    if plan.running and plan.shifts:
        return found + verify_running(plan)
    found += breaches(_PLAN_RULES, plan)
    plant = state.Plant(plan)
    # The plant can be followed only as far as no shift is missing or malformed.
    followed = not any(form.shift_folders(plan))
    rules = _SHIFT_RULES | {"change-time": partial(changes.change_times, plan)}
    for shift in plan.shifts:
        # The other rules rely on known names, real numbers and one row per step.
        malformed = breaches(_FORM_RULES, shift, shift.number)
        found += malformed or breaches(rules, shift, shift.number)
        followed = followed and not malformed
        for name, rule in state.RULES.items() if followed else ():
            found += [Violation(name, shift.number, message) for message in rule(plant, shift)]
    if followed:
        found += [Violation("closing-state", None, message) for message in state.closing_state(plant, plan)]
        faults = finishes.order_finish(plan, finishes.last_ends(plan))
        found += [Violation("order-finish", None, message) for message in faults]
    return found
