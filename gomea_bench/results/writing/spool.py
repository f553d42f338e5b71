"""The spool: a local folder in which finished runs wait for a bucket, so that a sweep never waits for the network."""

import contextlib
import shutil
import threading
import time
from collections.abc import Callable
from hashlib import sha256
from typing import TypeVar

from gomea_bench.errors import SweepError
from gomea_bench.paths import cache_folder
from gomea_bench.results import schema
from gomea_bench.results.files import explaining_write_errors, list_files, write_file
from gomea_bench.results.urls import STORE_ERRORS, UrlPath
from gomea_bench.results.writing.holding import Hold
from gomea_bench.results.writing.parts import Parts

PATIENCE_SECONDS = 600.0  # how long a sweep that can do nothing else waits for the store
_RETRY_SECONDS = 2.0
_REMIND_SECONDS = 300.0

_T = TypeVar("_T")


class Spool:
    """Uploads in a thread of its own, and tries again for as long as the store fails.

    Args:
        folder: The result folder.
        hold: The sweep's hold on it.
        parts: Its writer. While the spool is open, use that only through `when_reachable`.
        after_upload: Called in the thread whenever the spool has been emptied.
        tell: Shows a message.
    """

    def __init__(
        self, folder: UrlPath, hold: Hold, parts: Parts, after_upload: Callable[[], None], tell: Callable[[str], None]
    ) -> None:
        self._folder = folder
        self._hold = hold
        self._parts = parts
        self._after_upload = after_upload
        self._tell = tell
        self._local = cache_folder() / "spool" / sha256(str(folder).encode()).hexdigest()[:16] / hold.lease.name
        self._take_over_from(hold.earlier)
        self._uploading = threading.Lock()
        self._has_work = threading.Event()
        self._is_closed = False
        self._error: Exception | None = None
        self._complained: float | None = None
        self._bisections: bytes | None = None  # the newest table, which need not outlast the process
        self._uploaded_bisections: bytes | None = None
        self._thread = threading.Thread(target=self._keep_uploading, name="spool", daemon=True)
        self._thread.start()

    def add_part(self, name: str, data: bytes) -> None:
        with explaining_write_errors(self._local):
            self._local.mkdir(parents=True, exist_ok=True)
            write_file(self._local / name, data)
        self._has_work.set()

    def set_bisections(self, data: bytes) -> None:
        self._bisections = data
        self._has_work.set()

    def raise_if_failed(self) -> None:
        """Raise what has ended the thread, if anything has."""
        if self._error:
            raise self._error

    def when_reachable(self, action: Callable[[], _T], patience: float | None = None) -> _T:
        """Upload all that waits, and then call `action`. Both are tried again for `patience` seconds."""
        deadline = time.monotonic() + (PATIENCE_SECONDS if patience is None else patience)
        while True:
            try:
                return self._upload_and_call(action)
            except STORE_ERRORS as error:
                if time.monotonic() >= deadline:
                    raise SweepError(f"{error}. {self._outlook()}") from None
                self._complain(error)
            time.sleep(_RETRY_SECONDS)

    def close(self) -> None:
        """Stop uploading. What still waits stays on the disk for the next sweep."""
        self._is_closed = True
        self._has_work.set()
        self._thread.join()
        with contextlib.suppress(OSError):  # not empty
            self._local.rmdir()
            self._local.parent.rmdir()

    def _take_over_from(self, earlier_leases: list[str]) -> None:
        """Keep what the last sweep left. An older spool is dropped: its runs may have been redone or deleted since."""
        with explaining_write_errors(self._local):
            self._local.mkdir(parents=True, exist_ok=True)
            for other in set(self._local.parent.iterdir()) - {self._local}:
                if other.name in earlier_leases[-1:]:
                    for path in other.glob("part-*"):
                        path.replace(self._local / path.name)
                shutil.rmtree(other, ignore_errors=True)

    def _waiting(self) -> list[str]:
        return [name for name in list_files(self._local) if name.startswith("part-")]

    def _upload_and_call(self, action: Callable[[], _T]) -> _T:
        with self._uploading:
            try:
                self._upload()
                return action()
            except FileNotFoundError:
                self._hold.check()  # a sweep that took over may have deleted the file
                raise

    def _upload(self) -> None:
        bisections = self._bisections  # taken first, since it must follow the runs that it refers to
        for name in self._waiting():
            self._parts.add(name, (self._local / name).read_bytes())
            (self._local / name).unlink(missing_ok=True)
            if self._complained is not None:
                self._complained = None
                self._tell(f"{self._folder} can be reached again")
        if bisections is not None and bisections is not self._uploaded_bisections:
            self._parts.write(self._folder / schema.BISECTIONS_FILE, bisections)
            self._uploaded_bisections = bisections

    def _keep_uploading(self) -> None:
        pause = None
        while True:
            self._has_work.wait(pause)
            self._has_work.clear()
            if self._is_closed:
                return
            try:
                self._upload_and_call(self._after_upload)
                pause = None
            except STORE_ERRORS as error:
                self._complain(error)
                pause = _RETRY_SECONDS
            except Exception as error:
                self._error = error
                return

    def _complain(self, error: Exception) -> None:
        if self._complained is None or time.monotonic() - self._complained > _REMIND_SECONDS:
            self._complained = time.monotonic()
            self._tell(f"Warning: {error}. It will be tried again; meanwhile finished runs are kept in {self._local}")

    def _outlook(self) -> str:
        if not self._waiting():
            return "The stored runs are intact; run the same command again"
        return f"The newest runs are kept in {self._local}; run the same command again on this machine to upload them"
