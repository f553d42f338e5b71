"""Hosts as containers would be: each with its own address, name, processes and Ray folder.

They are namespaces on a bridge of their own, with no route to anywhere else.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from gomea_bench.paths import cache_folder
from tests.helpers import ROOT, alive, environment, run, start


class Hosts:
    def __init__(self, folder, names):
        self.folder, self._names, self._prefix, self._inits = folder, names, f"gb{os.getpid()}-", {}
        self.private = folder / "private"  # only the last host sees what is in here
        for name in ("bin", "private", "ray", *names):
            (folder / name).mkdir()
        ray = folder / "bin/ray"
        ray.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{ROOT}/tests/ray_without_lookup.py" "$@" $EXTRA_FLAGS\n')
        ray.chmod(0o755)

    def _ip(self, host, command):
        return run(["ip", "-n", self._prefix + host, *command.split()])

    def create(self):
        for name in ["switch", *self._names]:
            if subprocess.run(["ip", "netns", "add", self._prefix + name], capture_output=True).returncode:
                pytest.skip("needs the right to make network namespaces")
        self._ip("switch", "link add name bridge0 up type bridge")
        lines = [f"10.77.0.{number} {host}\n" for number, host in enumerate(self._names, 1)]
        (self.folder / "hosts").write_text("127.0.0.1 localhost\n" + "".join(lines))
        for number, host in enumerate(self._names, 1):
            self._ip("switch", f"link add port{number} type veth peer name eth0 netns {self._prefix}{host}")
            self._ip("switch", f"link set port{number} master bridge0 up")
            for command in (f"addr add 10.77.0.{number}/24 dev eth0", "link set eth0 up", "link set lo up"):
                self._ip(host, command)
            assert len(self._ip(host, "route").splitlines()) == 1
            setup = f"hostname {host}; mount --bind hosts /etc/hosts; mount --bind {host} ray; "
            setup += "mount -t tmpfs tmpfs private; " * (host != self._names[-1])
            unshare = ["unshare", "--mount", "--uts", "--pid", "--fork", "--mount-proc"]
            # Not `ip netns exec`: that hides /sys/fs/cgroup, which Slurm and podman read.
            command = ["nsenter", f"--net=/run/netns/{self._prefix}{host}", *unshare, "sh", "-ec"]
            init = start(command, f"{setup}echo ready; exec sleep 3600", cwd=self.folder)
            assert init.stdout.readline() == "ready\n"
            self._inits[host] = psutil.Process(init.pid).children()[0]

    def start(self, host, *command, stdout=subprocess.PIPE, **settings):
        settings = {
            "PATH": f"{self.folder}/bin:{Path(sys.executable).parent}:{os.environ['PATH']}",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": 0,
            "RAY_TMPDIR": self.folder,
            "TMPDIR": self.folder / host,
            "GOMEA_BENCH_CACHE": cache_folder(),
        } | settings
        nsenter = ["nsenter", f"--target={self._inits[host].pid}", "--net", "--mount", "--uts", "--pid"]
        return start(nsenter, *command, env=environment(**settings), stdout=stdout)

    def run(self, host, *command, expect=0, **settings):
        process = self.start(host, *command, **settings)
        output, _ = process.communicate(timeout=600)
        assert process.returncode == expect, output
        return output

    def processes(self, host):
        return alive(self._inits[host].children(recursive=True))

    def looked_outside(self):
        """Whether a log of Ray's names the address by which it looks up the machine's own."""
        logs = [*self.folder.glob("*/session_2*/logs/*.*"), *self.folder.glob("*/gb-*/ray/session_2*/logs/*.*")]
        assert logs
        return any(b"8.8.8.8" in log.read_bytes() for log in logs)

    def kill(self, host):
        """A host's processes all end with its first."""
        with contextlib.suppress(psutil.NoSuchProcess):
            self._inits[host].kill()

    def remove(self):
        for host in self._inits:
            self.kill(host)
        for name in [*self._names, "switch"]:
            subprocess.run(["ip", "netns", "delete", self._prefix + name], capture_output=True)


@contextlib.contextmanager
def hosts_named(*names):
    if not shutil.which("ip"):
        pytest.skip("needs iproute2")
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:  # short, for sockets
        hosts = Hosts(Path(folder), names)
        try:
            hosts.create()
            yield hosts
        finally:
            hosts.remove()
