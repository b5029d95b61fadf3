"""Share the tool wear of a running plan's steps among the shifts in which they cut."""

from collections.abc import Iterator

from fmsplan.data.case import parse_tools
from fmsplan.data.records import Operation
from fmsplan.pipeline.verification.plan import Cut
from fmsplan.pipeline.verification.timeline import Timeline


def _shares(
    line: Timeline, row: Operation, index: int, minutes: float, left: float
) -> Iterator[tuple[int, float, bool]]:
    """Each shift from `index` on, the step's share in it, and whether that lies before a revision.

    `left` is how many of its `minutes` the step has to cut in this plan.
    """
    if row[:2] in line.fixed_steps:
        running = line.under_way.get((row.lot, row.step))
        yield index, max(0.0, left - (running.left if running else 0.0)) / minutes if minutes else 1.0, True
        if not running:
            return
    elif not minutes:
        yield index, 1.0, False
        return
    last = min(max(index, line.shift_ending(row.end)), len(line.listed) - 1)
    if row[:2] not in line.fixed_steps and line.shift_ending(row.end) <= index:
        yield index, 1.0, False
        return
    for number, period in enumerate(line.listed[index : last + 1], index):
        cut = line.step_time(row).minutes(max(row.start, period.start), min(row.end, period.end))
        yield number, cut / (minutes or 1.0), False


def steps_with_wear(line: Timeline) -> Iterator[tuple[Operation, int, dict[str, float], float, float]]:
    """Each step with its first shift, its whole wear and minutes, and the minutes that are this plan's."""
    rows = {(row.lot, row.step): row for row in line.all_steps}
    for step in line.plan.opening.cell.running:
        pieces = line.passengers[step.lot].quantity
        per_piece = parse_tools(step.tools, step.minutes / pieces)
        wear = {tool: pieces * minutes for tool, minutes in per_piece.items() if tool in line.case.tools}
        yield rows[step.lot, step.step], 0, wear, step.minutes, step.left
    for index, shift in enumerate(line.plan.shifts):
        for loaded, routing in shift.routings.items():
            wear = {tool: shift.lots[loaded.lot].quantity * each for tool, each in routing.wear.items()}
            yield rows[loaded.lot, loaded.step], index, wear, loaded.minutes, loaded.minutes


def cuts_by_shift(line: Timeline) -> list[list[Cut]]:
    """A step has a cut in every shift that it is paused through too, as it holds its tools there."""
    found: list[list[Cut]] = [[] for _ in line.listed]
    for row, first, wear, minutes, left in steps_with_wear(line):
        for index, share, past in _shares(line, row, first, minutes, left) if wear else ():
            shared = {tool: share * whole for tool, whole in wear.items()}
            found[index].append(Cut(row.lot, row.step, row.machine, shared, past))
    return found
