"""Run a solver in a thread, so that Ctrl-C is heard and a solver that hangs can be left behind."""

from collections.abc import Callable
from threading import Event, Thread
from time import monotonic
from typing import TypeVar

from fmsplan.stages.core.budget import Budget

T = TypeVar("T")

# How long past its limit a solver may run, and how long without a limit.
_GRACE, _GRACE_SECONDS = 0.02, 0.4
_HUNG_SECONDS = 1800.0
_WAKE_SECONDS = 0.1


def watched(run: Callable[[], T], cancel: Callable[[], object], budget: Budget) -> T:
    """Raises `RuntimeError` if the solver fails or does not stop."""
    results: list[T] = []
    failures: list[Exception] = []
    # Not `Thread.join`: once that is interrupted, Python 3.11 takes the thread for ended.
    ended = Event()

    def work() -> None:
        try:
            results.append(run())
        except Exception as error:  # raised again in the caller's thread
            failures.append(error)
        finally:
            ended.set()

    Thread(target=work, daemon=True).start()
    try:
        _wait(ended, budget.left * (1 + _GRACE) + _GRACE_SECONDS if budget.timed else _HUNG_SECONDS)
    finally:
        if not ended.is_set():
            cancel()
            ended.wait(_GRACE_SECONDS)
    if not results:
        raise RuntimeError(failures[0] if failures else "it did not stop in time")
    return results[0]


def _wait(ended: Event, seconds: float) -> None:
    """In slices, as on Windows Ctrl-C is heard only once a wait is over."""
    deadline = monotonic() + seconds
    while not ended.is_set() and (left := deadline - monotonic()) > 0:
        ended.wait(min(left, _WAKE_SECONDS))
