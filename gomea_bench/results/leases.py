"""Leases: the files by which a sweep says that it is using a folder, and whether it still lives.

Each sweep takes the next number, and rewrites its own file every few seconds. The highest number has the folder.
A lease's age is measured by the store's clock, since the clocks of machines differ. `writing/holding.py` takes leases.
"""

import contextlib
import json
import os
import re
import socket
import time
import uuid
from dataclasses import asdict, dataclass, fields
from functools import cache
from hashlib import sha256
from pathlib import Path

import psutil

from gomea_bench.results import schema
from gomea_bench.results.files import list_files, write_file
from gomea_bench.results.folders import Location
from gomea_bench.results.urls import FileFacts, StoreRefused

DEFAULT_SECONDS = 30.0
_NAME = re.compile(r"(\d+)-\w+\.json")
_START_TOLERANCE = 2.0  # seconds by which two readings of a process's start may differ


@dataclass(frozen=True, kw_only=True)
class Lease:
    """The content of a lease file.

    Attributes:
        name: The file's name, NUMBER-RANDOM.json.
        seconds: It runs out this long after it was last written.
        renewals: 0 while the sweep only asks for the folder.
        ended: Whether the sweep has given the folder up.
        started: When the sweep took it, as a POSIX time by the sweep's own clock.
        renewed: When it was last written, by the same clock.
        host: The name of the sweep's machine.
        process: The id of its process.
        process_start: The seconds from that machine's boot to the start of the process.
        boot: Identifies the machine's running kernel, which containers share.
        process_space: Identifies the processes among which `process` is unique.
        has_flock: Whether the process also holds the operating system's lock on the folder.
    """

    name: str
    seconds: float = DEFAULT_SECONDS
    renewals: int = 0
    ended: bool = False
    started: float = 0.0
    renewed: float = 0.0
    host: str = "an unknown machine"
    process: int = 0
    process_start: float = 0.0
    boot: str = ""
    process_space: str = ""
    has_flock: bool = False

    @classmethod
    def for_this_process(cls, number: int, seconds: float, has_flock: bool) -> "Lease":
        return cls(
            name=f"{number:08}-{uuid.uuid4().hex[:16]}.json",
            seconds=seconds,
            started=time.time(),
            renewed=time.time(),
            host=socket.gethostname(),
            process=os.getpid(),
            process_start=_start_of(psutil.Process()),
            boot=this_boot(),
            process_space=_this_process_space(),
            has_flock=has_flock,
        )

    def __str__(self) -> str:
        return f"process {self.process} on {self.host}, since {time.ctime(self.started)}"

    def write(self, folder: Location) -> None:
        write_file(folder / schema.LEASES_FOLDER / self.name, json.dumps(asdict(self), indent=1).encode())

    def process_is_alive(self) -> bool | None:
        """None if its process cannot be seen from here."""
        if self.process_space != _this_process_space():
            return None
        try:
            process = psutil.Process(self.process)
            is_same = abs(_start_of(process) - self.process_start) < _START_TOLERANCE
            return is_same and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False
        except psutil.AccessDenied:
            return None


def number_of(name: str) -> int:
    """A lease's number, from its file's name."""
    return int(name.partition("-")[0])


def lease_files(folder: Location) -> dict[str, FileFacts]:
    """The folder's leases by name, the highest number last."""
    return {name: facts for name, facts in list_files(folder / schema.LEASES_FOLDER).items() if _NAME.fullmatch(name)}


def read_leases(folder: Location) -> dict[Lease, float]:
    """The folder's leases, the highest number last, each with the store's time of its last renewal."""
    known = {each.name for each in fields(Lease)} - {"name"}
    leases = {}
    for name, facts in lease_files(folder).items():
        try:
            content = dict(json.loads((folder / schema.LEASES_FOLDER / name).read_bytes()))
        except FileNotFoundError:
            continue
        except (ValueError, TypeError):
            content = {}  # a damaged lease runs out like any other
        values = {key: content[key] for key in known & content.keys()}
        leases[Lease(name=name, **values)] = facts.modified
    return leases


def time_in_store(folder: Location) -> float:
    """The time by the clock that dates the folder's files. It is read from an empty file that is written for this."""
    probe = folder / schema.LEASES_FOLDER / f"clock-{uuid.uuid4().hex[:16]}"
    write_file(probe, b"")
    try:
        return list_files(probe.parent)[probe.name].modified
    finally:
        probe.unlink(missing_ok=True)


def latest_sweep(folder: Location) -> tuple[Lease | None, bool]:
    """The lease of the last sweep that had the folder, and whether that sweep is alive."""
    held = [(lease, modified) for lease, modified in read_leases(folder).items() if lease.renewals]
    if not held:
        return None, False
    lease, modified = held[-1]
    if lease.ended or lease.process_is_alive() is False:
        return lease, False
    try:
        now = time_in_store(folder)
    except (OSError, StoreRefused):
        now = time.time()  # who may only read has to trust the own clock
    return lease, now - modified < lease.seconds


@cache
def this_boot() -> str:
    """Identifies this machine since it was last started."""
    try:
        text = Path("/proc/sys/kernel/random/boot_id").read_text()
    except OSError:
        text = f"{socket.gethostname()} {psutil.boot_time():.0f}"
    return sha256(text.encode()).hexdigest()[:16]


@cache
def _this_process_space() -> str:
    namespace = ""
    with contextlib.suppress(OSError):
        namespace = os.readlink("/proc/self/ns/pid")
    # Another user's processes may be hidden, and would then seem dead.
    user = os.getuid() if hasattr(os, "getuid") else ""
    return f"{this_boot()} {socket.gethostname()} {namespace} {user}"


def _start_of(process: psutil.Process) -> float:
    """Counted from the boot, so that setting the clock does not change it."""
    return process.create_time() - psutil.boot_time()
