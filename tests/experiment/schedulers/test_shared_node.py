"""docker/slurm.sbatch twice at once on one host, with real Rays. A stand-in for `srun` starts the workers."""

import pandas as pd

from tests.experiment.test_sweep import slow_job
from tests.helpers import ROOT, findings
from tests.hosts import hosts_named


def test_two_jobs_share_a_node():
    with hosts_named("node") as hosts:
        job, expected = slow_job(hosts.folder, repeats=2)
        (srun := hosts.folder / "bin/srun").write_text('#!/bin/sh\nshift 2\nexec "$@"\n')
        srun.chmod(0o755)
        jobs = {}
        for number in (1, 2):
            script = ["env", "-C", ROOT, "bash", "docker/slurm.sbatch", job, "--no-report"]
            settings = {"SLURM_JOB_ID": number, "SLURM_CPUS_PER_TASK": 1, "SLURM_MEM_PER_NODE": 2048}
            with (hosts.folder / f"{number}.log").open("w") as log:
                jobs[number] = hosts.start("node", *script, f"--out={hosts.folder}/{number}", stdout=log, **settings)
        for number, process in jobs.items():
            assert process.wait(400) == 0, (hosts.folder / f"{number}.log").read_text()
            pd.testing.assert_frame_equal(findings(hosts.folder / str(number)), expected)
