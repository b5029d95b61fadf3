"""Rules for what lies between steps: a machine's set-ups, and a lot's lags."""

from collections.abc import Iterator
from itertools import pairwise

from fmsplan.data.case import Setup
from fmsplan.data.records import Operation
from fmsplan.pipeline.verification.journeys import entered, instants
from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules, step_name
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show
from fmsplan.pipeline.verification.waits import waits


def _successions(shift: ShiftPlan) -> Iterator[tuple[Operation | None, Operation]]:
    """Each step that is not fixed, after the one before it on its machine."""
    for rows in shift.on_machine.values():
        ordered = [row for group in instants(rows) for row in group]
        ordered.sort(key=lambda row: row[:2] not in shift.fixed_steps)
        for before, row in zip([None, *ordered], ordered):
            if row[:2] not in shift.fixed_steps:
                yield before, row


def _needed(shift: ShiftPlan) -> Iterator[tuple[Operation, Setup | None, str]]:
    """Each step's set-up, and the change in words. A step without a routing has no family to go by."""
    for before, row in _successions(shift):
        if shift.running and before and before[:2] in shift.fixed_steps:
            before = None  # the cell gives its family
        last, routing = shift.routing_of(before) if before else None, shift.routing_of(row)
        if routing and (last or not before):
            family = last.family if last else shift.families.get(row.machine)
            change = f"from {family} to {routing.family}" if family else f"for {routing.family} at first"
            yield row, shift.case.setup_between(row.machine, family, routing.family), change


def setup_time(shift: ShiftPlan) -> Iterator[str]:
    for row, setup, change in _needed(shift):
        minutes = setup.minutes if setup else 0.0
        if differs(row.setup, minutes):
            yield (
                f"{step_name(row)} has {show(row.setup)} minutes of set-up, "
                f"and {row.machine} needs {show(minutes)} {change}"
            )


def setup_attached(shift: ShiftPlan) -> Iterator[str]:
    for row, setup, _ in _needed(shift):
        if not (row.setup and setup and setup.attached):
            continue
        if exceeds(entered(row), begins := row.start - shift.setup_span(row)):
            yield (
                f"{step_name(row)} enters {row.machine} at {show(entered(row))}, "
                f"and its set-up needs it there from {show(begins)}"
            )


def setup_overlap(shift: ShiftPlan) -> Iterator[str]:
    standing = waits(shift, "machine") if shift.positions else {}
    for before, row in _successions(shift):
        if not (span := shift.setup_span(row)):
            continue
        begins = row.start - span
        name = f"the set-up for {step_name(row)} begins at {show(begins)}"
        if before and exceeds(before.leave + span, row.start):
            yield f"{name}, before {step_name(before)} leaves {row.machine} at {show(before.leave)}"
        elif exceeds(span, row.start):
            yield f"{name}, before the shift"
        for lot, since, until in standing.get(row.machine, []):
            if lot != row.lot and exceeds(until, begins) and exceeds(row.start, since):
                yield f"{name}, and lot {lot} stands on {row.machine} until {show(until)}"


def lags(shift: ShiftPlan) -> Iterator[str]:
    for rows in shift.lot_steps.values():
        for before, row in pairwise(rows):
            routing = None if row[:2] in shift.fixed_steps else shift.routing_of(row)
            if routing and routing.lag and exceeds(before.end + routing.lag, row.start):
                yield (
                    f"{step_name(row)} starts at {show(row.start)}, and must wait {show(routing.lag)} "
                    f"minutes from the end of step {before.step} at {show(before.end)}"
                )


RULES: ShiftRules = {
    "setup-time": setup_time,
    "setup-attached": setup_attached,
    "setup-overlap": setup_overlap,
    "lag": lags,
}
