"""What can keep a lot out of a running cell for good. Each step stands for itself there."""

from dataclasses import replace
from functools import cache, cached_property
from math import inf

from fmsplan.data.calendar import first_moment, shift_after, shift_from
from fmsplan.data.case import Route, Routing, fewest_minutes
from fmsplan.data.records import TOLERANCE, Lot
from fmsplan.stages.core.lots.alone import obstacles
from fmsplan.stages.core.problem import Problem

# So many shifts show every run of adjoining shifts that a week has.
_SHIFTS_SEEN = 8 * 7


def _end(problem: Problem, row: Routing, minutes: float, ready: float) -> float:
    """The earliest, or infinity if the shift ends first."""
    for start, end in problem.spans(row.machine, row.operators):
        start = max(start, ready)
        if start + minutes <= end + TOLERANCE and start < inf:
            return start + minutes
        minutes -= 0.0 if row.unbroken or start >= end else end - start
    return inf


class Obstacles:
    """`problem` has the longest shift."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._of_row = cache(self._obstacle)
        self._longest_run = cache(self._run)
        self._fits = cache(self._route_fits)

    def of(self, lot: Lot) -> str | None:
        routes = self.problem.case.routes[lot.part]
        first = lot.first_step or 0
        reasons = {
            plan: self._of_route(tuple(step for step in route if step[0].step >= first), lot.quantity)
            for plan, route in routes.items()
            if lot.plan in (None, plan)
        }
        if not all(reasons.values()):
            return None
        return "; ".join(
            f"plan {plan}: " * (len(reasons) > 1) + str(reason) for plan, reason in reasons.items()
        )

    def narrowed(self, lot: Lot) -> Lot | None:
        """With the quickest process plan that can run, if another cannot. None if none can."""
        routes = self.problem.case.routes[lot.part]
        possible = [plan for plan, route in routes.items() if not self._of_route(route, lot.quantity)]
        if len(possible) in (0, len(routes)):
            return lot if possible else None
        return lot._replace(plan=min(possible, key=lambda plan: fewest_minutes(routes[plan])))

    def fits_a_shift(self, lot: Lot) -> bool:
        """Whether the times at which people are there may let it through within one shift."""
        routes = self.problem.case.routes[lot.part]
        return any(
            self._fits(lot.part, plan, lot.first_step or 0, lot.quantity)
            for plan in routes
            if lot.plan in (None, plan)
        )

    def _route_fits(self, part: str, plan: str, first: int, quantity: int) -> bool:
        for one in self._shifts:
            time = 0.0
            for step in (step for step in one.case.routes[part][plan] if step[0].step >= first):
                time = min(_end(one, row, quantity * row.minutes, time) for row in step)
            if time < inf:
                return True
        return False

    def _of_route(self, route: Route, quantity: int) -> str | None:
        for step in route:
            if all(self._of_row(row, quantity) for row in step):
                others = f" (nor any of its {len(step) - 1} alternatives)" if len(step) > 1 else ""
                return f"step {step[0].step} fits no {self._of_row(step[0], quantity)}{others}"
        return None

    def _obstacle(self, row: Routing, quantity: int) -> str | None:
        minutes, capacity = quantity * row.minutes, self.problem.capacity[row.machine]
        if capacity <= 0:
            return f"machine: {row.machine} has no minutes in a shift"
        if (crew := self.problem.shift.operators) is not None and row.operators > crew:
            needed = f"{row.operators} operator{'s' * (row.operators > 1)}"
            return f"shift: it needs {needed}, and no shift has more than {crew}"
        if row.unbroken and minutes > (run := self._longest_run(row.machine, row.operators)) + TOLERANCE:
            runs = f"{row.machine} runs for {run:g} at a time"
            return f"machine: it may not pause for {minutes:g} minutes, and {runs}"
        # The magazine must hold what the step wears until its tools can be changed.
        at_once = self.problem.options.retooling == "any-time" or not minutes
        pieces = quantity if at_once else quantity * min(1.0, capacity / minutes)
        found = next(
            (text for text in obstacles(self.problem, pieces, [row]) if not text.startswith("it takes")), None
        )
        return found and f"{'magazine' if found.startswith('tools') else 'machine'}: {found}"

    @cached_property
    def _shifts(self) -> list[Problem]:
        """The coming shifts, without the stops that pass: downtime, and machines that are not ready yet."""
        case = replace(self.problem.case, downtime=())
        shifts = [shift_from(case, 2, first_moment(case))]
        while len(shifts) < _SHIFTS_SEEN and shifts[0].minutes:
            shifts.append(shift_after(case, shifts[-1]))
        return [Problem(case, shift) for shift in shifts]

    def _run(self, machine: str, people: int) -> float:
        """The most minutes that the machine cuts without a pause."""
        longest, run, last = 0.0, 0.0, -inf
        whole = Problem(
            self.problem.case, self._shifts[0].shift, later=tuple(one.shift for one in self._shifts[1:])
        )
        for offset, one in zip(whole.offsets, self._shifts):
            for start, end in one.spans(machine, people):
                end = min(end, start + one.capacity[machine])
                run, last = end - start + (run if offset + start <= last + TOLERANCE else 0.0), offset + end
                longest = max(longest, run)
        return inf if run >= whole.offsets[-1] else longest
