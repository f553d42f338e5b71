"""Hosts as containers would be: each with its own address, name, processes and Ray folder.

They are namespaces on a bridge of their own, with no route to anywhere else.
"""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from gomea_bench.paths import cache_folder
from tests.helpers import ROOT, environment, run, start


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
            command = ["ip", "netns", "exec", self._prefix + host, *unshare, "sh", "-ec"]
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

    def kill(self, host):
        """A host's processes all end with its first."""
        with contextlib.suppress(psutil.NoSuchProcess):
            self._inits[host].kill()

    def remove(self):
        for host in self._inits:
            self.kill(host)
        for name in [*self._names, "switch"]:
            subprocess.run(["ip", "netns", "delete", self._prefix + name], capture_output=True)
