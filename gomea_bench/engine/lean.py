"""Compile a kernel for other kernels only.

Its code is linked into each caller. So machine code of its own, a cache entry, and a wrapper that unpacks Python's
arguments would never be used, and LLVM optimises it as part of the caller. That saves nearly half of all compiling.

This uses numba's private interface. Import it only if `numba_internals.as_expected()`.
"""

from typing import Any

import numba
from numba.core import codegen, compiler, types


class _LinkedLibrary(codegen.JITCodeLibrary):
    """Keeps the code as LLVM's intermediate form, without optimising it or making machine code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _LeanCompiler(compiler.Compiler):
    """Compiles into a `_LinkedLibrary`, or as usual if numba's objects turn out not to allow that."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._arguments = arguments
        self._keywords = keywords

    def compile_extra(self, function: Any) -> Any:
        try:
            self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), "linked")
            # The context is this compilation's own copy. numba wants a built-in function, but only as a key.
            self.state.targetctx.get_executable = lambda *_: object().__sizeof__
            return super().compile_extra(function)
        except (AttributeError, TypeError):
            # A fault in the kernel itself is raised again by the plain compiler.
            return compiler.Compiler(*self._arguments, **self._keywords).compile_extra(function)


def for_kernels(function: Any, options: dict[str, Any]) -> Any:
    """A numba dispatcher for `function` that compiled code can call, and Python cannot."""
    dispatcher = numba.njit(no_cpython_wrapper=True, pipeline_class=_LeanCompiler, **options)(function)
    get_call_template = dispatcher.get_call_template

    def without_literals(arguments: Any, keywords: Any) -> Any:
        # Otherwise each constant argument would be a signature of its own.
        return get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    dispatcher.get_call_template = without_literals
    return dispatcher
