"""Jobs whose instances come from a user's generator."""

import pickle

import pytest

import gomea_bench as gb
from gomea_bench.experiment.plan import Cuts, make_plan
from gomea_bench.experiment.scheduler import _Packer
from gomea_bench.experiment.worker import _Unpacker
from tests.helpers import sweep_here, write_job

CODE = """
import numpy as np
import gomea_bench as gb

def weighted(size, instance):
    weights = np.random.default_rng([size, instance]).integers(1, 100, size)
    return (lambda x: int(weights @ x)), int(weights.sum())

def built_in(size, instance):
    return gb.problem("nk-s1", size, instance)

def matrix(size, instance):
    return np.diag(np.full(size, -1.0 - instance)), -size * (1.0 + instance)

def without_target(size, instance):
    return lambda x: int(x.sum())

def unseeded(size, instance):
    weights = np.random.default_rng().random(size)
    return lambda x: weights @ x

def wrong_size(size, instance):
    return gb.problem("onemax", size + 1)

def some_targets(size, instance):
    return without_target(size, instance), (size if instance == 0 else None)

def raising(size, instance):
    return 1 / instance

def forgetful(size, instance):
    pass
"""


def job_with(folder, generator, keys="sizes = [20, 40]", limit=""):
    write_job(folder, CODE, "mine.py")
    problem = f'[[problems]]\ngenerator = "mine.py:{generator}"\n{keys}\n'
    return write_job(folder, f'repeats = 3\n{limit}\n{problem}[[algorithms]]\npreset = ["p3", "ea"]\n')


def test_each_size_and_repeat_has_its_own_instance_and_target(tmp_path):
    job = job_with(tmp_path, "weighted")
    assert sweep_here(job, tmp_path / "out") == 12
    runs, user = gb.load_results(tmp_path / "out"), {}
    exec(CODE, user)
    assert runs.solved.all() and set(runs.problem) == {"weighted"}
    for run in runs.itertuples():
        assert run.instance == str(run.repeat)
        assert run.fitness == run.target == user["weighted"](run.size, run.repeat)[1]
    assert runs.checksum.nunique() == 6
    assert sweep_here(job, tmp_path / "out", repeats=4) == 4


def test_a_generator_may_return_a_problem_or_a_matrix(tmp_path):
    [point] = make_plan(job_with(tmp_path, "built_in", "sizes = 20\ninstances = [4, 2]"), Cuts()).points
    assert [point.for_repeat(i).optimum for i in range(3)] == [gb.problem("nk-s1", 20, i).optimum for i in (4, 2, 4)]
    [point] = make_plan(job_with(tmp_path, "matrix", "sizes = 5"), Cuts()).points
    assert point.for_repeat(2)([1] * 5) == point.for_repeat(2).optimum == -15


def test_the_generator_is_sent_once_and_workers_make_the_right_instances(tmp_path):
    [point] = make_plan(job_with(tmp_path, "weighted", "sizes = 9"), Cuts()).points
    problems = [point.for_repeat(repeat) for repeat in range(3)]
    packed = _Packer(problems)
    assert len(packed.codes) == 1
    received = _Unpacker(packed.payload.getvalue(), (pickle.dumps(packed.codes[0]),)).load()
    assert [problem([1] * 9) for problem in received] == [problem.optimum for problem in problems]
    assert len({problem.optimum for problem in problems}) == 3


@pytest.mark.parametrize(
    ("generator", "keys", "message"),
    [
        ("weighted", "", "needs the sizes"),
        ("weighted", "sizes = 9\ntarget = 3", "remove target"),
        ("weighted", 'sizes = 9\nobjective = "mine.py:weighted"', "makes the whole problem"),
        ("without_target", "sizes = 9", "no known optimum"),
        ("unseeded", "sizes = 9", r"two calls of unseeded\(9, 0\) made different problems"),
        ("wrong_size", "sizes = 9", r"wrong_size\(9, 0\): onemax has 10 variables"),
        ("some_targets", "sizes = 9", r"some_targets\(9, 1\) differs"),
        ("raising", "sizes = 9", r"mine.py, line \d+: .* raised ZeroDivisionError"),
        ("forgetful", "sizes = 9", "returned None"),
    ],
)
def test_a_bad_generator_is_refused_before_any_run(tmp_path, generator, keys, message):
    with pytest.raises(gb.InputError, match=message):
        sweep_here(job_with(tmp_path, generator, keys), tmp_path / "out")
    assert not list(tmp_path.glob("out/runs/*"))
