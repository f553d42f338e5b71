import math
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gomea_bench as gb
from gomea_bench.analysis import figures, load_study, statistics, tables
from gomea_bench.analysis.ioh_export import export_ioh
from gomea_bench.analysis.page import write_report
from tests.analysis.pages import without_scripts
from tests.helpers import run, sweep_here, write_job

INF = math.inf
JOB = """
repeats = 8
problems = [{ name = "trap5", sizes = [10, 20] }]
algorithms = [{ preset = ["p3", "cgomea-p3"] }]
"""


def made_up(cells):
    """{(problem, size, algorithm): evaluations}; a negative count is an unsolved run."""
    rows = [(*cell, abs(count), count > 0) for cell, counts in cells.items() for count in counts]
    runs = pd.DataFrame(rows, columns=[*tables.CELL, "evaluations", "solved"])
    constants = {"population": np.nan, "target": 1.0, "minimize": False, "evaluation": "full", "status": ""}
    return runs.assign(seconds=1.0, fitness=runs.evaluations, published_as=runs.algorithm, **constants)


def test_order_statistics():
    assert [statistics.order_bars(range(1, n + 1)) for n in (1, 10, 50, 100)] == [
        (1, 1),
        (1, 10),
        (3, 48),
        (6, 95),
    ]
    for n in (6, 20, 50, 1500):
        expected = stats.quantile_test(np.arange(n)).confidence_interval(0.95)
        assert statistics.median_interval(np.arange(n)) == tuple(expected)


def test_holm():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


def test_eleven_runs_can_be_significant_among_seventeen_algorithms():
    table = tables.pairwise_tests(made_up({("p", 9, f"a{i}"): 100 * i + np.arange(1, 12) for i in range(17)}))
    assert table.p.min() == pytest.approx(1 / math.comb(22, 11)) and table.significant.sum() == 17 * 16 / 2


@pytest.mark.parametrize("n", [5, 30])
def test_tests_match_scipy_with_unsolved_runs_last(n):
    rng = np.random.default_rng(n)
    samples = {name: rng.permutation(999)[:n] + shift for name, shift in (("a", 1), ("b", 400.5), ("c", 9))}
    samples["c"][:2] *= -1
    table = tables.pairwise_tests(made_up({("p", 9, k): v for k, v in samples.items()} | {("p", 3, "a"): [1]}))
    assert len(table) == 6
    for row in table.itertuples():
        a, b = (np.where(samples[name] < 0, 1e9, samples[name]) for name in (row.algorithm, row.other))
        method = stats.PermutationMethod(n_resamples=np.inf) if n == 5 else "asymptotic"  # exact under ties too
        assert row.p == pytest.approx(stats.mannwhitneyu(a, b, alternative="less", method=method).pvalue)
        assert row.effect_size == pytest.approx(((a[:, None] < b) + (a[:, None] == b) / 2).mean())
    assert table.p_holm.min() == pytest.approx(min(1, 6 * table.p.min()))


def test_summary_counts_unsolved_runs():
    cells = {
        ("trap5", 1280, "p3"): [10, 20, 30, -5, -35],
        ("trap5", 1280, "x"): [10, -1],
        ("q", 1, "x"): [-1],
    }
    table = tables.summary(made_up(cells))
    assert table.median_evaluations.tolist() == [INF, 30, INF]
    assert table.expected_evaluations.tolist() == [INF, 100 / 3, 11]
    assert table.success_rate.tolist() == [0, 0.6, 0.5] and table.published_median[1] == 272_000


def test_without_a_target_fitness_decides():
    runs = made_up({("p", 9, "low"): [-1, -2, -3], ("p", 9, "high"): [-4, -5, -6]}).assign(target=np.nan)
    assert tables.average_ranks(runs).algorithm[0] == "high"
    assert tables.average_ranks(runs.assign(minimize=True)).algorithm[0] == "low"


