"""A shift's opening state: what the shift before leaves, and the floor's reports that are news to it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from hashlib import sha256
from typing import NamedTuple, TypeVar

from fmsplan.data.artifacts import read_one
from fmsplan.data.case import Case, MagazineRow, Progress, Row, Scrap
from fmsplan.data.moments import in_utc, minutes_between
from fmsplan.data.records import Finished, PlantState
from fmsplan.pipeline.planning.state import is_through, opening_state
from fmsplan.pipeline.replanning.earlier import Earlier
from fmsplan.pipeline.site.corrections import Correction
from fmsplan.pipeline.site.ledger import Books, PlannedShift, SiteState, Stamp
from fmsplan.pipeline.site.planned_work import PlannedStep, PlannedWork
from fmsplan.pipeline.site.store import Store

Report = TypeVar("Report", Progress, MagazineRow)


class SiteOpening(NamedTuple):
    plant: PlantState
    books: Books
    stamps: dict[str, Stamp]


class Reopening(NamedTuple):
    earlier: Earlier
    books: Books
    stamps: dict[str, Stamp]


def open_shift(case: Case, store: Store, state: SiteState, start: datetime) -> SiteOpening:
    """It depends only on the tables and on earlier shifts, so a second run counts nothing twice."""
    earlier = state.before(start)
    books, closing = Books(), PlantState()
    if earlier:
        books = store.origin(earlier[-1].revisions[-1]).books
        closing = read_one(store.folder(earlier[-1].revisions[-1]) / "closing.parquet", PlantState)
    made = Counter(books.deducted)
    for order, pieces in (*closing.finished, *books.shelved.finished):
        made[order] += pieces
    started = {lot.lot: lot for lot in (*books.shelved.started, *closing.started)}
    carried = PlantState(
        tuple(Finished(*pair) for pair in (+made).items()),
        (*started.values(),),
        closing.tools,
        closing.cell,
        tuple(dict.fromkeys((*books.shelved.begun, *closing.begun))),
    )

    stamps, work = dict(state.stamps), PlannedWork(case, store, earlier)
    progress, taken = _news(case, books, stamps, work, start)
    magazines = _dated(case, "magazines", case.magazines, stamps, start)
    floor = replace(
        case,
        progress=progress,
        magazines=_magazines_by_then(magazines, earlier[-1].start if earlier else None, start, work),
        scrap=(),
    )
    scrap = _all_scrap(case, books)
    totals = tuple(Scrap(order=order, quantity=sum(rows.values())) for order, rows in scrap.items())
    plant = opening_state(replace(floor, scrap=totals), carried)
    deducted = Counter(dict(opening_state(floor, carried).finished)) - Counter(dict(plant.finished))
    shelved = PlantState(
        tuple(row for row in carried.finished if row.order not in case.orders),
        tuple(lot for lot in carried.started if lot.order not in case.orders),
        begun=tuple(lot for lot in carried.begun if lot.order not in case.orders),
    )
    return SiteOpening(plant, Books(progress=taken, scrap=scrap, deducted=deducted, shelved=shelved), stamps)


def reopen_shift(case: Case, store: Store, state: SiteState, shift: PlannedShift, at: datetime) -> Reopening:
    """The running shift's plan, with the progress and scrap that have been reported since it was made."""
    books, stamps = store.origin(shift.revisions[-1]).books, dict(state.stamps)
    progress, taken = _news(case, books, stamps, PlannedWork(case, store, state.before(shift.end)), at)
    earlier, scrap = Earlier.read(store.folder(shift.revisions[-1])), _all_scrap(case, books)
    correction = Correction(case, earlier, minutes_between(shift.start, at), books.deducted)
    correction.take_progress(progress)
    correction.take_scrap({order: sum(rows.values()) for order, rows in scrap.items()})
    news = {"progress": taken, "scrap": scrap, "deducted": dict(+correction.deducted)}
    return Reopening(correction.corrected(), books.model_copy(update=news), stamps)


def _news(
    case: Case, books: Books, stamps: dict[str, Stamp], work: PlannedWork, until: datetime
) -> tuple[tuple[Progress, ...], tuple[str, ...]]:
    """The rows of progress that are not on the books, as of `until`; and the digests for the books."""
    progress = [pair for pair in _dated(case, "progress", case.progress, stamps, until) if pair[0] <= until]
    digests, used = [_digest([row], moment) for moment, row in progress], set(books.progress)
    news = [pair for pair, digest in zip(progress, digests) if digest not in used]
    # A row of an order that is not in the book yet has not been used.
    taken = tuple(digest for (_, row), digest in zip(progress, digests) if row.order in case.orders)
    return _progress_by_then(case, news, work, until), taken


