"""Ends a private Ray's processes and removes its folder once the driver is gone, however it went.

Ray does most of this itself, but agents that were starting, and workers in a long run, linger.
"""

import contextlib
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil


@contextlib.contextmanager
def reaping(home: Path) -> Iterator[None]:
    """`home` is a fresh folder, and so marks exactly the processes that were started with it as their HOME."""
    with subprocess.Popen([sys.executable, "-P", __file__, home], stdin=subprocess.PIPE, start_new_session=True):
        yield


def _started_with(home: str) -> list[psutil.Process]:
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get("HOME") == home:
                found.append(process)
    return found


def _reap(home: str) -> None:
    sys.stdin.read()  # returns when the driver closes the pipe, or dies
    while processes := _started_with(home):
        for process in processes:
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(0.05)
    shutil.rmtree(home, ignore_errors=True)


if __name__ == "__main__":
    _reap(sys.argv[1])
