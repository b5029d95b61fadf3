"""Join a shift's fixed work and the plan for its rest into one revised shift."""

from collections.abc import Container, Iterator
from dataclasses import replace

from fmsplan.data.records import Loading, Revision, Schedule, Score
from fmsplan.data.stage_records import Scheduled
from fmsplan.pipeline.planning.progress import Progress
from fmsplan.pipeline.planning.rounds import SolvedShift
from fmsplan.pipeline.planning.values import loading_value
from fmsplan.pipeline.replanning.events import stand_still
from fmsplan.pipeline.replanning.refusals import RevisedRefusals
from fmsplan.pipeline.replanning.revising import Revising
from fmsplan.stages.core.lots.segments import remainder
from fmsplan.stages.core.problem import Problem
from fmsplan.stages.core.toolroom import Retooling, mounts_of, net_changes, retool, wear_of
from fmsplan.stages.timing.encoding import EARLIER_STEP


def joined(revising: Revising, rest: Scheduled, seconds: float) -> tuple[Progress, Revision]:
    case, revision, real = revising.case, revising.revision, Problem(revising.case, revising.shift)
    steps = sorted([*revising.done, *revising.residual.written(rest.loading.lots, rest.loading.steps)])
    last = {step.lot: step.step for step in steps}
    lots = [
        lot._replace(
            last_step=last[lot.lot] if remainder(real, lot._replace(last_step=last[lot.lot])) else None
        )
        for lot in {lot.lot: lot for lot in (*rest.loading.lots, *revising.begun)}.values()
        if lot.lot in last
    ]
    schedule = _joined_schedule(revision, rest.schedule, seconds)
    tooling = Retooling(mounts_of(revising.copies), (), revising.copies)
    if revising.events.change_magazines:
        tooling = retool(
            case,
            revising.copies,
            revising.residual.needs(rest.loading.magazines),
            wear_of(lots, steps),
            set(),
        )
    loading = Loading(tuple(lots), tuple(steps), tooling.magazines, Score("replan", 0.0))
    overtime = max(0.0, schedule.score.value - real.length)
    worked = Problem(case, revising.shift._replace(minutes=real.length + overtime))
    loading = loading._replace(
        score=Score("replan", loading_value(worked, loading, schedule, revising.opening.tools))
    )
    case = replace(case, warnings=(*case.warnings, *_disappointments(revising, last)))
    progress = Progress(
        case, (*(lot.reopened for lot in revising.begun), *revising.outside), revising.opening
    )
    why = RevisedRefusals(real, revision.at, revising.pinned, revising.events.change_magazines)
    refusals = {lot.lot: why.reason(lot) for lot in progress.waiting if lot.lot not in last}
    plan = SolvedShift(
        revising.shift, Score("replan", sum(map(worked.value, lots))), loading, schedule, refusals=refusals
    )
    progress.take(plan, tooling._replace(changes=net_changes([*revising.stored.changes, *tooling.changes])))
    progress.waiting = tuple(lot for lot in progress.waiting if lot.lot not in revising.stopped)
    present = {move.lot for move in schedule.moves} | {lot.lot for lot in revising.begun}
    revision = revision._replace(
        overtime=overtime,
        passengers=tuple(lot for lot in revising.known if lot.lot in present and lot.lot not in last),
    )
    return progress, revision


def _disappointments(revising: Revising, planned: Container[str]) -> Iterator[str]:
    """What the events asked for in vain."""
    revision = revising.revision
    for order in dict.fromkeys(lot.order for lot in revising.outside if lot.lot not in planned):
        if order in revision.rush_orders:
            yield f"rush order {order} does not fit the rest of the shift whole"
    yield from stand_still(revising.shift, revision, revising.events)


def _joined_schedule(revision: Revision, rest: Schedule, seconds: float) -> Schedule:
    left = {row.lot: row for row in rest.operations if row.step == EARLIER_STEP}
    last = {row.lot: row for row in sorted(revision.fixed_steps)}
    operations = [row for row in rest.operations if row.step != EARLIER_STEP]
    for row in revision.fixed_steps:
        stays = row is last[row.lot] and row.lot in left and row.leave >= revision.at
        operations.append(row._replace(leave=left[row.lot].leave) if stays else row)
    moves = sorted((*revision.fixed_moves, *rest.moves), key=lambda move: (move.start, move.end))
    makespan = max((row.end for rows in (operations, moves) for row in rows), default=0.0)
    operations.sort(key=lambda row: (row.start, row.end))
    return Schedule(tuple(operations), tuple(moves), Score("replan", makespan, None, seconds), rest.tokens)
