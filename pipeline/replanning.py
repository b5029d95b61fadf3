"""Revise the first shift of a plan after an event: fix what has begun, plan the rest, and join the two."""

from collections import Counter
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import read_one, read_rows, write_rows
from fmsplan.data.calendar import longest_shift, shift_from
from fmsplan.data.case import Case, Order
from fmsplan.data.errors import input_error
from fmsplan.data.events import Events
from fmsplan.data.records import (
    Assignment,
    Batch,
    Difference,
    Finished,
    FormerOrder,
    Loading,
    Lot,
    OrderFinish,
    PlantState,
    Revision,
    Schedule,
    Scheduled,
    Score,
    Stop,
)
from fmsplan.data.settings_reader import with_options
from fmsplan.pipeline.api import Plan, verify_and_publish
from fmsplan.pipeline.differences import differences
from fmsplan.pipeline.events import UNREVISED, revision_for
from fmsplan.pipeline.progress import Progress
from fmsplan.pipeline.publishing import PLAN_ENTRIES, drafting
from fmsplan.pipeline.rounds import ShiftPlan, hand_over
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.shifts import shift_folder
from fmsplan.pipeline.stored import StoredShift, read_shift, read_summary
from fmsplan.pipeline.writing import write_plan
from fmsplan.stages.batching.lots import make_lots
from fmsplan.stages.batching.segments import remainder
from fmsplan.stages.budget import Budget
from fmsplan.stages.clock import now
from fmsplan.stages.loading.stage import as_loading
from fmsplan.stages.loading.toolroom import Retooling, after_changes, mounts_of, net_changes, retool, wear_of
from fmsplan.stages.problem import Problem, Underway
from fmsplan.stages.replanning.freezing import freeze
from fmsplan.stages.replanning.remnant import Remnant
from fmsplan.stages.replanning.stage import OldPlan, refusal, replan_rest
from fmsplan.stages.scheduling.lateness import weighted_makespan
from fmsplan.stages.scheduling.search.encoding import EARLIER_STEP

# The fixed work was planned under these, so the revision keeps them.
_KEPT_OPTIONS = (
    "tool_life",
    "machine_time",
    "objective",
    "makespan_weight",
    "batch_objective",
    "blend_weight",
)


def replan(
    case: Case, earlier: Path, events: Events, out: Path, *, runner: Runner | None = None, **options: Any
) -> Plan:
    """Write a verified revision of the first shift in `earlier` to `out`. `case` may have new orders."""
    runner, summary = runner or Runner(), read_summary(earlier)
    if not summary["shifts"] or not (summary["shifts"][0]["start"] and summary["shifts"][0]["minutes"]):
        raise input_error(earlier, "has no shift with a start and a length, so there is nothing to replan")
    stored = read_shift(earlier, summary["shifts"][0])
    options |= {name: summary["options"][name] for name in _KEPT_OPTIONS}
    options |= {"start": stored.shift.start, "shifts": 1, "scheduler": "search", "loading": "auto"}
    case = replace(case, settings=with_options(case.settings, options))
    revising = runner.run("freezing", "fix the work that has begun", _Revising, case, earlier, stored, events)
    with drafting(out, PLAN_ENTRIES) as draft:
        began, budget, place = now(), Budget.of(case.settings.plan.time_limit), shift_folder(draft, 1)
        rest = runner.run("scheduling", "plan the rest of the shift", revising.plan_rest, budget.share(0.97))
        rest = hand_over(place / "rounds" / "01-scheduled.parquet", rest)
        progress, revision, changed = revising.joined(rest, now() - began)
        write_plan(progress, revising.opening, revising.book.impossible, now() - began, draft)
        write_rows(place / "revision.parquet", Revision, [revision])
        write_rows(draft / "differences.parquet", Difference, changed)
        return verify_and_publish(case, draft, out, runner)


