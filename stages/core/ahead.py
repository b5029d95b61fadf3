"""Compile kernels on two cores. Numba holds one lock while it compiles, so the second is another process."""

import logging
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Protocol

from filelock import FileLock, Timeout
from numba.core.compiler_lock import global_compiler_lock

log = logging.getLogger(__name__)


class Compilable(Protocol):
    name: str  # as in "module:function"
    mark: Path  # a file that says that it is in the cache

    def compile_declared(self) -> None:
        """Into the cache."""


def compile_together(kernels: Sequence[Compilable], cache: Path) -> None:
    if not kernels:
        return
    log.warning("Compiling the search kernels. This happens once, and takes about half a minute.")
    with global_compiler_lock:  # which also stops the clock of time limits
        second = _second_process(kernels, cache)
        try:
            _take_turns(kernels, wait=False)
            _take_turns(kernels, wait=True)
        finally:
            if second:
                second.kill()
                second.wait()


def _second_process(kernels: Sequence[Compilable], cache: Path) -> subprocess.Popen | None:
    """If it cannot start or fails, this process compiles what is left."""
    if len(kernels) > 1 and (os.cpu_count() or 1) > 1:
        with suppress(OSError):
            return subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *(kernel.name for kernel in kernels)],
                env=os.environ | {"FMSPLAN_CACHE_DIR": str(cache)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    return None


def _take_turns(kernels: Sequence[Compilable], wait: bool) -> None:
    """Compile each kernel that no other process has done or, unless told to `wait`, is doing."""
    for kernel in kernels:
        kernel.mark.parent.mkdir(parents=True, exist_ok=True)
        with suppress(Timeout), FileLock(kernel.mark.with_suffix(".lock"), timeout=-1 if wait else 0):
            if not kernel.mark.exists():
                kernel.compile_declared()
                kernel.mark.touch()


if __name__ == "__main__":
    _take_turns([resolve_name(name) for name in sys.argv[1:]], wait=False)
