"""Start a private Ray on loopback, or join a cluster. The only place that imports Ray."""

import contextlib
import ipaddress
import logging
import os
import secrets
import site
import socket
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from gomea_bench.errors import InputError, SweepError
from gomea_bench.experiment.reaper import reaping
from gomea_bench.experiment.worker import HOME_VARIABLE
from gomea_bench.paths import CACHE_VARIABLE, cache_folder

_CONNECT_SECONDS = 3
_LONGEST_TEMPORARY_FOLDER = 25  # Ray's socket paths must fit in 107 characters
_OBJECT_STORE_BYTES = 256 << 20  # results are small, and this fits beside Docker's 64 MB /dev/shm
_TOKEN_REMEDY = "set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the cluster's token"


def usable_cpus() -> int:
    """Ray ignores CPU affinity, which is how Slurm hands out cores."""
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cpus = min(cpus, max(1, quota // period))
    return cpus


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextlib.contextmanager
def connect(address: str | None, workers: int | None) -> Iterator[Any]:
    """Yields the connected `ray` module. Leaving stops a private Ray, and never a joined one."""
    settings = {
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or workers rebuild the environment under `uv run`
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    }
    with _environment(settings), _join(address) if address else _private(workers) as ray:
        yield ray


@contextlib.contextmanager
def _private(workers: int | None) -> Iterator[Any]:
    if "ray" in sys.modules and sys.modules["ray"]._private.ray_constants.ENABLE_RAY_CLUSTER:
        raise SweepError("Ray was imported before the sweep, and would listen on the network; import it later")
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMPORARY_FOLDER
    folder = Path(tempfile.mkdtemp(prefix="gb-", dir=None if short else "/tmp"))
    # A head node asks cloud metadata addresses where it runs, unless this file is in its home folder.
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    while_running = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only; works on Linux too
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    for_children = {
        "HOME": str(folder),
        HOME_VARIABLE: str(Path.home()),
        "SPT_NOENV": "1",  # or Ray's process titles overwrite the HOME by which the reaper knows them
        "PYTHONUSERBASE": site.getuserbase(),
        CACHE_VARIABLE: str(cache_folder()),
    }
    with reaping(folder), _environment(while_running):
        import ray

        try:
            with _environment(for_children):
                ray.init(
                    address="local",
                    num_cpus=workers or usable_cpus(),
                    num_gpus=0,
                    object_store_memory=_OBJECT_STORE_BYTES,
                    include_dashboard=False,
                    logging_level=logging.ERROR,
                    log_to_driver=False,
                    _temp_dir=str(folder),
                )
            yield ray
        finally:
            ray.shutdown()


@contextlib.contextmanager
def _join(address: str) -> Iterator[Any]:
    on_loopback = address != "auto" and _probe(address)
    with _environment({"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"} if on_loopback else {}):
        import ray

        try:
            ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
        except (ray.exceptions.RayError, ConnectionError, RuntimeError, ValueError) as error:
            reason = str(error).strip().splitlines()[0]
            raise SweepError(
                f"cannot join the Ray cluster at {address}: {reason}\nIf it uses a token, {_TOKEN_REMEDY}. "
                "Run the sweep on a machine of the cluster, with the same versions of Python and Ray"
            ) from None
        try:
            yield ray
        finally:
            ray.shutdown()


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
