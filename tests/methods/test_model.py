"""cgomea-model and auto."""

import numpy as np
import pytest

import gomea_bench as gb
from gomea_bench.methods.auto import parts
from gomea_bench.methods.model import maxima, stages
from tests.methods.clock import HOUR, ControlledClock

TRAP = gb.problem("trap5", 100, scramble=True)


def solve(problem, **options):
    return gb.optimize(problem, "cgomea-model", **options)


@pytest.mark.parametrize(
    ("name", "size"),
    [("trap5", 200), ("trap5-overlap", 200), ("bimodal-trap", 120), ("nk-s1", 160), ("spin-glass", 400)],
)
def test_sums_are_solved_in_far_fewer_evaluations(name, size):
    problem = gb.problem(name, size, scramble=True)
    ours, plain = ([gb.optimize(problem, a, seed=s) for s in range(5)] for a in ("cgomea-model", "cgomea-p3"))
    assert all(result.solved and result.fallback is None for result in ours)
    assert 2 * np.median([r.evaluations for r in ours]) < np.median([r.evaluations for r in plain])


def test_the_learned_interactions_are_the_true_ones():
    blocks = [tuple(range(i, i + 5)) for i in range(0, 100, 5)]
    assert solve(gb.problem("trap5", 100), target=101, max_evaluations=10**4).interactions == blocks
    graph = gb.problem("maxcut-dense", 50)
    edges = graph.objective.ends[graph.objective.weights > 0]
    assert solve(graph).interactions == sorted(map(tuple, edges.tolist()))
    assert gb.optimize(graph).interactions is None


@pytest.mark.parametrize("seed", range(3))
def test_batches_find_rare_interactions_by_themselves(seed, monkeypatch):
    """Each subfunction pays for one pattern of up to five variables, and they overlap at random."""
    rng, found = np.random.default_rng(seed), []
    scopes = [tuple(sorted(rng.choice(1500, rng.integers(2, 6), replace=False).tolist())) for _ in range(250)]
    tables = [np.eye(2 ** len(scope))[rng.integers(2 ** len(scope))] * rng.uniform(1, 2) for scope in scopes]
    monkeypatch.setattr(stages, "_BATCHES_FROM", 0)
    monkeypatch.setattr(stages, "find_cores", lambda *a, f=stages.find_cores: found.append(f(*a)) or found[-1])
    result = solve(gb.sum_of(1500, list(zip(scopes, tables, strict=True))), seed=seed, max_evaluations=60_000)
    assert result.interactions == sorted(a for a in scopes if not any(set(a) < set(b) for b in scopes))
    cores = [set(row[row >= 0].tolist()) for row in np.concatenate(found)]
    assert sum(any(core <= set(scope) for scope in scopes) for core in cores) > max(400, 0.9 * len(cores))


def test_the_learner_sees_only_values():
    problem = gb.problem("maxsat", 50)
    assert np.array_equal(solve(problem).trace, solve(lambda x: problem(x), size=50, target=218).trace)


def until_optimum(problem, change, preset, limit):
    def shown(x):
        if (value := problem(x)) >= problem.optimum - 1e-9:
            raise StopIteration  # which must come out as it is, though the learner is a generator
        return change(value)

    with pytest.raises(StopIteration):
        gb.optimize(shown, preset, size=problem.size, max_evaluations=limit)


@pytest.mark.parametrize("preset", ["cgomea-model", "auto"])
@pytest.mark.parametrize(
    "change", [np.float32, lambda v: round(v, 4), np.log, lambda v: v**3, lambda v: np.tanh(v / 40 - 2), None]
)
def test_rounding_transforms_and_noise_cost_little(preset, change):
    rng = np.random.default_rng(0)
    limit = 11_000 if change else 16_500  # twice and three times the plain cost
    until_optimum(gb.problem("nk-s1", 160, scramble=True), change or (lambda v: v + rng.normal(0, 0.01)), preset, limit)


def test_a_hierarchy_is_climbed():
    result = solve(gb.problem("hiff", 512, scramble=True), max_evaluations=20_000)
    assert result.solved and "hierarchy" in result.explanation


def test_what_is_no_sum_falls_back_and_is_solved():
    result = solve(lambda x: TRAP(x) + 3 * np.sin(TRAP(x)) % 0.9, size=100, target=100, max_evaluations=10**5)
    assert result.solved and "triples" in result.fallback


def test_a_model_that_grows_dense_is_given_up_before_its_budget(monkeypatch):
    """On this seed the survey misses that all variables interact. Each flip then visits thousands of terms."""
    monkeypatch.setattr(stages, "_MOST_TERMS_A_VARIABLE", 100)
    result = solve(gb.problem("pbo-10", 100), seed=3026096038467500342, max_evaluations=10_000)
    assert result.fallback == "too many interactions"


def test_auto_returns_to_a_model_that_was_hard_to_solve(monkeypatch):
    for module in (stages, parts):
        monkeypatch.setattr(module, "PATIENCE", 10)
    result = gb.optimize(gb.problem("maxsat", 200, 5), "auto", max_evaluations=10**6)
    assert result.fallback == stages.SEARCHED_OUT
    assert result.solved and result.explanation.endswith("came from the learned model.")


def test_max_order_decides_what_is_learned():
    problem = gb.problem("trap8", 40)
    assert "max_order" in solve(problem, max_order=7).fallback
    assert solve(problem).fallback is None


def test_the_rest_is_learned_when_one_interaction_is_too_large():
    def objective(x):
        return TRAP(x[:100]) + abs(int(x[100:].sum()) - 7) ** 1.5

    result = solve(objective, size=114, target=100 + 7**1.5, max_evaluations=9000)
    assert result.solved and sum(len(each) == 5 and max(each) < 100 for each in result.interactions) >= 15


def test_limits_hold_while_only_the_model_is_searched(monkeypatch):
    problem = gb.problem("spin-glass", 400)
    solver = maxima.improve
    reports = []

    def solver_during_which_time_runs_out(*arguments):
        for progress in solver(*arguments):
            reports.append(progress)
            if len(reports) == 20:
                clock.advance(2 * HOUR)
            yield progress

    with monkeypatch.context() as patch:
        clock = ControlledClock(patch)
        patch.setattr(maxima, "improve", solver_during_which_time_runs_out)
        timed = solve(problem, target=1e9, max_seconds=HOUR)
    assert (timed.status, timed.fallback, len(reports)) == ("time_limit", None, 20)

    counted = solve(problem, target=1e9, max_evaluations=30_000)
    assert (counted.evaluations, counted.fitness) == (30_000, problem.optimum)


@pytest.mark.parametrize(
    ("name", "limit", "maker"),
    [
        ("pbo-1", 102, "hill climbing"),
        ("pbo-17", 4000, "plateau"),
        ("pbo-10", 5000, "linear fit"),
        ("pbo-24", 5000, "learned model"),
    ],
)
def test_auto_finds_the_part_that_suits(name, limit, maker):
    result = gb.optimize(gb.problem(name, 100, scramble=True), "auto", max_evaluations=limit)
    assert result.solved and maker in result.explanation.rpartition("came from")[2]


def test_under_noise_auto_does_not_report_the_luckiest_draw():
    rng, errors = np.random.default_rng(0), []
    for seed in range(8):
        result = gb.optimize(lambda x: x.sum() + rng.normal(), "auto", size=40, seed=seed, max_evaluations=4000)
        assert result.solution.sum() >= 39 and "noisy" in result.explanation and result.trace[-1, 1] == result.fitness
        errors.append(result.fitness - result.solution.sum())
    assert abs(np.mean(errors)) < 0.3  # the luckiest is 3 too high
