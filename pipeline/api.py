"""Plan, check and verify from Python."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow.parquet as pq

from fmsplan.data.artifacts import read_one, read_rows, schema
from fmsplan.data.calendar import first_moment
from fmsplan.data.case import Case
from fmsplan.data.errors import FmsplanError
from fmsplan.data.reader import read_case
from fmsplan.data.records import (
    Assignment,
    Lot,
    Mount,
    Move,
    Operation,
    OrderFinish,
    PlantState,
    ToolChange,
    Unplanned,
)
from fmsplan.data.settings_reader import with_options
from fmsplan.pipeline.explaining.answers import Explanation, explain_order
from fmsplan.pipeline.pins.outcome import with_pins_checked
from fmsplan.pipeline.pins.settling import refuse_starts_before
from fmsplan.pipeline.planning.book import cut_book, plan_book, why_anew
from fmsplan.pipeline.planning.rounds import shift_folder
from fmsplan.pipeline.planning.shares import solving_seconds
from fmsplan.pipeline.planning.state import opening_state
from fmsplan.pipeline.publishing.differences import write_differences
from fmsplan.pipeline.publishing.drafts import PLAN_ENTRIES, drafting, own_input, publish
from fmsplan.pipeline.publishing.exporting import export_dates
from fmsplan.pipeline.publishing.order_book import extra_columns
from fmsplan.pipeline.publishing.stored import read_forecast, read_summary, rows_if_any
from fmsplan.pipeline.publishing.writing import timed, write_plan
from fmsplan.pipeline.report.documents import write_documents
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.verification import Violation, verify_plan
from fmsplan.stages.core.budget import Budget
from fmsplan.stages.core.clock import now
from fmsplan.stages.core.lots.book import Book
from fmsplan.stages.scheduling.exact import require_solver

Folder = str | PathLike[str]

_TABLES: dict[str, type[tuple[Any, ...]]] = {
    "batch": Lot,
    "loading": Assignment,
    "magazines": Mount,
    "operations": Operation,
    "moves": Move,
    "tool_changes": ToolChange,
}
_WHOLE_TABLES: dict[str, type[tuple[Any, ...]]] = {"unplanned": Unplanned, "orders": OrderFinish}
_MOST_NAMED = 20


@dataclass(frozen=True)
class Plan:
    """A plan as it stands in its folder."""

    folder: Path

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_summary(Path(self.folder))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.summary["warnings"])

    @cached_property
    def unplanned(self) -> tuple[Unplanned, ...]:
        return tuple(read_rows(Path(self.folder) / "unplanned.parquet", Unplanned))

    @cached_property
    def closing(self) -> PlantState:
        """The plant after the last shift."""
        return read_one(Path(self.folder) / "closing.parquet", PlantState)

    def table(self, name: str) -> pd.DataFrame:
        """A table by its file's name. Those that each shift has come together, with a `shift` column."""
        if record := _WHOLE_TABLES.get(name):
            frame = pd.DataFrame(
                read_rows(Path(self.folder) / f"{name}.parquet", record), columns=schema(record).names
            )
            return frame.join(pd.DataFrame(extra_columns(Path(self.folder)))) if name == "orders" else frame
        if name == "forecast":
            later = read_forecast(Path(self.folder))
            steps = [(one.shift.number, *row) for one in later for row in timed(one.shift, one.operations)]
            frame = pd.DataFrame(steps, columns=["shift", *schema(Operation).names])
            zone = pq.read_schema(Path(self.folder) / "orders.parquet").field("finish").type.tz
            for column in ("start_time", "end_time"):
                frame[column] = pd.to_datetime(frame[column], utc=True).dt.tz_convert(zone)
            return frame
        if name == "carried":
            return pd.DataFrame(
                rows_if_any(Path(self.folder) / "carried.parquet", Operation), columns=schema(Operation).names
            )
        if name not in _TABLES:
            known = ", ".join([*_WHOLE_TABLES, *_TABLES, "forecast", "carried"])
            raise ValueError(f"a plan has no table '{name}', only {known}")
        rows = [
            (number, *row)
            for number in (shift["number"] for shift in self.summary["shifts"])
            for row in read_rows(shift_folder(Path(self.folder), number) / f"{name}.parquet", _TABLES[name])
        ]
        return pd.DataFrame(rows, columns=["shift", *schema(_TABLES[name]).names])


class Checked(NamedTuple):
    case: Case
    lots: tuple[Lot, ...]
    unplanned: tuple[Unplanned, ...]  # orders that can never run
    warnings: tuple[str, ...]