class _Revising:
    def __init__(self, case: Case, earlier: Path, stored: StoredShift, events: Events) -> None:
        self.stored, self.events = stored, events
        self.opening = read_one(earlier / "opening.parquet", PlantState)
        shift, before = shift_from(case, 1, stored.shift.start), stored.revision or UNREVISED
        revision = revision_for(case, shift, events, before)
        self.shift = shift._replace(stops=shift.stops + revision.stops)
        old = Schedule(tuple(stored.operations), tuple(stored.moves), Score("", 0.0))
        revision = freeze(case, old, revision, self.shift.stops, before)
        fixed = {(row.lot, row.step) for row in revision.fixed_steps}
        self.done = [step for step in stored.steps if (step.lot, step.step) in fixed]
        touched = {step.lot for step in self.done} | {position.lot for position in revision.positions}
        self.known = (*stored.lots, *before.passengers)
        self.begun = [lot for lot in self.known if lot.lot in touched]
        self.revision = revision._replace(former_orders=self._former_orders(case, earlier))
        former = {row.order: Order(**row._asdict()) for row in self.revision.former_orders}
        self.case = replace(case, orders=case.orders | former)
        self._split_the_book()
        self.copies = after_changes(self.opening.tools, stored.changes)
        self.remnant = self._remnant()

    def _former_orders(self, case: Case, earlier: Path) -> tuple[FormerOrder, ...]:
        """Orders that have left the book, though the shift has begun their lots."""
        pieces = Counter(dict(self.opening.finished))
        for lot in self.begun:
            pieces[lot.order] += lot.quantity
        gone = {lot.order for lot in self.begun} - set(case.orders)
        rows = read_rows(earlier / "orders.parquet", OrderFinish)
        return tuple(
            FormerOrder(row.order, row.part, pieces[row.order], row.priority)
            for row in rows
            if row.order in gone
        )

    def _split_the_book(self) -> None:
        """The old plan's lots keep their names while their orders want them; the rest is cut anew."""
        orders, covered = self.case.orders, Counter(dict(self.opening.finished))
        kept = {lot.lot: lot for lot in self.begun}
        for lot in self.begun:
            covered[lot.order] += lot.quantity
        self.outside = []
        for lot in self.stored.lots:
            if (
                lot.lot not in kept
                and lot.order in orders
                and covered[lot.order] + lot.quantity <= orders[lot.order].quantity
            ):
                covered[lot.order] += lot.quantity
                kept[lot.lot] = lot
                self.outside.append(lot.reopened)
        started = tuple(lot for lot in self.opening.started if lot.lot not in kept)
        state = PlantState(tuple(Finished(*entry) for entry in covered.items()), started)
        self.book = make_lots(Problem(self.case, longest_shift(self.case)), state, set(kept))
        self.outside += self.book.lots

    def _remnant(self) -> Remnant:
        """With changes allowed, only tools that are cutting, or have begun to wear, must stay."""
        at, changeable = self.revision.at, self.events.change_magazines
        running = {(row.lot, row.step) for row in self.revision.fixed_steps if row.end > at}
        wear = wear_of(self.begun, self.done)
        cutting = wear_of(self.begun, [step for step in self.done if (step.lot, step.step) in running])
        pinned = [
            mount
            for mount in mounts_of(self.copies)
            if not changeable
            or mount[:2] in cutting
            or (mount[:2] in wear and self.case.tools[mount.tool].life < inf)
        ]
        return Remnant(Problem(self.case, self.shift), self.done, self.copies, wear, pinned, changeable)

    def plan_rest(self, budget: Budget) -> Scheduled:
        revision, real = self.revision, Problem(self.case, self.shift)
        positions = {position.lot: position for position in revision.positions}
        last_done = {step.lot: step.step for step in sorted(self.done)}
        inside, passengers = [], []
        for lot in self.begun:
            rest = (
                remainder(real, lot._replace(last_step=last_done[lot.lot])) if lot.lot in last_done else lot
            )
            if lot.lot not in positions:
                continue
            if rest is None:
                passengers.append(lot)
            else:
                inside.append(rest._replace(first_step=rest.first_step or 0, last_step=None))
        busy = dict.fromkeys(self.case.machines, revision.at)
        busy |= {row.machine: row.end for row in revision.fixed_steps if row.end > revision.at}
        past = tuple(Stop(machine, 0.0, until) for machine, until in busy.items())
        rush = [lot for lot in self.outside if lot.order in self.events.rush_orders]
        planned = {lot.lot for lot in self.stored.lots}
        pressing = {lot.lot for lot in self.outside if lot.lot in planned and real.due(lot) <= real.length}
        on_after_step = {row.lot for row in revision.fixed_steps if row.leave >= revision.at}
        underway = Underway(
            revision.at,
            positions,
            revision.vehicles,
            tuple(passengers),
            frozenset(on_after_step),
            frozenset(lot.lot for lot in passengers),
            self._families(),
            {row.lot: row.end for row in sorted(revision.fixed_steps)},
        )
        shift = self.shift._replace(stops=self.shift.stops + past)
        problem = Problem(
            self.remnant.case, shift, frozenset({lot.lot for lot in rush} | pressing), underway=underway
        )
        steps = self.remnant.internal(
            self.stored.lots, [step for step in self.stored.steps if step not in self.done]
        )
        return replan_rest(
            problem, inside, self.outside, rush, OldPlan(steps, self.stored.operations), budget
        )

    def _families(self) -> dict[str, str]:
        """What each machine's last fixed step leaves it set up for."""
        lots, done = {lot.lot: lot for lot in self.begun}, {(step.lot, step.step): step for step in self.done}
        families = {}
        for row in self.revision.fixed_steps:
            lot = lots[row.lot]
            options = (option for step in self.case.routes[lot.part][lot.plan or ""] for option in step)
            matches = (option for option in options if Assignment.of(lot, option) == done[row.lot, row.step])
            families[row.machine] = next((option.family for option in matches), lot.part)
        return families

    def joined(self, rest: Scheduled, seconds: float) -> tuple[Progress, Revision, list[Difference]]:
        case, revision, real = self.case, self.revision, Problem(self.case, self.shift)
        steps = sorted([*self.done, *self.remnant.written(rest.loading.lots, rest.loading.steps)])
        last = {step.lot: step.step for step in steps}
        lots = [
            lot._replace(
                last_step=last[lot.lot] if remainder(real, lot._replace(last_step=last[lot.lot])) else None
            )
            for lot in {lot.lot: lot for lot in (*rest.loading.lots, *self.begun)}.values()
            if lot.lot in last
        ]
        schedule = self._joined_schedule(rest.schedule, seconds)
        tooling = Retooling(mounts_of(self.copies), (), self.copies)
        if self.events.change_magazines:
            tooling = retool(
                case, self.copies, self.remnant.needs(rest.loading.magazines), wear_of(lots, steps), set()
            )
        value = self._objective(lots, steps, tooling, schedule)
        loading = Loading(tuple(lots), tuple(steps), tooling.magazines, Score("replan", value))
        progress = Progress(case, (*(lot.reopened for lot in self.begun), *self.outside), self.opening)
        fixed = None if self.events.change_magazines else {mount[:2] for mount in tooling.magazines}
        refusals = {
            lot.lot: refusal(real, lot, revision.at, fixed) for lot in progress.waiting if lot.lot not in last
        }
        plan = ShiftPlan(
            self.shift, Score("replan", sum(map(real.value, lots))), loading, schedule, refusals=refusals
        )
        progress.take(plan, tooling._replace(changes=net_changes([*self.stored.changes, *tooling.changes])))
        present = {move.lot for move in schedule.moves} | {lot.lot for lot in self.begun}
        revision = revision._replace(
            overtime=max(0.0, schedule.score.value - real.length),
            passengers=tuple(lot for lot in self.known if lot.lot in present and lot.lot not in last),
        )
        changed = differences(case, self.shift, self.stored.operations, schedule.operations, tooling.changes)
        return progress, revision, list(changed)

    def _joined_schedule(self, rest: Schedule, seconds: float) -> Schedule:
        left = {row.lot: row for row in rest.operations if row.step == EARLIER_STEP}
        last = {row.lot: row for row in sorted(self.revision.fixed_steps)}
        operations = [row for row in rest.operations if row.step != EARLIER_STEP]
        for row in self.revision.fixed_steps:
            stays = row is last[row.lot] and row.lot in left and row.leave >= self.revision.at
            operations.append(row._replace(leave=left[row.lot].leave) if stays else row)
        moves = sorted((*self.revision.fixed_moves, *rest.moves), key=lambda move: (move.start, move.end))
        makespan = max((row.end for rows in (operations, moves) for row in rows), default=0.0)
        operations.sort(key=lambda row: (row.start, row.end))
        return Schedule(tuple(operations), tuple(moves), Score("replan", makespan, None, seconds))

    def _objective(
        self, lots: list[Lot], steps: list[Assignment], tooling: Retooling, schedule: Schedule
    ) -> float:
        objective = self.case.settings.plan.objective
        if objective == "makespan":
            loading = Loading(tuple(lots), tuple(steps), (), Score("replan", 0.0))
            return weighted_makespan(Problem(self.case, self.shift), Scheduled(loading, schedule))
        if objective == "tool-changes":
            before = {mount[:2]: mount.copies for mount in mounts_of(self.opening.tools)}
            return sum(max(0, mount.copies - before.get(mount[:2], 0)) for mount in tooling.magazines)
        batch = Batch(tuple(lots), tuple(steps), Score("replan", 0.0))
        return as_loading(Problem(self.case, self.shift), batch, "replan").score.value
