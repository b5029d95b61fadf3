"""The state that a plan starts from: what the last plan left, corrected by the shop floor's tables."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from math import inf

from fmsplan.data.case import Case, Progress
from fmsplan.data.moments import in_utc
from fmsplan.data.records import BegunLot, Finished, Lot, PlantState, ToolCopy
from fmsplan.pipeline.planning.cell import fitted_cell
from fmsplan.pipeline.planning.planned import Planned

_EMPTY = PlantState()


def opening_state(case: Case, carried: PlantState = _EMPTY) -> PlantState:
    """Every row of the floor's tables counts here. A site first sets aside those that it has used."""
    made = Counter(dict(carried.finished))
    lots = {lot.lot: lot for lot in carried.started}
    cell = fitted_cell(case, carried.cell, {row.lot for row in case.progress if row.lot})
    inside, cutting = {lot.lot for lot in cell.lots}, {step.lot for step in cell.running}
    for row in case.progress:
        lots.pop(row.lot or "", None)
    # A report counts a lot that is on its way out, and the plan will count it once it is.
    leaving = Counter[str]()
    for lot in lots.values():
        leaving[lot.order] += lot.quantity * (
            (lot.first_step or 0) > max(_step_numbers(case, lot), default=inf)
        )
    for row in case.progress:
        made[row.order] = max(0, made[row.order] + gained(case, carried, row))
    for row in case.progress:
        if row.finished is not None:
            made[row.order] = max(0, row.finished - leaving[row.order])
    going_on = reported_lots(case, carried)
    for lot in lots.values():
        steps = _step_numbers(case, lot)
        later = [step for step in steps if step >= (lot.first_step or 0)]
        if steps and (lot.lot in cutting or (lot.lot in inside and not later)):
            going_on.append(lot)
        elif later:
            going_on.append(lot._replace(first_step=later[0], last_step=None))
        elif steps:  # what it still had to do has left the routing
            made[lot.order] += lot.quantity
    for scrap in case.scrap:
        made[scrap.order] = max(0, made[scrap.order] - scrap.quantity)
    return PlantState(
        tuple(Finished(order, made[order]) for order in case.orders if made[order]),
        still_wanted(case, going_on, made, inside),
        _tools(case, carried.tools),
        cell,
        with_names(
            (row for row in carried.begun if row.order in case.orders),
            (BegunLot(row.order, row.lot) for row in case.progress if row.lot and row.order in case.orders),
        ),
    )


def closing_state(planned: Planned, opening: PlantState) -> PlantState:
    """The plan's last state, with the names that it has used."""
    lots = (lot for plan in planned.shifts for lot in plan.loading.lots)
    return planned.state._replace(begun=with_names(opening.begun, lots))


def with_names(begun: Iterable[BegunLot], lots: Iterable[Lot | BegunLot]) -> tuple[BegunLot, ...]:
    return tuple(dict.fromkeys([*begun, *(BegunLot(lot.order, lot.lot) for lot in lots)]))


def is_through(case: Case, row: Progress) -> bool:
    """Whether the row says that its lot has done its last step."""
    plans = case.routes.get(case.orders[row.order].part, {}) if row.order in case.orders else {}
    route = plans.get(row.plan or next(iter(plans), ""), ())
    return bool(route) and row.last_step is not None and row.last_step >= route[-1][0].step


def gained(case: Case, carried: PlantState, row: Progress) -> int:
    """The finished pieces that a lot's row adds or takes back. An order's `finished` overrides this."""
    if not (row.lot and row.quantity):
        return 0
    counted = (row.order, row.lot) in carried.begun and all(lot.lot != row.lot for lot in carried.started)
    return row.quantity * (is_through(case, row) - counted)


def _step_numbers(case: Case, lot: Lot) -> list[int]:
    """None, if the lot's order, part or plan is gone."""
    if lot.order not in case.orders or case.orders[lot.order].part != lot.part:
        return []
    return case.step_numbers(lot.part, lot.plan)


def reported_lots(case: Case, carried: PlantState) -> list[Lot]:
    """A lag counts from the planned end of a step that is reported as planned, and else from the report."""
    lots, planned = [], {(lot.lot, lot.first_step): lot.ended for lot in carried.started}
    for row in case.progress:
        order = case.orders.get(row.order)
        if order and order.part in case.routes and row.lot and row.quantity and row.last_step is not None:
            plan = row.plan or next(iter(case.routes[order.part]))
            lot = Lot(row.lot, row.order, order.part, plan, row.quantity)
            # A lot that is past its last step is among the row's finished pieces.
            if later := [step for step in _step_numbers(case, lot) if step > row.last_step]:
                ended = planned.get((row.lot, later[0])) or (row.as_of and in_utc(row.as_of, case.zone))
                lots.append(lot._replace(first_step=later[0], ended=ended))
    return lots


def still_wanted(
    case: Case, lots: list[Lot], finished: Counter[str], inside: Container[str]
) -> tuple[Lot, ...]:
    """If an order needs fewer pieces than are under way, it keeps those that are furthest on.

    A lot `inside` the cell cannot lose pieces.
    """
    wanted = {name: order.quantity - finished[name] for name, order in case.orders.items()}
    kept = {}
    for lot in sorted(lots, key=lambda lot: -(lot.first_step or 0)):
        if (quantity := min(lot.quantity, wanted[lot.order])) > 0:
            kept[lot.lot] = lot if lot.lot in inside else lot._replace(quantity=quantity)
            wanted[lot.order] -= kept[lot.lot].quantity
    return tuple(kept[lot.lot] for lot in lots if lot.lot in kept)


def _tools(case: Case, carried: tuple[ToolCopy, ...]) -> tuple[ToolCopy, ...]:
    reported = _reported_copies(case, carried)
    places, seen = {row.machine for row in case.magazines}, {copy.tool for copy in reported}
    mounted, stored = [], []
    for copy in carried:
        if copy.machine in case.machines and copy.machine not in places:
            mounted.append(copy)
        elif None not in places and (copy.machine not in places or copy.tool not in seen):
            stored.append(copy._replace(machine=None))
    return _in_the_plant(case, [*reported, *mounted, *stored])


def _reported_copies(case: Case, carried: tuple[ToolCopy, ...]) -> list[ToolCopy]:
    """A copy whose life is not reported has what the last plan left it, or else is new."""
    assumed: dict[tuple[str | None, str], list[float | None]] = defaultdict(list)
    for copy in carried:
        assumed[copy.machine, copy.tool].append(copy.life_left)
    copies = []
    for row in case.magazines:
        if row.tool:
            lives = assumed[row.machine, row.tool]
            for _ in range(row.copies):
                life = lives.pop(0) if row.life_left is None and lives else row.life_left
                copies.append(ToolCopy(row.machine, row.tool, life))
    return copies


def _in_the_plant(case: Case, copies: Iterable[ToolCopy]) -> tuple[ToolCopy, ...]:
    """No more copies, and no more life, than the table of tools allows. Earlier copies are kept first."""
    kept = []
    count: Counter[str] = Counter()
    for copy in copies:
        tool = case.tools.get(copy.tool)
        if tool is None or count[copy.tool] == tool.copies:
            continue
        life = None
        if tool.life_minutes is not None and case.settings.plan.tool_life == "per-copy":
            life = tool.life if copy.life_left is None else min(copy.life_left, tool.life)
        # Of the tool room's copies, only the part-worn ones are on record.
        if copy.machine or (life is not None and 0 < life < tool.life):
            count[copy.tool] += 1
            kept.append(copy._replace(life_left=life))
    return tuple(kept)
