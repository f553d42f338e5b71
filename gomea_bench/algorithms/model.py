"""`cgomea-model`: learn the objective as a sum of small subfunctions, and optimise that for free.

Learning linkage from fitness values follows Dushatskiy's ELL-GOMEA (ArkadiyD/ELL-GOMEA).
"""

import contextlib
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gomea_bench.algorithms.model_search import candidates
from gomea_bench.algorithms.settings import PRESETS, Settings
from gomea_bench.engine import learner
from gomea_bench.engine.run import Finished, Run
from gomea_bench.problems.objectives import Blocks, ragged
from gomea_bench.problems.polynomial import Polynomial, TabuSearch

# Points that must be predicted in a row: few before the first candidate, many before giving up.
_FIRST_STREAK, _LAST_STREAK = 64, 1024
_REASONS = {
    learner.HIGH_ORDER: "an interaction of more than max_order variables",
    learner.DENSE: "most triples of variables interact",
    learner.INCONSISTENT: "values that no sum explains, as from noise or rounding",
    learner.TOO_COSTLY: "too many interactions",
}


@dataclass
class Learned:
    """What a run has learned, readable however the run ends."""

    model: learner.Model | None = None
    fallback: str | None = None

    def interactions(self) -> list[tuple[int, ...]] | None:
        """The sets of two or more variables found to interact, less those inside another."""
        if self.model is None:
            return None
        terms = {tuple(sorted(scope)) for scope in _polynomial(self.model).scopes() if len(scope) > 1}
        inside: set[tuple[int, ...]] = set()
        for term in sorted(terms, key=len, reverse=True):
            if term not in inside:
                inside.update(subset for k in range(2, len(term)) for subset in combinations(term, k))
        return sorted(terms - inside)


def optimise_with_model(run: Run, settings: Settings, learned: Learned) -> None:
    """Returns when the model is of no more use, so that the run goes on with plain CGOMEA."""
    model = learned.model = learner.new_model(run.size, settings.max_order or 1)
    learner.begin(run.ev, run.rng, model)
    streak = _FIRST_STREAK
    while not model.state["status"]:
        learner.learn(run.ev, run.rng, model, streak)
        run.check()
        if not model.state["status"] and _candidates_are_predicted(run, settings, model):
            # The model is searched out but the run is not over; a rare interaction may be missing.
            known, streak = model.state["n_terms"], _LAST_STREAK
            learner.learn(run.ev, run.rng, model, streak)
            if model.state["n_terms"] == known:
                break
    run.check()
    learned.fallback = _REASONS.get(model.state["status"], "the model's best solution did not end the run")


def _candidates_are_predicted(run: Run, settings: Settings, model: learner.Model) -> bool:
    for flips in candidates(_polynomial(model), run, settings):
        predicted = learner.verify(run.ev, run.rng, model, flips)
        run.check()
        if not predicted or model.state["status"]:
            return False
    return True


def _polynomial(model: learner.Model) -> Polynomial:
    n_terms, n_uses = model.state["n_terms"], model.state["n_uses"]
    return Polynomial(
        len(model.base), model.starts[: n_terms + 1], model.variables[:n_uses], model.coefficients[:n_terms]
    )


def warm_up_model() -> None:
    run = Run(Blocks(10, 5, (4, 3, 2, 1, 0, 5)).bind())
    with contextlib.suppress(Finished):
        optimise_with_model(run, PRESETS["cgomea-model"], Learned())
    for width, weight in ((3, 1.0), (3, 2.0), (4, 2.0)):  # each layout of clauses
        polynomial = Polynomial(width, *ragged([range(width), [0]]), np.array([1.0, weight]))
        polynomial.as_clauses().bind()
    TabuSearch(polynomial, run.rng).advance(1)
