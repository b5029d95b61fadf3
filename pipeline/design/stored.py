"""A design's files: write them, read them back and check them."""

import json
from importlib import import_module
from math import isfinite
from pathlib import Path
from typing import Any

from fmsplan.data.artifacts import FORMAT_VERSION, check_version, read_rows, write_rows
from fmsplan.data.errors import input_error
from fmsplan.pipeline.design.study import C, Design, DesignStudy, Request, Solved
from fmsplan.pipeline.publishing.drafts import write_summary
from fmsplan.pipeline.verification import Violation

NAMES = ("tooling", "layout", "handling")


class Breach(Violation):
    def __str__(self) -> str:
        return f"design: {self.message} [{self.rule}]"


def _summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


def study_in(folder: Path) -> DesignStudy[Any] | None:
    """The study whose design the folder holds, if it holds one."""
    name = _summary(folder).get("study")
    return import_module(f"fmsplan.pipeline.design.{name}.study").STUDY if name in NAMES else None


def write_design(
    study: DesignStudy[C], request: Request, solved: Solved, seconds: float, folder: Path
) -> None:
    for name, record in study.tables.items():
        write_rows(folder / f"{name}.parquet", record, solved.tables[name])
    summary = {
        "format_version": FORMAT_VERSION,
        "study": study.name,
        "method": request.method,
        "value": solved.value,
        "bound": solved.bound,
        "seconds": round(seconds, 3),
        "seed": request.seed,
        "options": dict(request.options),
        **solved.details,
    }
    write_summary(folder, summary)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and isfinite(value)


def read_design(study: DesignStudy[C], folder: Path) -> Design:
    summary, path = _summary(folder), folder / "summary.json"
    if summary.get("study") != study.name:
        raise input_error(folder, f"holds no {study.name} design")
    check_version(path, summary.get("format_version"))
    bound = summary.setdefault("bound", None)
    if not _is_number(summary.get("value")) or not (bound is None or _is_number(bound)):
        raise input_error(path, "needs a number as value, and a number or null as bound")
    tables: dict[str, list[Any]] = {
        name: read_rows(folder / f"{name}.parquet", record) for name, record in study.tables.items()
    }
    return Design(folder, summary, tables)


def verify_design(study: DesignStudy[C], case: C, folder: Path) -> list[Violation]:
    """The rules that the written design breaks; none if it is valid."""
    return [Breach(rule, None, message) for rule, message in study.check(case, read_design(study, folder))]
