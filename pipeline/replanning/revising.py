"""A running shift, cut at an event: the work that is fixed, and the problem of planning the rest."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from fmsplan.data.calendar import longest_shift, shift_from
from fmsplan.data.case import Case
from fmsplan.data.events import Events
from fmsplan.data.records import (
    TOLERANCE,
    Assignment,
    Cell,
    Finished,
    Lot,
    MachineState,
    Mount,
    Operation,
    PlantState,
    Schedule,
    Score,
    Stop,
)
from fmsplan.data.stage_records import Baseline, Scheduled
from fmsplan.pipeline.pins.settling import cut_with_pins, with_starts
from fmsplan.pipeline.planning.news import read_plan_in_force
from fmsplan.pipeline.planning.plan_in_force import PlanInForce
from fmsplan.pipeline.planning.state import with_names
from fmsplan.pipeline.replanning.earlier import Earlier
from fmsplan.pipeline.replanning.events import UNREVISED, revision_for, with_former_orders
from fmsplan.pipeline.replanning.pins import with_breakdowns
from fmsplan.pipeline.replanning.residual import ResidualCase
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.alone import way_alone
from fmsplan.stages.core.lots.book import make_lots, problem_for
from fmsplan.stages.core.lots.segments import remainder
from fmsplan.stages.core.problem import Problem, Underway
from fmsplan.stages.core.toolroom import after_changes, pinned_mounts, wear_of
from fmsplan.stages.scheduling.pinned_lots import (
    FOR_FREE_LOTS,
    could_keep_pins,
    free_of_pins,
    leaves_pins_alone,
    with_pinned_lots,
)
from fmsplan.stages.scheduling.rest_of_shift import replan_rest
from fmsplan.stages.timing.freezing import freeze
from fmsplan.stages.timing.keeping import deferrals


class Revising:
    def __init__(self, case: Case, earlier: Earlier, events: Events) -> None:
        stored = self.stored = earlier.stored
        self.opening, self.events = earlier.opening, events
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
        self.case, self.revision = with_former_orders(
            with_breakdowns(case, earlier, revision), earlier, revision, self.begun
        )
        self.revision = self.revision._replace(setting_up=tuple(self._setting_up()))
        self.rests = self._rests()
        self.stopped = self._stopped()
        self._split_the_book()
        self.copies = after_changes(self.opening.tools, stored.changes)
        self.pinned = self._pinned()
        wear, changeable = wear_of(self.begun, self.done), events.change_magazines
        real = Problem(self.case, self.shift)
        self.residual = ResidualCase(real, self.done, self.copies, wear, self.pinned, changeable)

    def _rests(self) -> dict[str, Lot]:
        """What is left of each lot that has begun, unless that is no step at all."""
        real, last = Problem(self.case, self.shift), {step.lot: step.step for step in sorted(self.done)}
        rests = (
            remainder(real, lot._replace(last_step=last[lot.lot])) if lot.lot in last else lot
            for lot in self.begun
        )
        return {rest.lot: rest for rest in rests if rest}

    def _stopped(self) -> dict[str, Lot]:
        """The rests of orders that are held, or need no more pieces."""
        made, orders = Counter(dict(self.opening.finished)), self.case.orders
        for lot in self.begun:
            made[lot.order] += lot.quantity * (lot.lot not in self.rests)
        return {
            name: rest
            for name, rest in self.rests.items()
            if orders[rest.order].hold or made[rest.order] >= orders[rest.order].quantity
        }

    def _split_the_book(self) -> None:
        """The old plan's lots keep their names while their orders want them; the rest is cut anew."""
        orders, covered = self.case.orders, Counter(dict(self.opening.finished))
        kept = {lot.lot: lot for lot in self.begun}
        for lot in self.begun:
            covered[lot.order] += lot.quantity * (lot.lot not in self.stopped)
        self.outside = []
        for lot in self.stored.lots:
            if (
                lot.lot not in kept
                and lot.order in orders
                and not orders[lot.order].hold
                and self._follows_pins(lot)
                and covered[lot.order] + lot.quantity <= orders[lot.order].quantity
            ):
                covered[lot.order] += lot.quantity
                kept[lot.lot] = lot
                self.outside.append(lot.reopened)
        self.state = PlantState(
            tuple(Finished(*entry) for entry in covered.items()),
            (*self.stopped.values(), *(lot for lot in self.opening.started if lot.lot not in kept)),
            begun=with_names(self.opening.begun, kept.values()),
        )
        self.case, self.book = cut_with_pins(
            self.case, self.shift, lambda case: make_lots(Problem(case, longest_shift(case)), self.state)
        )
        self.outside += self.book.lots
        self._settle_starts()

    def _follows_pins(self, lot: Lot) -> bool:
        """A new pin may leave a lot no way through a shift at its size, or on its process plan."""
        if lot.order not in self.case.pins_of or lot.lot in {one.lot for one in self.opening.started}:
            return True
        longest = problem_for(Problem(self.case, longest_shift(self.case)), self.case.orders[lot.order])
        plans = longest.case.routes.get(lot.part, {})
        return lot.reopened.plan in (None, *plans) and bool(
            way_alone(longest, lot.reopened._replace(order=""))
        )

    def _settle_starts(self) -> None:
        rests = tuple(rest for name, rest in self.rests.items() if name not in self.stopped)
        finished = [Finished(lot.order, lot.quantity) for lot in self.begun if lot.lot not in self.rests]
        state = PlantState(
            (*self.opening.finished, *finished),
            (*rests, *self.opening.started),
            cell=Cell(positions=self.revision.positions),
        )
        self.case = with_starts(
            self.case, (*rests, *self.outside), state, self.shift, False, self.revision.at
        )

    def _pinned(self) -> list[Mount]:
        running = {(row.lot, row.step) for row in self.revision.fixed_steps if row.end > self.revision.at}
        cutting = wear_of(self.begun, [step for step in self.done if (step.lot, step.step) in running])
        return pinned_mounts(
            self.case, self.copies, wear_of(self.begun, self.done), cutting, self.events.change_magazines
        )

    def in_force(self, folder: Path) -> PlanInForce | None:
        """The plan that is revised."""
        going_on = (rest for name, rest in self.rests.items() if name not in self.stopped)
        lots, rushed = [*going_on, *self.outside], self.events.rush_orders
        return read_plan_in_force(self.case, folder, self.shift, lots, self.revision.at, rushed)

    def plan_rest(self, baseline: Baseline | None, budget: Budget) -> Scheduled:
        revision, real = self.revision, Problem(self.case, self.shift)
        positions = {position.lot: position for position in revision.positions}
        inside, passengers = [], []
        for lot in self.begun:
            if lot.lot not in positions:
                continue
            if (rest := self.rests.get(lot.lot)) is None or lot.lot in self.stopped:
                passengers.append(lot)
            else:
                inside.append(rest._replace(first_step=rest.first_step or 0, last_step=None, ended=None))
        busy = dict.fromkeys(self.case.machines, revision.at)
        busy |= {row.machine: row.end for row in revision.fixed_steps if row.end > revision.at}
        past = tuple(Stop(machine, 0.0, until) for machine, until in busy.items())
        rush = [lot for lot in self.outside if lot.order in revision.rush_orders]
        planned = {lot.lot for lot in self.stored.lots}
        pressing = {lot.lot for lot in self.outside if lot.lot in planned and real.due(lot) <= real.length}
        on_after_step = {row.lot for row in revision.fixed_steps if row.leave >= revision.at}
        underway = Underway(
            revision.at,
            positions,
            revision.vehicles,
            tuple(passengers),
            frozenset(on_after_step),
            frozenset(lot.lot for lot in passengers if lot.lot not in self.stopped),
            self._machines(),
            {row.lot: row.end for row in sorted(revision.fixed_steps)},
            revision.rush_orders,
        )
        shift = self.shift._replace(stops=self.shift.stops + past)
        problem = Problem(
            self.residual.case,
            shift,
            frozenset({lot.lot for lot in rush} | pressing),
            underway=underway,
            baseline=baseline,
        )
        if baseline:
            stakes = deferrals(problem, (lot for lot in self.outside if lot not in rush))
            problem = replace(problem, deferrals={stake.lot: stake for stake in stakes})
        steps = self.residual.internal(
            self.stored.lots, [step for step in self.stored.steps if step not in self.done]
        )
        lots = (*inside, *self.outside)
        if len(free_of_pins(problem, lots)) == len(lots):
            return replan_rest(problem, inside, self.outside, rush, steps, budget)
        if could_keep_pins(problem, lots):
            kept = replan_rest(problem, inside, self.outside, rush, steps, budget.share(FOR_FREE_LOTS))
            if leaves_pins_alone(problem, lots, kept.schedule):
                return kept
        free = free_of_pins(problem, self.outside), free_of_pins(problem, rush)
        known = replan_rest(problem, inside, *free, steps, budget.share(FOR_FREE_LOTS))
        return with_pinned_lots(problem, known, lots, budget)

    def _family(self, row: Operation) -> str:
        lot = next(lot for lot in self.known if lot.lot == row.lot)
        step = next(step for step in self.stored.steps if step[:2] == row[:2])
        route = self.case.route(lot.part, lot.plan)
        matches = (option for options in route for option in options if Assignment.of(lot, option) == step)
        return next((option.family for option in matches), lot.part)

    def _setting_up(self) -> Iterator[MachineState]:
        """A set-up that has begun counts, unless its machine stops under it."""
        at = self.revision.at
        for row in self.stored.operations:
            done = at - (row.start - row.setup)
            stops = (stop for stop in self.shift.stops if stop.machine == row.machine)
            broken = any(stop.start < row.start and at < stop.end for stop in stops)
            if row.start >= at - TOLERANCE and done > TOLERANCE and not broken:
                yield MachineState(row.machine, next_family=self._family(row), setup_done=done)

    def _machines(self) -> dict[str, MachineState]:
        """Each is set up for its last fixed step, and perhaps in part for its next."""
        machines = {state.machine: state for state in self.revision.setting_up}
        for name, row in {row.machine: row for row in self.revision.fixed_steps}.items():
            machines[name] = machines.get(name, MachineState(name))._replace(family=self._family(row))
        return machines
