"""Checks of what the shop floor reports: progress, scrap and the contents of magazines."""

from collections import Counter, defaultdict

from fmsplan.data import checks
from fmsplan.data.case import Machine, MagazineRow, Order, Pin, Progress, Scrap, Tool
from fmsplan.data.errors import Fault, did_you_mean
from fmsplan.data.routing_setups import RoutingRow
from fmsplan.data.rows import Rows


def check_progress(progress: Rows[Progress], orders: Rows[Order], routings: Rows[RoutingRow]) -> None:
    checks.unique(progress, "lot")
    warn_of_strangers(progress, orders)
    part_of = {row.order: row.part for row in orders.valid.values()}
    steps: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    for routing in routings.valid.values():
        steps[routing.part][routing.plan].add(routing.step)
    counted = {cells.get("order") for cells in progress.cells.values() if "finished" in cells}
    first: dict[str, tuple[int, int]] = {}
    for number, row in progress.valid.items():
        if row.finished is not None:
            earlier, finished = first.setdefault(row.order, (number, row.finished))
            if finished != row.finished:
                progress.fault(number, "finished", f"'{row.order}' has {finished} finished in row {earlier}")
        elif row.order not in counted:
            progress.fault(number, "finished", f"no row says how many pieces of '{row.order}' are finished")
        if row.lot and row.lot != row.order and row.lot in part_of:
            progress.fault(number, "lot", f"'{row.lot}' is the name of another order")
        if row.lot or row.last_step is not None:
            _check_lot(progress, number, {} if routings.faults else steps[part_of.get(row.order, "")])


def _check_lot(progress: Rows[Progress], number: int, plans: dict[str, set[int]]) -> None:
    row = progress.valid[number]
    for column in ("lot", "quantity", "last_step") if row.quantity != 0 else ("lot",):
        if getattr(row, column) is None:
            progress.fault(number, column, "is blank, and a lot that is part-way needs it")
    if not plans or row.last_step is None:
        return
    if row.plan is None and len(plans) > 1:
        progress.fault(number, "plan", f"is blank, and the part has the plans {', '.join(plans)}")
    elif (plan := row.plan or next(iter(plans))) not in plans:
        progress.fault(number, "plan", f"'{plan}' is not one of the part's plans {', '.join(plans)}")
    elif row.last_step not in plans[plan]:
        listed = ", ".join(map(str, sorted(plans[plan])))
        progress.fault(number, "last_step", f"'{row.last_step}' is not one of the part's steps {listed}")


def warn_of_strangers(rows: Rows[Progress] | Rows[Scrap] | Rows[Pin], orders: Rows[Order]) -> None:
    """Reports and pins outlive their orders, so these are no fault, and one warning does for them all."""
    names = set(orders.column("order").values())
    strangers = [(number, name) for number, name in rows.column("order").items() if name not in names]
    if strangers:
        number, name = strangers[0]
        others = f", like {len(strangers) - 1} more" if len(strangers) > 1 else ""
        message = f"'{name}' is not in {orders.file}, so the row is left out{others}"
        rows.warnings.append(Fault(rows.file, number, "order", message + did_you_mean(name, names)))


def check_magazines(magazines: Rows[MagazineRow], machines: Rows[Machine], tools: Rows[Tool]) -> None:
    checks.refers(magazines, "machine", machines)
    checks.refers(magazines, "tool", tools)
    tool_of = {row.tool: row for row in tools.valid.values()}
    room = {row.machine: row.magazine_slots for row in machines.valid.values()}
    slots: Counter[str] = Counter()
    copies: Counter[str] = Counter()
    for number, row in magazines.valid.items():
        if row.machine is None and row.tool is None:
            magazines.fault(number, "tool", "is blank, and so is the machine")
        if tool := tool_of.get(row.tool or ""):
            copies[tool.tool] += row.copies
            if tool.copies is not None and copies[tool.tool] > tool.copies:
                message = (
                    f"makes {copies[tool.tool]} copies of '{tool.tool}', and the plant has {tool.copies}"
                )
                magazines.fault(number, "copies", message)
            if row.machine and (limit := room.get(row.machine)) is not None:
                slots[row.machine] += row.copies * tool.slots
                if slots[row.machine] > limit:
                    message = f"fills {slots[row.machine]} slots of '{row.machine}', which has {limit}"
                    magazines.fault(number, "copies", message)
