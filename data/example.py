"""The synthetic example case that ships with the package."""

import re
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path

from fmsplan.data.errors import Fault, InputError, input_error


def write_example(folder: Path, site: bool = False) -> list[str]:
    """Copy the example into `folder` and return its files' names. Nothing is ever overwritten."""
    if folder.exists() and not folder.is_dir():
        raise input_error(folder, "is a file; name a folder for the case")
    # The site is the cell with a calendar and dates laid over it.
    layers = [files("fmsplan.data") / "examples" / name for name in (["cell", "site"] if site else ["cell"])]
    example = {source.name: source for layer in layers for source in layer.iterdir()}
    names = sorted(example)
    # A table in another format is in the way too: a case may hold each table only once.
    taken = [path for name in names for path in sorted(folder.glob(f"{Path(name).stem}.*"))]
    if taken:
        raise InputError(Fault(str(path), None, None, "exists already; name a new folder") for path in taken)
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / name).write_text(_dated(example[name].read_text("utf-8")), encoding="utf-8")
    return names


def _dated(text: str) -> str:
    """{day+1} stands for tomorrow."""
    today = datetime.now(UTC).date()
    return re.sub(r"\{day\+(\d+)\}", lambda match: str(today + timedelta(days=int(match[1]))), text)
