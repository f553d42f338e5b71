"""The Compose file's commands, on hosts with their own addresses, /tmp and no view of the job's folder.

The hosts are network namespaces on a bridge of their own, with no route to anywhere else.
"""

import contextlib
import os
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import psutil
import pytest
import yaml

import gomea_bench as gb
from gomea_bench.paths import cache_folder
from tests.helpers import ROOT, SWEEP, environment, findings, run, start, stored_count, wait_for
from tests.test_sweep import slow_job

SERVICES = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
HOSTS = ["head", "worker1", "worker2", "stale", "sweep"]
ENTRYPOINT = ROOT / "docker/entrypoint.sh"


class Cluster:
    def __init__(self, folder):
        self.folder, self.prefix, self.nodes = folder, f"gb{os.getpid()}", {}
        self.private = folder / "private"  # only the sweep's host sees what is in here
        self.private.mkdir()

    def create(self):
        def ip(namespace, command):
            subprocess.run(["ip", "-n", f"{self.prefix}-{namespace}", *command.split()], check=True)

        for name in ["switch", *HOSTS]:
            if subprocess.run(
                ["ip", "netns", "add", f"{self.prefix}-{name}"], capture_output=True
            ).returncode:
                pytest.skip("needs the right to make network namespaces")
        ip("switch", "link add name bridge0 up type bridge")
        for number, host in enumerate(HOSTS, 1):
            ip("switch", f"link add port{number} type veth peer name eth0 netns {self.prefix}-{host}")
            ip("switch", f"link set port{number} master bridge0 up")
            for command in (f"addr add 10.77.0.{number}/24 dev eth0", "link set eth0 up", "link set lo up"):
                ip(host, command)
            assert len(run(["ip", "-n", f"{self.prefix}-{host}", "route"]).splitlines()) == 1
        lines = [f"10.77.0.{number} {host}\n" for number, host in enumerate(HOSTS, 1)]
        (self.folder / "hosts").write_text("127.0.0.1 localhost\n" + "".join(lines))

    def start(self, host, *command, **settings):
        (scratch := self.folder / host).mkdir(exist_ok=True)
        setup = f"hostname {host}; mount --bind {self.folder}/hosts /etc/hosts; "
        setup += f"mount -t tmpfs tmpfs {self.private}; " * (host != "sweep")
        settings = {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            # With 0, `ray start` refuses to join a head. These hosts have no outside address to hide.
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": int(command[1] in ("worker", "driver")),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": "a token for this test",
            "RAY_health_check_period_ms": 1000,
            "TMPDIR": scratch,
            "RAY_TMPDIR": self.folder,
            "GOMEA_BENCH_CACHE": cache_folder(),
            "PAUSE": 0.008,
        } | settings
        shell = ["unshare", "--mount", "--uts", "sh", "-ec", f"{setup}exec {shlex.join(map(str, command))}"]
        process = start(
            ["ip", "netns", "exec", f"{self.prefix}-{host}", *shell], env=environment(**settings), cwd=scratch
        )
        self.nodes[host] = process
        return process

    def service(self, host, name, *arguments, **settings):
        command = [word for word in SERVICES[name]["command"] if not word.startswith("${JOB")]
        return self.start(host, ENTRYPOINT, *command, *arguments, **settings)

    def is_listening(self):
        probe = ["ip", "netns", "exec", f"{self.prefix}-head", "ss", "-Hltn", "sport = 6379"]
        return subprocess.run(probe, capture_output=True).stdout

    def kill(self, host):
        """All that is in a namespace of ours is ours."""
        listed = subprocess.run(["ip", "netns", "pids", f"{self.prefix}-{host}"], capture_output=True).stdout
        for pid in listed.split():
            with contextlib.suppress(psutil.NoSuchProcess):
                psutil.Process(int(pid)).kill()

    def remove(self):
        for name in [*HOSTS, "switch"]:
            self.kill(name)
            subprocess.run(["ip", "netns", "delete", f"{self.prefix}-{name}"], capture_output=True)


@pytest.fixture
def cluster():
    if not shutil.which("ip"):
        pytest.skip("needs iproute2")
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:  # short, for sockets
        cluster = Cluster(Path(folder))
        try:
            cluster.create()
            cluster.service("head", "head")
            wait_for(cluster.is_listening)
            yield cluster
        finally:
            cluster.remove()


def test_a_sweep_follows_nodes_that_join_and_are_lost_and_refuses_strangers(cluster):
    (job, expected), out = slow_job(cluster.private), cluster.private / "out"

    def hosts():
        return set(gb.load_results(out).host) if stored_count(out) else set()

    cluster.service("worker1", "worker")
    sweep = cluster.service("sweep", "sweep", job, "--out", out, "--no-report")
    wait_for(lambda: hosts() or sweep.poll() is not None)
    assert sweep.poll() is None, sweep.stdout.read()
    cluster.service("worker2", "worker")
    wait_for(lambda: hosts() == {"worker1", "worker2"})
    assert sweep.poll() is None
    cluster.kill("worker1")
    output, _ = sweep.communicate(timeout=300)
    assert sweep.returncode == 0, output
    pd.testing.assert_frame_equal(findings(out), expected)
    assert cluster.nodes["head"].poll() is None and cluster.nodes["worker2"].poll() is None

    again = [*SWEEP, job, "--out", out, "--repeats", 99, "--address", "head:6379"]
    for settings in (
        {"RAY_AUTH_TOKEN": "a wrong one"},
        {"RAY_AUTH_TOKEN": ""},
        {"RAY_AUTH_MODE": "disabled"},
    ):
        sweep = cluster.start("sweep", *again, HOME=cluster.folder, **settings)
        output, _ = sweep.communicate(timeout=60)
        assert sweep.returncode == 1 and "RAY_AUTH_TOKEN_PATH" in output and "Traceback" not in output, output

    cluster.kill("worker2")
    old = shutil.copytree(ROOT / "gomea_bench", cluster.folder / "old/gomea_bench")
    with (old / "algorithms/pyramid.py").open("a") as file:
        file.write("# changed\n")
    cluster.service("stale", "worker", PYTHONPATH=old.parent)
    sweep = cluster.start("sweep", *again)
    output, _ = sweep.communicate(timeout=300)
    assert sweep.returncode == 1 and "stale has another version of the engine" in output, output
    pd.testing.assert_frame_equal(findings(out), expected)


def test_an_unreachable_address_fails_with_the_remedy(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        settings = environment(RAY_ADDRESS=f"127.0.0.1:{reserved.getsockname()[1]}")
        output = run(SWEEP, "quick", "--out", tmp_path, expect=1, env=settings)
    assert "cannot reach" in output and "ray start --head" in output


def test_compose_publishes_no_port_and_demands_a_token():
    for service in SERVICES.values():
        assert "ports" not in service and service["environment"]["RAY_AUTH_TOKEN"].startswith(
            "${RAY_AUTH_TOKEN:?"
        )