def _digest(rows: Sequence[Row], moment: datetime | None = None) -> str:
    """Of the content alone: saving, sorting or copying a table makes no news of it."""
    lines = sorted(row.model_dump_json(exclude_defaults=True) for row in rows)
    return sha256(repr((lines, moment and moment.timestamp())).encode()).hexdigest()[:20]


def _dated(
    case: Case, table: str, rows: Sequence[Report], stamps: dict[str, Stamp], start: datetime
) -> list[tuple[datetime, Report]]:
    """Oldest first. Rows without `as_of` tell of the moment from which the first run with them planned."""
    if undated := [row for row in rows if row.as_of is None]:
        digest = _digest(undated)
        if table not in stamps or stamps[table].digest != digest:
            stamps[table] = Stamp(digest=digest, as_of=start)
    dated = [(in_utc(row.as_of or stamps[table].as_of, case.zone), row) for row in rows]
    return sorted(dated, key=lambda pair: pair[0])


def _progress_by_then(
    case: Case, reports: list[tuple[datetime, Progress]], planned: PlannedWork, until: datetime
) -> tuple[Progress, ...]:
    """The rows as they will read at `until`, if the work that was planned after them is done."""
    to_come: dict[tuple[datetime, str], list[PlannedStep]] = defaultdict(list)
    for moment in {moment for moment, _ in reports}:
        for work in planned.after(moment):
            to_come[moment, work.lot.order].append(work)
    latest = {row.lot: (moment, row) for moment, row in reports if row.lot}
    astray = {
        lot: (moment, row)
        for lot, (moment, row) in latest.items()
        if not _on_course(case, row, to_come[moment, row.order], until)
    }
    rows = [row.model_copy(update={"finished": None}) for _, row in astray.values()]
    through = [(moment, row) for moment, row in astray.values() if is_through(case, row)]
    for moment, row in reports:
        if row.finished is not None:
            lots = [work.lot for work in to_come[moment, row.order] if work.finishes and work.is_over(until)]
            more = sum(lot.quantity for lot in lots if lot.lot not in astray)
            more += sum(
                one.quantity or 0 for since, one in through if one.order == row.order and since > moment
            )
            rows.append(Progress(order=row.order, finished=row.finished + more))
    return tuple(rows)


def _on_course(case: Case, row: Progress, to_come: list[PlannedStep], until: datetime) -> bool:
    """Whether the lot's next step is still to come in a plan, which then knows best where it ends up."""
    for work in to_come:
        lot = work.lot
        if lot.lot == row.lot and work.operation.step <= (row.last_step or 0) and not work.is_over(until):
            return False  # it is ahead, and the plan would do the step again
        if lot.lot == row.lot and lot.quantity == row.quantity and row.plan in (None, lot.plan):
            steps = case.step_numbers(lot.part, lot.plan)
            if work.operation.step == next((step for step in steps if step > (row.last_step or 0)), None):
                return True
    return False


def _magazines_by_then(
    reports: list[tuple[datetime, MagazineRow]],
    last_set_up: datetime | None,
    start: datetime,
    work: PlannedWork,
) -> tuple[MagazineRow, ...]:
    """A report from before the last set-up is out of date. A later one loses the wear that is to come."""
    rows = []
    for machine, moment in {row.machine: moment for moment, row in reports}.items():
        if moment > start or (last_set_up and moment <= last_set_up):
            continue
        wear = work.wear_after(moment, machine)
        for row in sorted(
            (row for _, row in reports if row.machine == machine), key=lambda r: r.life_left or 0
        ):
            if row.tool is None or row.life_left is None:
                rows.append(row)
                continue
            for _ in range(row.copies):
                taken = min(row.life_left, wear[row.tool])
                wear[row.tool] -= taken
                rows.append(row.model_copy(update={"copies": 1, "life_left": row.life_left - taken}))
            rows.append(row.model_copy(update={"copies": 0}))  # the machine is reported even with no copy
    return tuple(rows)


def _all_scrap(case: Case, books: Books) -> dict[str, dict[str, int]]:
    """An order and an `as_of` name one report, which stays on the books when its rows are deleted."""
    reported: dict[str, Counter[str]] = defaultdict(Counter)
    for row in case.scrap:
        reported[row.order][in_utc(row.as_of, case.zone).isoformat() if row.as_of else ""] += row.quantity
    return books.scrap | {order: books.scrap.get(order, {}) | dict(rows) for order, rows in reported.items()}
