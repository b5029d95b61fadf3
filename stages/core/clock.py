"""The clock of time limits, which stands still while kernels are compiled or loaded."""

import logging
from time import monotonic

from numba.core import event

log = logging.getLogger(__name__)


class _Pauses(event.Listener):
    def __init__(self) -> None:
        self.seconds = self.began = 0.0
        self.depth = 0

    def on_start(self, started: event.Event) -> None:
        if self.depth == 0:
            self.began = monotonic()
        self.depth += 1

    def on_end(self, ended: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += monotonic() - self.began


class _Notice(event.Listener):
    """Says once why a first run pauses."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("fmsplan"):
            self.said = True
            log.warning("Compiling the search kernels. This happens once, and takes about a minute.")

    def on_end(self, ended: event.Event) -> None:
        """Nothing to add."""


_pauses = _Pauses()
event.register("numba:compiler_lock", _pauses)
event.register("numba:compile", _Notice())


def now() -> float:
    """Seconds since some fixed moment."""
    return monotonic() - _pauses.seconds
