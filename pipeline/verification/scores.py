"""The summary's values and bounds, against the tables."""

from collections.abc import Iterator
from itertools import pairwise
from math import fsum, inf, isfinite

from fmsplan.data.case import fewest_minutes
from fmsplan.data.records import Lot
from fmsplan.pipeline.verification.plan import ShiftPlan, ShiftRules
from fmsplan.pipeline.verification.tolerance import differs, exceeds, show


def _work(shift: ShiftPlan, lot: Lot) -> float:
    whole = lot.first_step is None and lot.last_step is None
    steps = tuple(shift.steps_of(lot).values())
    minutes = shift.case.piece_minutes[lot.part] if whole else fewest_minutes(steps)
    return shift.order_of(lot).priority * lot.quantity * minutes


def _machined(shift: ShiftPlan) -> list[Lot]:
    """A lot that only has a trip in the shift counts nothing."""
    return [lot for lot in shift.batch if lot.lot in shift.lot_steps]


def _batch_objective(shift: ShiftPlan) -> float:
    lots = _machined(shift)
    work, pieces = fsum(_work(shift, lot) for lot in lots), sum(lot.quantity for lot in lots)
    match shift.options.batch_objective:
        case "count":
            return len(lots)
        case "pieces":
            return pieces
        case "work":
            return work
        case "blend":
            case, weight = shift.case, shift.options.blend_weight
            minutes = fsum(map(shift.capacity, case.machines))
            if not 0 < minutes < inf:
                minutes = fsum(
                    row.quantity * case.piece_minutes.get(row.part, 0) for row in case.orders.values()
                )
            ordered = sum(row.quantity for row in case.orders.values())
            return weight * work / (minutes or 1) + (1 - weight) * pieces / (ordered or 1)


def _travel(shift: ShiftPlan, lot: Lot) -> float:
    """Pieces × distance along the lot's machines. Parking does not count."""
    transport = shift.case.settings.transport
    places = [transport.station, *(shift.assignments[lot.lot, step].machine for step in shift.steps_of(lot))]
    places += [transport.station] * transport.return_to_station
    return lot.quantity * fsum(shift.case.distance(*leg) for leg in pairwise(places))


def _loading_objective(shift: ShiftPlan) -> float:
    loads, lots = sorted(shift.loads.values()), _machined(shift)
    match shift.options.objective:
        case "cost":
            return fsum(row.cost for row in shift.loading)
        case "makespan":
            handling = fsum(shift.order_of(lot).handling_cost * _travel(shift, lot) for lot in lots)
            weight = shift.options.makespan_weight
            return weight * shift.makespan + (1 - weight) * handling
        case "travel":
            return fsum(_travel(shift, lot) for lot in lots)
        case "tool-changes" if shift.any_time:
            return sum(row.action == "load" and row.time is not None for row in shift.tool_changes or ())
        case "tool-changes":
            before = shift.mounted_before
            return sum(max(0, copies - before[machine, tool]) for machine, tool, copies in shift.magazines)
        case "max-load":
            return loads[-1]
        case "spread":
            # Over all pairs, a load is added once per smaller load and taken off once per larger one.
            return fsum(load * (2 * rank + 1 - len(loads)) for rank, load in enumerate(loads))
        case "unbalance":
            capacities = (each if isfinite(each) else loads[-1] for each in map(shift.capacity, shift.loads))
            idle = [capacity - load for capacity, load in zip(capacities, shift.loads.values())]
            return fsum(map(abs, idle) if shift.running else idle)


def _compare(what: str, stated: float, actual: float) -> Iterator[str]:
    if differs(stated, actual):
        yield f"summary.json gives the {what} as {show(stated)}, and the tables give {show(actual)}"


def batching_value(shift: ShiftPlan) -> Iterator[str]:
    actual = _batch_objective(shift)
    yield from _compare(f"batch's {shift.options.batch_objective}", shift.stated.batching.value, actual)


def loading_value(shift: ShiftPlan) -> Iterator[str]:
    what = f"loading's {shift.options.objective}"
    yield from _compare(what, shift.stated.loading.value, _loading_objective(shift))


def scheduling_value(shift: ShiftPlan) -> Iterator[str]:
    yield from _compare("makespan", shift.stated.scheduling.value, shift.makespan)


def overtime(shift: ShiftPlan) -> Iterator[str]:
    """A revision's stops can cut capacity below work that is done, which is no overtime."""
    stated = shift.stated.overtime
    if shift.running:
        for machine, minutes in (stated or {}).items():
            yield from _compare(f"overtime of {machine}", minutes, 0.0)
        return
    if stated is None or (shift.revision and shift.options.machine_time != "pooled"):
        return
    above = {machine: max(0.0, load - shift.capacity(machine)) for machine, load in shift.loads.items()}
    for machine in above | stated:
        yield from _compare(f"overtime of {machine}", stated.get(machine, 0.0), above.get(machine, 0.0))


def bounds(shift: ShiftPlan) -> Iterator[str]:
    """Batching maximises; the other stages minimise."""
    for stage, score, sign, side in (
        ("batching", shift.stated.batching, 1, "upper"),
        ("loading", shift.stated.loading, -1, "lower"),
        ("scheduling", shift.stated.scheduling, -1, "lower"),
    ):
        if score.bound is None:
            continue
        if not isfinite(score.bound) or exceeds(sign * score.value, sign * score.bound):
            yield f"{show(score.bound)} is no {side} bound for the {stage} value {show(score.value)}"


RULES: ShiftRules = {
    "batching-value": batching_value,
    "loading-value": loading_value,
    "scheduling-value": scheduling_value,
    "overtime": overtime,
    "bound": bounds,
}
