"""IOHprofiler's logs in a study: alone, beside our runs and archives, and against `iohinspector`."""

import os
import shutil
from pathlib import Path

import iohinspector
import numpy as np
import pandas as pd
import pytest

import gomea_bench as gb
from gomea_bench.analysis import anytime, load_study, tables
from gomea_bench.analysis.ioh_export import export_ioh
from gomea_bench.analysis.page import write_report
from tests.helpers import CLI, run, sweep_here, write_job
from tests.results.ioh_logs import write_info, write_logs


def swept(folder, problems, head="repeats = 4\nmax_evaluations = 100", presets='"ea"'):
    folder.mkdir(exist_ok=True)
    sweep_here(write_job(folder, f"{head}\nproblems = [{problems}]\nalgorithms = [{{ preset = {presets} }}]"), folder)
    return folder


def cells(study):
    return {problem: sorted(runs.algorithm.unique()) for problem, runs in study.runs.groupby("problem")}


def agrees_with_iohinspector(folder):
    """Each run's best value, and each cell's mean value at every budget that `iohinspector` picks."""
    study, manager, compared = load_study(folder), iohinspector.DataManager(), 0
    manager.add_folder(str(folder))
    runs = study.with_traces(study.runs)
    assert sorted(runs.fitness) == sorted(manager.overview["best_y"])
    names = dict(manager.overview.select("function_name", "function_id").rows())
    for (problem, size), own in runs.groupby(["problem", "size"]):
        number = names.get(problem) or int(problem.removeprefix("pbo-"))
        data = manager.select(function_ids=[number], dimensions=[size]).load(True, True)
        theirs = iohinspector.metrics.aggregate_convergence(
            data, free_vars=["algorithm_name"], maximization=not own.minimize.any()
        )
        ours = anytime.fixed_budgets(own, sorted(set(theirs.evaluations))).merge(
            theirs, left_on=["algorithm", "evaluations"], right_on=["algorithm_name", "evaluations"]
        )
        assert len(ours) == len(theirs) and np.allclose(ours.mean_fitness, ours["mean"], 1e-9, 1e-9)
        compared += len(ours)
    return compared


def test_figures_are_iohinspectors(tmp_path):
    for name in ("rls", "random"):
        write_logs(tmp_path, name, [(1, 1, 16), (1, 3, 16), (18, 1, 20)], budget=60)
    assert agrees_with_iohinspector(tmp_path) > 50
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path))
    data = manager.select(function_ids=[1], algorithms=["rls"]).load(True, True)
    times = iohinspector.align_data(data, [16 - 1e-9], ["data_id"], "raw_y", "evaluations", maximization=True)
    times = times["evaluations"].to_numpy().astype(float)
    cell = tables.summary(load_study(tmp_path).runs).query("problem == 'pbo-1' and algorithm == 'rls'").iloc[0]
    assert 0 < cell.solved == np.isfinite(times).sum() < 10
    assert cell.expected_evaluations == pytest.approx(np.fmin(times, 60).sum() / cell.solved)


@pytest.mark.skipif(
    "GOMEA_BENCH_TEST_LOGS" not in os.environ, reason="needs GOMEA_BENCH_TEST_LOGS, a folder of JSON logs"
)
def test_figures_of_public_logs_are_iohinspectors():
    assert agrees_with_iohinspector(Path(os.environ["GOMEA_BENCH_TEST_LOGS"])) > 50


@pytest.mark.slow
def test_our_export_read_back_gives_the_same_tables(tmp_path):
    write_job(tmp_path, "def f(x):\n    return 1 / int(x[:5].sum())\n", "crash.py")
    problems = (
        '{ name = "trap5", sizes = [10, 20] }, { name = "maxsat", sizes = 20 }, { name = "pbo-1", sizes = 100 }, '
        '{ name = "onemax", sizes = 30, noisy = 3 }, { name = "multi-knapsack", sizes = 30 }, '
        '{ objective = "crash.py:f", sizes = 9, minimize = true }'
    )
    study = load_study(
        swept(tmp_path, problems, "repeats = 5\nmax_evaluations = 300", '["p3", "random"]'), archives="pbo"
    )
    assert (study.runs.status == "failed").any() and study.runs.archive.notna().any()
    export_ioh(study, tmp_path / "ioh")
    for name, each in (("ours", study), ("back", load_study(tmp_path / "ioh"))):
        write_report(each, tmp_path / name)
    ours, back = (
        {path.name: path.read_text() for path in (tmp_path / name).glob("*.csv")} for name in ("ours", "back")
    )
    assert len(ours) > 8 and [name for name in ours | back if ours.get(name) != back.get(name)] == []
    assert len(load_study(tmp_path, tmp_path / "ioh").runs) == len(study.runs)


