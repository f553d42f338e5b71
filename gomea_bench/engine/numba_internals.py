"""Whether numba's private interface is the one that `lean.py` and `jit.py` were written for.

They use it to compile faster, and to guard numba's cache against two writers. Any release of numba may change it, so
it is checked here first. If something is missing, kernels are compiled by plain `numba.njit`, and give the same runs.
"""

import warnings
from functools import cache, reduce
from importlib import import_module

import numba

# By module of `numba.core`, the names that we call, override or pass as options.
EXPECTED_NAMES = {
    "codegen": (
        "JITCodeLibrary._optimize_functions",
        "JITCodeLibrary._optimize_final_module",
        "JITCodeLibrary._finalize_final_module",
        "JITCodeLibrary._finalize_dynamic_globals",
        "JITCodeLibrary.get_pointer_to_function",
    ),
    "compiler": ("Compiler.compile_extra", "CompileResult.library", "CompileResult.fndesc"),
    "cpu": (
        "CPUContext.get_executable",
        "CPUContext.call_conv",
        "CPUTargetOptions._nrt",
        "CPUTargetOptions.no_cpython_wrapper",
        "CPUTargetOptions.no_cfunc_wrapper",
    ),
    "caching": ("FunctionCache.save_overload",),
    "dispatcher": ("Dispatcher.get_call_template",),
    "funcdesc": ("FunctionDescriptor.llvm_func_name",),
    "types": ("unliteral",),
}


def _exists(module: str, dotted_name: str) -> bool:
    try:
        reduce(getattr, dotted_name.split("."), import_module(f"numba.core.{module}"))
    except (ImportError, AttributeError):
        return False
    return True


def _missing_names() -> list[str]:
    missing = [name for module, names in EXPECTED_NAMES.items() for name in names if not _exists(module, name)]
    # These exist on instances only. Nothing is compiled for the probe.
    probe = numba.njit(lambda: None)
    missing += [f"Dispatcher.{name}" for name in ("_cache", "_numba_type_", "overloads") if not hasattr(probe, name)]
    return missing


@cache
def as_expected() -> bool:
    """Whether the private interface can be used. Warns once if it cannot."""
    if numba.config.DISABLE_JIT:
        return False
    missing = _missing_names()
    if missing:
        warnings.warn(
            f"numba {numba.__version__} lacks {missing[0]}, so each process compiles its own kernels. Results are the "
            "same, but starting is slow. Update gomea_bench, or install an older numba.",
            RuntimeWarning,
            stacklevel=2,
        )
    return not missing
