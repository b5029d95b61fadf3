"""The tool room's lists: what the magazines hold, what is changed when, and where each copy comes from."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from fmsplan.data.records import TOLERANCE, ToolChange
from fmsplan.pipeline.report.listing import Kind, Listing
from fmsplan.pipeline.report.plan_view import PlanView, Retool

_TOOL_ROOM = "tool room"
_LIFE: dict[str, Kind] = {"Life left": "minutes", "Pieces left": "number"}


class Pick(NamedTuple):
    retool: Retool
    copies: int
    other: str | None  # the machine that a loaded copy comes from, or an unloaded one goes to

    @property
    def day(self) -> str:
        return self.retool.shift.day(self.retool.start - self.retool.shift.offset)


def tool_lists(plan: PlanView) -> list[Listing]:
    """The magazines, the changes, the pick list and its totals."""
    common: dict[str, Kind] = {"Shift": "whole", "Machine": "text"}
    held = [
        (shift.number, *row)
        for shift in plan.firm
        for row in sorted(shift.stored.magazines, key=lambda row: (plan.machines[row.machine], row.tool))
    ]
    columns: dict[str, Kind] = common | {
        "Action": "text",
        "Tool": "text",
        "Copies": "whole",
        **_LIFE,
    }
    changes = []
    for shift, change, copies, start, _ in sorted(
        plan.retools, key=lambda one: (one.shift.number, plan.machines.get(one.change.machine, -1))
    ):
        if shift.firm:
            when = (None, None) if change.time is None else (plan.clock(start), start - shift.offset)
            changes.append((shift.number, *change[:3], copies, *_life(plan, change), *when))
    picks = list(_picks(plan))
    return [
        Listing("Magazines", common | {"Tool": "text", "Copies": "whole"}, held),
        Listing("Tool changes", columns | {"Start": "moment", "Start minute": "number"}, changes, page_per=1),
        _pick_list(plan, picks),
        _totals(plan, picks),
    ]


def _life(plan: PlanView, change: ToolChange) -> tuple[float | None, float | None]:
    tool = plan.case.tools.get(change.tool)
    return (None, change.life_left) if tool and tool.life_pieces else (change.life_left, None)


def _picks(plan: PlanView) -> Iterator[Pick]:
    """A copy goes straight to another machine if a like one is loaded there later in the same shift."""
    others: list[list[str]] = [[] for _ in plan.retools]
    spare: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    turns = sorted(enumerate(plan.retools), key=lambda item: (item[1].start, item[1].change.action == "load"))
    for index, (shift, change, copies, *_) in turns:
        unloaded = spare[shift.number, change.tool, change.life_left]
        if change.action == "unload":
            unloaded += [index] * copies
            continue
        for source in [at for at in unloaded if plan.retools[at].change.machine != change.machine][:copies]:
            unloaded.remove(source)
            others[source].append(change.machine)
            others[index].append(plan.retools[source].change.machine)
    for one, machines in zip(plan.retools, others):
        for other, copies in Counter([*machines, *[None] * (one.copies - len(machines))]).items():
            yield Pick(one, copies, other)


def _is_worn(plan: PlanView, pick: Pick) -> bool:
    change = pick.retool.change
    return change.life_left is not None and change.life_left < plan.case.tools[change.tool].life - TOLERANCE


def _pick_list(plan: PlanView, picks: list[Pick]) -> Listing:
    columns: dict[str, Kind] = {"Day": "text", "Shift": "whole", "Start": "moment", "End": "moment"}
    columns |= {"Start minute": "number", "Machine": "text", "Action": "text", "Tool": "text"}
    columns |= {"Copies": "whole", "From": "text", "To": "text", **_LIFE, "Forecast": "text"}
    rows = []
    for pick in picks:
        shift, change, _, start, spans = pick.retool
        when = plan.clock(start), plan.clock(spans[-1][1]) if spans else None, start - shift.offset
        if change.action == "unload":
            way: tuple[str | None, str | None] = None, pick.other or _TOOL_ROOM
        else:
            state = "" if change.life_left is None else ", part-worn" if _is_worn(plan, pick) else ", new"
            way = pick.other or _TOOL_ROOM + state, None
        what = *change[:3], pick.copies, *way, *_life(plan, change)
        rows.append((pick.day, shift.number, *when, *what, None if shift.firm else "yes"))
    return Listing("Tool room", columns, rows, page_per=1)


def _totals(plan: PlanView, picks: list[Pick]) -> Listing:
    sources = "From stock", "Part-worn", "From machines"
    days: dict[str, dict[str, list[Pick]]] = defaultdict(lambda: defaultdict(list))
    for pick in picks:
        if pick.retool.change.action == "load":
            days[pick.day][pick.retool.change.tool].append(pick)
    rows = []
    for day, tools in days.items():
        for tool, loads in sorted(tools.items()):
            copies: Counter[str] = Counter()
            for pick in loads:
                copies[sources[2 if pick.other else _is_worn(plan, pick)]] += pick.copies
            machines = ", ".join(sorted({pick.retool.change.machine for pick in loads}))
            first = plan.clock(loads[0].retool.start)
            rows.append((day, tool, copies.total(), *map(copies.get, sources), first, machines))
    columns: dict[str, Kind] = {"Day": "text", "Tool": "text", "Copies": "whole"}
    columns |= dict.fromkeys(sources, "whole")
    return Listing("Tool totals", columns | {"First needed": "moment", "For": "prose"}, rows, page_per=1)
