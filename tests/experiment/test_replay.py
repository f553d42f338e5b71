"""Stored runs are repeated from what their folder keeps."""

import json
import os
import shutil
import subprocess

import pytest
from typer.testing import CliRunner

import gomea_bench as gb
from gomea_bench.analysis import load_study
from gomea_bench.commands.app import app
from gomea_bench.experiment import output
from gomea_bench.experiment.replaying.repeating import StoredRun, replay
from gomea_bench.experiment.status import read_status
from tests.helpers import sweep_here, write_job

CODE = """
import os, time
import numpy as np
from helper import weights

if "IMPORTS" in os.environ:
    open(os.environ["IMPORTS"], "w").close()

def f(x):
    return float(x @ weights(len(x))) + int(os.environ.get("SHIFT", 0))

def slow(x):
    time.sleep(0.001)
    return f(x)

def both(x):
    return f(x), -float(x.sum())

def at_most_three(x):
    return int(x.sum()) - 3

def make(size, instance):
    goal = np.random.default_rng([size, instance]).integers(2, size=size)
    return (lambda x: int((x == goal).sum())), size

def pairs(solutions, fitness, objective, rng):
    return [[i, i + 1] for i in range(0, solutions.shape[1], 2)]

def guess(objective, size, rng):
    while True:
        objective(rng.integers(2, size=size, dtype=np.uint8))

def broken(x):
    print("from Python")
    os.write(2, b"from the descriptor\\n")
    raise KeyError("my own message")

def chatty(x):
    print("x" * 999)
    return 0
"""
FILES = {
    "mine.py": CODE,
    "helper.py": "import numpy as np\ndef weights(size):\n    return np.loadtxt('weights.txt')[:size]\n",
    "weights.txt": "3 -1 4 -1 5 -9 2 6",
    "a.cnf": "p cnf 3 3\n1 2 0\n-1 3 0\n-3 -2 0\n",
    "b.cnf": "p cnf 3 3\n1 0\n-1 0\n2 3 0\n",
    "b.bkv": "2\n",
    "history.csv": "x0,x1,x2,x3,x4,x5,x6,x7,value\n1,0,1,0,1,0,1,1,20\n",
}
OWN = 'objective = "mine.py:f", data = "weights.txt", sizes = 8'
P3 = 'preset = "p3"'
KINDS = {
    "scrambled": ('name = "trap5", sizes = [10, 15], scramble = true', P3),
    "bisected": ('name = "trap5", sizes = 5', 'preset = "gomea-best", population = "bisection"'),
    "generated": ('generator = "mine.py:make", sizes = 8', P3),
    "from files": ('name = "sat", files = "*.cnf"', P3),
    "with a history": (f'{OWN}, history = "history.csv"', P3),
    "with a constraint": (f'{OWN}, constraint = "mine.py:at_most_three"', P3),
    "with a user's algorithm": (OWN, 'function = "mine.py:guess"'),
    "with a user's part": ('name = "trap5", sizes = 10', 'preset = "gomea-p3", linkage = "mine.py:pairs"'),
    "with several objectives": (OWN.replace(":f", ":both") + ", objectives = 2", 'preset = "gsemo"'),
    "combined": (
        'combine = [{ objective = "mine.py:f", data = "weights.txt" }, "onemax"], sizes = 8',
        'preset = "gsemo"',
    ),
}


def swept(tmp_path, problem, algorithm, limit="max_evaluations = 60", out=None):
    """A result folder whose job and files are gone."""
    (project := tmp_path / "project").mkdir()
    for name, text in FILES.items():
        (project / name).write_text(text)
    job = write_job(project, f"repeats = 2\n{limit}\nproblems = [{{ {problem} }}]\nalgorithms = [{{ {algorithm} }}]")
    out = out or tmp_path / "out"
    sweep_here(job, out)
    shutil.rmtree(project)
    return out


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.filterwarnings("error:run .* does not match")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_run_is_repeated_after_its_files_are_gone(tmp_path, kind):
    out = swept(tmp_path, *KINDS[kind])
    runs = gb.load_results(out)
    assert len(runs) >= 2 and runs.error.isna().all()
    for run in runs.tail(4).itertuples():
        result = replay(out, run.run_id)
        assert (result.evaluations, result.status, result.seed) == (run.evaluations, run.status, run.seed)
        assert StoredRun.find(out, run.run_id).spec.problem.checksum == run.checksum


