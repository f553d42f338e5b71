"""How kernels are compiled and cached."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial, update_wrapper
from typing import Any, TypeAlias

import numba
from filelock import FileLock
from numba.core import event
from numpy.typing import NDArray

from gomea_bench.engine import numba_internals
from gomea_bench.engine.caching import folder_of

Array: TypeAlias = NDArray[Any]
Pointer: TypeAlias = Any
Kernel: TypeAlias = Callable[..., Any]


def _cached(decorator: Callable[[Kernel], Any], function: Kernel) -> Any:
    # The setting is global, and users' own numba functions should keep their own cache.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder_of(function.__module__))
    try:
        return decorator(function)
    finally:
        numba.config.CACHE_DIR = before


def _lock(function: Kernel) -> FileLock:
    """numba's cache is not safe for two writers, which may give two signatures one file."""
    return FileLock(folder_of(function.__module__) / f"{function.__name__}.lock")


class _Kernel(partial):
    """Python calls one compilation, and kernels another."""

    inner: Any
    _numba_type_: Any


def _njit(function: Kernel, *, allocates: bool, **options: Any) -> Kernel:
    if not numba_internals.as_expected():
        # Without the lock below, numba's cache would not be safe to share, so it stays off.
        return numba.njit(error_model="numpy", **options)(function)
    from gomea_bench.engine.lean import for_kernels  # it subclasses numba's private classes

    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    for_python = _cached(numba.njit(cache=True, **options), function)
    save = for_python._cache.save_overload

    def save_under_lock(*arguments: Any) -> None:
        with _lock(function):
            save(*arguments)

    for_python._cache.save_overload = save_under_lock
    both = _Kernel(for_python)
    both.inner = for_kernels(function, options)
    both._numba_type_ = numba.typeof(both.inner)
    return update_wrapper(both, function, updated=())


def kernel(function: Kernel) -> Kernel:
    """A kernel that cannot allocate, and so pays for no reference counts."""
    return _njit(function, allocates=False, nogil=True)


def inline(function: Kernel) -> Kernel:
    """A kernel for inner loops, where passing its arrays would cost more than its work."""
    return _njit(function, allocates=False, forceinline=True)


def pasted(function: Kernel) -> Kernel:
    """Pasted into its callers before typing; only so can a kernel that does not allocate get a slice."""
    return numba.njit(inline="always")(function)


def allocating(function: Kernel) -> Kernel:
    """A kernel that makes arrays."""
    return _njit(function, allocates=True, nogil=True)


def c_function(function: Kernel, signature: Any) -> Any:
    """Compile now, behind an address that kernels can call without being compiled again."""
    if not numba_internals.as_expected():
        return numba.cfunc(signature, error_model="numpy")(function)
    with _lock(function):
        return _cached(numba.cfunc(signature, cache=True, error_model="numpy", _nrt=False), function)


def address_for(function: Any, *examples: Any) -> int:
    """Of a kernel as compiled for such arguments, for `call_kernel`. Needs `numba_internals.as_expected()`."""
    if (kinds := tuple(map(numba.typeof, examples))) not in function.func.overloads:
        function.func.compile(kinds)
    compiled = function.func.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@contextlib.contextmanager
def compiling_time() -> Iterator[list[float]]:
    """The list gets the seconds that numba has spent in the block."""
    seconds: list[float] = []
    with event.install_timer("numba:compiler_lock", seconds.append):
        yield seconds
