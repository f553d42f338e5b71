"""Diagnostics in a sweep, from the job to the report."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import gomea_bench as gb
from gomea_bench.analysis import load_study, page, tables
from gomea_bench.commands.app import app
from gomea_bench.results.diagnostics import as_stored
from tests.helpers import sweep_here, write_job

OWN = """
def cooling(objective, size, rng):
    for step in range(10**6):
        objective(rng.random(size) < 0.5)
        objective.log(temperature=1 / (1 + step), size=step)
"""
JOB = """
repeats = 3
max_evaluations = 3000
problems = [{ name = "trap5", sizes = 20 }]
algorithms = [
  { preset = "cgomea-p3", similarity = ["nmi", "true"] },
  { preset = "ea" },
  { function = "own.py:cooling" },
]
"""


@pytest.fixture
def job(tmp_path):
    write_job(tmp_path, OWN, "own.py")
    return write_job(tmp_path, JOB)


def test_a_sweep_stores_the_diagnostics_that_one_run_gives(job, tmp_path):
    sweep_here(job, tmp_path / "out", diagnostics=True)
    stored = gb.load_diagnostics(tmp_path / "out")
    run = gb.load_results(tmp_path / "out").query("similarity == 'nmi'").iloc[1]
    expected = gb.optimize(gb.problem("trap5", 20), seed=run.seed, max_evaluations=3000, diagnostics=True).diagnostics
    found = stored.loc[stored.run_id == run.run_id, expected.columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)
    logged = stored[stored.algorithm == "cooling"]
    assert "ea" not in set(stored.algorithm) and logged.groupby("run_id").size().max() < 300
    assert logged.temperature.max() == 1 and set(logged["size"]) == {20} and logged.logged_size.max() > 2000


def test_turning_diagnostics_on_remakes_the_same_runs_once(job, tmp_path):
    out = tmp_path / "out"
    sweep_here(job, out)
    before = gb.load_results(out)
    with pytest.raises(gb.InputError, match="add diagnostics = true"):
        gb.load_diagnostics(out)
    assert sweep_here(job, out, diagnostics=True) == 9
    assert gb.load_diagnostics(out).run_id.nunique() == 9
    assert sweep_here(job, out, diagnostics=True) == sweep_here(job, out) == 0
    same = ["run_id", "evaluations", "solution"]
    pd.testing.assert_frame_equal(gb.load_results(out)[same], before[same])
    assert len(pd.read_parquet(out / "runs")) == len(before)


def test_curves_weigh_levels_by_size_and_keep_the_values_of_ended_runs():
    rows = pd.DataFrame(
        {
            "evaluations": [10, 100, 1000],
            "level": [0, 1, 0],
            "population": [1, 3, 9],
            "diversity": [0.0, 1.0, 0.2],
            "climbing": [10, 50, 100],
            "learning": 0,
            "mixing": [0, 50, 900],
            "forced_improvement": 0,
        }
    )
    cell = {"problem": "p", "size": 5, "algorithm": "a", "finished": 0}
    runs = pd.DataFrame([cell | {"run_id": i} | as_stored(each) for i, each in enumerate([rows, rows, rows[:1]])])
    table = tables.diagnostics(SimpleNamespace(runs=runs, with_columns=lambda *_: runs))
    curves = table.set_index(["measure", "evaluations"])
    assert np.allclose(curves["median"]["diversity"][[10, 100, 1000]], [0, 3 / 4, (3 + 9 * 0.2) / 12])
    assert np.allclose(curves["median"]["mixing"][[10, 100, 1000]], [0, 0.5, 0.9])
    assert table.evaluations.min() == 10 and set(table.runs) == {3}


@pytest.mark.slow
def test_the_report_plots_them_and_labels_runs_on_the_true_structure(job, tmp_path):
    sweep_here(job, tmp_path / "out", diagnostics=True)
    study = load_study(tmp_path / "out")
    text = page.write_report(study, tmp_path / "report").read_text("utf-8")
    for name in ("blocks-found", "pair-auc", "diversity", "spent-on-climbing", "spent-on-mixing", "logged1"):
        assert (tmp_path / f"report/{name}.png").exists()
    assert "Logged: temperature" in text and "cgomea-p3 similarity=true [graybox]" in text
    assert set(study.runs.similarity[tables.is_apart(study.runs)]) == {"true"}


def test_solve_prints_them():
    output = CliRunner().invoke(app, ["solve", "trap5", "--size", "20", "--diagnostics", "--json"]).stdout
    result = json.loads(output)
    assert result["diagnostics"][-1]["evaluations"] == result["evaluations"]
