"""Reading IOHprofiler's logs, whole and damaged."""

import json
import re
import shutil
import zipfile

import ioh
import numpy as np
import pandas as pd
import pytest

import gomea_bench as gb
from gomea_bench import ioh_suites
from gomea_bench.results.ioh_logs import files
from tests.results.ioh_logs import write_info, write_logs

CELLS = [(1, 1, 16), (1, 2, 16), (2, 1, 16), (18, 1, 20), (1, 1, 30)]


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    return folder, write_logs(folder, cells=CELLS)


def test_runs_are_what_the_algorithm_saw(logs):
    runs = gb.load_results(logs[0])
    assert len(runs) == 25 and 0 < runs.solved.mean() < 1 and runs.seconds.isna().all()
    for (number, instance, size), seen in logs[1].items():
        own = runs.query(f"problem == 'pbo-{number}' and instance == '{instance}' and size == {size}")
        for run, values in zip(own.itertuples(), seen, strict=True):
            is_solved = number != 18 and values.max() == size
            assert (run.solved, run.evaluations) == (is_solved, values.argmax() + 1 if is_solved else 100)
            counts = np.unique(np.maximum.accumulate(values), return_index=True)[1]
            assert run.fitness == values.max() and list(run.trace_evaluations) == list(counts + 1)
            assert list(run.trace_fitness) == pytest.approx(values[counts], abs=1e-9)


def test_a_zip_gives_the_same_runs_once_and_is_not_unpacked(logs, tmp_path):
    packed = shutil.make_archive(tmp_path / "logs", "zip", logs[0])
    pd.testing.assert_frame_equal(gb.load_results([packed, logs[0]]), gb.load_results(logs[0]))
    assert len(gb.load_results(packed, ["solved"])) == 25 and [each.name for each in tmp_path.iterdir()] == ["logs.zip"]
    assert gb.load_bisections(packed).empty


def test_a_last_gain_too_small_for_the_logger_is_no_damage(tmp_path):
    problem = ioh.wrap_problem(lambda x: x[0], "tiny", dimension=1, lb=0, ub=1)
    problem.attach_logger(logger := ioh.logger.Analyzer(root=str(tmp_path), folder_name="logs"))
    for value in (1, 1.2e-10, 0.3e-10):
        problem([value])
    problem.reset()
    logger.close()
    (run,) = gb.load_results(tmp_path).itertuples()
    assert run.evaluations == 3 and run.fitness == pytest.approx(0, abs=1.3e-10)


def test_a_zip_is_read_within_a_size(logs, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_UNPACKED", 1000)
    with pytest.raises(gb.InputError, match=r"logs\.zip unpacks to.*give the folder"):
        gb.load_results(shutil.make_archive(tmp_path / "logs", "zip", logs[0]))


def test_a_log_reads_nothing_outside_its_folder(tmp_path):
    write_logs(tmp_path)
    description = next(tmp_path.glob("rls/*.json"))
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / description.name).write_text(description.read_text().replace('"data_', '"../rls/data_'))
    with pytest.raises(gb.InputError, match="not among the logs"):
        gb.load_results(tmp_path / "inner")


@pytest.mark.parametrize("content", [b"", b"PK\3\4 and no more", None])
def test_other_files_are_refused(tmp_path, content):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as file:
        file.writestr("notes.txt", "")
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(gb.InputError, match=r"a\.zip.*give"):
        gb.load_results(path)


@pytest.mark.parametrize("pattern", ["*.json", "*/*f1_DIM16.dat", "*.info", "*/*f2_DIM100.dat"])
def test_a_log_cut_anywhere_is_refused_with_its_line_or_has_lost_nothing(tmp_path, pattern):
    write_logs(tmp_path, runs=2, budget=30)
    write_info(
        folder := tmp_path / "rls", 2, [(1, 500, [(1, 3, 3), (70, 25, 25)]), (1, 500, [(1, 0, 0), (99, 17, 17)])]
    )
    path, columns = next(folder.glob(pattern)), ["problem", "evaluations", "fitness"]
    whole, text, refused = gb.load_results(folder, columns), path.read_bytes(), 0
    for end in range(0, len(text), 3):
        path.write_bytes(text[:end])
        try:
            pd.testing.assert_frame_equal(gb.load_results(folder, columns), whole)
        except gb.InputError as error:
            assert re.search(rf"{path.name}, line \d+", str(error)), (end, error)
            refused += 1
    assert refused > 0.8 * len(text) / 3


