"""A still copy of a site's tables, which every plan is made from and keeps."""

import csv
import json
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from time import sleep
from typing import Any

from fmsplan.data.case import Case, Downtime, Row
from fmsplan.data.errors import input_error
from fmsplan.data.reader import read_case
from fmsplan.data.reading import limits
from fmsplan.data.reading.numbers import unmistakable
from fmsplan.data.reading.source import case_files, table_files
from fmsplan.data.settings import Settings
from fmsplan.data.settings_reader import FILE, read_settings
from fmsplan.data.table_reader import own_titles
from fmsplan.pipeline.site.store import SiteBusy

INPUT = "input"
_TABLES = {field.name for field in fields(Case)} - {"warnings", "settings"}
_PAUSE_SECONDS = 0.25
_TRIES = 8


def _contents(site: Path) -> dict[str, bytes]:
    return {path.name: limits.read_bytes(path) for path in case_files(site, _TABLES)}


def copy_input(site: Path, copy: Path) -> Case:
    """Files count only once two readings, a moment apart, agree: an export may be half-way."""
    files = _contents(site)
    for _ in range(_TRIES):
        sleep(_PAUSE_SECONDS)
        earlier, files = files, _contents(site)
        if files == earlier:
            break
    else:
        changing = sorted(name for name in {*files, *earlier} if files.get(name) != earlier.get(name))
        raise SiteBusy(f"{', '.join(changing)} kept changing while being read; try again in a moment.")
    copy.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (copy / name).write_bytes(content)
    case = read_case(copy)
    if not case.settings.calendar:
        raise input_error(FILE, "has no [calendar], and a site needs one to know when its shifts start")
    return case


def with_downtime(case: Case, rows: Sequence[Downtime], copy: Path) -> Case:
    """The copy gets the rows too, so that the plan can be verified against it."""
    if added := [row for row in rows if row.machine in case.machines]:
        case = replace(case, downtime=(*case.downtime, *added))
        write_table(copy, "downtime", case.downtime)
    return case


def write_table(copy: Path, name: str, rows: Sequence[Row]) -> None:
    """The file takes the place of the user's file or sheet, and is read under the user's settings."""
    settings = read_settings(copy, {})
    titles = own_titles(settings.columns, name)
    for path in table_files(copy, name):
        path.unlink()
    with (copy / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(titles.get(column, column) for column in type(rows[0]).model_fields)
        for row in rows:
            cells = row.model_dump(mode="json").values()
            writer.writerow(unmistakable(cell) if isinstance(cell, float) else cell for cell in cells)


def write_settings(copy: Path, settings: Settings) -> None:
    lines = []
    for section, values in settings.model_dump(mode="json", exclude_defaults=True).items():
        lines += [f"[{section}]", *(f"{_key(name)} = {_toml(value)}" for name, value in values.items()), ""]
    for path in copy.iterdir():
        if path.name.lower() == FILE:
            path.unlink()
    (copy / FILE).write_text("\n".join(lines), encoding="utf-8")


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _toml(name)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(name)} = {_toml(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
