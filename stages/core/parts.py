"""How numba compiles a kernel and its parts.

By itself it optimises each part three times over and makes machine code of it, with all the parts that it
calls. Python never calls a part, so here that is left to the kernel, which does it once. This leans on
numba's inner workings; `tests/test_compiled.py` fails if they change.
"""

import ctypes
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.extending import intrinsic

_ENVIRONMENT = "_ZN08NumbaEnv"  # begins the names of the globals that numba sets once a function is compiled
_OURS = "_ZN7fmsplan"  # begins the names of this package's functions


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Left to the kernel."""
        module.data_layout = self._codegen._data_layout


class _PartLibrary(_Library):
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.calls: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        self.calls.append(library)

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        kept = (str(one) for one in self._final_module.global_variables if one.name.startswith(_ENVIRONMENT))
        self._final_module = llvm.parse_assembly("\n".join(kept))
        super()._finalize_final_module()


class _ApartLibrary(_PartLibrary):
    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            if not function.is_declaration and function.name.startswith(_OURS):
                function.attributes.add("noinline")
        super().add_ir_module(module)


class _KernelLibrary(_Library):
    def finalize(self) -> None:
        # A caller must come before its parts, or the linker would drop them as unused.
        done: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in done:
                for part in getattr(library, "calls", ()):
                    visit(part)
                done[library] = None

        for library in self._linking_libraries:
            visit(library)
        self._linking_libraries = list(reversed(done))
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # A part that nothing else can call loses its unused arguments and its error checks.
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        passes.run(self._final_module, builder)


class KernelCompiler(Compiler):
    library: type[_Library] = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PartCompiler(KernelCompiler):
    library = _PartLibrary


class ApartCompiler(KernelCompiler):
    """For a part that stays a function of its own."""

    library = _ApartLibrary


def compiler(kind: type[KernelCompiler], **options: bool) -> Callable[[Any], Any]:
    """A decorator. Kernels allocate nothing, so they need no reference counts."""
    jit = numba.njit(pipeline_class=kind, _nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options)
    return lambda function: _compiled_once(jit(function))


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind


def _compiled_once(dispatcher: Any) -> Any:
    """Numba would compile a function anew for every constant and integer width that it is called with."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, named: resolve(tuple(map(_widened, args)), named)
    return dispatcher


class Slot:
    """A word of memory with the address of a compiled function, which cached code finds by its name."""

    def __init__(self, name: str, signature: Any) -> None:
        self.word = ctypes.c_void_p()
        llvm.add_symbol(name, ctypes.addressof(self.word))

        def call(context: Any, builder: Any, _: Any, given: Any) -> Any:
            convention, returns = context.call_conv, signature.return_type
            pointer = convention.get_function_type(returns, signature.args).as_pointer()
            word = builder.module.globals.get(name) or ir.GlobalVariable(builder.module, pointer, name)
            arguments = cgutils.unpack_tuple(builder, given[0])
            return convention.call_function(builder, builder.load(word), returns, signature.args, arguments)[
                1
            ]

        def typed(typing: Any, *arguments: Any) -> Any:
            return signature.return_type(types.StarArgTuple(signature.args)), call

        self._intrinsic = intrinsic(typed)

    @property
    def caller(self) -> Any:
        """The type of a function that calls it."""
        typing = cpu_target.typing_context
        typing.refresh()
        return typing.resolve_value_type(self._intrinsic)

    def fill(self, compiled: Any) -> None:
        self.word.value = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


class _Colourless:
    code = errmsg = filename = indicate = highlight = reset = str


@contextmanager
def unhindered() -> Iterator[None]:
    """Compiling makes millions of objects and discards many errors: neither collect nor colour them."""
    errors: Any = numba.core.errors
    collecting, colours = gc.isenabled(), errors._termcolor_inst
    gc.disable()
    errors._termcolor_inst = _Colourless
    try:
        yield
    finally:
        errors._termcolor_inst = colours
        if collecting:
            gc.enable()
