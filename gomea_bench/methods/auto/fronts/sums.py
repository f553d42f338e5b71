"""Learn every objective as a sum of small subfunctions, from the same probes.

The learner of one objective works on a random weighted sum, which has every term that any objective has. It evaluates
each term's own point, so the values there give that term's coefficient in each objective.
"""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.methods.model.learner import model as states
from gomea_bench.methods.model.learner.learning import learn, verify
from gomea_bench.methods.model.stages import REASONS
from gomea_bench.methods.model.survey import survey
from gomea_bench.problems.user.calling import bind_python

_MAX_ORDER, _STREAK, _TURN = 7, 32, 100


class Sums:
    def __init__(self, run: FrontRun, scales: Array, on_value: Callable[[Array, Array], object]) -> None:
        """`on_value` gets each probe and its values."""
        self._run, self._on_value, self._base = run, on_value, np.empty(0, np.uint8)
        self._weights = np.random.default_rng(int(run.rng[0])).uniform(1, 2, len(scales)) / scales
        self._near: dict[bytes, Array] = {}  # the values of the probes that could be a term's point
        self._terms: dict[tuple[int, ...], Array] = {}
        self._inner = run.weighted(self._value, self._weigh, bind_python)
        self.is_dense, self.obstacle = False, ""

    def _weigh(self, raw: Array) -> float:
        return value if (value := float(self._weights @ raw)) == value else -np.inf

    def _value(self, x: Array) -> float:
        y, raw = self._run.count(x)
        self._run.check()
        self._on_value(x, y)
        if len(self._base) and len(changed := np.flatnonzero(x != self._base)) <= _MAX_ORDER * self._run.ev.width:
            self._near[changed.tobytes()] = raw.copy()
        return self._weigh(raw)

    def start(self) -> None:
        seen = survey(self._inner)
        noisy = len(set(seen.values)) > 1 and "noise"
        self.obstacle, self.is_dense = seen.obstacle or noisy or "a transform" * bool(len(seen.link)), seen.is_dense
        self.model, self._base = states.new_model(seen.base, seen.link, self._run.alphabet), seen.base
        if not self.obstacle:
            state, value = self.model.state, self._inner.value(seen.base)
            state["fitness"] = state["base_fitness"] = state["predicted"] = value
            state["noise"], state["base_repeats"], state["magnitude"], state["fractional"] = (
                seen.noise,
                1,
                abs(value),
                1,
            )
            state["max_order"], state["budget"] = _MAX_ORDER, (3 << _MAX_ORDER) * (len(self.model.flipped) + 10)

    def learn(self) -> Iterator[None]:
        """Until it has predicted many points in a row, or has met an obstacle."""
        inner, done = self._inner, False
        streak = int(_STREAK * min(30, max(1, self._run.choices.mean() / 2) ** 3))
        while not done and not self.obstacle:
            self.model = states.with_room(self.model)
            done = inner.call(learn, inner.rng, self.model, streak, inner.evaluations + _TURN)
            self.obstacle = REASONS.get(self.model.state["status"], "")
            yield

    def explain(self, x: Array) -> bool:
        """Find a term that a mispredicted solution has. Returns whether there is one."""
        self.model = states.with_room(self.model)
        flips = features_of(self._run, self.model, x)
        return not self._inner.call(verify, self._inner.rng, self.model, flips)

    def polynomial(self) -> tuple[Array, Array, Array, Array]:
        """The values of the base, and the terms' starts, features and coefficients."""
        m, count, width = self.model, self.model.state["n_terms"], self._run.ev.width
        for t in range(len(self._terms), count):
            bits = term = tuple(sorted(m.variables[m.starts[t] : m.starts[t + 1]].tolist()))
            if len(m.features):
                bits = tuple(v * width + j for v, mask in m.features[list(term)] for j in range(width) if mask >> j & 1)
            smaller = (self._terms.get(part, 0) for k in range(1, len(term)) for part in combinations(term, k))
            self._terms[term] = self._near[np.array(bits, np.intp).tobytes()] - self._near[b""] - sum(smaller)
        coefficients = np.array(list(self._terms.values())).reshape(count, self._run.objectives)
        return self._near[b""], m.starts[: count + 1].copy(), m.variables[: m.state["n_uses"]].copy(), coefficients


def features_of(run: FrontRun, model: states.Model, rows: Array) -> Array:
    """Of one solution or of several: which of the model's features they have."""
    if not run.alphabet:
        return rows ^ model.base
    differences = run.codes_of(rows) ^ run.codes_of(model.base)
    return np.ascontiguousarray(differences[..., model.features[:, 0]] == model.features[:, 1]).view(np.uint8)