def test_a_run_that_met_its_time_limit_is_repeated_to_the_same_evaluation(tmp_path):
    out = swept(tmp_path, OWN.replace(":f", ":slow"), P3, limit="max_seconds = 0.05")
    run = gb.load_results(out).iloc[0]
    assert run.status == "time_limit" and "It matches" in command("replay", out, run.run_id).output


def test_a_run_that_differs_is_reported(tmp_path, monkeypatch):
    out = swept(tmp_path, OWN, P3)
    run = gb.load_results(out).iloc[0]
    monkeypatch.setenv("SHIFT", "1")
    answer = command("replay", out, run.run_id)
    assert answer.exit_code == 1 and f"fitness was {run.fitness}, and is now {run.fitness + 1}" in answer.output
    with pytest.warns(UserWarning, match="does not match"):
        replay(out, run.run_id)


def test_a_failure_is_shown_with_its_output_and_raised_again(tmp_path):
    out = swept(tmp_path, OWN.replace(":f", ":broken"), P3)
    run = gb.load_results(out).iloc[0]
    assert set(gb.load_results(out).output) == {"from Python\nfrom the descriptor\n"}
    assert "It printed:\n  from Python" in command("status", out).output
    assert "It matches" in command("replay", out, run.run_id).output
    with pytest.raises(KeyError, match="my own message"):
        replay(out, run.run_id)


def test_only_the_end_of_a_long_output_is_kept(tmp_path):
    for text in gb.load_results(swept(tmp_path, OWN.replace(":f", ":chatty"), P3)).output:
        assert text == f"[{60_000 - output.MAX_BYTES:,} bytes are left out]\n" + ("x" * 999 + "\n") * 8


def test_only_replay_runs_stored_code(tmp_path, monkeypatch):
    out = swept(tmp_path, OWN, P3)
    monkeypatch.setenv("IMPORTS", str(tmp_path / "imported"))
    runs = load_study(out).runs
    read_status(out)
    assert not (tmp_path / "imported").exists()
    replay(out, runs.run_id[0])
    assert (tmp_path / "imported").exists() and "as trusted as a script" in " ".join(
        command("replay", "-h").output.split()
    )


def test_what_the_folder_lacks_is_named(tmp_path):
    out = swept(tmp_path, OWN, P3)
    run_id = gb.load_results(out).run_id[0]
    with pytest.raises(gb.InputError, match="has no run 'abc'"):
        replay(out, "abc")
    next((out / "inputs").iterdir()).write_text("edited")
    with pytest.raises(gb.InputError, match="is damaged"):
        replay(out, run_id)
    shutil.rmtree(out / "jobs")
    with pytest.raises(gb.InputError, match="Sweep that job into the folder again"):
        replay(out, run_id)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_folder_keeps_the_job_and_its_commit_and_its_copies_never_join_the_job(tmp_path):
    (tmp_path / "a.cnf").write_text(FILES["a.cnf"])
    problems = 'problems = [{ name = "sat", files = "**/*.cnf", target = 3 }]'
    job = write_job(tmp_path, f"repeats = 2\n{problems}\nalgorithms = [{{ {P3} }}]")
    git = ["git", "-C", tmp_path, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    settings = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Start"], ["rev-parse", "HEAD"]):
        commit = subprocess.run([*git, *arguments], check=True, capture_output=True, text=True, env=settings).stdout
    assert [sweep_here(job, tmp_path / "out"), sweep_here(job, tmp_path / "out")] == [2, 0]
    (kept,) = (json.loads(path.read_text()) for path in (tmp_path / "out/jobs").iterdir())
    assert kept["git"] == {str(tmp_path): {"commit": commit.strip(), "has_changes": False}}
    assert kept["job"]["repeats"] == 2
