"""The folder plans/ of a site. Replacing state.json is the one step that publishes anything."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from fmsplan.data.errors import FmsplanError, input_error
from fmsplan.pipeline.publishing.drafts import ORIGIN
from fmsplan.pipeline.site.ledger import Origin, SiteState, read_file

WAIT_SECONDS = 90.0  # long enough for a run with the default time limit to end


class SiteBusy(FmsplanError, OSError):
    """Another run or an export is at work on the site. Trying again later may succeed."""


@contextmanager
def alone_in(folder: Path) -> Iterator[Path]:
    """Lock `folder` and give an empty draft folder in it. The system frees the lock of a killed run."""
    folder.mkdir(exist_ok=True)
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
        self._draft = self.root / ".draft"
        self._pending = self.root / ".pending"  # names the revisions that are being moved into place
        self._drafted: list[str] = []
        self.scratch = self._draft / "scratch"

    def read(self) -> SiteState:
        """Needs no lock, as state.json is replaced whole and names only revisions that never change."""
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
            os.replace(self._draft / "state.json", self._state)
            flush(self.root)
        finally:
            self._drafted = []
            self._tidy()

    def _tidy(self) -> None:
        """Take back what a run moved into place and did not publish, and point `current` aright."""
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
        if state.shifts:
            with suppress(OSError):  # some file systems have no links, and nothing depends on this one
                (self._draft / "link").symlink_to(state.shifts[-1].revisions[-1], target_is_directory=True)
                os.replace(self._draft / "link", self.root / "current")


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
