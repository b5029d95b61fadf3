"""The signals with which a system asks a service to stop."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# On Windows, SIGTERM cannot be caught. A service's manager sends Ctrl-Break there.
_NAMES = ("SIGTERM", "SIGBREAK")


@contextmanager
def on_stop_signal(handler: Callable[..., Any]) -> Iterator[None]:
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
