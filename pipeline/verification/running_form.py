"""Rules of form for a running plan. Its shifts can be joined only if they hold."""

from collections import Counter
from collections.abc import Iterator
from math import isfinite

from fmsplan.data.case import Case, parse_tools
from fmsplan.data.records import Cell
from fmsplan.pipeline.verification.plan import Plan, PlanRules
from fmsplan.pipeline.verification.revisions import unknown_places
from fmsplan.pipeline.verification.state import advanced, described, resumed
from fmsplan.pipeline.verification.tolerance import exceeds, show


def one_shift(plan: Plan) -> Iterator[str]:
    first, count = plan.shifts[0], len(plan.shifts)
    if count > 1 and (first.revision or first.period.minutes is None):
        kind = "that is revised" if first.revision else "without a shift length"
        yield f"a running plan {kind} has one shift, and summary.json lists {count}"


def _running_steps(case: Case, cell: Cell) -> Iterator[str]:
    spots = {(row.lot, row.place) for row in cell.positions if row.spot == "machine" and not row.entered}
    steps = {lot.lot: resumed(case, lot).first_step for lot in cell.lots}
    for row in cell.running:
        if (row.lot, row.machine) not in spots or steps.get(row.lot) not in (None, row.step):
            yield f"step {row.step} of lot {row.lot} is running, and the lot is not on {row.machine} for it"
        if exceeds(row.left, row.minutes):
            yield f"step {row.step} of lot {row.lot} has {show(row.left)} of {show(row.minutes)} minutes left"
        try:
            parse_tools(row.tools, row.minutes)
        except ValueError as error:
            yield f"step {row.step} of lot {row.lot} has unreadable tools: {error}"


def _cell_faults(case: Case, cell: Cell) -> Iterator[str]:
    amounts = [minutes for row in cell.running for minutes in (row.minutes, row.left)]
    amounts += [
        minutes for state in cell.machines for minutes in (state.setup_done, state.used, state.changing)
    ]
    times = [row.ready for row in cell.positions] + [row.ready for row in cell.vehicles]
    wrong = [figure for figure in amounts + times if not isfinite(figure)]
    yield from (
        f"{figure} is no number of minutes" for figure in wrong + [a for a in amounts if exceeds(0, a)]
    )
    yield from unknown_places(case, cell.positions, cell.vehicles)
    for kind, rows in (("lot", cell.lots), ("running lot", cell.running), ("machine", cell.machines)):
        for name, count in Counter(row[0] for row in rows).items():
            if count > 1:
                yield f"{kind} {name} is listed {count} times"
    for name in sorted({lot.lot for lot in cell.lots} ^ {row.lot for row in cell.positions}):
        yield f"lot {name} is in only one of `lots` and `positions`"
    yield from (f"lot {lot.lot} has {lot.quantity} pieces" for lot in cell.lots if lot.quantity < 1)
    for row in cell.positions:
        if row.entered and row.spot != "machine":
            yield f"lot {row.lot} has entered a machine, and has the spot '{row.spot}'"
    yield from _running_steps(case, cell)


def cells(plan: Plan) -> Iterator[str]:
    files = {"opening": plan.opening.cell, "closing": plan.closing_cell}
    files |= {"revision": plan.cell} if plan.shifts[0].revision else {}
    for file, cell in files.items():
        yield from (f"{file}.parquet, cell: {fault}" for fault in _cell_faults(plan.case, cell))


def carried_rows(plan: Plan) -> Iterator[str]:
    first = plan.shifts[0]
    rows, needed = (
        Counter(row[:3] for row in first.carried),
        Counter(r[:3] for r in plan.opening.cell.running),
    )
    for lot, step, machine in needed - rows:
        yield f"carried.parquet lacks step {step} of lot {lot}, which is running on {machine}"
    for lot, step, machine in rows - needed:
        yield f"carried.parquet has a row too many for step {step} of lot {lot} on {machine}"
    earlier = {*rows, *(row[:3] for row in first.operations if row[:2] in first.fixed_steps)}
    for row in plan.cell.running if first.revision else ():
        if row[:3] not in earlier:
            yield f"step {row.step} of lot {row.lot} runs at the revision, and is neither fixed nor carried"


def lot_continued(plan: Plan) -> Iterator[str]:
    """A batch row without steps need only name the same lot."""
    case, left = plan.case, {lot.lot: lot for lot in plan.opening.started}
    unwanted = {lot.lot for lot in plan.opening.cell.lots} - left.keys()
    for lot in plan.opening.cell.lots:
        if lot.lot in left and resumed(case, lot) != resumed(case, left[lot.lot]):
            yield f"opening.parquet has lot {lot.lot} as {described(left[lot.lot])}, and as {described(lot)}"
    for row in plan.opening.cell.running:
        if row.lot in left:
            left[row.lot] = advanced(case, left[row.lot], row.step)
    for shift in plan.shifts:
        for lot in shift.batch:
            known, steps = left.get(lot.lot), shift.steps_of(lot)
            expected = resumed(case, known or lot._replace(first_step=None))
            taken = resumed(case, lot if steps else lot._replace(first_step=expected.first_step))
            if lot.lot in unwanted:
                yield f"lot {lot.lot} is in the batch of shift {shift.number}, and no order needs it"
            elif taken != expected:
                yield (
                    f"lot {lot.lot} goes on in shift {shift.number} as {described(taken)}, "
                    f"and was left as {described(known and expected)}"
                )
            left[lot.lot] = advanced(case, taken, max(steps)) if steps else taken


RULES: PlanRules = {
    "shift-folders": one_shift,
    "cell": cells,
    "carried-rows": carried_rows,
    "lot-continued": lot_continued,
}
