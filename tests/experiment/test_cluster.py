"""The Compose file's commands, on several hosts that do not see the job's folder."""

import shutil
import signal
import socket
import sys
import time

import pandas as pd
import psutil
import pytest
import yaml

import gomea_bench as gb
from tests.experiment.test_sweep import slow_job
from tests.helpers import ROOT, SWEEP, environment, findings, run, stored_count, wait_for, write_job
from tests.hosts import hosts_named

SERVICES = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
TOKEN = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "a-token-for-this-test"}


@pytest.fixture
def hosts():
    with hosts_named("head", "worker1", "worker2", "stale", "sweep") as hosts:
        yield hosts


def start_service(hosts, host, service, *arguments, **settings):
    command = [word for word in SERVICES[service]["command"] if not word.startswith("${JOB")]
    settings |= {"RAY_health_check_period_ms": 1000}
    return hosts.start(host, ROOT / "docker/entrypoint.sh", *command, *arguments, PAUSE=0.008, **TOKEN, **settings)


@pytest.mark.slow
def test_a_sweep_follows_nodes_that_join_and_are_lost_and_refuses_strangers(hosts):
    (job, expected), out = slow_job(hosts.private), hosts.private / "out"

    def workers():
        return set(gb.load_results(out).host) if stored_count(out) else set()

    head = start_service(hosts, "head", "head")
    wait_for(lambda: hosts.start("head", *SERVICES["head"]["healthcheck"]["test"][1:]).wait() == 0)
    start_service(hosts, "worker1", "worker")
    sweep = start_service(hosts, "sweep", "sweep", job, "--out", out, "--no-report")
    wait_for(lambda: workers() or sweep.poll() is not None)
    assert sweep.poll() is None
    worker2 = start_service(hosts, "worker2", "worker")
    wait_for(lambda: workers() == {"worker1", "worker2"}, 60)
    assert sweep.poll() is None
    hosts.kill("worker1")
    assert sweep.wait(120) == 0
    pd.testing.assert_frame_equal(findings(out), expected)
    assert head.poll() is None and worker2.poll() is None
    assert not hosts.looked_outside()

    def refusal(**settings):
        again = [*SWEEP, job, "--out", out, "--repeats", 99, "--address", "head:6379"]
        sweep = hosts.start("sweep", *again, HOME=hosts.folder, **TOKEN | settings)
        output, _ = sweep.communicate(timeout=60)
        assert sweep.returncode == 1 and "Traceback" not in output, output
        return output

    for settings in (
        {"RAY_AUTH_TOKEN": "a-wrong-one"},
        {"RAY_AUTH_TOKEN": ""},
        {"RAY_AUTH_MODE": "disabled"},
    ):
        assert "RAY_AUTH_TOKEN_PATH" in refusal(**settings)

    hosts.kill("worker2")
    old = shutil.copytree(ROOT / "gomea_bench", hosts.folder / "old/gomea_bench")
    with (old / "alphabet.py").open("a") as file:
        file.write("# changed\n")
    start_service(hosts, "stale", "worker", PYTHONPATH=old.parent)
    assert "stale has another version of gomea-bench" in refusal()
    pd.testing.assert_frame_equal(findings(out), expected)


DEMAND = """
import ray
from ray.autoscaler.v2.sdk import get_cluster_status

print(get_cluster_status("10.77.0.1:6379").resource_demands.ray_task_actor_demand)
"""


@pytest.mark.slow
def test_a_cluster_that_grows_from_nothing_and_then_loses_its_head(hosts):
    large = 'repeats = 2\nmax_evaluations = 50\nproblems = [{ name = "trap5", sizes = 12000 }]\n'
    job = write_job(hosts.private, large + 'algorithms = [{ preset = "cgomea-p3" }]', "large.toml")
    out, log = hosts.private / "out", hosts.private / "log"
    start_service(hosts, "head", "head")
    wait_for(lambda: hosts.start("head", *SERVICES["head"]["healthcheck"]["test"][1:]).wait() == 0)
    with log.open("w") as file:
        sweep = start_service(hosts, "sweep", "sweep", job, "--out", out, "--no-report", stdout=file, COLUMNS=300)
    wait_for(lambda: "has no CPUs" in log.read_text(), 60)
    wait_for(lambda: "{'CPU': 1.0}" in hosts.start("head", sys.executable, "-c", DEMAND, **TOKEN).communicate()[0], 30)
    start_service(hosts, "worker1", "worker", EXTRA_FLAGS="--memory=500000000")
    wait_for(lambda: "waiting for a larger one" in log.read_text(), 60)
    start_service(hosts, "worker2", "worker")
    assert sweep.wait(120) == 0
    assert gb.load_results(out)[["status", "host"]].to_numpy().tolist() == [["evaluation_limit", "worker2"]] * 2

    again = [*SWEEP, slow_job(hosts.private)[0], "--out", out, "--address", "head:6379"]
    sweep = hosts.start("sweep", *again, HOME=hosts.folder, **TOKEN)
    wait_for(lambda: stored_count(out) > 2)
    hosts.kill("head")
    time.sleep(2)
    psutil.Process(sweep.pid).children()[0].send_signal(signal.SIGINT)
    output, _ = sweep.communicate(timeout=15)
    assert sweep.returncode == 130 and "same command to resume" in output and "Traceback" not in output


@pytest.mark.slow
def test_an_unreachable_address_fails_with_the_remedy(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        settings = environment(RAY_ADDRESS=f"127.0.0.1:{reserved.getsockname()[1]}")
        output = run(SWEEP, "quick", "--out", tmp_path, expect=1, env=settings)
    assert "cannot reach" in output and "ray start --head" in output


def test_compose_publishes_no_port_and_demands_a_token():
    for service in SERVICES.values():
        assert "ports" not in service and service["environment"]["RAY_AUTH_TOKEN"].startswith("${RAY_AUTH_TOKEN:?")
