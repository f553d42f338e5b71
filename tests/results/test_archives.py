"""The shipped archives, and reports beside them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gomea_bench as gb
from gomea_bench.analysis import anytime, figures, load_archive, load_study, tables
from gomea_bench.commands.archive import RECIPES, jobs_of
from gomea_bench.experiment.job import check_job
from gomea_bench.experiment.plan import Cuts, Series, make_plan
from gomea_bench.results.archives import shipped_archives, write_archive
from tests.helpers import CLI, ROOT, run, sweep_here, write_job

OWN = f"{ROOT}/jobs/one_plus_one.py:optimise"


def swept(folder, problems, algorithms='{ preset = "random" }', head="repeats = 2\nmax_evaluations = 50"):
    folder.mkdir(exist_ok=True)
    sweep_here(write_job(folder, f"{head}\nproblems = [{problems}]\nalgorithms = [{algorithms}]"), folder)
    return folder


def test_they_are_small_and_say_nothing_of_their_machine():
    assert set(shipped_archives()) == set(RECIPES)
    assert sum(file.stat().st_size for file in (ROOT / "archives").rglob("*.parquet")) < 10**7
    for folder in shipped_archives().values():
        assert pd.read_parquet(folder / "runs")[["host", "cpu", "seconds", "error"]].isna().all(axis=None)


@pytest.mark.parametrize("name", RECIPES)
def test_an_archive_has_the_cells_of_its_recipe_at_todays_revisions(name):
    cells = [cell for job in jobs_of(name) for cell in make_plan(Path(), Cuts(), check_job(job, Path())).cells()]
    runs = load_archive(name)
    assert len(runs) == sum(cell.job.repeats for cell in cells)
    firsts = {Series(cell, cell.variant.settings).run(0).columns()["run_id"] for cell in cells}
    assert firsts == set(runs.run_id[runs.repeat == 0]), f"remake it with: gomea-bench archive {name}"


@pytest.mark.parametrize("name", RECIPES)
def test_a_sample_of_runs_repeats_exactly(name):
    runs = load_archive(name).query("1000 < evaluations < 200_000 and size <= 400")
    sample = runs.groupby("algorithm").sample(4, random_state=0)
    assert set(sample.algorithm) == set(load_archive(name).algorithm)
    for row in sample.itertuples():
        problem = gb.problem(row.problem, row.size, int(row.instance or 0))
        options = {"max_evaluations": min(10**6, row.max_evaluations)}
        options |= json.loads(row.options) if name == "fronts" and isinstance(row.options, str) else {}
        options |= {"target": row.target} if name in ("pbo", "parameterless") else {}
        result = gb.optimize(problem, row.preset, seed=row.seed, **options)
        assert result.evaluations == row.evaluations
        if name == "fronts":
            assert np.array_equal(result.progress, np.vstack(row.progress))
        else:
            assert "".join(map(str, result.solution)) == row.solution
            assert np.array_equal(result.trace.T, [row.trace_evaluations, row.trace_fitness])


def test_runs_cut_off_are_those_that_the_smaller_budget_gives(tmp_path):
    problems, head = '{ name = "pbo-1", sizes = 100 }, { name = "pbo-19", sizes = 100 }', "max_evaluations = 700"
    presets = '{ preset = ["ea", "auto", "cgomea-p3"] }'
    real = load_study(swept(tmp_path / "real", problems, presets, f"repeats = 11\n{head}"))
    beside = load_study(swept(tmp_path / "own", problems, head=f"repeats = 1\n{head}"), archives="pbo")
    assert beside.runs.algorithm.nunique() == 17 and 0 < real.runs.solved.mean() < 1
    cut = beside.runs[beside.runs.algorithm.isin(real.runs.algorithm)]
    ours, theirs = tables.summary(cut), tables.summary(real.runs)
    times = ["median_seconds", "seconds_low", "seconds_high"]
    pd.testing.assert_frame_equal(ours.drop(columns=times), theirs.drop(columns=times), check_dtype=False)
    assert ours[times].isna().all(axis=None)
    pd.testing.assert_frame_equal(anytime.aocc(beside.with_traces(cut)), anytime.aocc(real.with_traces(real.runs)))
    legend = figures.scaling(beside.runs, "seconds").legends[0]
    assert legend.get_texts()[0].get_text() == "random" and "ea" not in [text.get_text() for text in legend.get_texts()]


def test_a_maxsat_run_that_is_cut_off_has_the_cost_of_its_fitness(tmp_path):
    runs = load_study(swept(tmp_path, '{ name = "maxsat", sizes = 50 }'), archives="parameterless").runs
    assert runs.archive.notna().sum() == 10 and (runs.cost > 0).all() and (runs.cost == 218 - runs.fitness).all()


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        ('name = "onemax", sizes = 100', "it lacks the problem: onemax 100"),
        ('name = "pbo-1", sizes = 25', "it lacks this size: pbo-1 25"),
        ('name = "pbo-1", sizes = 100, instances = [1, 2]', "it lacks some of your instances"),
        ('name = "pbo-1", sizes = 100, scramble = true', "your instances are scrambled"),
        ('name = "pbo-14", sizes = 100', "it has another target or direction"),
        ('name = "pbo-1", sizes = 100, minimize = true, target = 100', "it has another target or direction"),
    ],
)
def test_it_says_why_a_cell_does_not_match(problem, reason, tmp_path):
    study = load_study(swept(tmp_path, f"{{ {problem} }}"), archives=["pbo"])
    assert set(study.runs.algorithm) == {"random"} and reason in " ".join(study.notes)


def test_under_a_higher_limit_only_cells_that_never_met_theirs_match(tmp_path):
    folder = swept(tmp_path, '{ name = "pbo-19", sizes = 100 }', '{ preset = "auto", name = "mine" }', "repeats = 1")
    study, solves = load_study(folder, archives="pbo"), load_archive("pbo").query("problem == 'pbo-19'")
    solves = solves.groupby("algorithm").solved.all()
    assert not solves.all() and set(study.runs.algorithm) == {"mine", *solves.index[solves]}
    assert "your limit is higher" in " ".join(study.notes)


def test_only_the_users_instances_count_and_no_label_is_shared(tmp_path):
    own = '{ preset = "cgomea-p3" }, { preset = "ea", name = "p3" }'
    study = load_study(swept(tmp_path, '{ name = "nk-s1", sizes = 40 }', own), archives="parameterless")
    assert set(study.runs.instance) == {"0", "1"} and (study.runs.groupby("algorithm").size() == 2).all()
    archived = set(study.runs.algorithm[study.runs.archive.notna()])
    assert archived == {"auto", "dsmga2-ims", "gomea-p3", "p3 [archive parameterless]"}


@pytest.mark.slow
def test_a_users_algorithm_on_a_shipped_job_gets_a_report_beside_the_archive(tmp_path):
    flags = ["--algorithm", OWN, "--problem", "pbo-2,pbo-14", "--max-evaluations", 300, "--out", tmp_path]
    assert "Did you mean 'pbo'" in run(CLI, "sweep", "pbo", *flags, "--with", "pb0", expect=2)
    sweep_here(ROOT / "jobs/pbo.toml", tmp_path, algorithms=[OWN], problems=["pbo-2,pbo-14"], max_evaluations=300)
    assert "best other" in run(CLI, "report", tmp_path, "--with", "pbo", "--ioh")
    summary, tests = (pd.read_csv(tmp_path / f"report/{name}.csv") for name in ("summary", "tests"))
    assert len(summary) == 2 * 17 and (summary.runs == 11).all() and len(tests) == 2 * 17 * 16
    assert set(summary.dropna(subset="median_seconds").algorithm) == {"optimise"}
    assert len(list((tmp_path / "report/ioh").iterdir())) == 17


def test_writing_keeps_the_runs_and_refuses_those_that_cannot_be_repeated(tmp_path):
    runs = gb.load_results(swept(tmp_path / "runs", '{ name = "nk-s1", sizes = 40 }'))
    write_archive(runs, tmp_path / "packed")
    machine = ["host", "cpu", "seconds", "finished"]
    pd.testing.assert_frame_equal(
        gb.load_results(tmp_path / "packed").drop(columns=machine), runs.drop(columns=machine)
    )
    with pytest.raises(gb.InputError, match="time limit"):
        write_archive(runs.assign(status="time_limit"), tmp_path / "other")
