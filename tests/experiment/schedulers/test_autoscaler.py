"""Ray's own autoscaler, whose fake provider starts nodes as processes on the head's machine."""

import importlib.util
import json
import re

import pandas as pd
import pytest

from gomea_bench.experiment.cluster import private_settings
from tests.experiment.test_sweep import slow_job
from tests.helpers import findings, wait_for
from tests.hosts import hosts_named

WORKER = {"resources": {"CPU": 1, "object_store_memory": 10**8}, "node_config": {}, "min_workers": 0, "max_workers": 2}
CONFIGURATION = {
    "cluster_name": "test",
    "max_workers": 2,
    "provider": {
        "type": "fake_multinode",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
    },
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "worker": WORKER,
    },
    "head_node_type": "ray.head.default",
    "upscaling_speed": 1.0,
    "idle_timeout_minutes": 0.1,
    "auth": {},
    "docker": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    "file_mounts_sync_continuously": False,
    "rsync_exclude": [],
    "rsync_filter": [],
    **{f"{when}_commands": [] for when in ("initialization", "setup", "head_setup", "worker_setup")},
    **{f"{node}_start_ray_commands": [] for node in ("head", "worker")},
}


class Autoscaling:
    def __init__(self, hosts, dashboard):
        self.hosts, home, file = hosts, hosts.folder / "head", hosts.folder / "cluster.json"
        self._settings = private_settings(home) | {"RAY_FAKE_CLUSTER": 1, "RAY_USAGE_STATS_ENABLED": 0, "PAUSE": 0.008}
        file.write_text(json.dumps(CONFIGURATION))
        flags = ["--num-cpus=0", "--object-store-memory=100000000", f"--include-dashboard={dashboard}"]
        self.run("ray", "start", "--head", f"--autoscaling-config={file}", *flags)
        wait_for(lambda: "Active" in self.status(), 60)

    def run(self, *command):
        return self.hosts.run("head", *command, **self._settings)

    def status(self):
        return self.run("ray", "status", "--address=127.0.0.1:6379")

    def workers(self):
        return sum(map(int, re.findall(r"(\d+) worker", self.status().partition("Pending:")[0])))

    def most_workers(self):
        (log,) = self.hosts.folder.glob("head/session_2*/logs/monitor.log")
        return max(map(int, re.findall(r"Resized to (\d+) CPUs", log.read_text())), default=0)


@pytest.fixture
def hosts():
    with hosts_named("head") as hosts:
        yield hosts


@pytest.mark.slow
def test_a_sweep_grows_the_cluster_from_no_workers_and_lets_it_shrink(hosts):
    (job, expected), out = slow_job(hosts.folder), hosts.folder / "out"
    cluster = Autoscaling(hosts, dashboard=False)
    assert cluster.workers() == 0
    output = cluster.run("gomea-bench", "sweep", job, "--out", out, "--address", "auto", "--no-report")
    assert "has no CPUs" in output and cluster.most_workers() == 2
    pd.testing.assert_frame_equal(findings(out), expected)
    wait_for(lambda: cluster.workers() == 0, 90)
    assert not hosts.looked_outside()


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("aiohttp_cors"), reason="needs ray[default]")
def test_a_sweep_is_submitted_as_a_ray_job(hosts):
    (source := hosts.folder / "source").mkdir()
    (job, expected), out = slow_job(source), hosts.folder / "out"
    cluster = Autoscaling(hosts, dashboard=True)
    submit = ["ray", "job", "submit", "--address=http://127.0.0.1:8265", f"--working-dir={source}", "--"]
    output = cluster.run(*submit, "gomea-bench", "sweep", job.name, "--out", out)
    assert "succeeded" in output and cluster.most_workers() == 2
    pd.testing.assert_frame_equal(findings(out), expected)
    assert (out / "report/index.html").exists() and not hosts.looked_outside()
