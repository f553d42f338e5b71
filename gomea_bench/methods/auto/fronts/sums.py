"""Learn every objective as a sum of small subfunctions, from the same probes.

The learner for one objective works on a random weighted sum, which has every term that any objective has. It evaluates
each term's own point, so the values there give that term's coefficient in each objective.
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.methods.model.learner.learning import learn, verify
from gomea_bench.methods.model.learner.model import new_model, set_base_value, with_room
from gomea_bench.methods.model.maxima import Polynomial, features_of
from gomea_bench.methods.model.stages import FIRST_ORDER, REASONS, learning_budget, streak_for
from gomea_bench.methods.model.survey import survey
from gomea_bench.problems.user.calling import bind_python

_STREAK = 32  # the sums are learned once this many random solutions in a row were predicted
_TURN = 100  # evaluations


class Sums:
    """The learner, run on several objectives.

    Attributes:
        model: Of the weighted sum; it exists after `start`.
        obstacle: Why the objectives cannot be learned, or "".
        is_dense: Whether most pairs of variables interact, which makes learning expensive.
    """

    def __init__(self, run: FrontRun, scales: Array, on_probe: Callable[[Array, Array], object]) -> None:
        """`scales` has each objective's typical change, and `on_probe` gets each evaluated solution and its values."""
        self.obstacle = ""
        self.is_dense = False
        self._run = run
        self._on_probe = on_probe
        self._base = np.empty(0, np.uint8)
        self._weights = np.random.default_rng(int(run.rng[0])).uniform(1, 2, len(scales)) / scales
        self._values_near_base: dict[bytes, Array] = {}  # by the flipped bits, of the probes that could be a term
        self._coefficients: dict[tuple[int, ...], Array] = {}
        self._weighted_run = run.weighted(self._evaluate, self._weigh, bind_python)

    def _weigh(self, values: Array) -> float:
        total = float(self._weights @ values)
        return -np.inf if math.isnan(total) else total

    def _evaluate(self, x: Array) -> float:
        y, raw = self._run.count(x)
        self._run.check()
        self._on_probe(x, y)
        if len(self._base):
            flipped = np.flatnonzero(x != self._base)
            if len(flipped) <= FIRST_ORDER * self._run.ev.width:
                self._values_near_base[flipped.tobytes()] = raw.copy()
        return self._weigh(raw)

    def start(self) -> None:
        """Survey the objectives, and evaluate the base."""
        surveyed = survey(self._weighted_run)
        self.is_dense = surveyed.is_dense
        self.model = new_model(surveyed.base, surveyed.link, self._run.alphabet)
        self._base = surveyed.base
        if surveyed.obstacle:
            self.obstacle = surveyed.obstacle
        elif surveyed.is_noisy:
            self.obstacle = "noise"
        elif len(surveyed.link):
            self.obstacle = "a transform"
        else:
            set_base_value(self.model, self._weighted_run.value(surveyed.base))
            self.model.state["noise"] = surveyed.noise
            self.model.state["max_order"] = FIRST_ORDER
            self.model.state["budget"] = learning_budget(self.model, FIRST_ORDER)

    def learn(self) -> Iterator[None]:
        """Yields after each turn, until it has predicted many points in a row, or has met an obstacle."""
        run = self._weighted_run
        streak = streak_for(self._run.choices, _STREAK)
        is_done = False
        while not is_done and not self.obstacle:
            self.model = with_room(self.model)
            is_done = run.call(learn, run.rng, self.model, streak, run.evaluations + _TURN)
            self.obstacle = REASONS.get(self.model.state["status"], "")
            yield

    def learn_from(self, x: Array) -> bool:
        """Look for a term that a mispredicted solution has. Returns whether there is one."""
        run = self._weighted_run
        self.model = with_room(self.model)
        return not run.call(verify, run.rng, self.model, self.features_of(x))

    def features_of(self, solutions: Array) -> Array:
        return features_of(self.model, self._run.alphabet, solutions)

    def base_values(self) -> Array:
        return self._values_near_base[b""]

    def polynomial(self) -> Polynomial:
        """The terms so far. Their coefficients have a column for each objective."""
        model = self.model
        count = model.state["n_terms"]
        for t in range(len(self._coefficients), count):
            term = tuple(sorted(model.variables[model.starts[t] : model.starts[t + 1]].tolist()))
            subsets = (subset for size in range(1, len(term)) for subset in combinations(term, size))
            explained = sum(self._coefficients.get(subset, 0) for subset in subsets)
            values = self._values_near_base[self._bits_of(term).tobytes()]
            self._coefficients[term] = values - self.base_values() - explained
        return Polynomial(
            starts=model.starts[: count + 1].copy(),
            variables=model.variables[: model.state["n_uses"]].copy(),
            coefficients=np.array(list(self._coefficients.values())).reshape(count, self._run.objectives),
        )

    def _bits_of(self, term: tuple[int, ...]) -> Array:
        """The bits in which a term's point differs from the base."""
        if not len(self.model.features):
            return np.array(term, np.intp)
        width = self._run.ev.width
        features = self.model.features[list(term)]
        return np.array([v * width + j for v, bits in features for j in range(width) if bits >> j & 1], np.intp)
