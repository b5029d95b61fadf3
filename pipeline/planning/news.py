"""Read the plan that a run starts from, and weigh what has changed since it was made."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from hashlib import sha256
from itertools import pairwise
from math import inf
from pathlib import Path

from pydantic import BaseModel

from fmsplan.data.artifacts import read_rows
from fmsplan.data.calendar import shift_after
from fmsplan.data.case import Case
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import TOLERANCE, Lot, Move, Operation, OrderFinish, Shift, Unplanned
from fmsplan.data.stage_records import Baseline, Promise, Release, Sequencing, Target
from fmsplan.pipeline.planning.plan_in_force import PlanInForce, later
from fmsplan.pipeline.publishing.stored import StoredShift, read_shifts, read_summary, rows_if_any
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.timing.lateness import finishes
from fmsplan.stages.timing.stability import grace

# News is small while the work that has come or gone is at most this share of the plan's.
_SMALL_NEWS = 0.25
# A plan that was made with another value of any other option is no answer to the present question.
_FREE_OPTIONS = {"shifts", "start", "time_limit", "seed", "rules"}


def plant_digest(case: Case, parts: Collection[str]) -> str:
    """Changes with all that limits the making of these parts, but not with orders or downtime."""
    routings = [row for row in case.routings if row.part in parts]
    tools = [case.tools[tool] for tool in sorted({tool for row in routings for tool in row.wear})]
    rows: list[BaseModel] = [
        *case.machines.values(),
        *routings,
        *tools,
        *case.travel.values(),
        *case.fixtures.values(),
    ]
    rows += [*case.setups, case.settings.transport, case.settings.shift]
    rows += [case.settings.calendar] if case.settings.calendar else []
    return sha256("".join(row.model_dump_json(warnings=False) for row in rows).encode()).hexdigest()[:16]


def other_options(case: Case, folder: Path) -> list[str]:
    """The flags whose values are not those of the plan in `folder`."""
    was, now = read_summary(folder)["options"], case.settings.plan.model_dump(mode="json")
    defaults = type(case.settings.plan)().model_dump(mode="json")
    names = (name for name in now if name not in _FREE_OPTIONS and was.get(name, defaults[name]) != now[name])
    return [f"--{name.replace('_', '-')}" for name in names]


def read_plan_in_force(
    case: Case, folder: Path, first: Shift, lots: Sequence[Lot], at: float = 0.0, rushed: Collection[str] = ()
) -> PlanInForce | None:
    """For `lots`, from minute `at` of the shift `first`. None if the plan in `folder` is all past by then."""
    summary = read_summary(folder)
    shifts = read_shifts(folder, summary)
    past = sum(_is_over(one.shift, first) for one in shifts) if case.settings.calendar else 0
    if past == len(shifts):
        return None
    offsets = _offsets(shifts)
    offsets = [offset - offsets[past] for offset in offsets]
    orders = read_rows(folder / "orders.parquet", OrderFinish)
    windows, tokens, releases = next(
        iter(rows_if_any(folder / "sequencing.parquet", Sequencing)), Sequencing()
    )
    unplanned = read_rows(folder / "unplanned.parquet", Unplanned)
    held = (row.order for row in unplanned if row.is_held)
    freed = {
        *(order for order in held if order in case.orders and not case.orders[order].hold),
        *rushed,
        *_newly_pinned(case, first, shifts, offsets, at),
        *_sooner(case, first, releases),
        *(row.order for row in orders if _presses(case, row)),
    }
    known = frozenset(
        row.order
        for row in orders
        if row.order in case.orders
        and row.order not in freed
        and case.orders[row.order].quantity <= row.quantity
    )
    changed = {lot.lot for lot in lots if lot.order in freed}
    targets, operations, moves = _rows(shifts, offsets, past, changed)
    listed = (*(token for window in windows for token in window.found.schedule.tokens), *tokens)
    tokens = tuple(token for token in listed if token.lot not in changed)
    end = max((row.end for rows in (operations, moves) for row in rows), default=0.0)
    whole = Baseline(targets, operations, moves, tokens, end, firm=True)
    wanted, published = {lot.lot for lot in lots}, len(summary["shifts"]) - past
    gone = frozenset(row.lot for row in operations if row.start >= at and row.lot not in wanted)
    waiting = known.intersection(row.order for row in unplanned)
    # The plan has no rows for these: it has no forecast, or that found no room.
    left_out = waiting.intersection(row.order for row in orders if row.finish is None)
    digest = plant_digest(case, {row.part for row in orders})
    if (
        published > 0
        and summary.get("plant", digest) == digest
        and not _has_more_time(case, first, shifts[past : past + published], at)
        and not _is_unpinned(case, summary, {lot.order for lot in lots})
        and _is_small_news(Problem(case, first), whole, lots, left_out, at)
    ):
        whole = whole._replace(repairs=True, promises=_promises(Problem(case, first), whole, lots))
    return PlanInForce(whole, offsets[past:], published, waiting, gone, () if past else windows)


def _is_over(shift: Shift, first: Shift) -> bool:
    assert first.start
    return shift.start is None or minutes_between(shift.start, first.start) >= (shift.minutes or inf)


def _offsets(shifts: Sequence[StoredShift]) -> list[float]:
    """Without a clock, they adjoin."""
    offsets = [0.0]
    for one, following in pairwise(shifts):
        if one.shift.start and following.shift.start:
            offsets.append(offsets[-1] + minutes_between(one.shift.start, following.shift.start))
        else:
            ends = (row.end + 1 for rows in (one.operations, one.moves) for row in rows)
            offsets.append(offsets[-1] + (one.shift.minutes or max(ends, default=1.0)))
    return offsets


def _presses(case: Case, row: OrderFinish) -> bool:
    """Whether the order has changed so that its place in the plan will no longer do."""
    if (order := case.orders.get(row.order)) is None:
        return False
    due = order.due and in_utc(order.due, case.zone)
    if order.part == row.part and due and row.finish and row.finish <= due:
        return False
    sooner = due is not None and (row.due is None or due < row.due)
    return order.part != row.part or sooner or order.priority > row.priority


def _sooner(case: Case, first: Shift, releases: Sequence[Release]) -> Iterator[str]:
    """The orders that the plan had to hold back for longer than it must now."""
    for name, time in releases:
        order = case.orders.get(name)
        if order and first.start and time > max(first.start, in_utc(order.release or first.start, case.zone)):
            yield name


def _is_unpinned(case: Case, summary: dict, waiting: Collection[str]) -> bool:
    """Whether an order that still waits has lost a pin, around which the plan was built."""
    pins = Counter(entry["order"] for entry in summary.get("pins", ()))
    return any(order in waiting and count > len(case.pins_of.get(order, ())) for order, count in pins.items())


def _newly_pinned(
    case: Case, first: Shift, shifts: Sequence[StoredShift], offsets: Sequence[float], at: float
) -> Iterator[str]:
    """The orders with a pin that the plan does not keep."""
    problem, starts = Problem(case, first), defaultdict[str, list[float]](list)
    for one, offset in zip(shifts, offsets) if case.pins else ():
        orders = {lot.lot: lot.order for lot in one.lots}
        for row in one.operations:
            pins = case.pins_of.get(orders[row.lot], ()) if row.start + offset >= at else ()
            yield from (
                pin.order for pin in pins if pin.fixes_machine(row.step) and pin.machine != row.machine
            )
            starts[row.lot].append(row.start + offset)
    for order in case.pins_of:
        for pin, minute in problem.pinned_starts(Lot("", order, "", None, 0)):
            if not any(abs(start - minute) <= 10 * TOLERANCE for start in starts[pin.lot or ""]):
                yield order


def _rows(
    shifts: Sequence[StoredShift], offsets: Sequence[float], past: int, changed: Collection[str]
) -> tuple[tuple[Target, ...], tuple[Operation, ...], tuple[Move, ...]]:
    """Of all lots but the `changed`. A step that ended in a past shift is left out."""
    targets, operations, moves = [], [], []
    for index, (one, offset) in enumerate(zip(shifts, offsets)):
        plans, tools = {lot.lot: lot.plan or "" for lot in one.lots}, {s[:2]: s.tools for s in one.steps}
        for row in sorted(one.operations):
            if row.lot not in changed and (index >= past or row.end + offset > TOLERANCE):
                number = max(1, index - past + 1)
                targets.append(
                    Target(row.lot, plans[row.lot], row.step, number, row.machine, tools[row[:2]], 0.0, 1.0)
                )
                operations.append(later(row, offset))
        moves += [later(move, offset) for move in one.moves if index >= past and move.lot not in changed]
    return tuple(targets), tuple(operations), tuple(moves)


def _has_more_time(case: Case, shift: Shift, before: Sequence[StoredShift], at: float) -> bool:
    """Whether a machine stands still for less time than the plan reckoned with."""
    for one in before:
        stops = tuple(stop for stop in one.shift.stops if stop.machine in case.machines)
        was, now = Problem(case, one.shift._replace(stops=stops)).stops, Problem(case, shift).stops
        for machine, spans in was.items():
            old, new = (
                sum(max(0.0, end - max(at, start)) for start, end in s) for s in (spans, now[machine])
            )
            if new < old - TOLERANCE:
                return True
        shift, at = shift_after(case, shift), 0.0
    return False


def _is_small_news(
    problem: Problem, whole: Baseline, lots: Sequence[Lot], left_out: Collection[str], at: float
) -> bool:
    names, planned = {lot.lot for lot in lots}, {target.lot for target in whole.targets}
    coming = [(row.lot, row.end - row.start - row.paused) for row in whole.operations if row.start >= at]
    gone = sum(minutes for lot, minutes in coming if lot not in names)
    new = (lot for lot in lots if lot.lot not in planned and lot.order not in left_out)
    return gone + sum(map(problem.work, new)) <= _SMALL_NEWS * sum(minutes for _, minutes in coming)


def _promises(problem: Problem, whole: Baseline, lots: Sequence[Lot]) -> tuple[Promise, ...]:
    """An order that was on time is promised its due time, and a late one about the finish that it had."""
    late, spare, ends = dict[str, float](), grace(whole), finishes(whole)
    for lot in lots:
        if ends.get(lot.lot, -inf) > problem.due(lot) + TOLERANCE:
            late[lot.order] = max(late.get(lot.order, -inf), ends[lot.lot] + spare)
    return tuple(Promise(*entry) for entry in late.items())
