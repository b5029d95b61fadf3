"""Put finished results into an output folder, which may hold other people's files."""

import hashlib
import json
import logging
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from filelock import FileLock, Timeout

from fmsplan.data.errors import FmsplanError, input_error
from fmsplan.data.reading.source import WORKBOOK, table_files

log = logging.getLogger(__name__)

# A folder holds a result only while it holds this file, so it goes first and comes last.
_MARK = "summary.json"
ORIGIN = "revision.json"  # marks a revision of a site
CHANGES = "changes.json"  # marks a what-if
INPUT = "input"  # in either, the tables that it was made from
_DRAFT = ".fmsplan-draft-"
# In a draft, the old result: while it is being taken out, and once all of it is.
_LEAVING, _LEFT = ".leaving-old", ".left-old"
# A plan's workbook, and its name if Excel keeps the old one from being replaced.
_BOOK, _BOOK_BESIDE = "plan.xlsx", "plan-new.xlsx"
PLAN_ENTRIES = (
    _BOOK_BESIDE,
    _BOOK,
    "report.html",
    "shifts",
    "sequencing.parquet",
    *(
        f"{name}.parquet"
        for name in ("unplanned", "orders", "opening", "closing", "differences", "carried", "forecast")
    ),
    _MARK,
)


def own_input(folder: Path) -> Path | None:
    """A site's plan keeps its tables, as the site's own go on being edited."""
    of_a_site = (folder / ORIGIN).exists() or (folder / CHANGES).exists()
    return folder / INPUT if of_a_site and (folder / INPUT).is_dir() else None


def _is_ours(folder: Path, entries: tuple[str, ...]) -> bool:
    try:
        summary = json.loads((folder / _MARK).read_bytes())
        return "format_version" in summary and ("shifts" in entries) == isinstance(
            summary.get("shifts"), list
        )
    except (OSError, ValueError, TypeError):
        return False


def check_destination(out: Path, entries: tuple[str, ...]) -> None:
    """Refuse to overwrite what fmsplan did not write."""
    if any(place.exists() and not place.is_dir() for place in (out, *out.parents)):
        raise input_error(out, "is not a folder; choose another --out")
    # A result's orders.parquet or layout.parquet would be read as one of the case's tables.
    if out.is_dir() and ((out / WORKBOOK).exists() or table_files(out, "routings")):
        raise input_error(out, "holds a case, which results must not be mixed with; choose another --out")
    if (out / ORIGIN).exists():
        raise input_error(out, "is a revision of a site, and never changes; choose another --out")
    taken = [name for name in entries if (out / name).exists()]
    if taken and not _is_ours(out, entries) and not any(out.glob(f"{_DRAFT}*/.*-old")):
        raise input_error(
            out,
            f"holds {', '.join(taken)}, which fmsplan did not write as such a result; choose another --out",
        )
    if "shifts" in entries and (stray := next(_strays(out / "shifts"), None)):
        raise input_error(stray, "would be lost, as a new plan replaces all of shifts/; move it elsewhere")


def _strays(shifts: Path) -> Iterator[Path]:
    """Files that neither a plan nor a file manager has put there."""
    for path in shifts.rglob("[!.]*"):
        ours = path.suffix == ".parquet" and path.relative_to(shifts).parts[0].isdecimal()
        if not ours and path.is_file() and path.name not in ("Thumbs.db", "desktop.ini"):
            yield path


@contextmanager
def _only_writer(out: Path) -> Iterator[None]:
    """The lock lives elsewhere, so that `out` gets no stray file. It ends with its process."""
    name = hashlib.sha256(os.fsencode(out.resolve())).hexdigest()[:24]
    lock = FileLock(Path(tempfile.gettempdir()) / f"fmsplan-{name}.lock", mode=0o666)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise FmsplanError(f"another run is writing to {out}; wait for it, or choose another --out") from None
    try:
        yield
    finally:
        with suppress(OSError):  # or every output folder would leave one behind
            Path(lock.lock_file).unlink()
        lock.release()


@contextmanager
def drafting(out: Path, entries: tuple[str, ...]) -> Iterator[Path]:
    """A hidden folder to work in. If the work fails, `out` is left as it was."""
    with _only_writer(out):
        for killed in list(out.glob(f"{_DRAFT}*")):
            _discard(killed, out, entries)
        check_destination(out, entries)
        existed = out.exists()
        out.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows only its owner could open the plan, and an unwritable folder would hang it.
        draft = out / f"{_DRAFT}{uuid4().hex[:8]}"
        draft.mkdir()
        try:
            yield draft
        finally:
            _discard(draft, out, entries)
            if not existed:
                with suppress(OSError):  # not empty, as the work was published
                    out.rmdir()


def _discard(draft: Path, out: Path, entries: tuple[str, ...]) -> None:
    """If the draft was only half published, put the old result back first."""
    if (draft / _LEFT).exists() and (draft / _MARK).exists():
        _move(out, draft, (name for name in entries if name != _BOOK or (draft / _LEFT / name).exists()))
        (draft / _LEFT).rename(draft / _LEAVING)
    if (draft / _LEAVING).exists():
        _move(draft / _LEAVING, out, _mark_last(entries))
    shutil.rmtree(draft, ignore_errors=True)


def _mark_last(entries: tuple[str, ...]) -> list[str]:
    return sorted(entries, key=lambda name: name == _MARK)


def _move(source: Path, target: Path, names: Iterable[str]) -> None:
    for name in names:
        if (source / name).exists():
            (source / name).rename(target / name)


def publish(draft: Path, out: Path, entries: tuple[str, ...]) -> None:
    """Replace `entries` of `out` by those of the draft, with renames only."""
    (draft / _LEAVING).mkdir()
    for name in reversed(_mark_last(entries)):
        try:
            _move(out, draft / _LEAVING, [name])
        except PermissionError:
            if name != _BOOK or _BOOK_BESIDE not in entries:
                message = f"cannot replace {out / name}; if it is open in a program, close it"
                raise FmsplanError(message) from None
            (draft / _BOOK).rename(draft / _BOOK_BESIDE)
            log.warning(
                "%s is open, and still shows the old plan. The new one is in %s.", out / name, _BOOK_BESIDE
            )
    (draft / _LEAVING).rename(draft / _LEFT)
    _move(draft, out, _mark_last(entries))
    # From here on nothing may take the draft for a half-published one.
    (draft / _LEFT).rename(draft / "replaced")


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / _MARK).write_text(text + "\n", encoding="utf-8")
