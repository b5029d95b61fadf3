"""Check a written tooling design against its case. No code is shared with the stages."""

from collections import Counter, defaultdict
from itertools import pairwise
from math import inf

from fmsplan.data.case import Case, parse_tools
from fmsplan.data.design.tooling_records import RouteStep
from fmsplan.pipeline.design.study import Breaches, Design
from fmsplan.pipeline.verification.tolerance import show


def _exceeds(figure: float, limit: float) -> bool:
    """Pieces come from an LP, so a millionth is let pass. NaN exceeds everything."""
    return not figure <= limit + 1e-6 * max(1.0, abs(limit))


def _differs(one: float, other: float) -> bool:
    return _exceeds(one, other) or _exceeds(other, one)


def period_minutes(case: Case, name: str) -> float:
    machine = case.machines[name]
    minutes = (case.settings.shift.minutes or inf) if machine.minutes is None else machine.minutes
    return minutes * machine.efficiency


def routes_of(design: Design) -> dict[tuple[str, int], list[RouteStep]]:
    routes = defaultdict(list)
    for row in design.tables["routes"]:
        routes[row.part, row.route].append(row)
    return {key: sorted(steps, key=lambda row: row.step) for key, steps in routes.items()}


def legs_of(case: Case, steps: list[RouteStep]) -> list[tuple[str, str]]:
    transport = case.settings.transport
    places = [transport.station, *(step.machine for step in steps)]
    if transport.return_to_station:
        places.append(transport.station)
    return [(origin, target) for origin, target in pairwise(places) if origin != target]


def check_tooling(case: Case, design: Design) -> Breaches:
    # The other rules rely on known names and whole routes.
    if malformed := list(_form(case, design)):
        yield from malformed
        return
    for rule in (_demand, _machines, _tools, _distance):
        yield from rule(case, design)


def _form(case: Case, design: Design) -> Breaches:
    for machine, tool, copies in design.tables["magazines"]:
        if machine not in case.machines or tool not in case.tools or copies < 1:
            yield "magazine", f"{copies} of {tool} on {machine} is not a known tool on a known machine"
    for (part, number), steps in routes_of(design).items():
        name, first = f"route {number} of {part}", steps[0]
        plan = case.routes.get(part, {}).get(first.plan, ())
        if [(row.plan, row.step) for row in steps] != [(first.plan, step[0].step) for step in plan]:
            yield "route", f"{name} does not run each step of one plan once"
            continue
        if not 0 <= first.pieces < inf or any(row.pieces != first.pieces for row in steps):
            yield "route", f"{name} does not take one number of pieces, 0 or more, through all its steps"
        for row, step in zip(steps, plan):
            if (row.machine, row.tools, row.minutes) not in [
                (one.machine, one.tools, one.minutes) for one in step
            ]:
                yield "route", f"step {row.step} of {name} is no row of the routings"


def _demand(case: Case, design: Design) -> Breaches:
    ordered: Counter[str] = Counter()
    made: dict[str, float] = defaultdict(float)
    for order in case.orders.values():
        ordered[order.part] += order.quantity
    for (part, _), steps in routes_of(design).items():
        made[part] += steps[0].pieces
    for part in sorted({*ordered, *made}):
        if _differs(made[part], ordered[part]):
            yield "demand", f"{show(made[part])} of {part} are made, and {ordered[part]} are ordered"


def _machines(case: Case, design: Design) -> Breaches:
    for name, machine in case.machines.items():
        load = sum(row.pieces * row.minutes for row in design.tables["routes"] if row.machine == name)
        if _exceeds(load, minutes := period_minutes(case, name)):
            yield "machine-time", f"{name} works {show(load)} minutes, and has {show(minutes)}"
        mounts = [row for row in design.tables["magazines"] if row.machine == name]
        slots = sum(row.copies * case.tools[row.tool].slots for row in mounts)
        if machine.magazine_slots is not None and slots > machine.magazine_slots:
            yield "slots", f"{name}'s tools take {slots} slots, and it has {machine.magazine_slots}"


def _tools(case: Case, design: Design) -> Breaches:
    mounted: dict[str, Counter[str]] = defaultdict(Counter)
    worn: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for machine, name, copies in design.tables["magazines"]:
        mounted[name][machine] += copies
    for row in design.tables["routes"]:
        for name, wear in parse_tools(row.tools, row.minutes).items():
            worn[name][row.machine] += row.pieces * wear
    pooled = case.settings.plan.tool_life == "pooled"
    for name, tool in case.tools.items():
        if tool.copies is not None and mounted[name].total() > tool.copies:
            yield (
                "copies",
                f"{mounted[name].total()} copies of {name} are mounted, and there are {tool.copies}",
            )
        if pooled and _exceeds(total := sum(worn[name].values()), tool.life):
            yield "tool-life", f"{name} cuts {show(total)} minutes, and lasts {show(tool.life)}"
        for machine, wear in worn[name].items():
            if not mounted[name][machine]:
                yield "tools", f"{name} is used on {machine}, and is not mounted there"
            elif not pooled and _exceeds(wear, life := mounted[name][machine] * tool.life):
                yield "tool-life", f"{name} cuts {show(wear)} minutes on {machine}, and lasts {show(life)}"


def _distance(case: Case, design: Design) -> Breaches:
    carried: dict[tuple[str, str], float] = defaultdict(float)
    listed: dict[tuple[str, str], float] = defaultdict(float)
    for steps in routes_of(design).values():
        for leg in legs_of(case, steps):
            carried[leg] += steps[0].pieces
    total = sum(pieces * case.distance(*leg) for leg, pieces in carried.items())
    for origin, target, pieces, distance in design.tables["flows"]:
        listed[origin, target] += pieces
        if (origin, target) not in case.travel or _differs(distance, case.distance(origin, target)):
            yield "flows", f"the distance from {origin} to {target} is not the travel table's"
    for leg in sorted({*carried, *listed}):
        if _differs(listed[leg], carried[leg]):
            yield (
                "flows",
                f"{' → '.join(leg)} lists {show(listed[leg])} pieces, and carries {show(carried[leg])}",
            )
    if _differs(design.value, total):
        yield "value", f"the value is {show(design.value)}, and the routes travel {show(total)}"
    if design.bound is not None and _exceeds(design.bound, total):
        yield "bound", f"the bound {show(design.bound)} is above the distance {show(total)}"
