"""Other libraries as users' algorithms. The objective is to be maximised, and ends the run by itself.

Each library is imported where it is used, so that you need only those that you run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Objective = Callable[[Any], float]


def with_nevergrad(
    objective: Objective, size: int, rng: np.random.Generator, optimizer: str = "DiscreteOnePlusOne"
) -> None:
    import nevergrad as ng

    choices = vars(objective)["choices"]
    space = ng.p.TransitionChoice(range(max(choices)), repetitions=size, ordered=False)
    space.random_state = np.random.RandomState(rng.integers(2**32))
    search = ng.optimizers.registry[optimizer](space)
    while True:
        candidate = search.ask()
        search.tell(candidate, -objective(np.array(candidate.value) % choices))


def with_pymoo(objective: Objective, size: int, rng: np.random.Generator, population: int = 50) -> None:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    problem = FunctionalProblem(size, lambda x: -objective(x), xl=0, xu=1, vtype=bool)
    ga = GA(population, BinaryRandomSampling(), crossover=UniformCrossover(), mutation=BitflipMutation())
    minimize(problem, ga, ("n_gen", 10**9), seed=int(rng.integers(2**32)))


def with_optuna(objective: Objective, size: int, rng: np.random.Generator) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=int(rng.integers(2**32))))
    while True:
        trial = study.ask()
        x = [trial.suggest_categorical(f"x{i}", range(count)) for i, count in enumerate(vars(objective)["choices"])]
        study.tell(trial, objective(x))
