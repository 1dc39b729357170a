"""Compiles a function that is only ever linked into another, and never called from Python.

numba optimises every function together with all that it calls, and makes machine code of it. Deep
calls are so worked through many times. A part is left as it is, until the whole is put together.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompilerBase

from gossipsim.engines.compiled.numba_internals.struct_fields import CheckedCompiler


class _Part(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """numba goes on to fill in the function's environment, so that one variable must exist."""
        own = f"@{self._own_environment} = common global i8* null"
        self._codegen._add_module(binding.parse_assembly(own))
        self._finalized = True

    def add_ir_module(self, module: Any) -> None:
        self._own_environment = next(f'"{name}"' for name in module.globals if "NumbaEnv" in name)
        super().add_ir_module(module)


class _IntoAPart(CompilerBase):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Part(target.codegen(), "part"), *others)


class PartCompiler(_IntoAPart, Compiler):
    pass


class CheckedPartCompiler(_IntoAPart, CheckedCompiler):
    pass
