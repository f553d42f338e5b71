"""Reach Ray through a gateway: start a private one on loopback, join a cluster, or use the one the user started."""

import contextlib
import ipaddress
import os
import pickle
import queue
import secrets
import site
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from gomea_bench.errors import InputError, SweepError
from gomea_bench.experiment import gateway
from gomea_bench.experiment.gateway import CLOSE, Inbox, Message
from gomea_bench.experiment.reaper import reaping
from gomea_bench.machine import usable_cpus
from gomea_bench.paths import CACHE_VARIABLE, HOME_NAMES, HOME_VARIABLE, cache_folder

_CONNECT_SECONDS, _LEAVE_SECONDS = 3, 3
_START_SECONDS, _SILENCE_SECONDS = 300, 90  # Ray itself gives a head 60 s to come back
_LONGEST_TEMPORARY_FOLDER = 25  # Ray's socket paths must fit in 107 characters
_OBJECT_STORE_BYTES = 512 << 20  # for small results and users' data; it fits beside Docker's 64 MB /dev/shm
_TOKEN_REMEDY = "set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the cluster's token"
_LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # works on Linux too
_SETTINGS = {
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or workers rebuild the environment under `uv run`
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}


class Cluster:
    """The driver's end of a gateway. Nothing here waits for Ray."""

    def __init__(self, send: Callable[[Message], None], inbox: Inbox, can_grow: bool, refusal: str = "{}") -> None:
        self.send, self.can_grow = send, can_grow
        self._inbox, self._refusal, self._joined, self._silence = inbox, refusal, False, 0.0

    def receive(self, timeout: float) -> Message | None:
        try:
            message = self._inbox.get(timeout=timeout)
        except queue.Empty:
            self._silence += timeout  # not by the clock, which also runs while a laptop sleeps
            if self._silence < (_SILENCE_SECONDS if self._joined else _START_SECONDS):
                return None
            message = CLOSE
        if message[0] in ("error", "close"):
            why = message[1] if message[0] == "error" else "Ray does not answer; its head may have died"
            resume = f"{why}. The finished runs are saved; run the same command again to resume"
            raise SweepError(resume if self._joined else self._refusal.replace("{}", why))
        self._joined, self._silence = True, 0.0
        return message


def users_ray() -> Any | None:
    ray = sys.modules.get("ray")
    return ray if ray is not None and ray.is_initialized() else None


def connect(address: str | None, workers: int | None) -> contextlib.AbstractContextManager[Cluster]:
    """Leaving stops a private Ray, and no other."""
    if address and address != "local":
        return _join(address)
    return _in_thread(ray) if not address and (ray := users_ray()) else _private(workers)


@contextlib.contextmanager
def _in_thread(ray: Any) -> Iterator[Cluster]:
    commands, replies = Inbox(), Inbox()
    thread = threading.Thread(target=gateway.serve, args=(ray, commands, replies.put), daemon=True)
    thread.start()
    try:
        yield Cluster(commands.put, replies, can_grow=True)
    finally:
        commands.put(CLOSE)
        thread.join(_LEAVE_SECONDS)


@contextlib.contextmanager
def _in_process(options: dict[str, Any], settings: dict[str, str], refusal: str) -> Iterator[Cluster]:
    private = options["address"] == "local"
    path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {gateway.__name__} import main; main()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _SETTINGS | path | settings,
        start_new_session=True,  # Ctrl-C is the driver's to handle
    )
    pipe, replies = process.stdin, Inbox()
    assert pipe is not None
    reader = threading.Thread(target=gateway.relay, args=(process.stdout, replies), daemon=True)
    reader.start()

    def send(message: Any) -> None:
        with contextlib.suppress(OSError):  # `receive` reports that it has ended
            pickle.dump(message, pipe)
            pipe.flush()

    with process:
        try:
            send(options)
            yield Cluster(send, replies, not private, refusal)
        finally:
            with contextlib.suppress(OSError):
                pipe.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0 if private else _LEAVE_SECONDS)  # the reaper ends a private Ray
            process.kill()
            reader.join(_LEAVE_SECONDS)


def _short_folder() -> Path:
    # On Windows, Ray has no socket files.
    if os.name == "nt" or len(tempfile.gettempdir()) <= _LONGEST_TEMPORARY_FOLDER:
        return Path(tempfile.mkdtemp(prefix="gb-"))
    for place in ("/tmp", "/var/tmp"):
        with contextlib.suppress(OSError):
            return Path(tempfile.mkdtemp(prefix="gb-", dir=place))
    raise SweepError(
        f"Ray's sockets do not fit in {tempfile.gettempdir()}; set TMPDIR to a folder whose path has at most "
        f"{_LONGEST_TEMPORARY_FOLDER} characters"
    )


def private_settings(home: Path) -> dict[str, str]:
    """The environment of a Ray that stays on this machine. `home` must be an empty folder."""
    # A head node asks cloud metadata addresses where it runs, unless this file is in its home folder.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        **_LOOPBACK_ONLY,
        **dict.fromkeys(HOME_NAMES, str(home)),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        HOME_VARIABLE: str(Path.home()),
        "SPT_NOENV": "1",  # or Ray's process titles overwrite the HOME by which the reaper knows them
        "PYTHONUSERBASE": site.getuserbase(),
        CACHE_VARIABLE: str(cache_folder()),
    }


@contextlib.contextmanager
def _private(workers: int | None) -> Iterator[Cluster]:
    folder = _short_folder()
    options = {
        "address": "local",
        "num_cpus": workers or usable_cpus(),
        "num_gpus": 0,
        "object_store_memory": _OBJECT_STORE_BYTES,
        "include_dashboard": False,
        "_temp_dir": str(folder),
    }
    with reaping(folder), _in_process(options, private_settings(folder), "cannot start Ray: {}") as cluster:
        yield cluster


def _join(address: str) -> contextlib.AbstractContextManager[Cluster]:
    on_loopback = address != "auto" and _probe(address)
    refusal = (
        f"cannot join the Ray cluster at {address}: {{}}\nIf it uses a token, {_TOKEN_REMEDY}. "
        "Run the sweep on a machine of the cluster, with the same versions of Python and Ray"
    )
    return _in_process({"address": address}, _LOOPBACK_ONLY if on_loopback else {}, refusal)


def _probe(address: str) -> bool:
    """Fail now if nothing listens there; Ray would retry for minutes. Returns whether it is on loopback."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"the address {address!r} must be HOST:PORT, as `ray start --head` prints it, or auto")
    try:
        with socket.create_connection((host, port), _CONNECT_SECONDS) as connection:
            return ipaddress.ip_address(connection.getpeername()[0]).is_loopback
    except OSError as error:
        raise SweepError(
            f"cannot reach a Ray cluster at {address}: {error}. Check that `ray start --head` runs there and "
            f"its port is open, or leave out --address and RAY_ADDRESS to run on this machine. "
            f"For a cluster with a token, {_TOKEN_REMEDY}"
        ) from None
