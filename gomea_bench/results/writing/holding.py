"""Take a folder's lease, keep it, and notice when it is lost. This needs neither a rename nor a lock.

To take it, a sweep writes a lease with the next number, and lists the leases. If another has appeared meanwhile, it
withdraws and tries again. Of two that ask at once, at least the later one sees the other, so never both succeed.
"""

import contextlib
import errno
import math
import os
import random
import socket
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gomea_bench.errors import InputError, SweepError
from gomea_bench.results import leases, schema
from gomea_bench.results.folders import Location
from gomea_bench.results.leases import Lease
from gomea_bench.results.urls import STORE_ERRORS, StoreUnreachable, UrlPath

SECONDS_VARIABLE = "GOMEA_BENCH_LEASE_SECONDS"
_RENEWALS_PER_LEASE = 6
_RENEWALS_WATCHED = 2  # even of a lease that looks old: some file systems date a file by its writer's clock
_LONGEST_BACK_OFF = 0.5  # seconds
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


class FolderInUse(InputError):
    """A living sweep has the folder."""

    def __init__(self, folder: Location, holder: object) -> None:
        super().__init__(f"{folder} is in use by another sweep ({holder}); wait for it, or use another --out")


class LeaseLost(SweepError):
    """Another sweep has taken the folder."""

    def __init__(self, folder: Location) -> None:
        super().__init__(
            f"another sweep took over {folder} while this one was paused or cut off, so this one stops. "
            "The other makes the runs that are missing; `gomea-bench status` shows how far it is"
        )


class Hold:
    """One sweep's hold on a folder, from its construction to `release`.

    Attributes:
        lease: Its lease, as last written.
        earlier: The names of the leases that it took over from.

    Raises:
        FolderInUse: If a living sweep has the folder.
    """

    def __init__(self, folder: Location, tell: Callable[[str], None]) -> None:
        self._folder = folder
        self._tell = tell
        self._seconds = _lease_seconds()
        self._is_lost = False
        self._released = threading.Event()
        self._flock = _take_flock(folder) if isinstance(folder, Path) else None
        try:
            self.lease, self.earlier = self._take_lease()
        except BaseException:
            self._drop_flock()
            raise
        self._renewer = threading.Thread(target=self._keep_renewing, name="lease", daemon=True)
        self._renewer.start()

    def check(self) -> None:
        """Ask the store whether the folder is still ours. Raises `LeaseLost` if not."""
        self.raise_if_lost()
        names = leases.lease_files(self._folder)
        if not names:
            if isinstance(self._folder, UrlPath):  # a server that is starting may show an empty bucket
                raise StoreUnreachable(f"the files of {self._folder} are gone. If it was deleted, stop this sweep")
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        number = leases.number_of(self.lease.name)
        self._is_lost = self.lease.name not in names or any(leases.number_of(name) > number for name in names)
        self.raise_if_lost()

    def raise_if_lost(self) -> None:
        """Like `check`, from what is known already."""
        if self._is_lost:
            raise LeaseLost(self._folder)

    def release(self) -> None:
        """Give the folder up. If that cannot be written, the lease runs out by itself."""
        self._released.set()
        self._renewer.join()
        self._renew(ended=True)
        self._drop_flock()

    def _take_lease(self) -> tuple[Lease, list[str]]:
        while True:
            found = leases.read_leases(self._folder)
            if not self._have_ended(found):
                continue
            earlier = [each.name for each in found]
            number = 1 + max(map(leases.number_of, earlier), default=0)
            lease = Lease.for_this_process(number, self._seconds, has_flock=self._flock is not None)
            lease.write(self._folder)
            if leases.lease_files(self._folder).keys() <= {*earlier, lease.name}:
                lease = replace(lease, renewals=1)
                lease.write(self._folder)
                for name in earlier:
                    self._delete(name)
                return lease, earlier
            self._delete(lease.name)
            time.sleep(random.SystemRandom().uniform(0, _LONGEST_BACK_OFF))

    def _delete(self, name: str) -> None:
        (self._folder / schema.LEASES_FOLDER / name).unlink(missing_ok=True)

    def _have_ended(self, found: dict[Lease, float]) -> bool:
        """Wait until these leases have run out. Returns False if the leases have changed, and must be read again."""
        highest = max((leases.number_of(lease.name) for lease in found if lease.renewals), default=0)
        current = [lease for lease in found if leases.number_of(lease.name) >= highest]
        doubtful = [lease for lease in current if not self._is_surely_over(lease)]
        if not doubtful:
            return True
        lease = doubtful[-1]
        interval = lease.seconds / _RENEWALS_PER_LEASE
        left = min(lease.seconds, lease.seconds - (leases.time_in_store(self._folder) - found[lease]))
        if lease.renewals and left > 0 and lease.process_is_alive():
            raise FolderInUse(self._folder, lease)
        wait = max(left, _RENEWALS_WATCHED * interval)
        self._tell(f"{self._folder} was in use by {lease}. Waiting up to {math.ceil(wait)} s to see if it has died")
        deadline = time.monotonic() + wait
        while time.monotonic() < deadline:
            time.sleep(interval / 5)
            now = leases.read_leases(self._folder)
            for changed in now.keys() - found.keys():
                if changed.renewals and not changed.ended:
                    raise FolderInUse(self._folder, changed)
            if now.keys() != found.keys():
                return False
        return True

    def _is_surely_over(self, lease: Lease) -> bool:
        # On some network file systems a lock holds only within one machine, so it says nothing about other machines.
        is_of_this_machine = lease.boot == leases.this_boot() or lease.host == socket.gethostname()
        has_lost_its_flock = lease.has_flock and self._flock is not None and is_of_this_machine
        return lease.ended or has_lost_its_flock or lease.process_is_alive() is False

    def _keep_renewing(self) -> None:
        while not self._released.wait(self._seconds / _RENEWALS_PER_LEASE):
            self._renew()

    def _renew(self, ended: bool = False) -> None:
        # The next write of runs meets the same trouble, and reports it.
        with contextlib.suppress(OSError, LeaseLost, *STORE_ERRORS):
            self.check()
            self.lease = replace(self.lease, renewals=self.lease.renewals + 1, renewed=time.time(), ended=ended)
            self.lease.write(self._folder)

    def _drop_flock(self) -> None:
        if self._flock is not None:
            os.close(self._flock)
            self._flock = None


def _lease_seconds() -> float:
    text = os.environ.get(SECONDS_VARIABLE)
    if not text:
        return leases.DEFAULT_SECONDS
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"{SECONDS_VARIABLE} must be a number of seconds above 0, not {text!r}")


def _take_flock(folder: Path) -> int | None:
    """The descriptor of the folder's lock, or None if the file system has no locks.

    The system frees a lock when its holder dies, so the next sweep need not wait, even in another container.
    Releases up to format 3 know only this lock.
    """
    if sys.platform == "win32":
        return None
    import fcntl

    descriptor = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if error.errno in _NO_LOCKS:
            return None
        if isinstance(error, BlockingIOError | PermissionError):
            holders = [lease for lease in leases.read_leases(folder) if not lease.ended]
            raise FolderInUse(folder, holders[-1] if holders else "just starting") from None
        raise
    return descriptor
