"""A layout design for people: its page, and its lines on the terminal."""

from collections.abc import Iterator
from math import isclose

from fmsplan.data.design.layout_case import TODAY, LayoutCase
from fmsplan.data.design.layout_records import COSTS
from fmsplan.pipeline.design.layout.accounts import Accounts
from fmsplan.pipeline.design.report import Picture, Tile, figure_text, report_page
from fmsplan.pipeline.design.study import Design
from fmsplan.pipeline.report.listing import Kind, Listing

_MOST_DRAWN = 12  # periods
_CAPTION = (
    "A blue arrow's width shows its pieces. An orange machine has just moved, along the dashed line. "
    "Locations are drawn from their relocation distances, so the floor may be turned or mirrored."
)


def _saving(design: Design) -> Tile | None:
    if not (given := design.summary.get("given")):
        return None
    saving, value = design.summary["saving"], given["value"]
    least = (
        "its least cost" if isclose(value, given["bound"], rel_tol=1e-7) else "the least cost found for it"
    )
    remark = f"{saving / (value or 1):.1%} of {figure_text(value)}, {least}"
    return Tile("Saving over the given layout", figure_text(saving), remark)


def describe(case: LayoutCase, design: Design) -> Iterator[str]:
    accounts = Accounts(case, design)
    yield "  " + ", ".join(f"{kind} {figure_text(cost)}" for kind, cost in accounts.totals.items())
    if saving := _saving(design):
        yield f"  {saving.name}: {saving.value} ({saving.remark})"
    yield "  Period 1: " + ", ".join(f"{machine} at {at}" for machine, at in accounts.floors[1].items())
    for period in case.periods:
        if moves := [
            f"{move.machine} to {move.destination}" for move in accounts.moves if move.period == period
        ]:
            yield f"  Before period {period}, move {', '.join(moves)}"


def _columns(**kinds: Kind) -> dict[str, Kind]:
    return {name.replace("_", " "): kind for name, kind in kinds.items()}


def _costs(accounts: Accounts, design: Design) -> Listing:
    lines = {f"Period {period}": costs for period, costs in accounts.costs.items()} | {"All": accounts.totals}
    if given := design.summary.get("given"):
        lines["All, with the given layout"] = given["costs"]
    rows = [(name, *(costs[kind] for kind in COSTS), sum(costs.values())) for name, costs in lines.items()]
    figures: dict[str, Kind] = {kind.capitalize(): "number" for kind in (*COSTS, "total")}
    return Listing("Costs", _columns(Period="text") | figures, rows)


def _machines(case: LayoutCase, accounts: Accounts) -> Listing:
    rows = []
    for period in case.periods:
        for name, machine in case.machines.items():
            load = accounts.loads[period, name]
            share = load / machine.minutes if machine.minutes else None
            rows.append((period, name, accounts.floors[period][name], load, machine.minutes, share))
    figures = _columns(Minutes_used="number", Minutes="number", Load="share")
    return Listing("Machines", _columns(Period="whole", Machine="text", Location="text") | figures, rows)


def _lists(case: LayoutCase, accounts: Accounts) -> Iterator[Listing]:
    way, price = _columns(From="text", To="text"), _columns(Distance="number", Cost="number")
    lot = _columns(Period="whole", Part="text")
    yield Listing(
        "Moves", _columns(Before_period="whole", Machine="text") | way | price, list(accounts.moves)
    )
    yield _machines(case, accounts)
    yield Listing(
        "Production",
        lot | _columns(Demand="number", Made="number", Bought="number", Held="number"),
        [
            (row.period, row.part, case.demand.get((row.part, row.period), 0), row.made, row.bought, row.held)
            for row in accounts.production
        ],
    )
    yield Listing(
        "Sublots",
        lot | _columns(Pieces="number", Plan="text", Machine_of_each_step="prose"),
        [
            (period, part, steps[0].pieces, steps[0].plan, " → ".join(step.machine for step in steps))
            for (period, part, _), steps in sorted(accounts.sublots.items())
        ],
    )
    columns = _columns(Period="whole") | way | _columns(Pieces="number") | price
    yield Listing("Flows", columns, list(accounts.flows))


def report(case: LayoutCase, design: Design) -> str:
    from fmsplan.pipeline.design.layout import picture  # matplotlib is slow to import

    accounts, demand = Accounts(case, design), sum(case.demand.values())
    made = sum(row.made for row in accounts.production)
    tiles = [
        *filter(None, [_saving(design)]),
        Tile(
            "Machine moves",
            str(len(accounts.moves)),
            f"{design.summary['options'].get('mode', 'dynamic')} layout",
        ),
        Tile("Made in house", f"{made / (demand or 1):.0%}", f"of {figure_text(demand)} pieces"),
    ]
    drawn = [period for period in accounts.floors if period != TODAY or accounts.moves][: _MOST_DRAWN + 1]
    rest = f" The periods after {drawn[-1]} are in the lists." if drawn[-1] < case.periods[-1] else ""
    sections: tuple[Picture | Listing, ...] = (
        Picture("The floor in each period", picture.floors(accounts, drawn), _CAPTION + rest),
        Picture("Cost breakdown", picture.breakdown(accounts.totals, design.summary.get("given"))),
        _costs(accounts, design),
        *_lists(case, accounts),
    )
    return report_page("Layout design", "Total cost", design, tiles, sections)
