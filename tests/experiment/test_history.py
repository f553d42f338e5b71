"""Whatever was swept into a folder before, the last sweep's cells are those of a fresh folder."""

import errno
import json
import random
import shutil
from dataclasses import replace

import pandas as pd
import pyarrow.parquet as pq
import pytest

import gomea_bench as gb
from gomea_bench.analysis import load_study, statistics, tables
from gomea_bench.analysis.ioh_export import export_ioh
from gomea_bench.analysis.page import write_report
from gomea_bench.errors import SweepError
from gomea_bench.experiment.worker import failure
from gomea_bench.methods import METHODS, PRESETS
from gomea_bench.results import reading
from tests.helpers import ROOT, sweep_here, write_job

TRAP = 'problems = [{ name = "trap5", sizes = 40 }]\nalgorithms = [{ preset = "gomea-p3" }]'
NO_RESULT = dict.fromkeys(["evaluations", "seconds", "fitness", "solution", "trace_fitness", "trace_evaluations"])
TIMELESS = ["population", "runs", "solved", "missing", "median_evaluations", "expected_evaluations", "median_fitness"]


def cells(*folders, **options):
    return tables.summary(load_study(*folders, **options).runs).set_index(tables.CELL)[TIMELESS]


def failing(chosen):
    return lambda row: row | NO_RESULT | failure("made up") if chosen(row) else row


def write_graphs(folder, count):
    for i in range(count):
        rng = random.Random(i)
        edges = "".join(f"{v + 1} {(v + 1) % 12 + 1} {rng.randint(1, 9)}\n" for v in range(12))
        write_job(folder, f"12 12\n{edges}", f"g{i}.txt")
        write_job(folder, str(sum(int(line.split()[2]) for line in edges.splitlines())), f"g{i}.bkv")


