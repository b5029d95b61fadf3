"""What each stage has decided, in a planner's words, from the case, its answer and its inputs."""

from collections import Counter
from collections.abc import Sequence
from datetime import timedelta

from fmsplan.data.case import Case
from fmsplan.data.records import TOLERANCE, Loading, Lot, Schedule, Shift
from fmsplan.data.stage_records import Batch, Horizon, Improved, PlannedShifts, Pool, Reaction, Scheduled
from fmsplan.data.wording import counted, listed
from fmsplan.pipeline.report.wording import CLOCK, duration

_OBJECTIVES = {
    "cost": "The machining cost",
    "unbalance": "The machines' unbalance",
    "max-load": "The largest load",
    "spread": "The spread of the loads",
    "travel": "The lots' travel",
    "tool-changes": "The number of tool changes",
}


def _shift(case: Case, shift: Shift) -> str:
    """A plan without a calendar or a start may have a made-up clock, which no one should see."""
    if shift.start is None or case.settings.plan.start is None:
        return f"shift {shift.number}"
    return f"shift {shift.number} ({shift.start.astimezone(case.zone):{CLOCK}})"


def _lots(lots: Sequence[Lot]) -> str:
    return f"{counted(len(lots), 'lot')} ({counted(sum(lot.quantity for lot in lots), 'piece')})"


def _work(schedule: Schedule) -> str:
    steps = counted(sum(row.end > row.start for row in schedule.operations), "step")
    return f"{steps} and {counted(len(schedule.moves), 'trip')}" if schedule.moves else steps


def _ending(case: Case, shift: Shift, schedule: Schedule) -> str:
    minutes = schedule.score.value
    if shift.start and case.settings.plan.start:
        end = (shift.start + timedelta(minutes=minutes)).astimezone(case.zone)
        return f"The last work ends on {end:{CLOCK}}"
    return f"The last work ends {duration(minutes)} after the start of shift {shift.number}"


def horizon(case: Case, found: Horizon, book: Pool, correction: Reaction | None = None) -> str:
    first, lots = book.shift.number, {target.lot for target in found.targets}
    why = f"Looks ahead{' again' * bool(book.targets)}, as {correction.message}. " if correction else ""
    if not lots:
        return f"{why}No waiting lot fits a coming shift."
    last = max(target.shift for target in found.targets)
    soon = len({target.lot for target in found.targets if target.shift == first})
    span = f"shifts {first} to {last}" + (f", {soon} of them in {_shift(case, book.shift)}" if soon else "")
    text = f"{why}Expects to make {counted(len(lots), 'waiting lot')} in "
    text += f"{span if last > first else _shift(case, book.shift)}."
    if left := len(book.lots) - len(lots):
        text += f" It found no shift for {counted(left, 'lot')}."
    return text


def batching(case: Case, batch: Batch, pool: Pool, *reactions: Reaction) -> str:
    if not batch.lots:
        return f"None of the waiting lots can run in {_shift(case, pool.shift)}."
    opening = "Proposes"
    if reactions:
        opening = "Takes what scheduling offered:" if reactions[-1].offer else "After the refusal, proposes"
    orders, left = list(dict.fromkeys(lot.order for lot in batch.lots)), len(pool.lots) - len(batch.lots)
    text = f"{opening} {_lots(batch.lots)} for {_shift(case, pool.shift)}, of {listed(orders)}."
    return f"{text} That leaves {counted(left, 'lot')} for later." if left > 0 else text


def _refused(reaction: Reaction) -> str:
    return f"Refuses the batch of {counted(len(reaction.refused), 'lot')}: {reaction.message}."


def _loaded(case: Case, found: Loading) -> str:
    loads = Counter[str]()
    for step in found.steps:
        loads[step.machine] += step.minutes  # type: ignore[assignment]
    text = f"Puts {counted(len(found.steps), 'step')} on {counted(len(loads), 'machine')}"
    if copies := sum(mount.copies for mount in found.magazines):
        text += f", with {counted(copies, 'tool')} in the magazines"
    for machine, minutes in loads.most_common(1):
        text += f". The busiest is {machine}, with {duration(minutes)} of work"
    if objective := _OBJECTIVES.get(case.settings.plan.objective):
        value, bound = found.score.value, found.score.bound
        best = ", the least for this batch" if bound is not None and value <= bound + TOLERANCE else ""
        text += f". {objective} is {round(value, 1):,.10g}{best}"
    return f"{text}."


def loading(case: Case, answer: Loading | Reaction, *_: object) -> str:
    if isinstance(answer, Reaction):
        return f"{_refused(answer)} Batching chooses again."
    return _loaded(case, answer)


def scheduling(case: Case, answer: Scheduled | Reaction, pool: Pool, *_: object) -> str:
    if isinstance(answer, Reaction):
        return f"{_refused(answer)} Batching chooses again."
    shift, schedule = pool.shift, answer.schedule
    text = f"Fits {_work(schedule)} into shift {shift.number}. {_ending(case, shift, schedule)}"
    spare = (shift.minutes or 0.0) - schedule.score.value
    return f"{text}, with {duration(spare)} to spare." if spare >= 1 else f"{text}."


def keeping(case: Case, found: Scheduled, pool: Pool, anew: Scheduled | None = None) -> str:
    if found == anew:
        return f"Takes the new plan for {_shift(case, pool.shift)}, as it gains enough over the earlier one."
    assert pool.baseline
    steps = {(step.lot, step.step, step.machine) for step in found.loading.steps}
    kept = sum(row[:3] in steps for row in pool.baseline.operations)
    had = counted(len(pool.baseline.operations), "step")
    return f"Keeps {kept} of the earlier plan's {had} on their machines. {scheduling(case, found, pool)}"


def improving(case: Case, found: Improved, planned: PlannedShifts) -> str:
    before, after = (
        {(lot.lot, number) for number, plan in enumerate(plans) for lot in plan.loading.lots}
        for plans in (planned.plans, found.shifts)
    )
    moved, had, has = {lot for lot, _ in after - before}, len(planned.plans), len(found.shifts)
    what = f"moved {counted(len(moved), 'lot')} to another shift" if moved else "left every lot in its shift"
    saved = f" The plan now needs {counted(has, 'shift')}." if has < had else ""
    return f"Looked across all {had} shifts for less lateness or fewer shifts, and {what}.{saved}"


def window_batching(case: Case, batch: Batch, pool: Pool) -> str:
    if not batch.lots:
        return f"No new lot needs loading for {_shift(case, pool.shift)}."
    return f"Takes {_lots(batch.lots)} that the horizon wants in {_shift(case, pool.shift)}."


def window_loading(case: Case, answer: Loading | Reaction, *_: object) -> str:
    if isinstance(answer, Reaction):
        return f"{_refused(answer)} Scheduling starts from the horizon's machines instead."
    return _loaded(case, answer)


def window_scheduling(case: Case, found: Scheduled, pool: Pool, *_: object) -> str:
    lots, shift = found.loading.lots, pool.shift
    text = (
        f"Schedules {_work(found.schedule)} for {counted(len(lots), 'lot')}, from {_shift(case, shift)} on."
    )
    if pool.partial or len(lots) < len(pool.lots):
        return f"{text} Other lots wait for the next window of shifts."
    return f"{text} {_ending(case, shift, found.schedule)}."


def rest_of_shift(case: Case, found: Scheduled, shift: Shift) -> str:
    lots, ending = counted(len(found.loading.lots), "lot"), _ending(case, shift, found.schedule)
    return f"Fits {_work(found.schedule)} for {lots} into the rest of the shift. {ending}."
