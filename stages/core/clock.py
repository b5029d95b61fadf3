"""The clock of time limits, which stands still while kernels are compiled or loaded."""

from time import perf_counter

from numba.core import event


class _Pauses(event.Listener):
    def __init__(self) -> None:
        self.seconds = self.began = 0.0
        self.depth = 0

    def on_start(self, started: event.Event) -> None:
        if self.depth == 0:
            self.began = perf_counter()
        self.depth += 1

    def on_end(self, ended: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += perf_counter() - self.began


_pauses = _Pauses()
event.register("numba:compiler_lock", _pauses)


def now() -> float:
    """Seconds since some fixed moment."""
    return perf_counter() - _pauses.seconds
