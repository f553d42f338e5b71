"""Ctrl-C in the midst of compiled code. A KeyboardInterrupt raised in a callback from C would be lost."""

import contextlib
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from types import FrameType


@contextlib.contextmanager
def handled_by(handler: Callable[[int, FrameType | None], None], over_ours: bool = False) -> Iterator[None]:
    """Does nothing outside the main thread, or where the program has its own handler."""
    in_main, before = threading.current_thread() is threading.main_thread(), signal.getsignal(signal.SIGINT)
    is_ours = over_ours and getattr(before, "__module__", "").startswith("gomea_bench.")
    if not in_main or not (before is signal.default_int_handler or is_ours):
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def raise_outside_llvm(number: int, frame: FrameType | None) -> None:
    """For use while compiling: inside LLVM's bindings, come back in a moment."""
    if not any("llvmlite.binding" in each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame)):
        raise KeyboardInterrupt
    threading.Timer(0.01, signal.raise_signal, [number]).start()
