"""The scripts that start nodes, with stand-ins for the programs that they call."""

import os
import re
import shutil
import subprocess
import tempfile
from types import SimpleNamespace

import pytest
import yaml

from gomea_bench.experiment import cluster, faults
from gomea_bench.experiment.gateway import Fault
from tests.helpers import ROOT, environment, run, start

ENTRYPOINT = [ROOT / "docker/entrypoint.sh"]


def stand_ins(folder, **programs):
    for name, body in programs.items():
        (path := folder / name.replace("_", "-")).write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
    return environment(PATH=f"{folder}:{os.environ['PATH']}", HOME=folder, TMPDIR=folder)


@pytest.mark.parametrize(
    ("addresses", "status", "answer"), [("10.1.2.3 fe80::1", 0, "10.1.2.3\n"), ("10.1.2.3 10.9.9.9", 2, "NODE_IP")]
)
def test_a_node_never_advertises_loopback(tmp_path, addresses, status, answer):
    settings = stand_ins(tmp_path, hostname=f'[ "$1" = -i ] && echo 127.0.1.1 || echo {addresses}')
    assert answer in run(ENTRYPOINT, "address", expect=status, env=settings)


def test_a_node_keeps_the_kernel_cache_and_the_users_packages(tmp_path):
    settings = stand_ins(tmp_path, ray='echo "$XDG_CACHE_HOME $PYTHONUSERBASE"; cat "$HOME"/*.yaml')
    settings |= {"NODE_IP": "127.0.0.1", "XDG_CACHE_HOME": "", "PYTHONUSERBASE": ""}
    assert run(ENTRYPOINT, "head", env=settings).split() == [f"{tmp_path}/.cache", f"{tmp_path}/.local", "{}"]


# Listens on the port that it is given for so many seconds, as a head does.
HEAD = """
exec python3 -c '
import socket, sys, time
port = next(int(each.removeprefix("--port=")) for each in sys.argv if each.startswith("--port="))
with socket.create_server(("127.0.0.1", port)):
    time.sleep({seconds})' "$@"
"""
SLURM = ["bash", ROOT / "docker/slurm.sbatch"]
IN_A_JOB = {"NODE_IP": "127.0.0.1", "SLURM_JOB_ID": "1", "SLURM_CPUS_PER_TASK": "7"}


def test_slurm_passes_its_cpus_on_and_ends_with_its_head(tmp_path):
    settings = stand_ins(tmp_path, ray=HEAD.format(seconds=2.5), srun='echo "$@"', gomea_bench="exec sleep 100")
    output = run(SLURM, cwd=ROOT, expect=1, env=settings | IN_A_JOB)
    assert "--cpus-per-task=7" in output and "head has ended" in output


def test_at_its_time_limit_slurm_waits_for_the_sweep_to_save(tmp_path):
    saving = f"trap 'sleep 1; touch {tmp_path}/saved; exit 130' TERM; kill $PPID; while :; do sleep 0.1; done"
    settings = stand_ins(tmp_path, ray=HEAD.format(seconds=100), srun="true", gomea_bench=f"sleep 0.5; {saving}")
    assert subprocess.run(SLURM, cwd=ROOT, env=settings | IN_A_JOB, timeout=60).returncode == 130
    assert (tmp_path / "saved").exists()


def test_two_jobs_on_a_node_have_their_own_port_folder_and_memory(tmp_path):
    worker = 'case "$*" in *--head*) ;; *) echo "worker $RAY_TMPDIR $*"; touch "$RAY_TMPDIR.started"; exit ;; esac'
    both_have_started = f"until [ -e {tmp_path}/gb-1.started ] && [ -e {tmp_path}/gb-2.started ]; do sleep 0.1; done"
    programs = {
        "ray": worker + HEAD.format(seconds=100),
        "srun": 'shift 2; exec "$@"',
        "gomea_bench": both_have_started,
    }
    settings = stand_ins(tmp_path, **programs) | IN_A_JOB | {"RAY_TMPDIR": str(tmp_path)}
    shares = [{"SLURM_JOB_ID": "1", "SLURM_MEM_PER_CPU": "1024"}, {"SLURM_JOB_ID": "2", "SLURM_MEM_PER_NODE": "2048"}]
    jobs = [start(SLURM, cwd=ROOT, env=settings | share) for share in shares]
    first, second = (job.communicate(timeout=60)[0] for job in jobs)
    assert [job.returncode for job in jobs] == [0, 0]
    assert f"--memory={(7 * 1024 - 1536) << 20}" in first and f"--memory={512 << 20}" in second
    assert len(set(re.findall(r"--address=127.0.0.1:(\d+)", first + second)) - {"6379"}) == 2
    assert "--mem=2G" in run(SLURM, cwd=ROOT, expect=2, env=settings | {"SLURM_MEM_PER_NODE": "500"})


def test_compose_gives_only_the_sweep_a_buckets_credentials():
    services = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
    assert [name for name, each in services.items() if "AWS_SECRET_ACCESS_KEY" in each["environment"]] == ["sweep"]
    assert "RAY_AUTH_TOKEN" in services["sweep"]["environment"] and "--out=${OUT:-}" in services["sweep"]["command"]


def test_compose_restarts_a_worker_and_is_not_ended_by_it():
    assert yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]["worker"]["restart"] == "on-failure"
    assert "--exit-code-from" not in (ROOT / "docs/clusters.md").read_text()


def test_on_windows_the_temporary_folder_and_the_home_are_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "os", SimpleNamespace(name="nt"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = cluster._short_folder()
    assert folder.parent == tmp_path and cluster.private_settings(folder)["USERPROFILE"] == str(folder)
    shutil.rmtree(folder)


@pytest.mark.parametrize(
    ("kind", "used", "own"),
    [
        ("WorkerCrashedError", 0, True),
        ("NodeDiedError", 0, False),
        ("OutOfMemoryError", 0.3, False),
        ("OutOfMemoryError", 14, True),
    ],
)
def test_whose_fault_it_is(kind, used, own):
    text = f"Memory on the node was 15.5GB used / 16GB limit; actual memory used={used}GB"
    assert faults.is_runs_own(Fault(kind, text), 1 << 28) == own
