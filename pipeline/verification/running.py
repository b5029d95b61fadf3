"""Which rules a running plan must keep: those of each shift's tables, and those of the joined timeline."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from fmsplan.pipeline.verification import (
    buffers,
    cells,
    changes,
    crew,
    dates,
    emptying,
    finishes,
    form,
    loading,
    orders,
    revisions,
    running_form,
    running_times,
    scores,
    setups,
    state,
    timing,
    transport,
)
from fmsplan.pipeline.verification.plan import Plan, ShiftRules
from fmsplan.pipeline.verification.progress import order_ends, progress_of
from fmsplan.pipeline.verification.retooling import follow_tools
from fmsplan.pipeline.verification.timeline import Timeline, join
from fmsplan.pipeline.verification.violation import Violation, breaches
from fmsplan.pipeline.verification.wear import cuts_by_shift


def _only(rules: ShiftRules, *names: str) -> ShiftRules:
    return {name: rules[name] for name in names}


_SHIFT_RULES = (
    _only(loading.RULES, "routing", "magazine-slots", "tool-copies", "pooled-tool-life")
    | _only(dates.RULES, "calendar", "clock-time")
    | _only(timing.RULES, "operation-machine", "operation-time")
    | _only(revisions.RULES, "revision-time", "vehicle-out")
    | scores.RULES
)
TIMELINE_RULES: dict[str, Callable[[Timeline], Iterator[str]]] = {
    **orders.RULES,
    **_only(dates.RULES, "release"),
    **_only(timing.RULES, "enter-time", "leave-time", "step-order", "machine-overlap"),
    **running_times.RULES,
    **setups.RULES,
    **transport.RULES,
    **buffers.RULES,
    **_only(crew.RULES, "crew"),
    **changes.TIMELINE_RULES,
    "lot-position": cells.revised_lots,
    "vehicle-position": cells.revised_vehicles,
}


def _malformed(plan: Plan) -> list[Violation]:
    found = breaches(form.PLAN_RULES, plan)
    for shift in plan.shifts:
        found += breaches(form.RULES | revisions.FORM_RULES, shift, shift.number)
    return found or breaches(running_form.RULES, plan)


def verify_running(plan: Plan) -> list[Violation]:
    """The plan needs a shift. One that is malformed is checked no further, as its shifts cannot be joined."""
    if found := _malformed(plan):
        return found
    line, plant = join(plan), state.Plant(plan)
    found = breaches(TIMELINE_RULES, line)
    rules = _SHIFT_RULES | {
        "change-time": partial(changes.change_times, plan),
        "ends-empty": partial(emptying.ends_empty, line),
    }
    if line.any_time:
        found += follow_tools(line, plant.tools)
    else:
        rules |= _only(loading.RULES, "tool-mounted", "tool-life")
        rules |= {"tool-changes": plant.tools.change, "carried-life": plant.tools.wear}
    for shift, cuts in zip(plan.shifts, cuts_by_shift(line)):
        found += breaches(rules, replace(shift, shared_cuts=cuts), shift.number)
    progress = progress_of(line)
    finished = [line.wanted[name] for name in progress.finished]
    plant.started = progress.started
    for lot in finished:
        plant.finished[lot.order] += lot.quantity
    closing = (f"closing.parquet, cell: {fault}" for fault in cells.closing_cell(line, progress))
    for rule, messages in (
        (
            "order-quantity",
            orders.order_quantity(plan, [lot for lot in finished if lot.lot not in line.lots]),
        ),
        ("unplanned", orders.unplanned_rows(plan)),
        ("shift-sequence", dates.shift_sequence(plan)),
        ("closing-state", state.closing_state(plant, plan)),
        ("closing-cell", closing),
        ("order-finish", finishes.order_finish(plan, order_ends(line, progress))),
        ("lateness", finishes.lateness(plan)),
    ):
        found += [Violation(rule, None, message) for message in messages]
    return found
