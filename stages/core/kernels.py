"""The kernels that Python calls, and their disk cache."""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from types import ModuleType
from typing import Any, get_type_hints
from uuid import uuid4

import numba
from numba import types

from fmsplan.stages.core.ahead import compile_together
from fmsplan.stages.core.parts import KernelCompiler, Slot, compiler, unhindered
from fmsplan.stages.core.references import block_of, declared_kind, differences, kind_of

log = logging.getLogger(__name__)


class Kernel:
    """It is compiled for the arguments that it gets, and is free to run beside other threads."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.__module__ = function, function.__module__
        modules, self.shared = _imported(function.__module__)
        self.folder = cache_root() / _fingerprint(modules)
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self.folder)
        try:
            self.dispatcher = compiler(KernelCompiler, cache=True, nogil=True)(function)
        finally:
            numba.config.CACHE_DIR = previous
        self._entries: dict[tuple, Callable[..., Any]] = {}

    @property
    def _numba_type_(self) -> Any:
        """What it is to a kernel that calls it."""
        return types.Dispatcher(self.dispatcher)

    def __call__(self, *arguments: Any) -> Any:
        blocks = [block_of(one) if isinstance(one, tuple) else None for one in arguments]
        kinds = tuple(block.kind if block else kind_of(one) for block, one in zip(blocks, arguments))
        entry = self._entries.get(kinds) or self.load(kinds)
        return entry(*(block.address if block else one for block, one in zip(blocks, arguments)))

    def load(self, kinds: tuple) -> Callable[..., Any]:
        for other in self.shared:
            other.load(other.declared)
        self._entries[kinds] = self.compile(kinds)
        return self._entries[kinds]

    def compile(self, kinds: tuple) -> Callable[..., Any]:
        with unhindered():
            return self.dispatcher.compile(kinds)


class PlanningKernel(Kernel):
    """The default methods need it, so a first run compiles it with all the others, by its annotations."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.name = f"{function.__module__}:{function.__name__}"
        self.mark = self.folder / f"{function.__name__}.compiled"
        PLANNING_KERNELS.append(self)

    @cached_property
    def declared(self) -> tuple:
        hints = get_type_hints(self.function, include_extras=True)
        return tuple(declared_kind(hint) for name, hint in hints.items() if name != "return")

    def compile_declared(self) -> None:
        self.compile(self.declared)

    def load(self, kinds: tuple) -> Callable[..., Any]:
        if kinds != self.declared:
            raise TypeError(f"{self.name} was given {', '.join(differences(kinds, self.declared))}")
        compile_planning_kernels()
        return super().load(kinds)


class SharedKernel(PlanningKernel):
    """Other kernels call it by its address, so that it is compiled once, and beside them."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        returns = declared_kind(get_type_hints(function)["return"])
        self.slot = Slot(self.name, returns(*self.declared))

    @property
    def _numba_type_(self) -> Any:
        return self.slot.caller

    def load(self, kinds: tuple) -> Callable[..., Any]:
        entry = super().load(kinds)
        self.slot.fill(self.dispatcher.overloads[kinds])
        return entry


PLANNING_KERNELS: list[PlanningKernel] = []


def compile_planning_kernels() -> None:
    """Those that have been imported, and are not in the cache yet."""
    # The largest go first, so that both cores end at about the same time.
    kernels = sorted(PLANNING_KERNELS, key=lambda kernel: not isinstance(kernel, SharedKernel))
    compile_together([kernel for kernel in kernels if not kernel.mark.exists()], cache_root())


@cache
def cache_root() -> Path:
    """Outside site-packages, which may be read-only."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("FMSPLAN_CACHE_DIR") or Path(base) / "fmsplan")
    try:
        # On Windows, `tempfile` would try almost without end in a folder that cannot be written.
        trial = root / uuid4().hex
        trial.mkdir(parents=True)
        trial.rmdir()
    except OSError:
        log.warning("Cannot write to %s, so every run compiles anew; set FMSPLAN_CACHE_DIR.", root)
        return Path(tempfile.mkdtemp(prefix="fmsplan-"))
    return root


def _imported(module: str) -> tuple[set[str], set[SharedKernel]]:
    """The modules whose code a kernel may hold, and the shared kernels that it may call."""
    seen, shared, queue = set[str](), set[SharedKernel](), [module]
    while queue:
        name = queue.pop()
        if name not in seen and name.startswith("fmsplan.stages"):
            seen.add(name)
            for value in vars(sys.modules[name]).values():
                if isinstance(value, SharedKernel):
                    shared.add(value)
                elif isinstance(value, ModuleType):
                    queue.append(value.__name__)
                else:
                    queue.append(str(getattr(value, "__module__", "")))
    return seen, shared


def _fingerprint(modules: set[str]) -> str:
    """Numba notices edits to a kernel's own file only, so the cache is keyed on all that it imports."""
    digest = hashlib.sha256(f"{__file__} {sys.version} {numba.__version__}".encode())
    for name in sorted(modules):
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
    return digest.hexdigest()[:16]
