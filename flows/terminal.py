"""Text and progress on the terminal. Text is printed as it is: never wrapped, never read as markup."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn


def say(text: str) -> None:
    _write(text, sys.stdout)


def complain(text: str) -> None:
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    # A name that the terminal's encoding lacks must not fail a run whose plan is written.
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class _Complainer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(record.getMessage())


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Print what the stages log at WARNING and above."""
    logger, handler = logging.getLogger("fmsplan"), _Complainer(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def quieten_prefect(level: str = "CRITICAL") -> None:
    """Call it before Prefect is imported. Its log still goes to the server, and would drown ours here."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", level)


class ProgressBar:
    """Lots planned so far, and the stage at work. It draws only on a terminal, and leaves no trace."""

    def __init__(self) -> None:
        self._progress = Progress(
            BarColumn(bar_width=24),
            TextColumn("{task.fields[lots]}"),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
            disable=not sys.stderr.isatty(),
        )
        self._task = self._progress.add_task("starting", total=None, lots="")

    def __enter__(self) -> "ProgressBar":
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._progress.disable:
            self._progress.stop()

    def describe(self, label: str) -> None:
        self._progress.update(self._task, description=label)

    def advance(self, done: int, total: int) -> None:
        self._progress.update(self._task, completed=done, total=total, lots=f"{done}/{total} lots")
