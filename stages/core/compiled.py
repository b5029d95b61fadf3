"""Numba decorators for the search kernels, and their disk cache."""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba import types
from numba.extending import intrinsic

from fmsplan.stages.core.parts import ApartCompiler, PartCompiler

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing. Without reference counts, passing a tuple of arrays is free.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind


def _compiled_once(dispatcher: Any) -> Any:
    """Numba would compile a function anew for every constant and integer width that it is called with."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, named: resolve(tuple(map(_widened, args)), named)
    return dispatcher


@intrinsic
def _population(context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, arguments: builder.ctpop(
        arguments[0]
    )


bit_count: Callable[[int], int] = _population


def inner(function: F) -> F:
    """A part of a kernel, inlined into its callers. Python cannot call it."""
    return _compiled_once(
        numba.njit(pipeline_class=PartCompiler, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(
            function
        )
    )


def subroutine(function: F) -> F:
    """A part of a kernel that is too large to inline at every call."""
    return _compiled_once(
        numba.njit(pipeline_class=PartCompiler, no_cpython_wrapper=True, **_OPTIONS)(function)
    )


def apart(function: F) -> F:
    """A part of a kernel that is never inlined, as one huge function takes very long to compile."""
    return _compiled_once(
        numba.njit(pipeline_class=ApartCompiler, forceinline=False, no_cpython_wrapper=True, **_OPTIONS)(
            function
        )
    )


def kernel(function: F) -> F:
    """An entry point: cached on disk, and free to run beside other threads."""
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root() / _fingerprint(function.__module__))
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_root() -> Path:
    """Outside site-packages, which may be read-only."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("FMSPLAN_CACHE_DIR") or Path(base) / "fmsplan")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        log.warning("Cannot write to %s, so every run compiles anew; set FMSPLAN_CACHE_DIR.", root)
        return Path(tempfile.mkdtemp(prefix="fmsplan-"))
    return root


def _fingerprint(module: str) -> str:
    """Numba notices edits to a kernel's own file only, so the cache is keyed on all that it imports."""
    seen: set[str] = set()
    queue = [module]
    while queue:
        name = queue.pop()
        if name not in seen and name.startswith("fmsplan.stages"):
            seen.add(name)
            for value in vars(sys.modules[name]).values():
                source = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
                queue.append(str(source))
    sources = (Path(str(sys.modules[name].__file__)).read_bytes() for name in sorted(seen))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]
