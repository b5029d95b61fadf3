"""Why a lot is not in a shift, and what holds a shift back, in a planner's words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import ceil, inf

from fmsplan.data.case import Case
from fmsplan.data.records import Loading, Lot, Schedule, ToolChange
from fmsplan.data.wording import listed
from fmsplan.pipeline.explaining.pallets import too_few, workholding
from fmsplan.pipeline.report.wording import duration, life_unit
from fmsplan.stages.core.packing.limits import ALL_MACHINES, Shortfall, Usage
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.measures import measures

_MOST_TOOLS_NAMED = 3
_LOTS_SAMPLED = 24
_RUNS_THROUGH = 0.9  # a machine that is busier than this has not run dry in an unattended shift


def rounded_up(minutes: float) -> str:
    """So that lifting a limit by the figure shown is enough."""
    return f"{ceil(minutes * 10 - 1e-6) / 10:.10g}"


def describe(case: Case, short: Shortfall) -> str:
    more = f"{rounded_up(short.excess)} more"
    match short.kind:
        case "slots":
            tools = listed(short.tools, _MOST_TOOLS_NAMED)
            return f"needs {more} slot{'s' * (short.excess != 1)} on {short.name} for {tools}"
        case "minutes":
            return f"needs {more} minute{'s' * (short.excess != 1)} on {short.name}"
        case "life":
            unit = life_unit(case.tools[short.name])
            return f"needs {more} {unit}{'s' * (short.excess != 1)} of life from {short.name}"
    held = {0: "the plant has none", 1: "the only one is in use", 2: "both are in use"}
    state = held.get(int(short.limit), f"the plant's {short.limit:g} are taken")
    return f"needs {more} cop{'y' if short.excess == 1 else 'ies'} of {short.name}, as {state}"


class Refusals:
    """The reasons for which one planned shift has no room for other lots."""

    def __init__(self, problem: Problem, loading: Loading, schedule: Schedule) -> None:
        self.problem, self.usage = problem, Usage(problem, loading.lots, loading.steps)
        self.held = workholding(problem, loading, schedule)
        self._found: dict[tuple[object, ...], list[Shortfall]] = {}

    def shortfalls(self, lot: Lot) -> list[Shortfall]:
        key = (*lot.kind, lot.quantity, lot.order in self.problem.case.pins_of and lot.order)
        if key not in self._found:
            self._found[key] = self.usage.nearest_way(lot)[1]
        return self._found[key]

    def reason(self, lot: Lot) -> str:
        return self.reasons(lot)[0]

    def reasons(self, lot: Lot) -> list[str]:
        """Phrases to follow the lot's name. The limit that it misses by the largest share comes first."""
        problem = self.problem
        if any(minute >= problem.length for _, minute in problem.pinned_starts(lot)):
            return ["waits for its order's pinned start"]
        if problem.release(lot) + problem.work(lot) > problem.length and problem.release(lot) > 0:
            return ["must wait out its lag" if problem.lag_end(lot) else "is released too late to finish"]
        shortfalls = sorted(self.shortfalls(lot), key=lambda short: -short.excess / short.needed)
        needs = [describe(problem.case, short) + self._standstill(short) for short in shortfalls]
        for scarce in too_few(problem, self.held, lot):
            free = f"{scarce.copies * problem.length - scarce.minutes:.0f}"
            work = rounded_up(problem.work(lot))
            needs.append(f"needs {scarce.name} for {work} minutes, and finds {free} minutes free")
        if needs:
            return needs
        if problem.clock_binds or problem.shift.stops or problem.release(lot) > 0:
            return ["has machine time, but no schedule was found that gets it through before the shift ends"]
        return ["has room, but other lots were chosen first"]

    def _standstill(self, short: Shortfall) -> str:
        stops = [stop for stop in self.problem.shift.stops if stop.machine == short.name]
        if short.kind != "minutes" or not stops or short.limit < self.problem.working(short.name):
            return ""
        minutes = self.problem.length - self.problem.working(short.name)
        why = ", ".join(dict.fromkeys(stop.reason for stop in stops))
        return f", which stands still for {duration(minutes)} ({why})"


