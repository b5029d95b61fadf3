"""Which peer can state a row. One that would solve an easier problem than fmsplan's is not run."""

from importlib.util import find_spec
from math import isfinite

from benchmarks.measures import capacity
from fmsplan.data.case import Case

# Flags that change the rules, and not just the method.
RULE_FLAGS = ("--machine-time", "--tool-life", "--start")


def peer_for(measure: str) -> str:
    return "CP-SAT" if measure == "makespan" else "HiGHS"


def obstacle(case: Case, measure: str, flags: str) -> str | None:
    """Why the row's peer cannot run, if it cannot."""
    if any(flag in flags for flag in RULE_FLAGS) or case.settings.plan.tool_life != "per-copy":
        return "the peers know the default rules only"
    if measure == "makespan":
        return _scheduling_obstacle(case)
    single_steps = all(len(route) == 1 for plans in case.routes.values() for route in plans.values())
    if case.settings.shift.minutes is not None and (case.travel or not single_steps):
        return "a loading model cannot tell whether a schedule fits the shift"
    return None


def _scheduling_obstacle(case: Case) -> str | None:
    machines = case.machines.values()
    if find_spec("ortools") is None:
        return "CP-SAT needs `pip install ortools`"
    if any(option.wear for option in case.routings) or any(
        isfinite(capacity(case, m)) for m in case.machines
    ):
        return "the CP-SAT model has no tools or limits on machine time"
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
