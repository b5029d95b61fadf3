"""How numba compiles the parts of a kernel.

By itself it optimises each part and makes machine code of it, with all the parts that it calls. Python never
calls a part, so here that is left to the kernel, which does it once. This leans on numba's inner workings;
`tests/test_compiled.py` fails if they change.
"""

from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_ENVIRONMENT = "_ZN08NumbaEnv"  # begins the names of the globals that numba sets once a function is compiled


class _PartLibrary(JITCodeLibrary):
    apart = False

    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions if self.apart else ():
            if not function.is_declaration and function.name.startswith("_ZN7fmsplan"):
                function.attributes.add("noinline")
                # What a reference points to never changes, which lets its members be kept in registers.
                for argument in function.args:
                    if isinstance(argument.type, ir.PointerType) and "." not in argument.name.removeprefix(
                        "arg."
                    ):
                        argument.add_attribute("noalias")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        kept = (str(one) for one in self._final_module.global_variables if one.name.startswith(_ENVIRONMENT))
        self._final_module = llvm.parse_assembly("\n".join(kept))
        super()._finalize_final_module()


class PartCompiler(Compiler):
    apart = False

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.apart = self.apart
        return super().compile_extra(function)


class ApartCompiler(PartCompiler):
    """For a part that stays a function of its own."""

    apart = True
