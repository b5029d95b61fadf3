"""Numba decorators for the search kernels and their parts."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fmsplan.stages.core.kernels import Kernel, PlanningKernel, SharedKernel
from fmsplan.stages.core.parts import ApartCompiler, PartCompiler, compiler

F = TypeVar("F", bound=Callable[..., Any])


@intrinsic
def _population(context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, arguments: builder.ctpop(
        arguments[0]
    )


@intrinsic
def _copy(typing: Any, source: Any, target: Any, count: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        origin, to = (context.make_array(source)(context, builder, array) for array in arguments[:2])
        cgutils.raw_memcpy(builder, to.data, origin.data, arguments[2], source.dtype.bitwidth // 8)

    return (types.none(source, target, types.int64), build) if source == target and source.is_contig else None


bit_count: Callable[[int], int] = _population
# From one array into another, so many of its first elements.
copy_first: Callable[[Any, Any, int], None] = _copy


def inner(function: F) -> F:
    """A part of a kernel, inlined into its callers. Python cannot call it."""
    return compiler(PartCompiler, forceinline=True, no_cpython_wrapper=True)(function)


def subroutine(function: F) -> F:
    """A part of a kernel that is too large to inline at every call."""
    return compiler(PartCompiler, no_cpython_wrapper=True)(function)


def apart(function: F) -> F:
    """A part of a kernel that is never inlined, as one huge function takes very long to compile."""
    return compiler(ApartCompiler, forceinline=False, no_cpython_wrapper=True)(function)


def kernel(function: F) -> F:
    """An entry point, compiled when it is first called."""
    return cast(F, Kernel(function))


def planning_kernel(function: F) -> F:
    """An entry point of the default methods. Its annotations must say which arrays have rows."""
    return cast(F, PlanningKernel(function))


def shared_kernel(function: F) -> F:
    """A large planning kernel that other kernels call too."""
    return cast(F, SharedKernel(function))
