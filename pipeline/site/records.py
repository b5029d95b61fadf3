"""Reports from the shop floor that are in no table. They count as rows of `progress` and `scrap` do."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from fmsplan.data.artifacts import read_one, read_rows
from fmsplan.data.case import Case, Count, Name, Progress, Scrap
from fmsplan.data.errors import did_you_mean, input_error
from fmsplan.data.records import Lot, PlantState
from fmsplan.data.settings import Section
from fmsplan.pipeline.planning.rounds import shift_folder
from fmsplan.pipeline.site.ledger import Records, read_file
from fmsplan.pipeline.site.store import Store, alone_in, flush, replace_patiently

# A lot's size and process plan are looked up in so many of the last shifts.
_SHIFTS_SEARCHED = 30


class FloorReport(Section):
    order: Name
    finished: Count | None = None
    scrap: Count | None = None
    lot: Name | None = None
    last_step: Count | None = None
    quantity: Count | None = None


def _file(store: Store) -> Path:
    return store.root / "floor" / "records.json"


def _read(store: Store) -> Records:
    return read_file(_file(store), Records) if _file(store).exists() else Records()


def with_records(case: Case, store: Store) -> Case:
    records = _read(store)
    return replace(case, progress=case.progress + records.progress, scrap=case.scrap + records.scrap)


def add_record(case: Case, store: Store, report: FloorReport, at: datetime) -> None:
    """It replaces a record of the same thing and moment. It has a lock of its own, so no run holds it up."""
    order = report.order
    if order not in case.orders:
        raise input_error("order", f"'{order}' is not in the order book{did_you_mean(order, case.orders)}")
    progress = [] if report.finished is None else [Progress(order=order, finished=report.finished, as_of=at)]
    if report.lot or report.last_step is not None or report.quantity is not None:
        progress.append(_lot_row(case, store, report, at))
    scrap = [] if report.scrap is None else [Scrap(order=order, quantity=report.scrap, as_of=at)]
    if not (progress or scrap):
        raise input_error("record", "give the finished pieces, the scrap, or a lot with its last step")
    store.root.mkdir(exist_ok=True)
    with alone_in(_file(store).parent) as draft:
        old = _read(store)
        rows = {(row.order, row.lot, row.as_of): row for row in (*old.progress, *progress)}
        scraps = {(row.order, row.as_of): row for row in (*old.scrap, *scrap)}
        records = Records(
            progress=tuple(row for row in rows.values() if row.order in case.orders),
            scrap=tuple(scraps.values()),
        )
        (draft / "new").write_text(
            records.model_dump_json(indent=2, exclude_none=True) + "\n", encoding="utf-8"
        )
        flush(draft / "new")
        replace_patiently(draft / "new", _file(store))


def _lot_row(case: Case, store: Store, report: FloorReport, at: datetime) -> Progress:
    lots, name = _planned_lots(store, report.order), report.lot or report.order
    if name not in lots:
        known = f"; its lots are {', '.join(lots)}" if lots else ""
        raise input_error("lot", f"'{name}' is no planned lot of order {report.order}{known}")
    lot = lots[name]
    steps = case.step_numbers(lot.part, lot.plan)
    if report.last_step not in steps and report.quantity != 0:
        raise input_error("last_step", f"must be one of the lot's steps {', '.join(map(str, steps))}")
    quantity = lot.quantity if report.quantity is None else report.quantity
    return Progress(
        order=lot.order, lot=name, quantity=quantity, last_step=report.last_step, plan=lot.plan, as_of=at
    )


def _planned_lots(store: Store, order: str) -> dict[str, Lot]:
    lots: list[Lot] = []
    for shift in store.read().shifts[-_SHIFTS_SEARCHED:]:
        folder = store.folder(shift.revisions[-1])
        lots += read_one(folder / "opening.parquet", PlantState).started
        lots += read_rows(shift_folder(folder, 1) / "batch.parquet", Lot)
    return {lot.lot: lot for lot in lots if lot.order == order}
