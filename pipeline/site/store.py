"""The folder plans/ of a site. Replacing state.json is the one step that publishes anything."""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from time import sleep
from uuid import uuid4

from filelock import FileLock, Timeout

from fmsplan.data.errors import FmsplanError, InputError, input_error
from fmsplan.pipeline.publishing.drafts import ORIGIN
from fmsplan.pipeline.site.ledger import Origin, SiteState, read_file
from fmsplan.pipeline.site.shortcuts import refresh_shortcuts

log = logging.getLogger(__name__)

WAIT_SECONDS = 90.0  # long enough for a run with the default time limit to end
# Windows replaces no file that a program has open, which most do only for a moment.
_TRIES, _PAUSE_SECONDS = 20, 0.1


class SiteBusy(FmsplanError, OSError):
    """Another run or an export is at work on the site. Trying again later may succeed."""


@contextmanager
def alone_in(folder: Path) -> Iterator[Path]:
    """Lock `folder` and give an empty draft folder in it. The system frees the lock of a killed run."""
    folder.mkdir(exist_ok=True)
    # On Windows, a lock in a folder that cannot be written would look busy.
    probe = folder / f".probe-{uuid4().hex}"
    probe.mkdir()
    probe.rmdir()
    lock, draft = FileLock(folder / ".lock"), folder / ".draft"
    try:
        lock.acquire(timeout=WAIT_SECONDS)
    except Timeout:
        raise SiteBusy(f"Another run is writing to {folder}; try again when it has ended.") from None
    try:
        if draft.exists():
            shutil.rmtree(draft)
        draft.mkdir()
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        lock.release()


class Store:
    def __init__(self, site: Path) -> None:
        if not site.is_dir():
            raise input_error(site, "is not a case folder; `fmsplan init` makes one")
        self.root = site / "plans"
        self._state = self.root / "state.json"
        self._next = self.root / "state.next.json"  # stands in for it, for as long as it cannot be replaced
        self._draft = self.root / ".draft"
        self._pending = self.root / ".pending"  # names the revisions that are being moved into place
        self._drafted: list[str] = []
        self.scratch = self._draft / "scratch"

    def read(self) -> SiteState:
        """Needs no lock, as state.json is replaced whole and names only revisions that never change."""
        if self._next.exists():
            try:
                return read_file(self._next, SiteState)
            except InputError:
                if self._next.exists():  # or else it has just become state.json
                    raise
        if not self._state.exists() and not any(self.root.glob(f"*/r*/{ORIGIN}")):
            return SiteState(shifts=())
        if self._pending.exists() and not self._state.exists():  # the first run is not through yet
            return SiteState(shifts=())
        return read_file(self._state, SiteState)

    def folder(self, revision: str) -> Path:
        return (self._draft if revision in self._drafted else self.root) / revision

    def origin(self, revision: str) -> Origin:
        return read_file(self.folder(revision) / ORIGIN, Origin)

    @contextmanager
    def writing(self) -> Iterator[SiteState]:
        with alone_in(self.root):
            self._tidy()
            yield self.read()

    def draft(self, shift: str) -> str:
        """The name of the shift's next revision, whose folder is hidden until `commit`."""
        names = (f"{shift}/r{number}" for number in count(1))
        self._drafted.append(next(name for name in names if not (self.root / name).exists()))
        self.folder(self._drafted[-1]).mkdir(parents=True)
        return self._drafted[-1]

    def commit(self, state: SiteState) -> None:
        (self._draft / "state.json").write_text(state.model_dump_json(indent=2) + "\n", encoding="utf-8")
        (self._draft / "pending").write_text("\n".join(self._drafted), encoding="utf-8")
        flush_tree(self._draft)
        try:
            os.replace(self._draft / "pending", self._pending)
            flush(self.root)
            for name in self._drafted:
                (self.root / name).parent.mkdir(exist_ok=True)
                os.replace(self._draft / name, self.root / name)
                flush((self.root / name).parent)
            flush(self.root)
            self._publish(self._draft / "state.json")
            flush(self.root)
        finally:
            self._drafted = []
            self._tidy()

    def _publish(self, state: Path) -> None:
        if not self._next.exists():
            with suppress(PermissionError):
                replace_patiently(state, self._state)
                return
        replace_patiently(state, self._next)
        log.warning(
            "%s is open in a program. Until it is closed, the state is in %s.", self._state, self._next.name
        )

    def _tidy(self) -> None:
        """Take back what a run moved into place and did not publish, and bring the shortcuts up to date."""
        if self._next.exists():
            with suppress(PermissionError):
                os.replace(self._next, self._state)
        state = self.read()
        if self._pending.exists():
            published = {name for shift in state.shifts for name in shift.revisions}
            pending = self._pending.read_text("utf-8").split()
            for folder in self.root.glob("*/r*"):
                name = folder.relative_to(self.root).as_posix()
                if name in pending and name not in published:
                    shutil.rmtree(folder)
            for name in pending:
                with suppress(OSError):  # it holds other revisions
                    (self.root / name).parent.rmdir()
            self._pending.unlink()
        refresh_shortcuts(self.root, state, self._draft)


def replace_patiently(source: Path, target: Path) -> None:
    for _ in range(_TRIES):
        with suppress(PermissionError):
            os.replace(source, target)
            return
        sleep(_PAUSE_SECONDS)
    os.replace(source, target)


def flush_tree(folder: Path) -> None:
    for path in (*folder.rglob("*"), folder):
        flush(path)


def flush(path: Path) -> None:
    """Wait until a file, or the names in a folder, would outlast a power cut."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
