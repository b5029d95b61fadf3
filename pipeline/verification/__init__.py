"""Check a written plan against its case. No code is shared with the stages, so neither are mistakes."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fmsplan.data.case import Case
from fmsplan.pipeline.verification import (
    buffers,
    dates,
    finishes,
    form,
    loading,
    orders,
    revisions,
    scores,
    setups,
    state,
    timing,
    transport,
)
from fmsplan.pipeline.verification.files import read_plan
from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules

__all__ = ["Violation", "verify_plan"]

_PLAN_RULES = form.PLAN_RULES | orders.PLAN_RULES | dates.PLAN_RULES
_FORM_RULES = form.RULES | revisions.FORM_RULES
_SHIFT_RULES = (
    orders.RULES
    | loading.RULES
    | dates.RULES
    | timing.RULES
    | setups.RULES
    | transport.RULES
    | buffers.RULES
    | revisions.RULES
    | scores.RULES
)


class Violation(NamedTuple):
    """One breach of a rule. `shift` is None when it concerns the plan as a whole."""

    rule: str
    shift: int | None
    message: str

    def __str__(self) -> str:
        place = "plan" if self.shift is None else f"shift {self.shift}"
        return f"{place}: {self.message} [{self.rule}]"


def verify_plan(case: Case, folder: Path) -> list[Violation]:
    """The plan's violations; none means it is valid. Raises `InputError` if its files cannot be read."""
    plan = read_plan(case, Path(folder))
    found = [Violation(name, None, message) for name, rule in _PLAN_RULES.items() for message in rule(plan)]
    plant = state.Plant(plan)
    # The plant can be followed only as far as no shift is missing or malformed.
    followed = not any(form.shift_folders(plan))
    for shift in plan.shifts:
        # The other rules rely on known names, real numbers and one row per step.
        malformed = list(_apply(_FORM_RULES, shift))
        found += malformed or _apply(_SHIFT_RULES, shift)
        followed = followed and not malformed
        for name, rule in state.RULES.items() if followed else ():
            found += [Violation(name, shift.number, message) for message in rule(plant, shift)]
    if followed:
        found += [Violation("closing-state", None, message) for message in state.closing_state(plant, plan)]
        found += [Violation("order-finish", None, message) for message in finishes.order_finish(plan)]
    return found


def _apply(rules: ShiftRules, shift: ShiftPlan) -> Iterator[Violation]:
    for name, rule in rules.items():
        for message in rule(shift):
            yield Violation(name, shift.number, message)
