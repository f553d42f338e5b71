"""One definition of each option, and the paths that have been released."""

import inspect
from dataclasses import fields, replace
from importlib import import_module

import pytest

import gomea_bench as gb
from gomea_bench.api.options import KEYWORDS, OPTIONS
from gomea_bench.commands.solve import solve
from gomea_bench.experiment.job import Job, ProblemTable


@pytest.mark.parametrize("function", [gb.optimize, gb.Optimizer])
def test_the_signatures_name_every_option(function):
    parameters = inspect.signature(function).parameters.values()
    named = {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}
    assert named == {name: each.default for name, each in OPTIONS.items()}


def test_an_option_that_is_no_flag_or_key_is_one_that_cannot_be():
    python_only = {"on_improvement", "executor", "callback", "observe"}
    assert OPTIONS.keys() - inspect.signature(solve).parameters.keys() == python_only
    one_run_only = {"size", "checkpoint", "workers", "progress"}
    assert OPTIONS.keys() - {*Job.model_fields, *ProblemTable.model_fields} == python_only | one_run_only


@pytest.mark.parametrize("name", KEYWORDS)
def test_a_users_algorithm_gets_a_keyword_that_it_accepts_even_at_its_default(name):
    def algorithm(objective, size, rng, **settings):
        seen.append(settings)
        objective([0] * size)

    seen, value = [], OPTIONS[name].default
    gb.optimize(sum, algorithm, size=2, max_evaluations=1, **{name: value})
    assert seen == [{name: value}]


def test_the_released_constructor_of_a_problem_takes_positions_and_the_options_of_a_run():
    objective = gb.problem("onemax", 4).objective
    problem = gb.Problem("ones", objective, 0, "proven", "", 0.0, None, True, noisy=5, timeout=2.0)
    assert (problem.minimize, problem.noisy, problem.options.timeout) == (True, 5, 2.0)
    changed = replace(problem, skip_failures=True)
    assert changed.checksum == f"{objective.checksum}/noisy-5/skip-failures/timeout-2.0"
    with pytest.raises(TypeError):
        gb.Problem("ones", objective, name="twice")


@pytest.mark.parametrize("record", [gb.Problem, gb.Result])
def test_every_field_is_documented(record):
    assert [each.name for each in fields(record) if f"  {each.name}: " not in record.__doc__] == []


@pytest.mark.parametrize(
    "path",
    [
        "algorithms.settings.PRESETS",
        "algorithms.optimize.check_limits",
        "algorithms.optimize.Interrupted",
        "algorithms.optimizer.Optimizer",
        "algorithms.result.Result",
        "algorithms.costly.checkpoint.load_checkpoint",
        "engine.OWN_REVISIONS",
        "cli.main",
        "sweep.sweep",
        "report.report",
    ],
)
def test_released_paths_work(path):
    module, _, name = f"gomea_bench.{path}".rpartition(".")
    assert getattr(import_module(module), name)
