"""docker/slurm.sbatch, unchanged, under a Slurm of two nodes."""

import secrets
import shutil
import time

import pandas as pd
import pytest

import gomea_bench as gb
from tests.experiment.test_sweep import slow_job
from tests.helpers import ROOT, findings, stored_count, wait_for
from tests.hosts import hosts_named

NODES = ("node1", "node2")
CONFIGURATION = """
ClusterName=test
SlurmctldHost=login
SlurmUser=root
AuthInfo=socket={0}/munge.socket
StateSaveLocation={0}/login/state
SlurmctldPidFile={0}/login/pid
SlurmdSpoolDir={0}/%n/spool
SlurmdPidFile={0}/%n/pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=node[1-2] CPUs=1 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES
"""


class Slurm:
    def __init__(self, hosts):
        self.hosts, folder = hosts, hosts.folder
        self._settings, self._daemons = {"SLURM_CONF": folder / "slurm.conf"}, {}
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder))
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "log", "seed")]
        self._daemon("login", "munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists, 30)
        self._daemon("login", "slurmctld", "-D")
        for node in NODES:
            self._daemon(node, "slurmd", "-D")
        wait_for(self._is_up, 60)

    def _is_up(self):
        for log, process in self._daemons.items():
            assert process.poll() is None, log.read_text()
        return self.run("sinfo", "--noheader", "--format=%D %T").split() == ["2", "idle"]

    def _daemon(self, host, name, *arguments):
        with (log := self.hosts.folder / host / f"{name}.log").open("w") as file:
            self._daemons[log] = self.hosts.start(host, name, *arguments, stdout=file, **self._settings)

    def run(self, *command, **settings):
        return self.hosts.run("login", *command, **self._settings | settings)

    def submit(self, *arguments, minutes, pause):
        """Waits for the job's end, and returns its state and output."""
        log = self.hosts.folder / "job.log"
        flags = ["--nodes=2", "--cpus-per-task=1", f"--time={minutes}", f"--chdir={ROOT}", f"--output={log}"]
        # Each node has its own folder there, as with /tmp on real ones. In a shared one, their sockets would clash.
        settings = {"PAUSE": pause, "RAY_TMPDIR": self.hosts.folder / "ray"}
        number = self.run("sbatch", "--parsable", *flags, ROOT / "docker/slurm.sbatch", *arguments, **settings).strip()

        def state():
            return self.run("squeue", "--noheader", "--states=all", f"--jobs={number}", "--format=%T").strip()

        wait_for(lambda: state() not in ("PENDING", "RUNNING", "COMPLETING") or time.sleep(1), 60 * minutes + 120)
        return state(), log.read_text()

    def leftovers(self):
        return [process.name() for node in NODES for process in self.hosts.processes(node)]


@pytest.fixture
def slurm():
    if not all(map(shutil.which, ("slurmctld", "slurmd", "munged"))):
        pytest.skip("needs Debian's slurm-wlm and munge")
    with hosts_named(*NODES, "login") as hosts:
        yield Slurm(hosts)


@pytest.mark.slow
def test_a_job_that_meets_its_time_limit_is_submitted_again(slurm):
    (job, expected), out = slow_job(slurm.hosts.folder), slurm.hosts.folder / "out"

    state, output = slurm.submit(job, "--out", out, minutes=1, pause=0.05)
    assert state == "TIMEOUT" and "Traceback" not in output, output
    assert "runs are saved" in output and "submit it again to resume" in output, output
    before = gb.load_results(out)
    assert 0 < stored_count(out) < len(expected) and set(before.host) == set(NODES)
    wait_for(lambda: not slurm.leftovers(), 30)

    state, output = slurm.submit(job, "--out", out, minutes=5, pause=0)
    assert state == "COMPLETED" and "Traceback" not in output, output
    pd.testing.assert_frame_equal(findings(out), expected)
    assert set(before.finished) < set(gb.load_results(out).finished)  # none was run again
    assert (out / "report/index.html").exists() and not slurm.hosts.looked_outside()
    wait_for(lambda: not slurm.leftovers(), 30)
