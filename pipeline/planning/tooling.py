"""What the tool room does for a running cell, shift by shift."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from math import inf

from fmsplan.data.case import parse_tools
from fmsplan.data.records import TOLERANCE, ToolCopy
from fmsplan.stages.core.toolroom import Retooling, Wear, mounts_of, needs_of, retool, worn
from fmsplan.stages.timing.timeline import Timeline
from fmsplan.stages.timing.tool_log import ToolLog


def wear_by_shift(timeline: Timeline, until: float = inf, since: float = -inf) -> dict[int, Wear]:
    """A step wears its tools as it cuts, and holds them in every shift that it reaches."""
    wear: dict[int, Wear] = defaultdict(lambda: defaultdict(float))
    for key, spans in timeline.cutting().items():
        row, step = timeline.operations[key], timeline.carried.get(key) or timeline.steps[key]
        pieces = timeline.lots[row.lot].quantity
        tools = (
            parse_tools(step.tools, step.minutes / pieces)
            if timeline.has_begun(row, until)
            and not (timeline.has_begun(row, since) and row.end <= since + TOLERANCE)
            else {}
        )
        for shift, start, end in spans:
            share = max(0.0, min(end, until) - start) / step.minutes if step.minutes > TOLERANCE else 1.0
            for tool in filter(timeline.problem.case.tools.__contains__, tools):
                wear[shift][row.machine, tool] += pieces * tools[tool] * share
    return wear


def wear_until_retooled(timeline: Timeline, wear: dict[int, Wear], shift: int) -> Wear:
    """Of the shift and of the unattended ones after it."""
    total: Wear = defaultdict(float)
    for index in range(shift, max(wear, default=0) + 1):
        timeline.reach(index + 1)
        if index > shift and timeline.problem.shifts[index].can_retool:
            break
        for key, minutes in wear[index].items():
            total[key] += minutes
    return total


def toolings(
    timeline: Timeline, tools: tuple[ToolCopy, ...], wear: dict[int, Wear], first: Retooling | None = None
) -> Iterator[Retooling]:
    """Between shifts. `first` is that of a shift that is under way."""
    case, last_use = timeline.problem.case, {tool: shift for shift in sorted(wear) for _, tool in wear[shift]}
    for shift in count():
        timeline.reach(shift + 1)
        tooling = first if shift == 0 and first else Retooling(mounts_of(tools), (), tools)
        if tooling is not first and (
            timeline.problem.shifts[shift].can_retool or (shift == 0 and not tooling.magazines)
        ):
            needed, wanted = (
                wear_until_retooled(timeline, wear, shift),
                {tool for tool, last in last_use.items() if last > shift},
            )
            tooling = retool(case, tools, needs_of(case, needed), needed, wanted)
        yield tooling
        tools = worn(case, tooling.copies, wear[shift])


def with_closing_tools(
    timeline: Timeline, tools: tuple[ToolCopy, ...], first: Retooling | None
) -> Iterator[tuple[Retooling, tuple[ToolCopy, ...]]]:
    """Each shift's magazines and changes, and the copies that it leaves."""
    if timeline.problem.options.retooling != "any-time":
        wear = wear_by_shift(timeline)
        for shift, tooling in enumerate(toolings(timeline, tools, wear, first)):
            yield tooling, worn(timeline.problem.case, tooling.copies, wear[shift])
    log = ToolLog(timeline, tools)
    for shift in count():
        offset = timeline.start_of(shift)
        filled, copies = log.advance(offset), log.copies
        changes = (
            change._replace(time=max(0.0, (change.time or 0.0) - offset))
            for change in log.advance(timeline.end_of(shift))
        )
        yield Retooling(mounts_of(copies), (*filled, *changes), copies), log.copies
