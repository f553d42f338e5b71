"""Compile or load a method's kernels, a unit at a time, so that no run's clock sees that.

A lock on each unit lets processes share the work. A run alone starts a helper process to share it with.
"""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

from filelock import FileLock, Timeout

from gomea_bench.engine import ctrl_c
from gomea_bench.engine.caching import folder_of
from gomea_bench.garbage import without_collection
from gomea_bench.machine import usable_cpus
from gomea_bench.methods.record import Method
from gomea_bench.paths import CACHE_VARIABLE, PACKAGE, cache_folder

_ready: set[str] = set()
_helpers: dict[str, subprocess.Popen[bytes]] = {}


def _module(unit: str) -> str:
    return f"gomea_bench.methods.{unit.rpartition('.')[0]}.warm_up"


def _mark(unit: str) -> Path:
    """A file that exists once a unit's kernels are in the cache."""
    return folder_of(_module(unit)) / f"{unit}.warm"


def _cold(units: Sequence[str]) -> list[str]:
    return [unit for unit in units if unit not in _ready and not _mark(unit).exists()]


@contextlib.contextmanager
def _ctrl_c_not_lost() -> Iterator[None]:
    """The compiler runs many finalisers, and Python drops an exception that is raised in one."""

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            threading.Timer(ctrl_c.RETRY_SECONDS, signal.raise_signal, [signal.SIGINT]).start()
        else:
            before(dropped)

    before = sys.unraisablehook
    sys.unraisablehook = hook if threading.current_thread() is threading.main_thread() else before
    try:
        yield
    finally:
        if sys.unraisablehook is hook:
            sys.unraisablehook = before


def _prepare(unit: str, wait: bool = True) -> bool:
    """Returns False if another process is at it, and this one is not to wait."""
    lock = FileLock(f"{_mark(unit)}.lock", timeout=-1 if wait else 0) if _cold([unit]) else contextlib.nullcontext()
    try:
        with lock, without_collection():
            getattr(import_module(_module(unit)), unit.rpartition(".")[2])()
            _mark(unit).touch()
    except Timeout:
        return False
    _ready.add(unit)
    return True


def make_ready(units: Sequence[str], meanwhile: Sequence[str] = ()) -> None:
    """While another process compiles one of the units, this one compiles those for `meanwhile`."""
    if _ready.issuperset(units):
        return
    with ctrl_c.handled_by(ctrl_c.raise_outside_llvm, over_ours=True), _ctrl_c_not_lost():
        for unit in [unit for unit in units if unit not in _ready and not _prepare(unit, wait=False)]:
            for other in meanwhile:
                if _cold([unit]) and _cold([other]):
                    _prepare(other, wait=False)
            _prepare(unit)


def start_compiling(method: Method) -> None:
    """Say so, if there is something to wait for, and let a second core take the slowest units."""
    if _cold(method.warm_up) and method.name not in _helpers:
        print("Compiling this algorithm. That takes some seconds, once.", file=sys.stderr, flush=True)
    cold = _cold([*method.warm_up, *method.later])
    if len(cold) > 1 and method.name not in _helpers and usable_cpus() > 1:
        cold.sort(key=lambda unit: unit not in method.slow_units)
        code = f"from {__name__} import help_with; help_with({cold!r})"
        helper = _helpers[method.name] = subprocess.Popen(
            [sys.executable, "-c", code],
            cwd=PACKAGE.parent,
            env=os.environ | {CACHE_VARIABLE: str(cache_folder())},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(helper.wait)
        atexit.register(helper.kill)


def help_with(units: Sequence[str]) -> None:
    """In the helper process: compile those of the units that nobody else is compiling."""
    for unit in units:
        if _cold([unit]):
            _prepare(unit, wait=False)
