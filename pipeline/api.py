"""Plan, check and verify from Python."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fmsplan.data.artifacts import check_version, read_rows, schema
from fmsplan.data.case import Case
from fmsplan.data.errors import FmsplanError
from fmsplan.data.reader import read_case
from fmsplan.data.records import Assignment, Lot, Mount, Move, Operation, Unplanned
from fmsplan.data.settings_reader import with_options
from fmsplan.pipeline.publishing import PLAN_ENTRIES, drafting, publish
from fmsplan.pipeline.runner import Runner
from fmsplan.pipeline.shifts import plan_book, shift_folder, shift_problem
from fmsplan.pipeline.verification import Violation, verify_plan
from fmsplan.pipeline.writing import write_plan
from fmsplan.stages.batching.lots import Book, make_lots
from fmsplan.stages.budget import Budget
from fmsplan.stages.clock import now
from fmsplan.stages.scheduling.exact import require_solver

Folder = str | PathLike[str]

_TABLES: dict[str, type[tuple[Any, ...]]] = {
    "batch": Lot,
    "loading": Assignment,
    "magazines": Mount,
    "operations": Operation,
    "moves": Move,
}
_MOST_NAMED = 20


@dataclass(frozen=True)
class Plan:
    """A plan as it stands in its folder."""

    folder: Path

    @cached_property
    def summary(self) -> dict[str, Any]:
        path = Path(self.folder) / "summary.json"
        summary = json.loads(path.read_bytes())
        check_version(path, summary.get("format_version"))
        return summary

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.summary["warnings"])

    @cached_property
    def unplanned(self) -> tuple[Unplanned, ...]:
        return tuple(read_rows(Path(self.folder) / "unplanned.parquet", Unplanned))

    def table(self, name: str) -> pd.DataFrame:
        """'unplanned', or 'batch', 'loading', 'magazines', 'operations' or 'moves' with a `shift` column."""
        if name == "unplanned":
            return pd.DataFrame(list(self.unplanned), columns=schema(Unplanned).names)
        if name not in _TABLES:
            raise ValueError(f"a plan has no table '{name}', only unplanned, {', '.join(_TABLES)}")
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
    book = make_lots(shift_problem(case, 1))
    return Checked(case, book.lots, book.impossible, case.warnings)


def verify(case: Case | Folder, folder: Folder) -> list[Violation]:
    """The rules that the plan in `folder` breaks; none if it is valid."""
    return verify_plan(_open(case, {}), Path(folder))


def plan(case: Case | Folder, out: Folder = "plan", *, runner: Runner | None = None, **options: Any) -> Plan:
    """Plan a case and write the verified plan to `out`. `options` are the settings of [plan]."""
    runner, out = runner or Runner(), Path(out)
    checked = runner.run("reading", "read the case", lambda: check(case, **options))
    case, book = checked.case, Book(checked.lots, checked.unplanned)
    if case.settings.plan.scheduler == "exact":
        require_solver()
    with drafting(out, PLAN_ENTRIES) as draft:
        began = now()
        planned = plan_book(case, book, Budget.of(case.settings.plan.time_limit), runner, draft)
        write_plan(case, planned, checked.warnings, now() - began, draft)
        runner.run("verifying", "verify the plan", _insist_on_valid, case, draft)
        runner.run("publishing", "publish the plan", publish, draft, out, PLAN_ENTRIES)
    return Plan(out)


def _insist_on_valid(case: Case, draft: Path) -> None:
    if violations := verify_plan(case, draft):
        listed = "\n".join(map(str, violations[:_MOST_NAMED]))
        raise FmsplanError(
            f"The verifier refused the plan, so nothing was published. This is a bug:\n{listed}"
        )