def test_average_ranks_drop_a_variant_that_fails_a_problem():
    cells = {("p", 1, "a"): [2], ("p", 1, "b"): [3], ("p", 1, "c"): [1]}
    cells |= {("q", 1, "a"): [5], ("q", 1, "b"): [5], ("q", 1, "c"): [1, 1, -1]}
    ranks = tables.average_ranks(made_up(cells))
    assert ranks.average_rank.tolist() == pytest.approx([1.25, 1.75, np.nan], nan_ok=True)


def test_scaling_exponent():
    noise = np.random.default_rng(0).lognormal(0, 0.2, (4, 50))
    cells = {("p", size, "a"): size**1.5 * row for size, row in zip((10, 20, 40, 80), noise, strict=True)}
    (fit,) = tables.scaling_exponents(made_up(cells | {("p", 160, "a"): [1, 1, -1]})).itertuples()
    expected = stats.linregress(np.log([10, 20, 40, 80]), np.log(np.median([*cells.values()], axis=1))).slope
    assert fit.exponent == pytest.approx(expected) and fit.sizes_left_out == 1
    assert 1.4 < fit.ci_low < 1.5 < fit.ci_high < 1.6


def test_folders_merge_without_counting_a_run_twice(tmp_path):
    sweep_here(job := write_job(tmp_path, JOB), tmp_path / "a", repeats=5)
    sweep_here(job, tmp_path / "b")
    sweep_here(write_job(tmp_path, "seed = 1" + JOB), tmp_path / "c", lambda row: row | {"cpu": "another"})
    study = load_study(*(tmp_path / name for name in "abca"))
    assert tables.summary(study.runs).runs.tolist() == [16] * 4 and "different CPUs" in study.notes[0]


@pytest.mark.parametrize(
    ("job", "change"),
    [
        ("max_evaluations = 1e6" + JOB, {}),
        ('evaluation = "full"' + JOB, {}),
        ("seed = 1" + JOB, {"engine": 0}),
        (JOB.replace("20] }", "20], scramble = true }"), {}),
        (JOB.replace("20] }", "20], target = 9 }"), {}),
    ],
)
def test_unlike_runs_are_not_pooled(tmp_path, job, change):
    sweep_here(write_job(tmp_path, JOB), tmp_path / "a")
    sweep_here(write_job(tmp_path, job), tmp_path / "b", lambda row: row | change)
    study = load_study(tmp_path / "a", tmp_path / "b")
    assert tables.summary(study.runs).runs.tolist() == [8] * 8 and "kept apart" in study.notes[0]


def test_raw_runs_of_mixed_limits_or_modes_are_refused():
    runs = made_up({("p", 1, "a"): [1, 2], ("p", 1, "b"): [1, 2]})
    with pytest.raises(gb.InputError, match="load_study"):
        tables.summary(runs.assign(max_seconds=[1, 2, 1, 1]))
    with pytest.raises(gb.InputError, match="one plot"):
        figures.scaling(runs.assign(evaluation=["full"] * 2 + ["incremental"] * 2), "seconds")


def test_a_cut_down_sweep_and_its_fuller_one_read_as_the_fuller_one(tmp_path):
    job = write_job(tmp_path, JOB)
    sweep_here(job, tmp_path / "grown", max_evaluations=600, repeats=5)
    for name in ("grown", "direct"):
        sweep_here(job, tmp_path / name)
    grown, direct = (load_study(tmp_path / name) for name in ("grown", "direct"))
    assert grown.runs.evaluations.tolist() == direct.runs.evaluations.tolist() and "redone" in grown.notes[0]
    assert grown.runs.algorithm.tolist() == direct.runs.algorithm.tolist()


def test_a_renamed_algorithm_stays_one(tmp_path):
    sweep_here(write_job(tmp_path, JOB), tmp_path, repeats=3, algorithms=["p3"])
    sweep_here(write_job(tmp_path, JOB.replace('["p3", "cgomea-p3"]', '"p3", name = "new"')), tmp_path)
    assert load_study(tmp_path).runs.algorithm.tolist() == ["new"] * 16


