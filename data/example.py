"""The synthetic example case that ships with the package."""

import re
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path

from fmsplan.data.errors import Fault, InputError, input_error
from fmsplan.data.reading.source import WORKBOOK

PALLET_CELL = "pallet-cell"  # a site as it stands; the other named examples are design studies


def write_example(
    folder: Path, site: bool = False, xlsx: bool = False, study: str | None = None
) -> list[str]:
    """Copy the example into `folder` and return its files' names. Nothing is ever overwritten."""
    if folder.exists() and not folder.is_dir():
        raise input_error(folder, "is a file; name a folder for the case")
    example = _texts(site, study)
    # A table in another format is in the way too, as one of the two would not be read.
    stems = {Path(name).stem for name in example}
    present = sorted(folder.iterdir()) if folder.exists() else []
    _refuse([path for path in present if path.stem.lower() in stems or path.name.lower() == WORKBOOK])
    if xlsx:
        write_example_workbook(folder / WORKBOOK, site, study)
        return [WORKBOOK]
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in example.items():
        (folder / name).write_text(text, encoding="utf-8")
    return sorted(example)


def write_example_workbook(path: Path, site: bool = False, study: str | None = None) -> None:
    from fmsplan.data.template import write_template  # openpyxl is slow to import

    if path.exists():
        raise input_error(path, "exists already; name a new file")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_template(path, _texts(site, study))


def _refuse(taken: list[Path]) -> None:
    if taken:
        raise InputError(Fault(str(path), None, None, "exists already; name a new folder") for path in taken)


def _texts(site: bool, study: str | None = None) -> dict[str, str]:
    layers = [files("fmsplan.data") / "examples" / name for name in _layers(site, study)]
    return {source.name: _dated(source.read_text("utf-8")) for layer in layers for source in layer.iterdir()}


def _layers(site: bool, study: str | None) -> list[str]:
    if study is None:
        # The site is the cell with a calendar and dates laid over it.
        return ["cell", "site"] if site else ["cell"]
    studies = {entry.name for entry in (files("fmsplan.data") / "examples").iterdir()} - {"cell", "site"}
    if study not in studies:
        raise input_error("--example", f"'{study}' is not one of {', '.join(sorted(studies))}")
    if site and study != PALLET_CELL:
        raise input_error("--example", "cannot be combined with --site")
    return [study]


def _dated(text: str) -> str:
    """{day+1} stands for tomorrow."""
    today = datetime.now(UTC).date()
    return re.sub(r"\{day\+(\d+)\}", lambda match: str(today + timedelta(days=int(match[1]))), text)
