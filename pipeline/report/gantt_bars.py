"""What a Gantt chart draws of a plan and its forecast, in minutes from the plan's start."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from fmsplan.data.moments import in_utc
from fmsplan.data.records import TOLERANCE, Lot
from fmsplan.pipeline.report.plan_view import PlannedStep, PlanView
from fmsplan.pipeline.report.spans import joined, without
from fmsplan.pipeline.report.wording import shift_name
from fmsplan.stages.timing.rows import entered

# Later kinds cover earlier ones. Each has a style in web/gantt_paint.js and in gantt_image.py.
KINDS = {
    "stop": "stopped",
    "pause": "paused",
    "held": "waits on the machine",
    "blocked": "blocked",
    "setup": "set-up",
    "step": "machining",
    "trip": "trip",
    "change": "tool change",
}
_INSTANT_KINDS = ("step", "trip", "change")  # drawn even if they take no time
_DECIMALS = 3


class Bar(NamedTuple):
    kind: str
    lane: int
    start: float
    end: float
    lot: str | None
    note: str = ""
    forecast: bool = False


class Gantt:
    """Lanes go by number, machines first, as a vehicle may have a machine's name."""

    def __init__(self, plan: PlanView) -> None:
        self.plan = plan
        named = {move.vehicle for shift in plan.shifts for move in shift.stored.moves}
        named |= {stop.machine for shift in plan.shifts for stop in shift.outages}
        self.vehicles = sorted(named, key=lambda name: (len(name), name))
        self.bars = [
            bar for bar in self._bars() if bar.end - bar.start > TOLERANCE or bar.kind in _INSTANT_KINDS
        ]
        ends: dict[str | None, float] = {}
        for bar in self.bars:
            ends[bar.lot] = max(ends.get(bar.lot, 0.0), bar.end)
        self.late = {
            name
            for name, lot in plan.lots.items()
            if name in ends
            and (due := self._due(lot.order)) is not None
            and ends[name] > due + 10**-_DECIMALS
        }

    def _due(self, name: str) -> float | None:
        order = self.plan.case.orders.get(name)
        return self.plan.minute(in_utc(order.due, self.plan.case.zone)) if order and order.due else None

    def _bars(self) -> Iterator[Bar]:
        plan = self.plan
        vehicles = {name: lane for lane, name in enumerate(self.vehicles, len(plan.machines))}
        for shift in plan.shifts:
            at = shift.offset
            for lanes, stops in ((plan.machines, shift.stops), (vehicles, shift.outages)):
                for stop in stops:
                    yield Bar("stop", lanes[stop.machine], at + stop.start, at + stop.end, None, stop.reason)
            for move in shift.stored.moves:
                way, span = f"{move.origin} → {move.destination}", (at + move.start, at + move.end)
                yield Bar("trip", vehicles[move.vehicle], *span, move.lot, way, not shift.firm)
        for work in plan.work:
            yield from _step_bars(work, plan.machines[work.row.machine])
        changes: dict[tuple[str, float, float, bool], list[str]] = {}
        for shift, change, _, at, spans in plan.retools:
            for start, end in (spans or [(at, at)]) if change.machine in plan.machines else ():
                notes = changes.setdefault((change.machine, start, end, shift.firm), [])
                notes.append(f"{change.action} {change.tool}")
        for (machine, start, end, firm), notes in changes.items():
            yield Bar("change", plan.machines[machine], start, end, None, ", ".join(notes), not firm)

    def for_scripts(self) -> dict[str, Any]:
        """Kinds and lots go by number too, to keep the page small."""
        plan, kinds = self.plan, {kind: number for number, kind in enumerate(KINDS)}
        drawn = dict.fromkeys(bar.lot for bar in self.bars if bar.lot is not None)
        lots = [plan.lots.get(name) or Lot(name, name, "", None, 0) for name in drawn]
        numbers: dict[str | None, int] = {name: number for number, name in enumerate(drawn)}
        start, open_time = plan.clock(0), joined((one.offset, one.offset + one.span) for one in plan.shifts)
        end = max([1.0, *(bar.end for bar in self.bars), *(span[1] for span in open_time)])
        marks = [(plan.revision.at, "replanned")] if plan.revision else []
        marks += [
            (one.offset + one.shift.minutes, "shift ends")
            for one in plan.firm
            if one.shift.minutes and one.span > one.shift.minutes + TOLERANCE
        ]
        return {
            "start": start and start.timestamp(),
            "end": end,
            "kinds": list(KINDS.items()),
            "machines": list(plan.machines),
            "vehicles": self.vehicles,
            "shifts": [
                (
                    one.offset,
                    one.offset + one.span,
                    shift_name(one.shift.name) if one.shift.name else f"shift {one.number}",
                )
                for one in plan.shifts
            ],
            "closed": without([(0.0, end)], open_time),
            "unattended": plan.unattended,
            "forecast": next((one.offset for one in plan.shifts if not one.firm), None),
            "marks": marks,
            "dues": [(name, self._due(name)) for name in dict.fromkeys(lot.order for lot in lots)],
            "lots": [(lot.lot, lot.order, lot.part, lot.quantity, lot.lot in self.late) for lot in lots],
            "bars": [
                (
                    kinds[kind],
                    lane,
                    round(since, _DECIMALS),
                    round(until, _DECIMALS),
                    numbers.get(lot),
                    note,
                    int(forecast),
                )
                for kind, lane, since, until, lot, note, forecast in self.bars
            ],
        }


def _step_bars(work: PlannedStep, lane: int) -> Iterator[Bar]:
    row, note = work.row, f"step {work.row.step}" + ", under way as the plan begins" * work.carried
    begins = work.setting_up[0][0] if work.setting_up else row.start
    spans = {
        "held": [(max(0.0, entered(row)), begins)],
        "pause": without([(begins, row.end)], work.setting_up + work.cutting),
        "setup": work.setting_up,
        "step": work.cutting,
        "blocked": [(row.end, row.leave)],
    }
    for kind, own in spans.items():
        for start, end in own:
            yield Bar(kind, lane, start, end, row.lot, note, not work.shift.firm)