@pytest.mark.parametrize("as_archive", [False, True])
def test_logs_join_our_runs_on_our_scale_and_under_our_target(tmp_path, as_archive):
    seen = write_logs(tmp_path / "logs", cells=[(1, 2, 16), (2, 1, 16), (18, 1, 8), (3, 1, 16)])
    problems = (
        '{ name = "pbo-1", sizes = 16, instances = [2] }, { name = "pbo-18", sizes = 8, instances = [1] }, '
        '{ name = "pbo-2", sizes = 16, instances = [1], target = 5 }'
    )
    own, logs = swept(tmp_path / "own", problems), tmp_path / "logs"
    study = load_study(own, archives=logs) if as_archive else load_study(own, logs)
    shared = {name: ["ea", "rls"] for name in ("pbo-1", "pbo-18", "pbo-2")}
    assert cells(study) == shared | ({} if as_archive else {"pbo-3": ["rls"]})
    assert "pbo-3 16" in " ".join(study.notes)
    theirs = study.with_traces(study.runs.query("algorithm == 'rls'"), solutions=True)
    assert list(theirs.query("problem == 'pbo-2'").evaluations) == [
        (v >= 5).argmax() + 1 if v.max() >= 5 else 100 for v in seen[2, 1, 16]
    ]
    for row, values in zip(theirs.query("problem == 'pbo-1'").itertuples(), seen[1, 2, 16], strict=True):
        assert row.solved == (values.max() == 16)
        assert row.fitness == pytest.approx(gb.problem("pbo-1", 16, 2)(row.solution), abs=1e-9)
    assert study.runs.query("problem == 'pbo-1' and solved").fitness.nunique() == 1  # ties stay ties
    summary = tables.summary(study.runs)
    assert summary.query("algorithm == 'rls'").median_seconds.isna().all()


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        ('name = "pbo-1", sizes = 16, instances = [1, 2]', "the logs' instances are not the same as yours"),
        ('name = "pbo-1", sizes = 16, instances = [1], scramble = true', "your instances are scrambled"),
        ('name = "pbo-1", sizes = 16, instances = [1], minimize = true, target = 0', "minimised"),
        ('name = "pbo-1", sizes = 25, instances = [1]', "no runs of this size"),
        ('name = "onemax", sizes = 16', "no runs on the problem"),
    ],
)
def test_it_says_why_logs_do_not_stand_beside_our_runs(tmp_path, problem, reason):
    write_logs(tmp_path / "logs")
    study = load_study(swept(tmp_path / "own", f"{{ {problem} }}"), tmp_path / "logs")
    assert sorted(cells(study).values()) == [["ea"], ["rls"]] and reason in " ".join(study.notes)


def test_old_logs_meet_the_archive_only_where_instance_and_scale_agree(tmp_path):
    write_info(tmp_path, 1, [(1, 900, [(1, 50, 50), (400, 100, 100)]), (2, 900, [(1, 50, 644), (500, 100, 894)])])
    write_info(tmp_path, 19, [(1, 900, [(1, 100, 100), (80, 172, 172)])])
    write_info(tmp_path, 14, [(1, 900, [(1, 0, 0), (33, 7, 7), (80, 9, 9)])])
    study = load_study(tmp_path, archives="pbo")
    counts = {problem: len(names) for problem, names in cells(study).items()}
    assert counts == {"pbo-1": 17, "pbo-1 [older instance 2]": 1, "pbo-14": 17, "pbo-19 [older scale]": 1}
    assert (
        study.runs.evaluations.max() == 900
        and study.runs.query("problem == 'pbo-14' and algorithm == 'old'").evaluations.item() == 33
    )
    for reason in ("older scale, with twice", "not those of today's ioh", "pbo-14 are judged at the archive's target"):
        assert reason in " ".join(study.notes)


def test_runs_that_all_stop_at_the_optimum_do_not_cut_the_archive_off(tmp_path):
    write_logs(tmp_path, cells=[(1, 1, 100)], budget=5000, stops=True)
    runs = load_study(tmp_path, archives="pbo").runs
    assert set(runs.max_evaluations) == {10**6} and runs.query("algorithm == 'vga'").evaluations.min() > 1000


def test_unlike_logs_are_not_pooled(tmp_path):
    write_logs(tmp_path / "a", cells=[(2, 1, 30), (2, 2, 30)], algorithm_info="one")
    write_logs(tmp_path / "b", cells=[(2, 1, 30)], algorithm_info="two", budget=50)
    study = load_study(tmp_path)
    assert cells(study) == {"pbo-2": ["rls [one]", "rls [two]"], "pbo-2 [instance 2]": ["rls [one]"]}
    assert "different budgets on pbo-2 30" in " ".join(study.notes)


@pytest.mark.slow
def test_the_command_reports_on_a_zip_and_its_export_is_not_read_twice(tmp_path):
    write_logs(logs := tmp_path / "logs", cells=[(1, 1, 100)], budget=2000)
    output = run(CLI, "report", shutil.make_archive(logs, "zip", logs), "--with", "pbo", "--ioh")
    summary = pd.read_csv(tmp_path / "logs-report/summary.csv")
    assert "(5/5)" in output and len(summary) == 17 and len(load_study(tmp_path).runs) == 5
