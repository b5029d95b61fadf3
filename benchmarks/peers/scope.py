"""Which peer can state a row. One that would solve an easier problem than fmsplan's is not run."""

import shlex
from importlib.util import find_spec
from math import isfinite

from benchmarks.measures import OF_WHOLE_PLAN, capacity
from fmsplan.data.case import Case

# Flags that change the rules, and not just the method.
RULE_FLAGS = ("--machine-time", "--tool-life", "--handover", "--retooling")


def peer_for(measure: str) -> str:
    return "CP-SAT" if measure in ("makespan", "lateness") else "HiGHS"


def start_in(flags: str) -> list[str]:
    """The value of `--start`, or nothing."""
    words = shlex.split(flags.replace("--start=", "--start "))
    return words[words.index("--start") + 1 :][:1] if "--start" in words else []


def obstacle(case: Case, measure: str, flags: str) -> str | None:
    """Why the row's peer cannot run, if it cannot."""
    options = case.settings.plan
    rules = options.tool_life, options.handover, options.retooling
    if any(flag in flags for flag in RULE_FLAGS) or rules != ("per-copy", "empty", "between-shifts"):
        return "the peers know the default rules only"
    if measure == "lateness":
        return _scheduling_obstacle(case) or _lateness_obstacle(case, flags)
    if start_in(flags):
        return "the peers know the default rules only"
    if measure in OF_WHOLE_PLAN:
        return f"no peer minimises {measure}"
    if measure == "makespan":
        return _scheduling_obstacle(case)
    single_steps = all(len(route) == 1 for plans in case.routes.values() for route in plans.values())
    if case.settings.shift.minutes is not None and (case.travel or not single_steps):
        return "a loading model cannot tell whether a schedule fits the shift"
    return None


def _lateness_obstacle(case: Case, flags: str) -> str | None:
    if not (start_in(flags) or case.settings.plan.start):
        return "lateness needs a fixed start"
    return "the CP-SAT model has no lateness beside vehicles" if case.travel else None


def _scheduling_obstacle(case: Case) -> str | None:
    machines = case.machines.values()
    if find_spec("ortools") is None:
        return "CP-SAT needs `pip install ortools`"
    if any(option.wear for option in case.routings) or any(
        isfinite(capacity(case, m)) for m in case.machines
    ):
        return "the CP-SAT model has no tools or limits on machine time"
    lacking = {
        "calendar or downtime": case.settings.calendar or case.downtime or any(m.ready for m in machines),
        "set-ups": case.setups or case.settings.shift.setup_minutes,
        "releases": any(order.release for order in case.orders.values()),
        "lags or operators": any(option.lag or option.operators for option in case.routings),
        "pallets or fixtures": case.settings.transport.pallets or case.fixtures,
    }
    if what := next((what for what, used in lacking.items() if used), None):
        return f"the CP-SAT model has no {what}"
    if any(len(plans) > 1 for plans in case.routes.values()):
        return "the CP-SAT model has one process plan for each part"
    if case.travel and any((m.input_buffer, m.output_buffer) != (None, None) for m in machines):
        return "the CP-SAT model has no buffer limits beside vehicles"
    if any(machine.input_buffer for machine in machines):
        return "the CP-SAT model's buffers are unlimited or have no place"
    if ticks_per_minute(case) is None:
        return "the CP-SAT model needs times with at most three decimals"
    return None


def ticks_per_minute(case: Case) -> int | None:
    """The coarsest clock on which every time is whole."""
    times = {option.minutes for option in case.routings} | {leg.minutes for leg in case.travel.values()}
    return next((n for n in range(1, 1001) if all(abs(t * n - round(t * n)) < 1e-9 for t in times)), None)