def test_an_unsolved_run_has_its_stated_evaluations(tmp_path):
    write_info(tmp_path, 1, [(1, 5000, [(1, 50, 50), (80, 99, 99)]), (1, 5000, [(1, 50, 50), (700, 100, 100)])])
    runs = gb.load_results(tmp_path)
    assert runs[["solved", "evaluations", "max_evaluations"]].to_numpy().tolist() == [
        [False, 5000, 5000],
        [True, 700, 5000],
    ]


def test_early_versions_of_ioh_state_the_evaluation_of_the_best_instead(tmp_path):
    keys = 'suite = "unknown_suite", funcName = "OneMax", maximization = "T", '
    run = gb.load_results(write_info(tmp_path, 1, [(1, 80, [(1, 50, 50), (80, 99, 99), (300, 99, 99)])], keys)).iloc[0]
    assert (run.problem, run.evaluations, list(run.trace_evaluations)) == ("pbo-1", 300, [1, 80])


@pytest.mark.parametrize(
    ("number", "keys", "best", "problem", "target"),
    [
        (19, "suite = 'PBO', ", 172, "pbo-19 [older scale]", 200),
        (19, "suite = 'PBO', ", 100, "pbo-19 [older scale]", 200),
        (19, "funcName = 'IsingRing', maximization = 'T', ", 172, "pbo-19 [older scale]", 200),
        (19, "funcName = 'IsingRing', maximization = 'T', ", 86, "pbo-19", 100),
        (1, "suite = 'PBO', ", 101, "pbo-1 [other values]", None),
        (1, "suite = 'BBOB', maximization = 'T', ", 90, "BBOB f1", None),
        (1, "suite = 'PBO', funcName = 'Mine', ", 90, "Mine", None),
        (1, "", 90, "f1", None),
    ],
)
def test_a_function_is_ours_only_on_our_scale(tmp_path, number, keys, best, problem, target):
    run = gb.load_results(write_info(tmp_path, number, [(1, 900, [(1, 50, 50), (80, best, best)])], keys)).iloc[0]
    assert run.problem == problem and not run.minimize and not run.solved
    assert run.target == target if target else np.isnan(run.target)
    assert run.checksum.startswith("ioh-PBO") == (problem == "pbo-19")


def test_a_name_is_not_taken_on_trust(tmp_path):
    write_logs(tmp_path, cells=[(2, 1, 30)])
    path = next(tmp_path.glob("*/*.json"))
    path.write_text(path.read_text().replace('_id": 2', '_id": 1').replace('"LeadingOnes"', '"OneMax"'))
    assert set(gb.load_results(tmp_path).problem) == {"pbo-1 [other values]"}


def test_a_direction_that_does_not_show_is_asked_for(tmp_path):
    assert gb.load_results(write_info(tmp_path, 1, [(1, 9, [(1, 5, 5), (3, 2, 2)])], "")).minimize.all()
    with pytest.raises(gb.InputError, match="add maximization"):
        gb.load_results(write_info(tmp_path, 1, [(1, 9, [(1, 5, 5)])], ""))


def test_a_logger_that_skips_improvements_keeps_the_best_and_is_named(tmp_path):
    seen = write_logs(tmp_path, "random", [(1, 1, 30)])[1, 1, 30]
    path = next(tmp_path.rglob("*.dat"))
    path.write_text(re.sub(r"(?m)^\d\d .*\n", "", path.read_text()))
    runs = gb.load_results(tmp_path)
    assert [(run.fitness, run.trace_evaluations[-1]) for run in runs.itertuples()] == [
        (v.max(), v.argmax() + 1) for v in seen
    ]
    assert runs.warnings.str.contains("upper bounds").any()


def log_ones(folder, runs, **options):
    """A log of OneMax on 30 bits, in which each run evaluates solutions with these numbers of ones."""
    logger = ioh.logger.Analyzer(root=str(folder), folder_name="log", **options)
    logger.add_experiment_attribute("a\\b", 'say "c"')
    problem = ioh.get_problem(1, 1, 30, ioh.ProblemClass.PBO)
    problem.attach_logger(logger)
    for run in runs:
        for ones in run:
            problem((np.arange(30) < ones).astype(int))
        problem.reset()
    logger.close()
    return gb.load_results(folder)


