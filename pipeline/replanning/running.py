"""Revise a running plan: cut its timeline at the event, and plan on from where everything then stands."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from math import ceil, inf
from pathlib import Path

from fmsplan.data.artifacts import read_one
from fmsplan.data.calendar import longest_shift, shift_from
from fmsplan.data.case import Case, Downtime, parse_tools
from fmsplan.data.events import Events
from fmsplan.data.records import (
    TOLERANCE,
    Cell,
    Finished,
    Lot,
    Mount,
    PlantState,
    Revision,
    Shift,
    ToolCopy,
    VehiclePosition,
)
from fmsplan.data.settings_reader import with_options
from fmsplan.data.stage_records import Opening
from fmsplan.pipeline.pins.settling import cut_with_pins, with_starts
from fmsplan.pipeline.planning.folding import fold
from fmsplan.pipeline.planning.looking_ahead import LookAhead
from fmsplan.pipeline.planning.news import read_plan_in_force
from fmsplan.pipeline.planning.planned import Planned
from fmsplan.pipeline.planning.running import NotEmptied, RunningLoop
from fmsplan.pipeline.planning.state import still_wanted, with_names
from fmsplan.pipeline.planning.tooling import wear_by_shift, wear_until_retooled
from fmsplan.pipeline.publishing.timelines import read_timeline
from fmsplan.pipeline.replanning.earlier import Earlier
from fmsplan.pipeline.replanning.events import UNREVISED, revision_for, stand_still, with_former_orders
from fmsplan.pipeline.replanning.pins import with_breakdowns
from fmsplan.pipeline.runner import Runner
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.lots.book import make_lots
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.toolroom import (
    Retooling,
    after_changes,
    lives_of,
    mounts_of,
    needs_of,
    net_changes,
    pinned_mounts,
    retool,
    worn,
)
from fmsplan.stages.timing.encoding import EARLIER_STEP
from fmsplan.stages.timing.timeline import Timeline
from fmsplan.stages.timing.tool_log import ToolLog

# The rest of the time is for a running cell, if the shift can no longer end empty.
_FOR_EMPTYING = 0.6
_NOT_EMPTIED = "the cell can no longer be emptied by the shift's end, so its work runs on into the next shift"


def lasting_downtime(shift: Shift, revision: Revision) -> list[Downtime]:
    """A breakdown may outlast the shift."""
    start, length = shift.start, shift.minutes
    assert start and length
    return [
        Downtime(
            machine=stop.machine,
            start=start + timedelta(minutes=length),
            end=start + timedelta(minutes=stop.end),
        )
        for stop in revision.stops
        if stop.end > length + TOLERANCE
    ]


def _with_returning_lots(case: Case, earlier: Earlier, whole: Timeline, at: float) -> Earlier:
    """A lot that was sent out of the cell part-way, and may now go on, enters it as from an earlier shift."""
    closing = read_one(earlier.folder / "closing.parquet", PlantState)
    inside = {lot.lot for lot in whole.cell_at(at, 0.0)[0].lots}
    left = whole.begun_by(at) - inside - earlier.struck
    outside = {lot.lot: lot for lot in closing.started if lot.lot in left}
    if not outside:
        return earlier
    wanted = make_lots(Problem(case, longest_shift(case)), closing, running=True).lots
    back = {lot.lot: outside[lot.lot] for lot in wanted if lot.lot in outside}
    started = (*(lot for lot in earlier.opening.started if lot.lot not in back), *back.values())
    begun = with_names(earlier.opening.begun, back.values())
    return earlier._replace(opening=earlier.opening._replace(started=started, begun=begun)).without(back)


def _end_needless_pauses(timeline: Timeline, at: float) -> None:
    """A step that waited for machine minutes which a struck lot has not used after all may be over by now."""
    for step in timeline.cell_at(at, 0.0)[0].running:
        if step.left <= TOLERANCE:
            row = timeline.operations[step[:2]]
            paused = at - row.start - timeline.minutes_of(step[:2])
            timeline.operations[step[:2]] = row._replace(end=at, paused=paused)


class RunningRevision:
    def __init__(self, case: Case, earlier: Earlier, events: Events) -> None:
        shift = shift_from(case, 1, earlier.stored.shift.start)
        revision = revision_for(case, shift, events, earlier.stored.revision or UNREVISED, running=True)
        at, whole = revision.at, read_timeline(case, earlier.folder, earlier.summary)
        earlier = _with_returning_lots(case, earlier, whole, at)
        stored = self.stored = earlier.stored
        self.earlier_folder = earlier.folder
        self.opening, self.events, timeline = earlier.opening, events, earlier.kept_of(whole)
        if earlier.struck:
            _end_needless_pauses(timeline, at)
        cell, driven_on = timeline.cell_at(at, 0.0)
        self.timeline, self.worn = timeline, wear_by_shift(timeline, at)[0]
        begun = timeline.begun_by(at)
        self.begun = [lot for lot in timeline.lots.values() if lot.lot in begun]
        self.revision = revision._replace(
            cell=self._with_outages(case, cell, revision, shift),
            fixed_steps=tuple(
                timeline.operations[row[:2]] for row in stored.operations if row.start < at - TOLERANCE
            ),
            fixed_moves=(*(move for move in stored.moves if move.start < at - TOLERANCE), *driven_on),
        )
        timeline.driven_on = driven_on
        self.shift = self._shift(shift, revision)
        case = self._split_the_book(with_breakdowns(case, earlier, revision), cell)
        self.case, self.revision = with_former_orders(case, earlier, self.revision, self.begun)
        self.copies = after_changes(self.opening.tools, stored.changes)
        cutting = {(step.machine, tool) for step in cell.running for tool in parse_tools(step.tools, 0.0)}
        self.pinned = pinned_mounts(case, self.copies, self.worn, cutting, events.change_magazines)

    @staticmethod
    def _with_outages(case: Case, cell: Cell, revision: Revision, shift: Shift) -> Cell:
        transport, known = case.settings.transport, {vehicle.vehicle: vehicle for vehicle in cell.vehicles}
        vehicles = []
        for name in case.fleet:
            vehicle = known.get(name, VehiclePosition(name, transport.station, revision.at))
            back = (
                min(outage.end, shift.minutes or inf) for outage in revision.outages if outage.machine == name
            )
            vehicles.append(vehicle._replace(ready=max([vehicle.ready, *back])))
        return cell._replace(vehicles=tuple(vehicles))

    def _split_the_book(self, case: Case, cell: Cell) -> Case:
        """Lots in the cell go on while their orders want them, and the rest is cut anew. Settles the pins."""
        inside = {lot.lot: lot for lot in cell.lots}
        fresh = {lot.lot for lot in self.begun} - {lot.lot for lot in self.opening.cell.lots}
        wanted = fresh | {lot.lot for lot in self.opening.started}
        rows = sorted(self.timeline.operations.values())
        last = {row.lot: row.step for row in rows if self.timeline.has_begun(row, self.revision.at)}
        self.through, going_on, finished = list[Lot](), [], Counter(dict(self.opening.finished))
        for lot in (lot for lot in self.begun if lot.lot in wanted):
            route = case.route(lot.part, lot.plan)
            reached = max(last.get(lot.lot, EARLIER_STEP), (lot.first_step or 0) - 1)
            if route and reached >= route[-1][0].step:
                self.through.append(inside.get(lot.lot, lot))
                finished[lot.order] += lot.quantity
            elif lot.lot in inside or lot.lot in last or lot.lot not in fresh:
                # One that is not inside was sent back to the station, as it could not go on.
                going_on.append(inside.get(lot.lot) or self.timeline.rest_of(lot, self.revision.at))
        self.part_way = [lot for lot in going_on if lot.lot in last]
        going_on = [lot for lot in going_on if lot.order in case.orders]
        touched = {lot.lot for lot in self.begun}
        going_on += [
            lot for lot in self.opening.started if lot.lot not in touched and lot.order in case.orders
        ]
        self.state = PlantState(
            tuple(Finished(*entry) for entry in finished.items()),
            still_wanted(case, going_on, finished, inside),
            (),
            cell,
            with_names(self.opening.begun, self.begun),
        )
        case, self.book = cut_with_pins(
            case,
            self.shift,
            lambda case: make_lots(Problem(case, longest_shift(case)), self.state, running=True),
        )
        return case

    def _shift(self, shift: Shift, revision: Revision) -> Shift:
        """What is past stays as it was planned."""
        at, length = revision.at, shift.minutes or inf
        past = (stop._replace(end=min(stop.end, at)) for stop in self.timeline.problem.shift.stops)
        coming = (
            stop._replace(start=max(stop.start, at), end=min(stop.end, length))
            for stop in shift.stops + revision.stops
        )
        return shift._replace(stops=tuple(stop for stop in (*past, *coming) if stop.start < stop.end))

    def _opening(self) -> Opening:
        assert self.revision.cell
        case, pinned = self.case, {mount[:2] for mount in self.pinned}
        held = (copy for copy in worn(case, self.copies, self.worn) if copy[:2] in pinned)
        if case.settings.plan.retooling == "any-time":
            log = ToolLog(self.timeline, self.opening.tools)
            log.advance(self.revision.at)
            held = (copy for copy in log.copies)
        used = Counter[str]()
        for (_, tool), minutes in self.worn.items() if case.settings.plan.tool_life == "pooled" else ():
            used[tool] += minutes  # type: ignore[assignment]
        left = (
            ToolCopy(None, tool, case.tools[tool].life - minutes)
            for tool, minutes in used.items()
            if case.tools[tool].life < inf
        )
        return Opening(
            self.revision.cell,
            False,
            self.revision.at,
            tuple(held),
            not self.events.change_magazines,
            tuple(left),
            self.revision.rush_orders,
        )

    def plan_rest(self, budget: Budget, runner: Runner, folder: Path) -> Planned:
        timeline = self.timeline
        case = replace(
            self.case,
            downtime=(*self.case.downtime, *lasting_downtime(self.shift, self.revision)),
            warnings=(*self.case.warnings, *stand_still(self.shift, self.revision, self.events)),
        )
        at, rushed = self.revision.at, self.events.rush_orders
        case = with_starts(case, self.book.lots, self.state, self.shift, True, at)
        in_force = read_plan_in_force(case, self.earlier_folder, self.shift, self.book.lots, at, rushed)

        def run(case: Case, budget: Budget) -> RunningLoop:
            timeline.problem, ahead = Problem(case, self.shift), LookAhead(case, runner, folder, in_force)
            loop = RunningLoop(timeline, self.book.lots, self.opening.tools, ahead)
            loop.run(self._opening(), budget)
            return loop

        try:
            loop = run(case, budget.share(_FOR_EMPTYING if case.settings.plan.handover == "empty" else 1.0))
        except NotEmptied:
            settings = with_options(case.settings, {"handover": "running"})
            loop = run(replace(case, settings=settings, warnings=(*case.warnings, _NOT_EMPTIED)), budget)
        # A lot that this shift has begun, and that cannot go on, must not be forgotten.
        known = {lot.lot for lot in (*self.book.lots, *self.opening.started)}
        stranded = (lot for lot in self.part_way if lot.lot not in known)
        planned = fold(
            timeline,
            (*self.through, *self.book.lots),
            self.opening._replace(started=(*self.opening.started, *stranded)),
            loop.limit,
            {},
            first_tooling=self._tooling(),
        )
        return replace(planned, sequencing=loop.sequencing)

    def _tooling(self) -> Retooling:
        case, tooling = self.case, Retooling(mounts_of(self.copies), (), self.copies)
        if self.events.change_magazines and case.settings.plan.retooling != "any-time":
            wear, lives = (
                wear_until_retooled(self.timeline, wear_by_shift(self.timeline), 0),
                lives_of(case, self.copies),
            )
            needs = {
                mount[:2]: mount
                for mount in needs_of(
                    case,
                    wear_until_retooled(
                        self.timeline, wear_by_shift(self.timeline, since=self.revision.at), 0
                    ),
                )
            }
            for machine, tool, copies in self.pinned:
                lacking = wear[machine, tool] - sum(lives[machine, tool])
                more = ceil(lacking / case.tools[tool].life) if lacking > TOLERANCE else 0
                needs[machine, tool] = Mount(machine, tool, copies + more)
            tooling = retool(case, self.copies, list(needs.values()), wear, set())
        return tooling._replace(changes=net_changes([*self.stored.changes, *tooling.changes]))
