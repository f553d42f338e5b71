"""What runs in a worker, and what it sends back. Workers import this, so it needs only NumPy."""

import os
import signal
import threading
import time
from typing import Any, NamedTuple

from numpy.typing import NDArray

from gomea_bench.running.costly.measuring import Measure, Measured

_installed: list[Measure] = []


class Reply(NamedTuple):
    measured: Measured
    streams: list[bytes]  # the states from which it drew random numbers, if it was asked to look


def reply(measure: Measure | None, x: NDArray[Any], home: int | None) -> Reply:
    """`home` is the process that asks, if it wants to know of random streams; its own threads share them safely."""
    measure = measure or _installed[0]
    if home in (None, os.getpid()):
        return Reply(measure(x), [])
    before = measure.streams.states()
    return Reply(measure(x), measure.streams.used_since(before))


def install(measure: Measure) -> None:
    """In each of our own workers: the objective is sent once, and the worker ends with its parent."""
    _installed.append(measure)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_follow, args=(os.getppid(),), daemon=True).start()


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
