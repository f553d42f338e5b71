"""S3 servers for tests and benchmarks. They and their clients run in a network namespace that has only loopback.

S3 and GCS clients ask cloud metadata addresses for a region and credentials. There, no such request can leave.
"""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from gomea_bench.results.urls import STORE_ERRORS, UrlPath

BUCKET = "bucket"
_PORT = 8333  # nothing else listens in the namespace
_METRICS_PORT = 9327
_START_SECONDS = 120
SETTINGS = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ENDPOINT_URL": f"http://127.0.0.1:{_PORT}",
    "AWS_REGION": "us-east-1",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_ACCESS_KEY_ID": "test-writer",
    "AWS_SECRET_ACCESS_KEY": "test-writers-secret",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "STORAGE_EMULATOR_HOST": "http://127.0.0.1:1",
}
READER = {"AWS_ACCESS_KEY_ID": "test-reader", "AWS_SECRET_ACCESS_KEY": "test-readers-secret"}


def namespace_command() -> list[str] | None:
    """What to put before a command to run it with only loopback, or None if this user cannot."""
    if shutil.which("unshare") and shutil.which("ip"):
        for flags in (["--net"], ["--net", "--map-root-user"]):
            command = ["unshare", *flags, "sh", "-ec", 'ip link set lo up; exec "$@"', "sh"]
            if subprocess.run([*command, "true"], capture_output=True).returncode == 0:
                return command
    return None


def namespace_environment() -> dict[str, str]:
    """This environment, with the settings of the test server in place of any real credentials and proxies."""
    foreign = re.compile(r"AWS_|GOOGLE_|RAY_ADDRESS|\w+_proxy", re.IGNORECASE)
    return {name: value for name, value in os.environ.items() if not foreign.match(name)} | SETTINGS


def is_isolated() -> bool:
    """Whether this process was started with `namespace_command` and `namespace_environment`."""
    has_only_loopback = [name for _, name in socket.if_nameindex()] == ["lo"]
    return has_only_loopback and SETTINGS.items() <= os.environ.items()


class Server:
    """An S3 server with one bucket, which can be killed and started again."""

    def __init__(self, command: Sequence[str], log: Path) -> None:
        if not is_isolated():
            raise RuntimeError("an S3 server is started only in a network namespace of its own")
        self._command = command
        self._log = log
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Returns when it takes files."""
        from pyarrow import fs

        with self._log.open("ab") as log:
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log, cwd=self._log.parent)
        client = fs.S3FileSystem(
            endpoint_override=SETTINGS["AWS_ENDPOINT_URL"], region=SETTINGS["AWS_REGION"], allow_bucket_creation=True
        )
        probe = UrlPath("s3", PurePosixPath(BUCKET, "ready"))
        deadline = time.monotonic() + _START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError, *STORE_ERRORS):
                client.create_dir(BUCKET)
                probe.write_bytes(b"ready")
                return
            time.sleep(0.2)
        raise RuntimeError(f"the server did not start:\n{self._log.read_text()[-2000:]}")

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    @contextlib.contextmanager
    def running(self) -> Iterator["Server"]:
        try:
            self.start()
            yield self
        finally:
            self.kill()


def moto(folder: Path) -> Server:
    """An imitation of S3, in memory."""
    return Server([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(_PORT)], folder / "server.log")


def seaweedfs(folder: Path) -> Server:
    """A real S3 server, which keeps its files in `folder`. `READER` may not write."""

    def identity(keys: dict[str, str], actions: list[str]) -> dict[str, object]:
        credentials = [{"accessKey": keys["AWS_ACCESS_KEY_ID"], "secretKey": keys["AWS_SECRET_ACCESS_KEY"]}]
        return {"name": keys["AWS_ACCESS_KEY_ID"], "credentials": credentials, "actions": actions}

    identities = [identity(SETTINGS, ["Admin", "Read", "List", "Write"]), identity(READER, ["Read", "List"])]
    (folder / "s3.json").write_text(json.dumps({"identities": identities}))
    command = [
        "weed",
        "server",
        f"-dir={folder}",
        "-ip=127.0.0.1",
        "-ip.bind=127.0.0.1",
        "-master.telemetry=false",
        "-master.volumeSizeLimitMB=256",
        "-volume.max=32",
        f"-metricsPort={_METRICS_PORT}",
        "-s3",
        f"-s3.port={_PORT}",
        f"-s3.config={folder / 's3.json'}",
    ]
    return Server(command, folder / "server.log")


def seaweedfs_requests() -> int:
    """How many S3 requests the running server has answered, by its own count."""
    with urllib.request.urlopen(f"http://127.0.0.1:{_METRICS_PORT}/metrics") as answer:
        counts = re.findall(r"^SeaweedFS_s3_request_total\S* (\S+)$", answer.read().decode(), re.MULTILINE)
    return int(sum(map(float, counts)))
