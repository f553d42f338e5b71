"""Sweeps from Python, on real Ray."""

import sys
import tempfile
from pathlib import Path

import pytest

import gomea_bench as gb
from gomea_bench.experiment.cluster import private_settings
from gomea_bench.experiment.reaper import reaping
from tests.helpers import environment, run, write_job

NOTEBOOK = """
import ray
import gomea_bench as gb

job = {"problems": [{"name": "trap5", "sizes": [10]}], "algorithms": [{"preset": "p3"}]}
assert len(gb.run_job(job, out="out", repeats=2)) == 2 and not ray.is_initialized()
runs = gb.run_job("mine/job.toml", out="out")
assert runs.fitness.tolist() == [42, 42] and runs.solved.all(), runs.error.tolist()

ray.init(address="local", num_cpus=1, include_dashboard=False, object_store_memory=10**8, _temp_dir="%s")
assert len(gb.run_job(job, out="out", repeats=4)) == 4
assert ray.get(ray.remote(lambda: 7).remote()) == 7
assert len(gb.run_job(job, out="out", repeats=3)) == 3 and len(gb.load_results("out")) == 6
ray.shutdown()
"""
OBJECTIVE = """
def f(x):
    from parts.helper import weight
    return weight() * int(x.sum())
"""
JOB = """
repeats = 2
max_evaluations = 1000
problems = [{ objective = "own.py:f", sizes = 6, target = 42, data = ["weight.txt"] }]
algorithms = [{ preset = "p3" }]
"""


@pytest.mark.slow
def test_several_sweeps_in_one_process_and_on_the_users_ray(tmp_path):
    (mine := tmp_path / "mine").joinpath("parts").mkdir(parents=True)
    helper = "def weight():\n    return int(open('weight.txt').read())"
    for name, text in {"job.toml": JOB, "own.py": OBJECTIVE, "parts/helper.py": helper, "weight.txt": "7"}.items():
        write_job(mine, text, name)
    with reaping(home := Path(tempfile.mkdtemp(dir="/tmp"))):
        run([sys.executable, "-c", NOTEBOOK % home], cwd=tmp_path, env=environment(**private_settings(home)))


def test_a_wrong_keyword_is_named():
    with pytest.raises(gb.InputError, match="repeats"):
        gb.run_job("quick", repeat=3)
