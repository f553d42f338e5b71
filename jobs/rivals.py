"""Other libraries as users' algorithms. The objective is to be maximised, and ends the run by itself.

Each library is imported where it is used, so that you need only those that you run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Objective = Callable[[Any], float]


def with_nevergrad(
    objective: Objective,
    size: int,
    rng: np.random.Generator,
    optimizer: str = "DiscreteOnePlusOne",
    budget: int = 1000,
) -> None:
    """An integer array, with which it needs far fewer evaluations than with a `TransitionChoice`.

    Some of its optimisers, such as NGOpt, plan for a `budget`. Algorithms are not told the limits of a run, so set it
    to the job's `max_evaluations`.
    """
    import nevergrad as ng

    choices = vars(objective)["choices"]
    shift = rng.integers(choices)  # it starts in the middle of its bounds, which this makes a random solution
    space = ng.p.Array(shape=(size,), lower=-0.499, upper=max(choices) - 0.501).set_integer_casting()
    space.random_state = np.random.RandomState(rng.integers(2**32))
    search = ng.optimizers.registry[optimizer](space, budget=budget)
    while True:
        candidate = search.ask()
        search.tell(candidate, -objective((candidate.value + shift) % choices))


def with_pymoo(objective: Objective, size: int, rng: np.random.Generator, population: int = 50) -> None:
    """Its GA, with its operators for bits, or else for unordered choices. Both skip duplicates."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.mixed import MixedVariableGA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.variable import Choice
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize

    choices = vars(objective)["choices"]
    on_bits = (choices == 2).all()

    class Problem(ElementwiseProblem):
        def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = -objective(x if on_bits else [x[f"x{i}"] for i in range(size)])

    if on_bits:
        problem = Problem(n_var=size, xl=0, xu=1, vtype=bool)
        ga = GA(population, BinaryRandomSampling(), crossover=UniformCrossover(), mutation=BitflipMutation())
    else:
        problem = Problem(vars={f"x{i}": Choice(options=list(range(count))) for i, count in enumerate(choices)})
        ga = MixedVariableGA(population)
    minimize(problem, ga, ("n_gen", 10**9), seed=int(rng.integers(2**32)))


def with_optuna(objective: Objective, size: int, rng: np.random.Generator, multivariate: bool | None = None) -> None:
    """TPE, by default with Optuna's own choice between one model and a model a variable."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options = {} if multivariate is None else {"multivariate": multivariate}
    sampler = optuna.samplers.TPESampler(seed=int(rng.integers(2**32)), **options)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    while True:
        trial = study.ask()
        x = [trial.suggest_categorical(f"x{i}", range(count)) for i, count in enumerate(vars(objective)["choices"])]
        study.tell(trial, objective(x))
