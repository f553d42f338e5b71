"""Parts that a job or `solve` names as "file.py:function"."""

import json

import pytest
from typer.testing import CliRunner

import gomea_bench as gb
from gomea_bench.commands.app import app
from gomea_bench.experiment.plan import Cuts, make_plan
from tests.helpers import SWEEP, run, sweep_here, write_job

CODE = """
from numba import njit

def Blocks(solutions, fitness, objective, rng):
    import widths
    return [list(range(v, v + widths.WIDTH)) for v in range(0, solutions.shape[1], widths.WIDTH)]

class FromFile:
    def __init__(self):
        self.width = int(open("width.txt").read())

    def __call__(self, solutions, fitness, objective, rng):
        return [range(v, v + self.width) for v in range(0, solutions.shape[1], self.width)]

def mix(x, fx, subsets, donors, objective, rng):
    return x, fx

@njit
def climb(x, fx, objective, rng):
    x[:] = 1
    return x, objective(x)
"""
HEAD = 'repeats = 3\nmax_evaluations = 5000\n[[problems]]\nname = "trap5"\nsizes = [20]\n[[algorithms]]\n'


@pytest.fixture
def job(tmp_path):
    (tmp_path / "Mine.py").write_text(CODE)
    (tmp_path / "widths.py").write_text("WIDTH = 5")
    (tmp_path / "width.txt").write_text("5")
    return lambda text: write_job(tmp_path, HEAD + text)


def variants(path):
    return make_plan(path, Cuts()).variants


def test_lists_of_parts_are_crossed_and_labelled(job):
    found = variants(job('preset = "gomea-p3"\nlinkage = ["tree", "Mine.py:Blocks", true]\nrelearn = [0, 0.1]'))
    labels = [f"gomea-p3 linkage={a} relearn={b}" for a in ("tree", "Mine.py:Blocks", "true") for b in (0, 0.1)]
    assert [variant.label for variant in found] == labels
    assert [variant.published_as for variant in found] == ["gomea-p3", *[None] * 5]
    assert found[0].key == variants(job('preset = "gomea-p3"'))[0].key


def test_in_a_grid_a_setting_goes_to_the_variants_that_use_it(job):
    found = variants(job('preset = "gomea-p3"\nlinkage = ["tree", "univariate"]\nfiltered = [true, false]'))
    assert [variant.settings.filtered for variant in found] == [True, False, None]
    with pytest.raises(gb.InputError, match="filtered would have no effect"):
        variants(job('preset = "gomea-p3"\nlinkage = "univariate"\nfiltered = [true, false]'))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('linkage = "Mine.py:blocks"', "unknown function 'blocks'"),
        ('linkage = "other.py:f"', "does not exist"),
        ('linkage = "Mine.py:mix"', "the linkage function mix cannot be called as"),
    ],
)
def test_a_wrong_part_is_refused_before_any_run(job, line, message):
    with pytest.raises(gb.InputError, match=message):
        variants(job(f'preset = "gomea-p3"\n{line}'))


def test_an_edit_to_a_part_or_its_data_makes_new_runs(job, tmp_path):
    path = job('preset = "gomea-p3"\nlinkage = ["tree", "Mine.py:Blocks", "Mine.py:FromFile"]\ndata = ["width.txt"]')
    assert [sweep_here(path, tmp_path / "out") for _ in range(2)] == [9, 0]
    assert gb.load_results(tmp_path / "out").solved.all()
    for name, text in (("widths.py", "WIDTH = 10"), ("width.txt", "10")):
        (tmp_path / name).write_text(text)
        assert sweep_here(path, tmp_path / "out") == 6


def test_a_population_is_bisected_with_a_part(job, tmp_path):
    sweep_here(job('preset = "gomea"\npopulation = "bisection"\nlinkage = "Mine.py:Blocks"'), tmp_path / "out")
    assert gb.load_bisections(tmp_path / "out").chosen.sum() == 1


def test_solve_takes_a_part_as_a_setting(job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(app, ["solve", "trap5", "--size", "20", "--set", "linkage=Mine.py:Blocks", "--json"])
    expected = gb.optimize(gb.problem("trap5", 20), linkage=lambda *_: [range(v, v + 5) for v in range(0, 20, 5)])
    assert json.loads(done.stdout)["evaluations"] == expected.evaluations


@pytest.mark.slow
def test_parts_travel_to_the_workers_of_a_cluster(job, tmp_path):
    text = 'preset = "gomea-p3"\nlinkage = "Mine.py:Blocks"\nhill_climber = ["single", "Mine.py:climb"]'
    run(SWEEP, job(text), "--out", tmp_path / "out", "--workers", 1)
    runs = gb.load_results(tmp_path / "out")
    assert len(runs) == 6 and runs.solved.all()
    assert runs.evaluations[runs.hill_climber.str.startswith("climb:")].tolist() == [2, 2, 2]


def test_solve_names_the_part_that_raised(tmp_path):
    (tmp_path / "faulty.py").write_text("def model(solutions, fitness, objective, rng):\n    raise KeyError('mine')\n")
    arguments = ["solve", "trap5", "--size", "20", "--linkage", f"{tmp_path}/faulty.py:model"]
    message = str(CliRunner().invoke(app, arguments).exception)
    assert "your code raised KeyError" in message and "in a call of" in message and "linkage" in message
