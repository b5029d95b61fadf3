"""A still copy of a site's tables, which every plan is made from and keeps."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from time import sleep

from fmsplan.data.case import Case, Downtime, Row
from fmsplan.data.columns import columns_of
from fmsplan.data.errors import input_error
from fmsplan.data.reader import read_case
from fmsplan.data.reading import limits
from fmsplan.data.reading.numbers import unmistakable
from fmsplan.data.reading.source import TABLES, case_files, table_files
from fmsplan.data.reading.titles import folded
from fmsplan.data.settings import Settings
from fmsplan.data.settings_reader import FILE, read_settings
from fmsplan.data.table_rules import SECTIONS, TableRules
from fmsplan.data.toml_text import toml_key, toml_value
from fmsplan.pipeline.publishing.drafts import INPUT
from fmsplan.pipeline.site.emptied import refuse_emptied_tables, refuse_empty_settings
from fmsplan.pipeline.site.store import SiteBusy, Store

_PAUSE_SECONDS = 0.25
_TRIES = 8


def _contents(site: Path) -> dict[str, bytes]:
    return {path.name: limits.read_bytes(path) for path in case_files(site, TABLES)}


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
    refuse_empty_settings(copy, site)
    case = read_case(copy)
    if not case.settings.calendar:
        raise input_error(FILE, "has no [calendar], and a site needs one to know when its shifts start")
    if last := _last_input(site):
        refuse_emptied_tables(case, copy, last)
    return case


def _last_input(site: Path) -> Path | None:
    """The tables from which the last shift was planned."""
    store = Store(site)
    shifts = store.read().shifts
    folder = store.folder(shifts[-1].revisions[-1]) / INPUT if shifts else None
    return folder if folder and folder.is_dir() else None


def with_downtime(case: Case, rows: Sequence[Downtime], copy: Path) -> Case:
    """The copy gets the rows too, so that the plan can be verified against it."""
    if added := [row for row in rows if row.machine in case.machines]:
        case = replace(case, downtime=(*case.downtime, *added))
        write_table(copy, "downtime", case.downtime)
    return case


def write_table(copy: Path, name: str, rows: Sequence[Row]) -> None:
    """The file takes the place of the user's file or sheet, and has the user's titles."""
    settings = read_settings(copy, {})
    titles = TableRules.of(dict(settings), name).columns
    extras = [getattr(row, "extra", {}) for row in rows]
    others = list(dict.fromkeys(title for extra in extras for title in extra))
    for path in table_files(copy, name):
        path.unlink()
    with (copy / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*(titles.get(column, column) for column in columns_of(type(rows[0]))), *others])
        for row, extra in zip(rows, extras):
            cells = [*row.model_dump(mode="json").values(), *map(extra.get, others)]
            writer.writerow(unmistakable(cell) if isinstance(cell, float) else cell for cell in cells)
    # The rows have been mapped and filtered, which must not happen to them twice.
    rest = {
        section: {
            table: rules for table, rules in getattr(settings, section).items() if folded(table) != name
        }
        for section in SECTIONS
        if section != "columns"
    }
    if (plain := settings.model_copy(update=rest)) != settings:
        _write_toml(copy, plain)


def write_settings(copy: Path, settings: Settings) -> None:
    """The copy keeps its own rules for reading its tables."""
    own = read_settings(copy, {})
    _write_toml(copy, settings.model_copy(update={section: getattr(own, section) for section in SECTIONS}))


def _write_toml(copy: Path, settings: Settings) -> None:
    lines = []
    for section, values in settings.model_dump(mode="json", exclude_defaults=True).items():
        entries = (f"{toml_key(name)} = {toml_value(value)}" for name, value in values.items())
        lines += [f"[{section}]", *entries, ""]
    for path in copy.iterdir():
        if path.name.lower() == FILE:
            path.unlink()
    (copy / FILE).write_text("\n".join(lines), encoding="utf-8")
