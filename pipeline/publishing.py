"""Put finished results into an output folder, which may hold other people's files."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fmsplan.data.errors import input_error

# A folder holds a result only while it holds this file, so it goes first and comes last.
_MARK = "summary.json"
PLAN_ENTRIES = (
    "plan.xlsx",
    "report.html",
    "shifts",
    *(f"{name}.parquet" for name in ("unplanned", "orders", "opening", "closing", "differences")),
    _MARK,
)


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
    taken = [name for name in entries if (out / name).exists()]
    if taken and not _is_ours(out, entries):
        raise input_error(
            out,
            f"holds {', '.join(taken)}, which fmsplan did not write as such a result; choose another --out",
        )


@contextmanager
def drafting(out: Path, entries: tuple[str, ...]) -> Iterator[Path]:
    """A hidden folder to work in. If the work fails, `out` is left as it was."""
    check_destination(out, entries)
    existed = out.exists()
    out.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=out))
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        if not existed:
            with suppress(OSError):  # not empty, as the work was published
                out.rmdir()


def publish(draft: Path, out: Path, entries: tuple[str, ...]) -> None:
    """Replace `entries` of `out` by those of the draft, with renames only."""
    old = draft / ".old"
    old.mkdir()
    others = [name for name in entries if name != _MARK]
    for name in (_MARK, *others):
        if (out / name).exists():
            (out / name).rename(old / name)
    for name in (*others, _MARK):
        if (draft / name).exists():
            (draft / name).rename(out / name)
