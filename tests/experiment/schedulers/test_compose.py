"""docker/compose.yaml under podman, on a host that has no route out. The image must be built already."""

import secrets
import shutil
import subprocess
import time

import pandas as pd
import pytest
import yaml

import gomea_bench as gb
from tests.experiment.test_sweep import slow_job
from tests.helpers import ROOT, findings, wait_for
from tests.hosts import hosts_named

OWNER = 4321


def without_lookup(folder):
    """A second Compose file, which only keeps Ray from looking up an outside address, and slows the objective."""
    ray = folder / "ray.py"
    ray.write_text("#!/opt/venv/bin/python\n" + (ROOT / "tests/ray_without_lookup.py").read_text())
    ray.chmod(0o755)
    service = {
        "environment": {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "PAUSE": "0.008"},
        "volumes": [f"{ray}:/opt/venv/bin/ray:ro"],
    }
    (folder / "more.yaml").write_text(yaml.dump({"services": dict.fromkeys(("head", "worker", "sweep"), service)}))
    return folder / "more.yaml"


@pytest.fixture
def hosts():
    if not all(map(shutil.which, ("podman", "runc", "docker-compose"))):
        pytest.skip("needs podman, runc and docker-compose")
    if subprocess.run(["podman", "image", "exists", "gomea-bench"]).returncode:
        pytest.skip("build the image gomea-bench with podman first")
    with hosts_named("host") as hosts:
        yield hosts


@pytest.mark.slow
def test_the_documented_commands_run_a_job_on_two_workers(hosts):
    (data := hosts.folder / "data").mkdir()
    job, expected = slow_job(data)
    shutil.chown(data, OWNER, OWNER)
    socket = hosts.folder / "podman.socket"
    podman = ["podman", "--runtime=runc"]  # crun does not support hybrid cgroups
    hosts.start("host", *podman, "system", "service", "--time=0", f"unix://{socket}", stdout=subprocess.DEVNULL)
    wait_for(socket.exists, 30)
    settings = {
        "DOCKER_HOST": f"unix://{socket}",
        "OWNER": f"{OWNER}:{OWNER}",
        "DATA": data,
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "JOB": job.name,
    }
    files = ["-f", ROOT / "docker/compose.yaml", "-f", without_lookup(hosts.folder)]
    project, log = f"test{secrets.token_hex(4)}", hosts.folder / "compose.log"
    head, compose = f"{project}-head-1", ["docker-compose", "--project-name", project, *files]
    try:
        with log.open("w") as file:
            sweep = hosts.start("host", *compose, "run", "--rm", "sweep", stdout=file, **settings)
        # Podman leaves health checks to systemd's timers, and this host has no systemd.
        check = [*podman, "healthcheck", "run", head]
        while sweep.poll() is None and hosts.start("host", *check).wait():
            time.sleep(2)  # the file's interval
        assert sweep.wait(400) == 0
    finally:
        health = hosts.start(
            "host", *podman, "inspect", "--format={{.State.Health}} {{.Config.Healthcheck}}", head
        ).communicate()[0]
        print(log.read_text(), health[-1000:])
        hosts.run("host", *compose, "down", **settings)
    out = data / "results/job"
    pd.testing.assert_frame_equal(findings(out).drop(columns="versions"), expected.drop(columns="versions"))
    assert gb.load_results(out).host.nunique() == 2 and (out / "report/index.html").stat().st_uid == OWNER