GRID = """
[[algorithms]]
preset = "gomea-p3"
scheme = ["p3", "ims"]
filtered = [true, false]
order = ["random", "ascending"]
threshold = [0.5, 0.6, 0.7, 0.8]
"""
NO_RESULT = dict.fromkeys(["evaluations", "seconds", "fitness", "trace_fitness", "trace_evaluations"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "cuts", "change", "shows"),
    [
        (JOB, {"repeats": 1, "max_size": 10, "algorithms": ["p3"]}, {}, "(1/1)"),
        (JOB, {}, {"evaluations": 5000}, "5,000 (8/8)"),
        (JOB, {"max_evaluations": 1}, {}, "∞ (0/8)"),
        (JOB, {"max_evaluations": 99}, {"target": None, "solved": False}, "without a target"),
        (JOB, {}, {"status": "failed", "solved": False} | NO_RESULT, "32 runs failed"),
        (JOB.rpartition("algorithms")[0] + GRID, {"repeats": 2}, {}, "Design choices"),
    ],
    ids=["one run", "all ties", "none solved", "no target", "all failed", "many variants"],
)
def test_odd_studies_give_a_sensible_page(tmp_path, job, cuts, change, shows):
    sweep_here(write_job(tmp_path, job), tmp_path, lambda row: row | change, **cuts)
    page = write_report(load_study(tmp_path), tmp_path / "report").read_text()
    page = without_scripts(page)
    assert shows in page and ">nan" not in page and "http" not in page


LABEL = "=1+1 <script>x</script> ../$\\oops{ & 50% λ 漢 _#~^"


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    for size in (10, 20):
        write_job(folder, f"{size} 2\n1 2\n2 3\n", f"{size}.txt")
    problems = f"problems = [{{ name = '{LABEL}', files = '*.txt', target = 2 }}]"
    algorithms = f"algorithms = [{{ name = '{LABEL}', preset = ['p3', 'cgomea-p3'] }}]"
    sweep_here(write_job(folder, f"repeats = 8\n{problems}\n{algorithms}"), folder)
    write_report(study := load_study(folder), folder / "report")
    export_ioh(study, folder / "ioh")
    return folder


@pytest.mark.slow
def test_labels_stay_text(hostile):
    page = (hostile / "report/index.html").read_text()
    assert "<script>x" not in page and "x</script>" not in page
    assert "<script" not in without_scripts(page) and "&lt;script&gt;" in without_scripts(page)
    assert set(pd.read_csv(hostile / "report/summary.csv").problem) == {"'" + LABEL}
    assert all(re.fullmatch(r"[\w.-]+", path.name, re.ASCII) for path in hostile.rglob("*"))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(hostile, tmp_path):
    inputs = [f"\\input{{{path}}}\n\n" for path in (hostile / "report").glob("*.tex")]
    packages = r"\usepackage[T1]{fontenc}\usepackage[table]{xcolor}\usepackage{booktabs,longtable}"
    assert len(inputs) >= 5
    write_job(
        tmp_path,
        rf"\documentclass{{article}}{packages}\begin{{document}}{''.join(inputs)}\end{{document}}",
        "a.tex",
    )
    run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"], cwd=tmp_path, errors="replace")


def test_iohinspector_reads_the_export(hostile):
    import iohinspector

    manager = iohinspector.DataManager()
    manager.add_folder(str(hostile / "ioh"))
    runs = load_study(hostile).runs
    expected = sorted(zip(runs.algorithm, runs["size"], runs.evaluations, runs.fitness, strict=True))
    assert sorted(manager.overview.select("algorithm_name", "dimension", "evals", "best_y").rows()) == expected
    data = manager.load(monotonic=False, include_meta_data=True).to_pandas()
    assert sorted(data.groupby("data_id").evaluations.max()) == sorted(runs.evaluations)


@pytest.mark.slow
def test_analysis_imports_neither_ray_nor_numba(hostile):
    script = "import sys, gomea_bench.report as r, pathlib; r.report([pathlib.Path(sys.argv[1])]); print(*sys.modules)"
    modules = set(run([sys.executable, "-c", script], hostile).split())
    assert "matplotlib" in modules and not modules & {"ray", "numba"}
