"""Keep the end of what a run prints, whether from Python, from compiled code or from a program that it starts."""

import contextlib
import ctypes
import io
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

MAX_BYTES = 8000  # that are kept of a run
_TRIM_ABOVE = 1 << 20  # bytes in the file
_TRIM_SECONDS = 1.0
_DESCRIPTORS = (1, 2)


@dataclass
class Printed:
    """What was printed in a `capturing` block, once that has ended. None is nothing."""

    text: str | None = None


@contextlib.contextmanager
def capturing() -> Iterator[Printed]:
    """Send standard output and standard error to a file, and keep its end. This costs some microseconds."""
    sink = _sink(os.getpid())
    printed = Printed()
    _flush()
    originals = [os.dup(descriptor) for descriptor in _DESCRIPTORS]
    for descriptor in _DESCRIPTORS:
        os.dup2(sink.descriptor, descriptor)
    try:
        with contextlib.redirect_stdout(sink.stream), contextlib.redirect_stderr(sink.stream):
            yield printed
    finally:
        _flush()
        for descriptor, original in zip(_DESCRIPTORS, originals, strict=True):
            os.dup2(original, descriptor)
            os.close(original)
        printed.text = sink.take()


class _Sink:
    """One temporary file for all the runs of a process. A pipe would block compiled code that holds the GIL."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self.descriptor = self._file.fileno()
        if sys.platform != "win32":
            import fcntl

            fcntl.fcntl(self.descriptor, fcntl.F_SETFL, os.O_APPEND)  # so that it can be emptied during a write
        self._stream: io.TextIOWrapper | None = None
        self._lock = threading.Lock()
        self._end = b""
        self._total = 0
        threading.Thread(target=self._keep_trimming, name="output", daemon=True).start()

    @property
    def stream(self) -> io.TextIOWrapper:
        if self._stream is None or self._stream.closed:  # a user's code may close it
            raw = io.FileIO(self.descriptor, "a", closefd=False)
            self._stream = io.TextIOWrapper(raw, "utf-8", "backslashreplace", line_buffering=True)
        return self._stream

    def take(self) -> str | None:
        """The end of what was written since the last call."""
        self.stream.flush()
        with self._lock:
            self._trim(above=0)
            end, left_out = self._end, self._total - len(self._end)
            self._end = b""
            self._total = 0
        if not end:
            return None
        text = end.decode(errors="replace")
        return f"[{left_out:,} bytes are left out]\n{text}" if left_out else text

    def _trim(self, above: int) -> None:
        size = os.fstat(self.descriptor).st_size
        if size > above:
            self._end = (self._end + self._read_end(size))[-MAX_BYTES:]
            self._total += size
            self._file.truncate(0)
            self._file.seek(0)

    def _read_end(self, size: int) -> bytes:
        start = max(0, size - MAX_BYTES)
        if hasattr(os, "pread"):  # a write meanwhile would move the file's position
            return os.pread(self.descriptor, size - start, start)
        self._file.seek(start)
        return self._file.read(size - start)

    def _keep_trimming(self) -> None:
        """So that a run that prints for hours does not fill the disk."""
        while True:
            time.sleep(_TRIM_SECONDS)
            with self._lock:
                self._trim(above=_TRIM_ABOVE)


@cache
def _sink(process: int) -> _Sink:
    return _Sink()


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError, AttributeError):
            stream.flush()
    _c_flush()(None)


@cache
def _c_flush() -> Callable[[None], object]:
    try:
        return ctypes.CDLL(None).fflush
    except (OSError, TypeError):  # Windows has no such handle to the C library
        return lambda _: None