def bottleneck(problem: Problem, loading: Loading, schedule: Schedule, waiting: Sequence[Lot]) -> str | None:
    """The limit that turns most waiting lots away; or where none does, the busiest resource."""
    if not loading.steps:
        return None
    refusals = Refusals(problem, loading, schedule)
    usage, sample = refusals.usage, waiting[:: max(1, len(waiting) // _LOTS_SAMPLED)]
    found = [refusals.shortfalls(lot) for lot in sample]
    kinds = Counter(
        kind for shortfalls in found for kind in dict.fromkeys(short.kind for short in shortfalls)
    )
    if kinds and max(kinds.values()) > sum(not shortfalls for shortfalls in found):
        kind = kinds.most_common(1)[0][0]
        named = Counter((s.name, s.limit) for shortfalls in found for s in shortfalls if s.kind == kind)
        name, limit = named.most_common(1)[0][0]
        what, used = {
            "slots": (f"magazine slots, most of all on {name}", usage.slots[name]),
            "minutes": (
                f"machine time, most of all on {name}",
                sum(usage.load.values()) if name == ALL_MACHINES else usage.load[name],
            ),
            "copies": (f"tool copies, most of all of {name}", usage.copies[name]),
            "life": (f"tool life, most of all of {name}", usage.cutting[name]),
        }[kind]
        unit = f"{life_unit(problem.case.tools[name])}s" if kind == "life" else kind
        return f"{what} ({used:.0f} of {limit:.0f} {unit})"
    span = schedule.score.value or inf
    machine = max(usage.load, key=usage.load.__getitem__)
    lacking = Counter(scarce for lot in sample for scarce in too_few(problem, refusals.held, lot))
    if 2 * max(lacking.values(), default=0) > len(sample):
        fixture, copies, minutes = lacking.most_common(1)[0][0]
        what, share = f"fixture {fixture}" if fixture else "the pallets", minutes / copies / span
    elif (driving := measures(problem, schedule).vehicle_utilisation) > usage.load[machine] / span:
        what, share = "the vehicles", driving
    else:
        what, share = machine, usage.load[machine] / span
    return f"{what}, busy for {share:.0%} of the time"


def running_bottleneck(
    problem: Problem,
    cut: Mapping[str, float],
    attended: float,
    schedule: Schedule,
    changes: Sequence[ToolChange],
) -> str | None:
    """The busiest resource. `cut` and `attended` are machines' and people's minutes at steps in the shift."""
    case, shift, span = problem.case, problem.shift, problem.shift.minutes or schedule.score.value
    offered = {name: min(problem.capacity[name], span) for name, minutes in cut.items() if minutes}
    if not any(offered.values()):
        return None
    changing = dict.fromkeys(case.machines, 0.0)
    for change in changes:
        if change.action == "load" and change.time is not None:
            changing[change.machine] += case.machines[change.machine].change_minutes
    shares = {name: (cut[name] + changing[name]) / (minutes or inf) for name, minutes in offered.items()}
    name = max(shares, key=shares.__getitem__)
    words = f"{name}, at work for {cut[name]:.0f} of {offered[name]:.0f} minutes"
    words += f", and {changing[name]:.0f} more go to tool changes" if changing[name] else ""
    found = {words: shares[name]}
    driving = sum(move.end - move.start for move in schedule.moves) / case.settings.transport.vehicles
    found[f"the vehicles, carrying lots for {min(driving, span):.0f} of {span:.0f} minutes"] = driving / span
    if present := (shift.operators or 0) * (span - sum(pause.end - pause.start for pause in shift.breaks)):
        needed = min(
            present, attended + sum(changing.values()) + sum(row.setup for row in schedule.operations)
        )
        found[f"the operators, at work for {needed:.0f} of {present:.0f} minutes"] = needed / present
    if shift.operators == 0 and shares[name] < _RUNS_THROUGH:
        return f"no operators, so only what was loaded before can run: {words}"
    return max(found, key=found.__getitem__)
