"""What a researcher does to a result folder between the sweep and the paper."""

import importlib
import inspect
import shutil
import zipfile

import matplotlib as mpl
import pandas as pd
import pytest

import gomea_bench as gb
from gomea_bench import analysis
from gomea_bench.analysis import figures, load_study, tables
from gomea_bench.analysis.page import write_report
from gomea_bench.commands.archive import archive
from gomea_bench.commands.report import report
from gomea_bench.commands.sweep import sweep
from gomea_bench.experiment.job import Job
from tests.helpers import sweep_here, write_job


def nk_job(folder, instances, thresholds):
    problems = f'problems = [{{ name = "nk-s1", sizes = [40], instances = {instances} }}]'
    algorithms = f'algorithms = [{{ preset = "cgomea-p3", threshold = {thresholds} }}]'
    return write_job(folder, f"repeats = 3\nmax_evaluations = 2000\n{problems}\n{algorithms}")


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    sweep_here(nk_job(folder, [0, 1, 2], ["none", 0.6, 0.8]), folder)
    return folder


@pytest.fixture
def folder(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "copy")


def test_the_threshold_table_starts_with_the_control(trained):
    runs = load_study(trained).runs
    labels = [f"cgomea-p3 threshold={value}" for value in ("none", 0.6, 0.8)]
    assert tables.thresholds(runs).algorithm.tolist() == labels
    pair = runs[runs.threshold != 0.6]
    assert len(tables.thresholds(pair)) == 2
    assert tables.thresholds(pair.assign(preset=pair.algorithm)).empty  # two presets are no search


def test_figures_follow_the_users_settings(trained):
    runs = load_study(trained).runs
    with mpl.rc_context({"font.size": 7, "axes.titlesize": 7, "figure.figsize": (3.3, 2.2), "axes.grid": False}):
        figure = figures.scaling(runs)
    (axes,) = figure.axes
    assert axes.title.get_fontsize() == axes.xaxis.label.get_fontsize() == 7
    assert tuple(figure.get_size_inches()) == (3.3, 2.2) and not axes.get_xgridlines()[0].get_visible()
    (axes,) = figures.scaling(runs).axes
    assert axes.title.get_fontsize() == 10 and axes.get_xgridlines()[0].get_visible()


@pytest.mark.parametrize("thresholds", [[0.8], ["none", 0.6, 0.8]])
def test_a_sweep_on_test_instances_keeps_the_training_runs(folder, thresholds):
    sweep_here(nk_job(folder, [3, 4, 5], thresholds), folder)
    runs = load_study(folder).runs
    instances = runs[runs.threshold == 0.8].groupby("problem").instance.agg(sorted)
    assert instances.tolist() == [["3", "4", "5"], ["0", "1", "2"]]
    assert len(runs) == 9 + 3 * len(thresholds)


@pytest.mark.parametrize(("kept", "count"), [("threshold != 0.6", 6), ("threshold == 9", 0)])
def test_runs_that_pandas_filtered_and_saved_still_open(folder, kept, count):
    for path in (folder / "runs").iterdir():
        pd.read_parquet(path).query(kept).to_parquet(path)
    assert len(gb.load_results(folder)) == count
    if count:
        assert load_study(folder).unfinished.missing.tolist() == [3]


def test_a_saved_file_without_a_needed_column_is_refused_by_its_name(folder, monkeypatch):
    monkeypatch.setattr("gomea_bench.results.reading._PAUSES", (0, 0))
    for path in (folder / "runs").iterdir():
        pd.read_parquet(path).drop(columns="seed").to_parquet(path)
    with pytest.raises(gb.InputError, match="lacks the columns seed"):
        gb.load_results(folder)


def test_load_bisections_refuses_what_is_no_result_folder(trained, tmp_path):
    zipfile.ZipFile(tmp_path / "empty.zip", "w").close()
    for path in (trained / "job.toml", next((trained / "runs").iterdir()), tmp_path / "empty.zip", tmp_path / "absent"):
        with pytest.raises(gb.InputError, match=path.name):
            gb.load_bisections(path)
    assert gb.load_bisections(trained).empty


@pytest.mark.parametrize("url", ["ftp://host/x", "https://host/x", "azure://bucket"])
def test_a_url_is_refused_as_any_folder(trained, tmp_path, monkeypatch, url):
    monkeypatch.chdir(tmp_path)
    path = type(tmp_path)(url)  # as the command line hands it over
    calls = [
        lambda: gb.run_job("quick", out=url),
        lambda: gb.run_job("quick", archives=url),
        lambda: gb.load_results([trained, url]),
        lambda: gb.load_bisections(url),
        lambda: load_study(url),
        lambda: write_report(None, url),
        lambda: sweep("quick", out=path),
        lambda: report([path]),
        lambda: report([trained], out=path),
        lambda: archive("pbo", out=path),
        lambda: archive("pbo", to=path),
    ]
    for call in calls:
        with pytest.raises(gb.InputError, match="is a URL"):
            call()
    assert list(tmp_path.iterdir()) == []


def test_run_job_takes_every_flag_of_sweep():
    keywords = {*inspect.signature(gb.run_job).parameters, *Job.model_fields}
    assert set(inspect.signature(sweep).parameters) <= keywords


@pytest.mark.slow
def test_run_job_writes_the_report_that_its_options_ask_for(tmp_path):
    text = 'repeats = 3\nproblems = [{ name = "trap5", sizes = [40, 80] }]\nalgorithms = [{ preset = "gomea-ims" }]'
    sweep_here(job := write_job(tmp_path, text), tmp_path)
    assert len(gb.run_job(job, tmp_path, archives="parameterless", alpha=0.2, every_size=True)) == 6
    page = (tmp_path / "report/index.html").read_text("utf-8")
    assert "from the archive parameterless" in page and "α = 0.2" in page
    assert set(pd.read_csv(tmp_path / "report/tests.csv")["size"]) == {40, 80}


@pytest.mark.parametrize(
    ("is_newer", "note"),
    [
        (lambda row: row["repeat"] == 0 and row["threshold"] == 0.6, "Runs of cgomea-p3 threshold=0.6 used"),
        (lambda row: row["threshold"] == 0.6, "Runs on nk-s1 used"),
        (lambda row: False, None),
    ],
)
def test_mixed_versions_of_a_library_are_noted(tmp_path, is_newer, note):
    def with_libraries(row):
        return row | {"libraries": f"numpy 2.0, simulator {'1.1' if is_newer(row) else '1.0'}"}

    sweep_here(nk_job(tmp_path, [0], [0.6, 0.8]), tmp_path, with_libraries)
    notes = [each.partition(". If")[0] for each in load_study(tmp_path).notes]
    assert notes == ([f"{note} different versions of simulator: 1.0, 1.1"] if note else [])


def test_the_public_modules_import_by_path():
    for name in ("anytime", "figures", "front_sections", "indicators", "ranking", "suite_figures", "tables"):
        assert importlib.import_module(f"gomea_bench.analysis.{name}") is getattr(analysis, name)
