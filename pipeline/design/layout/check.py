"""Check a layout design against its case, from its tables alone."""

from collections import Counter, defaultdict
from itertools import product
from math import inf, isclose

from fmsplan.data.design.layout_case import LayoutCase
from fmsplan.pipeline.design.layout.accounts import Accounts
from fmsplan.pipeline.design.study import Breaches, Design


def _same(one: float, other: float) -> bool:
    return isclose(one, other, rel_tol=1e-7, abs_tol=1e-4)


def _over(amount: float, limit: float) -> bool:
    return amount > limit and not _same(amount, limit)


def _form(case: LayoutCase, design: Design) -> Breaches:
    """What the other rules take for granted."""
    for table, column, names in ("layout", "machine", case.machines), ("production", "part", case.parts):
        rows = Counter((row.period, getattr(row, column)) for row in design.tables[table])
        wanted = Counter(product(case.periods, names))
        for key in (rows - wanted) + (wanted - rows):
            yield "form", f"{table} has {rows[key]} rows for {key[1]} in period {key[0]}, not {wanted[key]}"
    for row in design.tables["layout"]:
        if row.location not in case.locations:
            yield "form", f"{row.location} is no location"
    for row in design.tables["production"]:
        if not all(0 <= amount < inf for amount in (row.made, row.bought, row.held)):
            yield "form", f"{row.part} has an impossible quantity in period {row.period}"
    options = {
        (row.part, row.plan, row.step, row.machine, row.capability, row.minutes) for row in case.routings
    }
    for row in design.tables["sublots"]:
        if (row.part, row.plan, row.step, row.machine, row.capability, row.minutes) not in options:
            yield "route", f"no routing runs step {row.step} of {row.part} on {row.machine} as written"
        if row.period not in case.periods or not 0 < row.pieces < inf:
            yield "form", f"sublot {row.sublot} of {row.part} has an impossible period or size"


def _floors(case: LayoutCase, accounts: Accounts, mode: str) -> Breaches:
    for period in case.periods:
        floor = accounts.floors[period]
        for location, count in Counter(floor.values()).items():
            if count > 1:
                yield "location", f"{location} holds {count} machines in period {period}"
        if mode == "static" and floor != accounts.floors[1]:
            yield "mode", f"the layout is static, yet machines have moved in period {period}"
        if mode == "given" and floor != case.given.get(period):
            yield "mode", f"period {period} has not the given layout"


def _sublots(case: LayoutCase, accounts: Accounts) -> Breaches:
    for (period, part, number), steps in accounts.sublots.items():
        plan, pieces = steps[0].plan, steps[0].pieces
        wanted = [(plan, step, pieces) for step in case.plans[part][plan]]
        if [(row.plan, row.step, row.pieces) for row in steps] != wanted:
            yield (
                "route",
                f"sublot {number} of {part} in period {period} does not run one whole plan as a unit",
            )
    for (period, part), count in Counter(key[:2] for key in accounts.sublots).items():
        if count > case.parts[part].max_sublots:
            yield "sublots", f"{part} has {count} sublots in period {period}, more than its max_sublots"


def _stock(case: LayoutCase, accounts: Accounts) -> Breaches:
    made: dict[tuple[int, str], float] = defaultdict(float)
    for (period, part, _), steps in accounts.sublots.items():
        made[period, part] += steps[0].pieces
    stock = dict.fromkeys(case.parts, 0.0)
    for row in sorted(accounts.production):
        where, demand = f"{row.part} in period {row.period}", case.demand.get((row.part, row.period), 0.0)
        if not _same(row.made, made[row.period, row.part]):
            yield "sublots", f"the sublots of {where} do not add up to the {row.made:g} pieces made"
        if not _same(stock[row.part] + row.made + row.bought, demand + row.held):
            yield "demand", f"stock, making and buying of {where} do not match its demand and what is held"
        if case.parts[row.part].buy_cost is None and _over(row.bought, 0):
            yield "buying", f"{where} is bought, and has no buy_cost"
        if row.period == case.periods[-1] and _over(row.held, 0):
            yield "demand", f"{where} leaves stock after the last period"
        stock[row.part] = row.held


def _limits(case: LayoutCase, accounts: Accounts) -> Breaches:
    for (period, name), load in accounts.loads.items():
        if (minutes := case.machines[name].minutes) is not None and _over(load, minutes):
            yield "capacity", f"{name} works {load:g} minutes in period {period}, and has {minutes:g}"
    work: dict[tuple[int, str, str], float] = defaultdict(float)
    for steps in accounts.sublots.values():
        for row in steps:
            work[row.period, row.capability, row.machine] += row.pieces * row.minutes
    for period, (capability, machines) in product(case.periods, case.sharers.items()):
        least = case.balance * sum(work[period, capability, name] for name in machines) / len(machines)
        for name in machines:
            if _over(least, done := work[period, capability, name]):
                yield (
                    "balance",
                    f"{name} does {done:g} minutes of {capability} in period {period}, not {least:g}",
                )


def _costs(accounts: Accounts, design: Design) -> Breaches:
    total, stated = sum(accounts.totals.values()), design.summary.get("costs")
    if not _same(total, design.value):
        yield "value", f"the cost is {total:.10g}, and the summary says {design.value:.10g}"
    for kind, cost in accounts.totals.items():
        figure = stated.get(kind) if isinstance(stated, dict) else None
        if not isinstance(figure, int | float) or not _same(total, total - cost + figure):
            yield "value", f"the {kind} cost is {cost:.10g}, and the summary says {figure}"
    if design.bound is not None and _over(design.bound, total):
        yield "bound", f"the bound {design.bound:.10g} is above the cost"


def check_layout(case: LayoutCase, design: Design) -> Breaches:
    if malformed := list(_form(case, design)):
        yield from malformed
        return
    accounts, options = Accounts(case, design), design.summary.get("options")
    yield from _floors(case, accounts, options.get("mode", "") if isinstance(options, dict) else "")
    yield from _sublots(case, accounts)
    yield from _stock(case, accounts)
    yield from _limits(case, accounts)
    yield from _costs(accounts, design)
