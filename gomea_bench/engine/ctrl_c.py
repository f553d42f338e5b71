"""Ctrl-C in the midst of compiled code. A KeyboardInterrupt raised in a callback from C would be lost."""

import contextlib
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from types import FrameType

RETRY_SECONDS = 0.01


@contextlib.contextmanager
def handled_by(handler: Callable[[int, FrameType | None], None], over_ours: bool = False) -> Iterator[None]:
    """Handle Ctrl-C for a while. Does nothing outside the main thread, or where the program has its own handler."""
    in_main = threading.current_thread() is threading.main_thread()
    before = signal.getsignal(signal.SIGINT)
    is_ours = over_ours and getattr(before, "__module__", "").startswith("gomea_bench.")
    if not in_main or not (before is signal.default_int_handler or is_ours):
        yield
        return
    try:
        signal.signal(signal.SIGINT, handler)
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def raise_outside_llvm(number: int, frame: FrameType | None) -> None:
    """For use while compiling: inside LLVM's bindings, come back in a moment."""
    if not any("llvmlite.binding" in each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame)):
        raise KeyboardInterrupt
    threading.Timer(RETRY_SECONDS, signal.raise_signal, [number]).start()
