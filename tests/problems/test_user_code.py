"""The user's own code is the code that runs."""

import pickle
import shutil
import sys

import pytest

import gomea_bench as gb
from gomea_bench.experiment.plan import Cuts, make_plan
from gomea_bench.problems.user.code import UserCode
from tests.helpers import sweep_here

LAZY = "def f(x):\n    import helper\n    return helper.VALUE\n"
READER = "from pathlib import Path\n\ndef f(x):\n    return float(Path(__file__).with_name('w.txt').read_text())\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def job_of(folder, problems, algorithm='preset = "p3"'):
    entries = ", ".join(f'{{ name = "{name}", sizes = 3, {entry} }}' for name, entry in problems.items())
    write(
        folder,
        {"job.toml": f"repeats = 2\nmax_evaluations = 5\nproblems = [{entries}]\nalgorithms = [{{ {algorithm} }}]"},
    )
    return folder / "job.toml"


def values(job):
    sweep_here(job, job.parent / "out")
    runs = gb.load_results(job.parent / "out").sort_values("finished")
    return dict(zip(runs.problem, runs.fitness, strict=True))


def test_each_folder_gets_its_own_helper_whenever_it_imports_it(tmp_path):
    algorithm = "def go(f, size, rng):\n    f([0] * size)\n    import helper\n    assert helper.VALUE == 3\n"
    write(tmp_path, {f"{name}/helper.py": f"VALUE = {i}" for i, name in enumerate("abc", 1)})
    write(tmp_path, {"a/obj.py": LAZY, "b/obj.py": LAZY, "c/own.py": algorithm})
    job = job_of(tmp_path, {name: f'objective = "{name}/obj.py:f"' for name in "ab"}, 'function = "c/own.py:go"')
    assert values(job) == {"a": 1, "b": 2} and gb.load_results(tmp_path / "out").error.isna().all()
    assert "helper" not in sys.modules and str(tmp_path / "a") not in sys.path


@pytest.mark.parametrize("listed", [False, True])
def test_the_same_code_beside_other_data_is_another_problem(tmp_path, listed):
    write(tmp_path, {"a/obj.py": READER, "b/obj.py": READER, "a/w.txt": "1", "b/w.txt": "2"})
    job = job_of(tmp_path, {n: f'objective = "{n}/obj.py:f"' + f', data = ["{n}/w.txt"]' * listed for n in "ab"})
    assert values(job) == {"a": 1, "b": 2} and bool(make_plan(job, Cuts()).warnings()) != listed
    write(tmp_path, {"a/w.txt": "7"})
    assert values(job)["a"] == (7 if listed else 1)


def test_a_package_without_init_and_data_are_hashed_and_travel(tmp_path):
    main = "def f(x):\n    from tools.deep import part\n    return part.VALUE + int(open('tables/w.txt').read())\n"
    write(
        home := tmp_path / "home", {"code/obj.py": main, "code/tools/deep/part.py": "VALUE = 1", "tables/w.txt": "10"}
    )
    first = UserCode.read("code/obj.py:f", home, ["tables"])
    write(home, {"code/tools/deep/part.py": "VALUE = 2"})
    second = UserCode.read("code/obj.py:f", home, ["tables"])
    assert first.checksum != second.checksum
    assert [code.at_home(code.load())(0) for code in (first, second)] == [11, 12]
    shutil.rmtree(home)
    sent = pickle.loads(pickle.dumps(first))
    assert sent.at_home(sent.load())(0) == 11


def test_an_algorithm_with_a_setting_called_data_still_gets_it(tmp_path):
    code = "def go(f, size, rng, data):\n    f([data] * size)\n"
    code += "def read(f, size, rng):\n    f([int(open('w').read())] * size)\n"
    write(tmp_path, {"own.py": code, "obj.py": "def f(x):\n    return x.sum()", "w": "0"})
    for algorithm, value in (('"own.py:go", data = 1', 3), ('"own.py:read", data = ["w"]', 0)):
        assert values(job_of(tmp_path, {"a": 'objective = "obj.py:f"'}, f"function = {algorithm}")) == {"a": value}
