"""Looking at a study, and redoing a part of it."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import gomea_bench as gb
from gomea_bench.analysis import load_study
from gomea_bench.commands.app import app
from gomea_bench.experiment import driver
from gomea_bench.experiment.plan import Cuts, make_plan
from gomea_bench.experiment.redoing import set_aside
from gomea_bench.experiment.status import read_status
from gomea_bench.experiment.worker import failure
from gomea_bench.results.store import open_store
from gomea_bench.results.writing.parts import Parts
from tests.helpers import CLI, environment, findings, run, sweep_here, write_job
from tests.results.fake_bucket import FakeBucket

JOB = """
repeats = 3
problems = [{ name = "trap5", sizes = 10 }, { name = "hiff", sizes = 8 }]
algorithms = [{ preset = "p3" }, { preset = "gomea-best", population = "bisection" }]
"""


@pytest.fixture
def job(tmp_path):
    return write_job(tmp_path, JOB)


def redo(job, folder, *names, **cuts):
    set_aside(make_plan(job, Cuts(**cuts), folder=folder), names, folder, print)


def test_status_counts_each_cell_as_a_sweep_goes(job, tmp_path, monkeypatch):
    out = FakeBucket(tmp_path, monkeypatch).url
    sweep_here(job, out, stop_after=2, change=lambda row: row | failure("no luck") if row["repeat"] else row)
    status = read_status(out)
    assert (status.done, status.failed, status.remaining, status.running) == (1, 1, 10, False)
    cells = {(cell.problem, cell.algorithm): cell for cell in status.cells}
    assert (cells["trap5", "p3"].remaining, cells["hiff", "gomea-best"].bisections_remaining) == (1, 1)
    assert status.remaining_seconds > 0 and status.runs_per_second > 0 and sum(status.hosts.values()) == 2
    text = CliRunner().invoke(app, ["status", str(out)]).output
    assert all(each in text for each in ("1 runs done, 1 failed, 10 left", "no luck", "No sweep is running", "Hosts"))
    with open_store(out, print):
        assert read_status(out).running
    sweep_here(job, out, retry_failed=True)
    status = read_status(out)
    assert (status.done, status.failed, status.remaining) == (12, 0, 0)
    assert status.stored == len(gb.load_results(out)) > 12


@pytest.mark.slow
def test_status_imports_neither_ray_nor_numba(job, tmp_path):
    sweep_here(job, tmp_path / "out", stop_after=2)
    with (tmp_path / "imports").open("w") as imports:
        settings = environment(PYTHONPROFILEIMPORTTIME=1)
        answer = json.loads(run(CLI, "status", tmp_path / "out", "--json", env=settings, stderr=imports))
    assert answer.items() >= {"done": 2, "failed": 0, "remaining": 10, "running": False}.items()
    imported = set((tmp_path / "imports").read_text().split())
    assert "pyarrow" in imported and not imported & {"ray", "numba"}


@pytest.mark.parametrize(("name", "column"), [("p3", "algorithm"), ("gomea-best", "algorithm"), ("hiff", "problem")])
def test_redo_makes_those_runs_again_and_keeps_the_old_ones_apart(job, tmp_path, name, column):
    out = tmp_path / "out"
    sweep_here(job, out, change=lambda row: row | {"seconds": 99.0})
    before = findings(out)
    count = (before[column] == name).sum()
    redo(job, out, name)
    assert name not in set(gb.load_results(out)[column]) | set(gb.load_bisections(out)[column])
    assert read_status(out).remaining == 6
    assert sweep_here(job, out) == count and sweep_here(job, out) == 0
    pd.testing.assert_frame_equal(findings(out), before)
    for runs in (pd.read_parquet(out / "runs"), load_study(out).runs):
        assert ((runs.seconds == 99) == (runs[column] != name)).all()
    assert pd.read_parquet(out / "redone").seconds.tolist() == [99] * count


def test_redo_reaches_runs_that_were_stored_for_other_instances_and_limits(job, tmp_path):
    text = 'repeats = 2\nproblems = [{{ name = "maxsat", sizes = 20, instances = {} }}]\n'
    text += 'algorithms = [{{ preset = "p3" }}]'
    sweep_here(write_job(tmp_path, text.format([0, 1])), tmp_path / "out", max_evaluations=1e6)
    job = write_job(tmp_path, text.format([0, 1, 2]))
    assert sweep_here(job, tmp_path / "out") == 0
    redo(job, tmp_path / "out", "max*")
    assert sweep_here(job, tmp_path / "out") == 2


def test_a_redo_that_crashes_is_finished_by_the_next_sweep(job, tmp_path, monkeypatch):
    sweep_here(job, tmp_path / "out", algorithms=["p3"])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Parts, "_replace", lambda *_: 1 / 0)
        redo(job, tmp_path / "out", "hiff")
    assert sweep_here(job, tmp_path / "out", algorithms=["p3"]) == 3


def test_a_damaged_file_of_redone_runs_does_not_block_the_folder(job, tmp_path, monkeypatch):
    monkeypatch.setattr("gomea_bench.results.reading._PAUSES", (0, 0))
    sweep_here(job, tmp_path / "out", algorithms=["p3"])
    redo(job, tmp_path / "out", "hiff")
    next((tmp_path / "out/redone").iterdir()).write_bytes(b"")
    assert sweep_here(job, tmp_path / "out", algorithms=["p3"]) == 3


def test_the_flags_of_the_command_reach_the_plan(job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls = []
    monkeypatch.setattr(driver, "run_sweep", lambda plan, folder, *_: calls.append((plan.job, str(folder))))
    sweep_here(job, tmp_path / "results/job", algorithms=["p3"])
    flags = ["--out=", "--no-report", "--race", "--keep", "p3", "--redo", "hiff"]  # Compose gives an empty --out
    assert CliRunner().invoke(app, ["sweep", str(job), *flags], catch_exceptions=False).exit_code == 0
    ((planned, folder),) = calls
    assert (planned.race, list(planned.race_keep), folder) == (True, ["p3"], "results/job")
    assert set(gb.load_results(folder).problem) == {"trap5"}


def test_a_dry_run_or_a_wrong_name_sets_nothing_aside(job, tmp_path, capsys):
    sweep_here(job, tmp_path / "out", algorithms=["p3"])
    gb.run_job(job, tmp_path / "out", redo="hiff", dry_run=True)
    assert "would set aside 3 runs" in capsys.readouterr().err
    with pytest.raises(gb.InputError, match="Did you mean 'hiff'"):
        gb.run_job(job, tmp_path / "out", redo=["p3", "hif"])
    assert len(gb.load_results(tmp_path / "out")) == 6


def test_a_job_with_combined_problems_is_planned_from_python(tmp_path, capsys):
    job = {"problems": [{"combine": ["onemax", "trap5"], "sizes": 10}], "algorithms": [{"preset": "gsemo"}]}
    gb.run_job(job, tmp_path, max_evaluations=9, dry_run=True)
    assert "50 runs" in capsys.readouterr().out