def random_job(rng):
    def files():
        return json.dumps([f"g{i}.txt" for i in rng.sample(range(4), rng.randint(1, 3))])

    problems = [
        f'{{ name = "trap3", sizes = {rng.sample([6, 9, 12], rng.randint(1, 2))}, '
        f"scramble = {rng.choice(['false', 'false', 'true'])} }}",
        f'{{ name = "{rng.choice("ab")}", files = {files()} }}',
        f'{{ name = "{rng.choice("cd")}", files = {files()} }}',
    ]
    algorithms = [
        f'{{ name = "{rng.choice("xy")}", preset = "{rng.choice(["p3", "gomea-p3"])}" }}',
        f'{{ preset = "gomea-best", population = {rng.choice([4, 8, json.dumps("bisection")])} }}',
    ]
    lines = [f"repeats = {rng.randint(1, 5)}", f"seed = {rng.choice([0, 0, 0, 1])}", "max_population = 16"]
    lines += rng.choice([[], [f"max_evaluations = {rng.choice([20, 60, 200])}"]])
    lines += rng.choice([[], ["max_seconds = 600"]]) + rng.choice([[], [], ['evaluation = "full"']])
    return "\n".join([*lines, f"problems = [{', '.join(problems)}]", f"algorithms = [{', '.join(algorithms)}]"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_after_a_random_history_the_last_sweep_reads_as_in_a_fresh_folder(tmp_path, seed):
    rng, used, fresh, kept = random.Random(seed), tmp_path / "used", tmp_path / "fresh", set()
    write_graphs(tmp_path, 4)
    for step in range(rng.randint(2, 5), -1, -1):
        if not kept or rng.random() < 0.8:
            job = write_job(tmp_path, random_job(rng))
        cuts = rng.choice([{}, {}, {"problems": ["trap3"]}, {"repeats": 2}, {"largest_only": True}])
        troubles = {
            "stop_after": rng.choice([None, rng.randint(0, 20)]),
            "change": failing(lambda _: rng.random() < 0.1),
            "retry_failed": rng.random() < 0.3,
        }
        sweep_here(job, used, **cuts, **(troubles if step else {"retry_failed": True}))
        before, kept = kept, set(gb.load_results(used).run_id)
        assert before <= kept
    sweep_here(job, fresh, **cuts)
    expected = cells(fresh)
    pd.testing.assert_frame_equal(cells(used).loc[expected.index], expected, check_dtype=False)


@pytest.mark.parametrize(
    ("before", "last", "runs", "solved", "median"),
    [
        ({"repeats": 10}, {"repeats": 20, "max_evaluations": 2703}, 20, 14, 2166),
        ({"repeats": 20, "max_evaluations": 2703}, {"repeats": 10}, 10, 10, 2263),
        ({"repeats": 20, "max_evaluations": 2703}, {"repeats": 20, "max_seconds": 60}, 20, 20, 2166),
    ],
)
def test_changed_limits(tmp_path, before, last, runs, solved, median):
    for cuts in (before, last):
        sweep_here(write_job(tmp_path, TRAP), tmp_path, **cuts)
    (cell,) = cells(tmp_path).itertuples()
    assert (cell.runs, cell.solved) == (runs, solved) and cell.median_evaluations == pytest.approx(median, abs=0.5)
    assert cells(tmp_path, sweeps=[1]).runs.tolist() == [before["repeats"]]


def test_an_added_file_and_shared_files(tmp_path):
    rest = '\nrepeats = 6\nalgorithms = [{ preset = "p3" }]'
    for count in (5, 6):
        write_graphs(tmp_path, count)
        sweep_here(write_job(tmp_path, 'problems = [{ name = "a", files = "g*" }]' + rest), tmp_path / "grown")
    assert cells(tmp_path / "grown").runs.tolist() == [6]
    both = 'problems = [{ name = "a", files = "g*" }, { name = "b", files = "g[012]*" }]'
    assert sweep_here(write_job(tmp_path, both + rest), tmp_path / "both") == 9
    assert cells(tmp_path / "both").runs.tolist() == [6, 6] and len(pd.read_parquet(tmp_path / "both/runs")) == 9


def test_a_cell_says_how_many_runs_it_lacks(tmp_path):
    job = write_job(tmp_path, TRAP.replace("40", "[20, 40]"))
    sweep_here(job, tmp_path / "a", repeats=10, stop_after=4)
    study = load_study(tmp_path / "a")
    assert study.unfinished[["size", "runs", "missing"]].to_numpy().tolist() == [[20, 0, 10], [40, 4, 6]]
    assert "(4/4, 6 missing)" in write_report(study, tmp_path / "report").read_text()
    sweep_here(job, tmp_path / "b", repeats=7)
    assert cells(tmp_path / "a", tmp_path / "b").missing.tolist() == [3, 3]
    assert len(gb.load_results([tmp_path / "a", tmp_path / "b"])) == 14


def test_a_retry_touches_only_its_own_runs_and_only_once_they_are_redone(tmp_path):
    job = write_job(tmp_path, "repeats = 10\n" + TRAP.replace("40 }", '10 }, { name = "hiff", sizes = 8 }'))
    sweep_here(job, tmp_path, failing(lambda row: row["repeat"] < 4))
    for stop_after, hiff in ((1, 7), (None, 10)):
        sweep_here(job, tmp_path, retry_failed=True, problems=["hiff"], stop_after=stop_after)
        assert cells(tmp_path)[["runs", "solved"]].to_numpy().tolist() == [[10, hiff], [10, 6]]
    sweep_here(job, tmp_path, failing(lambda _: True), retry_failed=True)
    assert sweep_here(job, tmp_path) == 0 and len(pd.read_parquet(tmp_path / "runs")) == 20


def test_full_and_incremental_bisections_both_count(tmp_path):
    job = 'repeats = 3\nproblems = [{ name = "trap5", sizes = 10 }]\n'
    job += 'algorithms = [{ preset = "gomea-best", population = "bisection" }]'
    for mode in ("full", "incremental"):
        sweep_here(write_job(tmp_path, f'evaluation = "{mode}"\n{job}'), tmp_path / mode)
    study = load_study(tmp_path / "full", tmp_path / "incremental")
    assert tables.populations(study.bisections).algorithm.tolist() == ["gomea-best [full]", "gomea-best [incremental]"]


def test_the_export_keeps_failed_runs_and_nothing_stale(tmp_path):
    (out := tmp_path / "ioh").mkdir()
    write_job(out, "mine", "notes.txt")
    for name in ("old", "new"):
        job = write_job(tmp_path, "repeats = 5\n" + TRAP.replace("{ preset", f'{{ name = "{name}", preset'))
        sweep_here(job, tmp_path, failing(lambda row: row["repeat"] == 1))
        export_ioh(load_study(tmp_path), out)
    assert sorted(path.name for path in out.iterdir()) == ["1-new", "notes.txt"]
    (scenario,) = json.loads(next(out.glob("*/*.json")).read_text())["scenarios"]
    assert [run["best"]["y"] == 40 for run in scenario["runs"]] == [True, False, True, True, True]


def test_a_new_revision_of_one_method_keeps_the_others_runs(tmp_path, monkeypatch):
    job = write_job(tmp_path, "repeats = 3\n" + TRAP.replace('"gomea-p3"', '["gomea-p3", "p3"]'))
    sweep_here(job, tmp_path)
    monkeypatch.setitem(METHODS, "p3", replace(METHODS["p3"], own_revision=99))
    assert sweep_here(job, tmp_path) == 3 and cells(tmp_path).runs.tolist() == [3, 3]


def test_format_1_resumes_without_redoing_a_run(tmp_path, monkeypatch):
    monkeypatch.setitem(
        METHODS, "model", replace(METHODS["model"], own_revision=0)
    )  # as it was when the fixture was made
    monkeypatch.setitem(PRESETS, "cgomea-model", replace(PRESETS["cgomea-model"], max_order=7))  # likewise
    folder = shutil.copytree(ROOT / "tests/fixtures/format-1", tmp_path / "old")
    before, runs = cells(folder), gb.load_results(folder)
    assert sweep_here(folder / "job.toml", folder) == 0
    pd.testing.assert_frame_equal(cells(folder), before)
    pd.testing.assert_frame_equal(gb.load_results(folder), runs)
    assert load_study(folder).notes == []


@pytest.mark.parametrize("failures", [2, 99])
def test_a_passing_fault_of_the_file_system_is_no_damage(tmp_path, monkeypatch, failures):
    job, real, left = write_job(tmp_path, "repeats = 2\n" + TRAP), pq.ParquetFile, iter(range(failures))
    sweep_here(job, tmp_path)

    def flaky(*arguments, **options):
        if next(left, None) is not None:
            raise OSError(errno.ESTALE, "Stale file handle")
        return real(*arguments, **options)

    monkeypatch.setattr(reading.pq, "ParquetFile", flaky)
    monkeypatch.setattr(reading, "_PAUSES", (0, 0, 0))
    if failures == 2:
        assert sweep_here(job, tmp_path) == 0
    else:
        with pytest.raises(SweepError, match="Stale file handle"):
            sweep_here(job, tmp_path)
    assert not (tmp_path / "damaged").exists()


def test_the_medians_interval_for_many_runs():
    assert statistics.median_interval(range(1, 30_001)) == (14_830, 15_171)
