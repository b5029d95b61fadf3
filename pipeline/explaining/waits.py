"""Where a lot loses most time on its way, and to what."""

from bisect import bisect_right
from collections import defaultdict
from functools import cached_property
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from fmsplan.data.case import Routing
from fmsplan.data.moments import minutes_between
from fmsplan.data.records import TOLERANCE, Assignment, Lot, Operation
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.report.wording import duration, shift_in_words
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.rows import moved

_MINUTES_NOTICED = 0.05
_LONG_STOP = 0.25  # of a wait
_MOST_NAMED = 2
_FULL = 0.8  # a share of the pallets' time; their trips in and out are not counted


class _Step(NamedTuple):
    row: Operation  # in minutes from the plan's start
    shift: int  # its index
    loaded: Assignment | None


class Waits:
    """Over the plan's shifts and its forecast."""

    def __init__(self, planned: Planned) -> None:
        self.case, self.running = planned.case, planned.handover == "running"
        tables = [(plan.shift, plan.loading.steps, plan.schedule.operations) for plan in planned.shifts]
        tables += [(later.shift, later.steps, later.operations) for later in planned.forecast]
        self._tables, self._carried = tables, planned.carried
        self._worked: dict[str | None, list[float]] = {}  # by machine: its minutes before each shift
        self.shifts, self.starts = [Problem(self.case, shift) for shift, *_ in tables], [0.0]
        for (before, _, rows), (shift, *_) in pairwise(tables):
            length = before.minutes or max((row.leave for row in rows), default=0.0)
            self.starts.append(
                self.starts[-1]
                + (minutes_between(before.start, shift.start) if before.start and shift.start else length)
            )

    @cached_property
    def _steps(self) -> tuple[dict[str, list[_Step]], dict[str, list[Operation]]]:
        """By lot, and by machine."""
        steps = [_Step(row, 0, None) for row in self._carried]
        for index, (_, loading, rows) in enumerate(self._tables):
            loaded = {step[:2]: step for step in loading}
            steps += [_Step(moved(row, self.starts[index]), index, loaded[row[:2]]) for row in rows]
        by_lot, by_machine = defaultdict(list), defaultdict(list)
        for step in sorted(steps, key=lambda step: (step.row.end, step.row.step)):
            by_lot[step.row.lot].append(step)
            by_machine[step.row.machine].append(step.row)
        return by_lot, by_machine

    def has_step(self, lot: Lot) -> bool:
        route = self.case.route(lot.part, lot.plan)
        return (lot.first_step or 0) <= route[-1][0].step

    def longest(self, lot: Lot, first: bool = False) -> str | None:
        """With `first`, the wait for its first step. Where shifts end empty, only its last shift counts."""
        steps = self._steps[0][lot.lot]
        if not steps:
            return None
        base = 0 if self.running else steps[-1].shift
        ready = self.starts[base] + self.shifts[base].release(lot._replace(ended=None))
        place, waits = self.case.settings.transport.station, []
        for step in (step for step in steps if step.shift >= base):
            waits.append(
                (step.row.start - ready - self.case.travel_minutes(place, step.row.machine), ready, step)
            )
            ready, place = step.row.end, step.row.machine
        minutes, ended, step = waits[0] if first else max(waits, key=lambda wait: wait[0])
        paused = max(steps, key=lambda step: step.row.paused)
        if paused.row.paused > minutes and not first:
            what = f"pauses for {duration(paused.row.paused)} while {paused.row.machine} stands"
            return f"step {paused.row.step} {what}"
        if minutes < _MINUTES_NOTICED and not first:
            return None
        cause = self._cause(lot, step, step.row.start - minutes, ended)
        if minutes < _MINUTES_NOTICED:
            shift = shift_in_words(self.shifts[step.shift].shift, self.case.zone)
            return f"step {step.row.step} starts in {shift}"
        pins = self.case.pins_of.get(lot.order, ())
        machine = (
            "its pinned machine " * any(pin.fixes_machine(step.row.step) for pin in pins) + step.row.machine
        )
        return f"step {step.row.step} waits {duration(minutes)} to start on {machine}{cause}"

    def hindrance(self, lot: Lot, number: int, minutes: float) -> str:
        """What keeps the lot's step from starting so many minutes sooner, as the end of a sentence."""
        steps = self._steps[0][lot.lot]
        index = next(index for index, step in enumerate(steps) if step.row.step == number)
        since, ended = steps[index].row.start - minutes, steps[index - 1].row.end if index else -inf
        if ended > since + TOLERANCE:
            return f", as step {steps[index - 1].row.step} does not end in time"
        return self._cause(lot, steps[index], since, ended)

    def _cause(self, lot: Lot, step: _Step, since: float, ended: float) -> str:
        """Of what the machine did while the lot waited, that which took longest."""
        row, routing = step.row, self._routing(lot, step)
        if routing and routing.lag and ended + routing.lag >= row.start - _MINUTES_NOTICED:
            return ", for its lag"
        for pin, minute in self.shifts[0].pinned_starts(lot):
            if (
                routing
                and self.shifts[0].is_to_start(pin, lot, routing)
                and abs(minute - row.start) <= 5 * TOLERANCE
            ):
                return ", for its pinned start"
        others = self._steps[1][row.machine]
        first, last = (
            bisect_right(others, time + TOLERANCE, key=lambda other: other.end) for time in (since, row.start)
        )
        lots, minutes = self._machine_work[row.machine]
        last -= last > first and others[last - 1] is row
        # Only the first of them can have begun before the wait.
        before = (
            max(0.0, minutes[first + 1] - minutes[first] - (others[first].end - since))
            if first < last
            else 0.0
        )
        busy = max(0.0, minutes[last] - minutes[first] - before)
        stands = row.start - since - self._working(row.machine, since, row.start)
        closed = row.start - since - self._working(None, since, row.start)
        setup = min(row.setup, row.start - since)
        idle = row.start - since - busy - stands - setup
        ahead = dict.fromkeys(lots[first:last])
        ahead.pop(row.lot, None)
        names = list(ahead)
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        stopped = self._stopped_alternative(lot, row, since) if busy else ""
        causes = {
            f", behind {', '.join(names[-_MOST_NAMED:]) or 'its own step'}{more}{stopped}": busy,
            ", for the machine's set-up": setup,
            ", as no shift is worked": closed,
            ", as the machine stands still": stands - closed,
            ", as all pallets are in use"
            if self._lacks_pallet(step, since)
            else self._idle_cause(lot, step, routing): idle,
        }
        return max(causes, key=causes.__getitem__)

    def _stopped_alternative(self, lot: Lot, row: Operation, since: float) -> str:
        """A breakdown sends its work to the other machines, where it shows only as a queue."""
        worked = self._working(None, since, row.start)
        for machine in dict.fromkeys(one.machine for one in self._routings(lot) if one.step == row.step):
            stands = worked - self._working(machine, since, row.start)
            if machine != row.machine and stands > max(
                _LONG_STOP * worked, self.case.settings.shift.setup_minutes
            ):
                return f", while {machine} stands still for {duration(stands)}"
        return ""

    @cached_property
    def _machine_work(self) -> dict[str, tuple[list[str], list[float]]]:
        """By machine: its steps' lots, and their minutes summed up."""
        return {
            machine: (
                [row.lot for row in rows],
                list(accumulate((row.end - row.start - row.paused + row.setup for row in rows), initial=0.0)),
            )
            for machine, rows in self._steps[1].items()
        }

    @cached_property
    def _pallet_times(self) -> list[tuple[list[float], list[float]]]:
        """The lots' first starts, and their last ends: each in order, and summed up."""
        lots = [steps for steps in self._steps[0].values() if steps]
        times = sorted(steps[0].row.start for steps in lots), sorted(steps[-1].row.end for steps in lots)
        return [(own, list(accumulate(own, initial=0.0))) for own in times]

    def _pallet_minutes(self, until: float) -> float:
        counts = ((bisect_right(times, until), sums) for times, sums in self._pallet_times)
        begun, ended = (count * until - sums[count] for count, sums in counts)
        return begun - ended

    def _lacks_pallet(self, step: _Step, since: float) -> bool:
        """Whether it is a first step, and the pallets were nearly all held while it waited."""
        pallets, start = self.case.settings.transport.pallets, step.row.start
        if not pallets or step is not self._steps[0][step.row.lot][0]:
            return False
        return self._pallet_minutes(start) - self._pallet_minutes(since) >= _FULL * pallets * (start - since)

    def _idle_cause(self, lot: Lot, step: _Step, routing: Routing | None) -> str:
        """Only what the case has is named."""
        case, machine = self.case, self.case.machines[step.row.machine]
        scarce = routing and any(
            machine.magazine_slots is not None or case.tools[tool].copies is not None for tool in routing.wear
        )
        any_time = case.settings.plan.retooling == "any-time"
        lacks = {
            "a shift whose magazine has its tools": self.running
            and scarce
            and step.shift > 0
            and not any_time,
            "the machine's minutes of the next shift": self.running
            and (machine.minutes is not None or machine.efficiency < 1),
            "a span in which it need not pause": self.running and routing and routing.unbroken,
            "an operator": routing
            and (routing.operators or step.row.setup)
            and any(one.shift.operators is not None or one.shift.breaks for one in self.shifts),
            "a tool change": any_time and machine.change_minutes and routing and routing.wear,
            "a vehicle": case.travel,
            "a pallet": case.settings.transport.pallets,
            "its fixture": case.fixtures_of.get(lot.part),
            "a buffer place": any(
                row.input_buffer is not None or row.output_buffer is not None
                for row in case.machines.values()
            ),
        }
        found = [name for name, possible in lacks.items() if possible]
        if found and found[0].startswith("a shift"):
            del found[1:]
        if not found:
            return ", as the machine is kept for other work"
        return f", for {' or '.join(filter(None, (', '.join(found[:-1]), found[-1])))}"

    def _routings(self, lot: Lot) -> list[Routing]:
        return [row for route in self.case.routes[lot.part].values() for options in route for row in options]

    def _routing(self, lot: Lot, step: _Step) -> Routing | None:
        return next((row for row in self._routings(lot) if Assignment.of(lot, row) == step.loaded), None)

    def _working(self, machine: str | None, start: float, end: float) -> float:
        """The machine's minutes of that span, or the shop's."""
        if machine not in self._worked:
            whole = (self._working_in(machine, index, inf) for index in range(len(self.shifts) - 1))
            self._worked[machine] = list(accumulate(whole, initial=0.0))
        first, last = (max(0, bisect_right(self.starts, time) - 1) for time in (start, end))
        since = self._worked[machine][first] + self._working_in(machine, first, start)
        return self._worked[machine][last] + self._working_in(machine, last, end) - since

    def _working_in(self, machine: str | None, index: int, until: float) -> float:
        """In one shift, up to that minute of the plan."""
        one, following = self.shifts[index], self.starts[index + 1 : index + 2]
        end = min([one.length, *(time - self.starts[index] for time in (until, *following))])
        stops = one.stops[machine] if machine else ()
        return max(0.0, end) - sum(max(0.0, min(end, back) - stop) for stop, back in stops)