@pytest.mark.parametrize(
    "text", [r"(1+$\lambda$) EA", r"$\beta$-EA", 'GA "fast"', '{"rate": 0.1, "a": "b"}', "p = inf, q", "a\nb", "c:\\"]
)
def test_names_are_read_as_given_though_ioh_does_not_escape_them(tmp_path, text):
    (run,) = log_ones(tmp_path, [range(5)], algorithm_name=text, algorithm_info=text).itertuples()
    assert (run.algorithm, run.options, run.fitness) == (text, f'{text}, a\\b=say "c"', 4)


def test_a_description_that_is_proper_json_is_unescaped(tmp_path):
    log_ones(tmp_path, [range(5)])
    path = next(tmp_path.rglob("*.json"))
    description = json.loads(re.sub(r'.*"experiment_attributes".*', "", path.read_text()))
    description["algorithm"]["name"] = 'é "\\beta"'
    path.write_text(json.dumps(description, indent="\t"))
    assert gb.load_results(tmp_path).algorithm[0] == 'é "\\beta"'


@pytest.mark.parametrize("interval", [7, 10])
def test_a_logger_that_keeps_every_nth_evaluation_is_read_with_a_warning(tmp_path, interval):
    runs = log_ones(tmp_path, [range(1, 26), [*range(1, 22), 0]], triggers=[ioh.logger.trigger.Each(interval)])
    assert runs.fitness.tolist() == [25, 21 // interval * interval] and runs.evaluations.tolist() == [25, 22]
    assert pd.isna(runs.solution[0]) and runs.solution[1].count("1") == runs.fitness[1]
    assert runs.warnings.str.contains("may have seen better").all()


def test_a_stated_best_that_the_data_do_not_have_is_still_damage(tmp_path):
    log_ones(tmp_path, [range(1, 26)], triggers=[ioh.logger.trigger.Each(7)])
    path = next(tmp_path.rglob("*.json"))
    path.write_text(path.read_text().replace('"y": 21', '"y": 19'))
    with pytest.raises(gb.InputError, match="states 19"):
        gb.load_results(tmp_path)


def test_an_info_file_may_state_the_raw_best(tmp_path):
    write_info(tmp_path, 7, [(1, 9, [(1, 6, 56), (9, 2.5, 52.5)])], "maximization = 'F', ")
    path = next(tmp_path.glob("*.info"))
    text = path.read_text()
    path.write_text(text.replace("5.25000e+01", "2.5"))
    assert gb.load_results(tmp_path).fitness.tolist() == [2.5]
    path.write_text(text.replace("5.25000e+01", "3.5"))
    with pytest.raises(gb.InputError, match=r"states 3\.5"):
        gb.load_results(tmp_path)


def test_zips_inside_a_folder_or_a_zip_are_read(tmp_path):
    write_logs(tmp_path / "all", "first", runs=1)
    write_logs(tmp_path / "other", "second", runs=1)
    shutil.make_archive(tmp_path / "all/second", "zip", tmp_path / "other")
    shutil.make_archive(tmp_path / "all/first-again", "zip", tmp_path / "all/first")
    for path in (tmp_path / "all", shutil.make_archive(tmp_path / "nested", "zip", tmp_path / "all")):
        assert gb.load_results(path).algorithm.tolist() == ["first", "second"]
    shutil.rmtree(tmp_path / "all/first")
    assert gb.load_results(tmp_path / "all").algorithm.tolist() == ["first", "second"]


@pytest.mark.parametrize("name", ["cut.zip", "more.tar.gz"])
def test_an_archive_that_cannot_be_read_is_named(tmp_path, name):
    write_logs(tmp_path, runs=1)
    (tmp_path / name).write_bytes(b"PK")
    with pytest.warns(UserWarning, match=f"{name}.* left out"):
        assert len(gb.load_results(tmp_path)) == 1


def test_fresh_logs_are_ours_where_ioh_states_a_wrong_optimum(tmp_path):
    write_logs(tmp_path, cells=[(24, 1, 16), (24, 2, 16), (24, 1, 8), (23, 1, 9), (24, 1, 15)], runs=2)
    runs = gb.load_results(tmp_path)
    assert set(runs.problem) == {"pbo-23", "pbo-24"}
    assert runs.target.notna().tolist() == (runs["size"] == 15).tolist()
    assert not runs.solved[runs["size"] != 15].any()


def test_confirmed_values_past_a_stated_optimum_drop_the_target(tmp_path, monkeypatch):
    monkeypatch.setattr(ioh_suites, "pbo_target", lambda *_: ioh_suites.Target(value=2, status="given"))
    (run,) = log_ones(tmp_path, [range(5)]).itertuples()
    assert run.problem == "pbo-1" and np.isnan(run.target)
