"""`noisy`, noise that nobody declared, and random streams."""

import random
import warnings

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.analysis import load_study, ranking, tables
from gomea_bench.analysis.page import write_report
from tests.api.test_optimize import every_preset, optimize
from tests.helpers import ROOT, SWEEP, run, sweep_here, write_job

CASES = ROOT / "tests/cases"


def guess(objective, size, rng):
    while True:
        objective(rng.random(size) < 0.5)


def check_measured_afresh(search, noisy, draws):
    rng, calls = np.random.default_rng(0), []

    def f(x):
        calls.append((x.tolist(), x.sum() + 3 * rng.normal()))
        return calls[-1][1]

    result = search(f, size=10, dtype="int64", noisy=noisy, target=12.5, max_evaluations=500)
    solutions, values = zip(*calls[500:], strict=True)
    assert (result.evaluations, result.status) == (500, "evaluation_limit") and max(v for _, v in calls) > 12.5
    assert list(solutions) == [result.solution.tolist()] * draws and result.fitness == pytest.approx(np.mean(values))
    assert result.standard_error == pytest.approx(np.std(values, ddof=1) / draws**0.5)


@every_preset
def test_the_final_solution_is_measured_afresh_and_no_draw_reaches_the_target(preset):
    check_measured_afresh(lambda f, **options: optimize(f, preset, **options), True, 30)


def test_a_users_algorithm_another_number_and_a_users_own_setting():
    check_measured_afresh(lambda f, **options: gb.optimize(f, guess, **options), 100, 100)
    seen = []
    gb.optimize(np.sum, lambda f, n, _, noisy: seen.append(noisy) or f([0] * n), size=2, target=0, noisy="own")
    assert seen == ["own"]
    with pytest.raises(gb.InputError, match="max_evaluations"):
        gb.optimize(np.sum, size=2, target=2, noisy=True)


def test_the_mean_can_reach_the_target_and_a_checkpoint_keeps_its_draws(tmp_path):
    rng = np.random.default_rng(0)
    options = {"size": 5, "target": 4.5, "max_evaluations": 200, "noisy": True, "checkpoint": tmp_path / "log"}
    first, again = (gb.optimize(lambda x: x.sum() + rng.normal(0, 0.1), "ea", **options) for _ in range(2))
    assert first.solved and first.fitness == again.fitness and len(gb.load_checkpoint(tmp_path / "log")) == 200


def noisy_job(folder, key):
    source = (CASES / "report_cases.py").read_text().replace("default_rng()", "default_rng(0)")
    write_job(folder, source, "report_cases.py")
    return write_job(folder, (CASES / "noisy.toml").read_text().replace("dtype", f"{key}dtype"))


def test_a_noisy_sweep_is_ranked_by_fresh_measurements(tmp_path):
    sweep_here(noisy_job(tmp_path, "noisy = true, "), tmp_path)
    study, stored = load_study(tmp_path), gb.load_results(tmp_path)
    assert (abs(stored.fitness - stored.solution.str.count("1")) < 4.5 * stored.standard_error).all()
    assert ranking.order(ranking.standings(study.runs))[0] == "auto"
    assert not tables.pairwise_tests(study.runs).query("other == 'auto'").significant.any()
    page = write_report(study, tmp_path / "report").read_text("utf-8")
    assert "left out for them" in page and 'id="budgets"' not in page and 'id="fitness"' not in page


@pytest.mark.parametrize(("preset", "limit"), [("ea", 3000), ("auto", 50)])
def test_a_sweep_warns_of_noise_that_was_not_declared(preset, limit, tmp_path):
    sweep_here(noisy_job(tmp_path, ""), tmp_path, repeats=1, algorithms=[preset], max_evaluations=limit)
    assert "noisy = true" in " ".join(load_study(tmp_path).notes)


def test_stored_runs_show_their_noise_and_clean_ones_none(tmp_path):
    sweep_here(noisy_job(tmp_path, ""), tmp_path / "old", lambda row: row | {"warnings": None})
    sweep_here(CASES / "infeasible.toml", tmp_path / "clean", repeats=3)
    assert ["noisy = true" in " ".join(load_study(tmp_path / name).notes) for name in ("old", "clean")] == [True, False]


NOISES = {
    "constraint": lambda rng: rng.normal(),
    "whole numbers": lambda rng: rng.integers(-1, 2),
    "rare": lambda rng: 8 * (rng.random() < 0.01),
    "fails as -inf": lambda rng: -np.inf if rng.random() < 0.1 else rng.normal(),
    "fails as -1e9": lambda rng: -1e9 if rng.random() < 0.1 else rng.normal(),
}


@pytest.mark.parametrize("kind", NOISES)
def test_auto_notices_noise(kind):
    rng, best = np.random.default_rng(0), 8 if kind == "constraint" else 30
    options = {"size": 30, "dtype": "int64", "max_evaluations": 3000}
    options |= {"constraint": lambda x: x.sum() - 8} if kind == "constraint" else {}
    for seed in range(10):
        result = gb.optimize(lambda x: x.sum() + NOISES[kind](rng), "auto", seed=seed, **options)
        assert result.solution.sum() == best and abs(result.fitness - best) < 1


def test_bayes_under_noise_measures_again_once_it_has_seen_every_solution():
    rng = np.random.default_rng(0)
    result = gb.optimize(lambda x: rng.normal(x.sum()), "bayes", size=3, dtype="int64", noisy=2, max_evaluations=20)
    assert (result.status, result.evaluations) == ("evaluation_limit", 20)


def test_an_infeasible_result_under_noise_has_its_own_value_and_violation():
    rng = np.random.default_rng(0)
    options = {"size": 10, "dtype": "int64", "noisy": True, "constraint": lambda x: 12 - x.sum()}
    with gb.Optimizer("auto", **options) as o:
        for _ in range(100):
            o.tell(x := o.ask(), rng.normal(x.sum(), 0.01))
        result = o.result
    assert result.violation == 12 - result.solution.sum()
    assert result.fitness == pytest.approx(result.solution.sum(), abs=0.1)


def test_a_sweep_warns_of_undeclared_noise_under_a_constraint_too(tmp_path):
    job = noisy_job(tmp_path, 'constraint = "g.py:g", ')
    write_job(tmp_path, "def g(x):\n    return 0\n", "g.py")
    sweep_here(job, tmp_path, repeats=1, algorithms=["ea"], max_evaluations=3000)
    assert "noisy = true" in gb.load_results(tmp_path).warnings[0]


def test_workers_that_share_a_random_stream_get_a_warning():
    rng, options = random.Random(), {"size": 20, "max_evaluations": 200, "workers": 2}
    with pytest.warns(UserWarning, match="same random numbers"):
        gb.optimize(lambda x: __import__("time").sleep(0.005) or rng.random(), "random", **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gb.optimize(lambda x: np.random.default_rng().random() + np.random.random(), "random", **options)


@pytest.mark.slow
def test_so_do_the_workers_of_a_sweep(tmp_path):
    job = noisy_job(tmp_path, "noisy = true, ")
    assert "same random numbers" in run(SWEEP, job, "--out", tmp_path, "--workers", 2, "--no-report")


def test_a_boolean_constraint_gets_a_warning():
    with pytest.warns(UserWarning, match="true means violated"):
        gb.optimize(np.sum, size=20, constraint=lambda x: x.sum() <= 8, max_evaluations=50)