def _open(case: Case | Folder, options: dict[str, Any]) -> Case:
    if isinstance(case, Case):
        return replace(case, settings=with_options(case.settings, options))
    return read_case(case, **options)


def check(case: Case | Folder, **options: Any) -> Checked:
    """Read a case and cut it into lots, planning nothing. Raises `InputError` with every fault."""
    case = _open(case, options)
    checked = _checked(case, opening_state(case))
    refuse_starts_before(checked.case, case.settings.plan.start)
    return checked._replace(unplanned=tuple(row for row in checked.unplanned if not row.is_held))


def _checked(case: Case, state: PlantState) -> Checked:
    case, book = cut_book(case, state)
    return Checked(case, book.lots, book.impossible, case.warnings)


def verify(case: Case | Folder, folder: Folder) -> list[Violation]:
    """The rules that the plan in `folder` breaks; none if it is valid."""
    return verify_plan(_open(case, {}), Path(folder))


def explain(
    case: Case | Folder, folder: Folder, order: str, *, time_limit: float | None = None
) -> Explanation:
    """Why an order of the plan in `folder` waits or is late, and its cures, each tried for `time_limit`."""
    return explain_order(_open(own_input(Path(folder)) or case, {}), Path(folder), order, plan, time_limit)


def export(folder: Folder, out: Folder = "export", *, verbatim: bool = False) -> tuple[Path, Path]:
    """Write the dates of the plan's orders and steps to two CSV files in `out`, in the case's own format."""
    return export_dates(Path(folder), Path(out), verbatim)


def plan(
    case: Case | Folder,
    out: Folder = "plan",
    *,
    runner: Runner | None = None,
    state: PlantState | None = None,
    start_from: Folder | None = None,
    previous: Folder | None = None,
    amend: Callable[[Path], None] | None = None,
    **options: Any,
) -> Plan:
    """Plan a case and write the verified plan to `out`. `options` are the settings of [plan].

    `state` is what earlier shifts left, such as another plan's `closing`. With `start_from`, the new plan
    stays as close to that one as the news allows. The report shows the change since that plan, or since the
    one in `previous`, or else since the one that it replaces. `amend` is internal: a site adds to the draft
    with it, before the report is written.
    """
    runner, out = runner or Runner(), Path(out)
    earlier = None if start_from is None else Path(start_from)

    def read() -> tuple[Checked, PlantState]:
        opened = _open(case, options)
        given = opened.settings.plan.start if state is None else None
        opened = _open(opened, {"start": first_moment(opened)})  # so that "now" is one moment throughout
        if earlier and (why := why_anew(opened, earlier)) and not amend:
            opened = replace(opened, warnings=(*opened.warnings, f"planned anew, as {why}"))
        opening = opening_state(opened) if state is None else state
        checked = _checked(opened, opening)
        refuse_starts_before(checked.case, given)
        return checked, opening

    checked, opening = runner.run("reading", "read the case", read)
    settings = checked.case.settings.plan
    if settings.scheduler == "exact":
        require_solver()
    with drafting(out, PLAN_ENTRIES) as draft:
        began = now()
        planned = plan_book(
            checked.case,
            checked.lots,
            opening,
            Budget.of(solving_seconds(settings.time_limit, len(checked.lots))),
            runner,
            draft,
            earlier,
        )
        planned = with_pins_checked(planned, {lot.lot for lot in opening.started})
        book = Book(checked.lots, checked.unplanned)
        runner.run("writing", "write the plan", write_plan, planned, opening, book, now() - began, draft)
        if earlier and not amend:
            write_differences(checked.case, earlier, draft)
        return verify_and_publish(checked.case, draft, out, runner, Path(previous or earlier or out), amend)


def verify_and_publish(
    case: Case,
    draft: Path,
    out: Path,
    runner: Runner,
    previous: Path,
    amend: Callable[[Path], None] | None = None,
) -> Plan:
    if amend:
        amend(draft)
    runner.run("verifying", "verify the plan", _insist_on_valid, case, draft)
    runner.run("reporting", "write the report and the workbook", write_documents, case, draft, previous)
    runner.run("publishing", "publish the plan", publish, draft, out, PLAN_ENTRIES)
    return Plan(out)


def _insist_on_valid(case: Case, draft: Path) -> None:
    if violations := verify_plan(case, draft):
        listed = "\n".join(map(str, violations[:_MOST_NAMED]))
        raise FmsplanError(
            f"The verifier refused the plan, so nothing was published. This is a bug:\n{listed}"
        )
