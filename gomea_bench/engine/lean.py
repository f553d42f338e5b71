"""Compile a kernel for other kernels only.

Its code is linked into each caller. So machine code of its own, a cache entry, and a wrapper that unpacks Python's
arguments would never be used, and LLVM optimises it as part of the caller. That saves nearly half of all compiling.
"""

from typing import Any

import numba
from numba.core import codegen, compiler, types


class _Linked(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Pipeline(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Linked(self.state.targetctx.codegen(), "linked")
        # The context is this compilation's own copy. numba wants a built-in function, but only as a key.
        self.state.targetctx.get_executable = lambda *_: object().__sizeof__


def for_kernels(function: Any, options: dict[str, Any]) -> Any:
    made = numba.njit(no_cpython_wrapper=True, pipeline_class=_Pipeline, **options)(function)
    template = made.get_call_template
    # Or each constant argument would be a signature of its own.
    made.get_call_template = lambda arguments, keywords: template(tuple(map(types.unliteral, arguments)), keywords)
    return made
