"""The part that learns the objectives, searches the models for their front, and evaluates only what looks new."""

import math
from collections import deque
from collections.abc import Generator, Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.fronts.archive import COUNT, NEWS, Archive, members, new_archive
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE
from gomea_bench.methods.auto.fronts import linear_constraints
from gomea_bench.methods.auto.fronts.landscape import Landscape, Position, base_position, predict
from gomea_bench.methods.auto.fronts.model_search import new_walk, search_front
from gomea_bench.methods.auto.fronts.sums import Sums
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.model.learner.model import BITS, VARIABLE
from gomea_bench.problems.objectives import by_variable, owners

_HIGH_SHARE = 8.0  # of the evaluations, while the models are promising
_LOW_SHARE = 1.0
_CHEAP_LEARNING = 40  # learning is promising for this many evaluations a feature,
_SIZE_PADDING = 10  # with this many features added, so that small problems get enough
_MOST_DENSE_FEATURES = 80  # but on dense objectives only up to this size

# The effort of a search of the models is the number of neighbours that it looks at.
_EFFORT_A_FEATURE = 25_000
_MOST_FIRST_EFFORT = 5 * 10**6
_EFFORT_AT_ONCE = 250_000  # after this much, the cost of a step is estimated again
_INEXACT_DIVISOR = 8  # a search gets this many times less while the constraint is not known exactly
_STEP_OVERHEAD = 10  # neighbours that a step costs besides its own
_MEMBERS_A_NEIGHBOUR = 150  # comparing a neighbour with this many members costs as much as finding its values
_EFFORT_GROWTH = 1.4  # after a search in vain, the next is this much longer,
_FIRST_WAIT = 50  # and first waits for this many evaluations of the other parts,
_WAIT_GROWTH = 3  # which grows by this factor each time
_USEFUL_SHARE = 1 / 4  # a search was not in vain if more than this share of its front was new

_BATCH = 64  # solutions that are evaluated in one turn
_ROWS_AT_ONCE = 256  # that are predicted or compared between two checks of the run's limits
_ROUNDING = 1e-8  # relative; a smaller difference from a prediction is none

_PROBES_KEPT = 2000  # for fitting the constraint
_PROBES_A_FEATURE = 16  # extra probes are made until there have been this many
_KEPT_IN_A_PROBE = 0.7  # an extra probe keeps this share of an earlier one's variables
_PROBES_A_MISS = 10  # a round ends when more candidates were infeasible than one for each so many probes
_CONSTRAINT_ROUNDING = 1e-5  # relative
_EXACT_BITS = 50  # of the 53 in a float


class Request(NamedTuple):
    """What a part yields after a turn. With neither field, its share follows from its success."""

    share: float = 0.0  # of the evaluations
    wait: int = 0  # evaluations of the other parts before its next turn


class _Outcome(Enum):
    """Of a round: one search of the models, and the evaluation of what it found."""

    USEFUL = auto()
    IN_VAIN = auto()
    MISPREDICTED = auto()


class Models:
    """Alternates between learning and rounds of search, until the objectives turn out not to be sums."""

    def __init__(self, run: FrontRun, scales: Array, findings: Findings) -> None:
        """`scales` has the typical effect of one change on each objective."""
        self._run = run
        self._findings = findings
        self._scales = scales
        self._rng = np.random.default_rng(int(run.rng[0]))
        self._sums = Sums(run, scales, self._note_probe)
        self._evaluated: set[bytes] = set()  # of the models' solutions
        self._probes: deque[tuple[bytes, float]] = deque(maxlen=_PROBES_KEPT)  # solutions with their violations
        self._probes_made = 0
        self._constraint_is_exact = True

    def turns(self) -> Iterator[Request]:
        run = self._run
        sums = self._sums
        evaluations_before = run.evaluations
        run.needs("model.learner")
        sums.start()
        features = len(sums.model.flipped)
        self._planes = np.zeros((features + 1, 0))
        self._model_front = np.empty((0, features), np.uint8)
        cheap_until = evaluations_before + _CHEAP_LEARNING * (features + _SIZE_PADDING)
        is_too_dense = sums.is_dense and features > _MOST_DENSE_FEATURES
        effort = min(_MOST_FIRST_EFFORT, _EFFORT_A_FEATURE * features)
        wait = _FIRST_WAIT
        while features:
            for _ in sums.learn():
                yield Request(share=_HIGH_SHARE if run.evaluations < cheap_until and not is_too_dense else _LOW_SHARE)
            if sums.obstacle:
                break
            terms = sums.model.state["n_terms"]
            self._findings.notes["structure"] = f"The evaluations fit objectives that are sums of {terms:,} terms."
            run.needs("auto.fronts.walks")
            while (outcome := (yield from self._round(effort))) is not _Outcome.MISPREDICTED:
                if outcome is _Outcome.IN_VAIN:
                    yield Request(wait=wait)
                    effort = int(_EFFORT_GROWTH * effort)
                    wait *= _WAIT_GROWTH
        self._findings.notes["structure"] = f"Not all objectives are sums of small subfunctions: {sums.obstacle}."

    def _round(self, effort: int) -> Generator[Request, None, _Outcome]:
        run = self._run
        yield from self._refit_constraint()
        landscape, position = self._landscape()
        archive = new_archive(len(landscape.variable_of), run.objectives)

        # The search starts from the real front and from its own last one.
        rows, ys = run.members()
        starts = np.vstack([self._sums.features_of(rows), self._model_front])
        predicted = np.empty((len(starts), run.objectives))
        for first in range(0, len(starts), _ROWS_AT_ONCE):
            some = slice(first, first + _ROWS_AT_ONCE)
            predict(landscape, position, archive, starts[some], predicted[some])
            run.check()
        if self._learn_if_mispredicted(rows, ys, predicted[: len(rows)]):
            return _Outcome.MISPREDICTED

        self._search(landscape, position, archive, effort)
        self._model_front, predicted = members(archive, len(landscape.variable_of))
        return (yield from self._evaluate_new(self._solutions(self._model_front), predicted))

    def _search(self, landscape: Landscape, position: Position, archive: Archive, effort: int) -> None:
        run = self._run
        walk = new_walk(run.variables, run.objectives)
        features = len(landscape.variable_of)
        step_effort = features + len(landscape.uses) // features + _STEP_OVERHEAD
        divisor = 1 if self._constraint_is_exact else _INEXACT_DIVISOR
        for _ in range(math.ceil(effort / (_EFFORT_AT_ONCE * divisor))):
            # With two objectives, the archive needs only a bisection.
            slowdown = 1 + (archive.state[COUNT] // _MEMBERS_A_NEIGHBOUR if run.objectives > 2 else 0)
            steps = min(effort, _EFFORT_AT_ONCE) // (step_effort * slowdown) + 1
            search_front(run.rng, landscape, position, walk, archive, steps, run.check)

    def _evaluate_new(self, rows: Array, predicted: Array) -> Generator[Request, None, _Outcome]:
        """Evaluate those of the models' solutions that should add to the real front."""
        run = self._run
        additions_before = run.archive.state[NEWS]
        new = []
        for i in _coarse_to_fine(len(rows)):
            run.check()
            if rows[i].tobytes() not in self._evaluated and self._looks_new(predicted[i]):
                new.append(i)

        infeasible = 0
        for first in range(0, len(new), _BATCH):
            batch = new[first : first + _BATCH]
            ys, raw = self._evaluate(rows[batch])
            self._evaluated.update(x.tobytes() for x in rows[batch])
            if self._learn_if_mispredicted(rows[batch], raw, predicted[batch]):
                return _Outcome.MISPREDICTED
            infeasible += (ys[:, 0] < INFEASIBLE).sum()
            if infeasible:
                self._constraint_is_exact = False
            is_promising = infeasible < len(batch) or len(self._probes) < _PROBES_KEPT
            yield Request(share=_HIGH_SHARE if is_promising else _LOW_SHARE)
            if infeasible > max(_BATCH // 2, len(self._probes) // _PROBES_A_MISS):
                break
        has_advanced = run.archive.state[NEWS] - additions_before > _USEFUL_SHARE * len(rows)
        return _Outcome.USEFUL if has_advanced or self._needs_probes() else _Outcome.IN_VAIN

    def _evaluate(self, rows: Array) -> tuple[Array, Array]:
        ys, raw = self._run.vectors(rows)
        for x, y in zip(rows, ys, strict=True):
            self._note_probe(x, y)
        return ys, raw

    def _note_probe(self, x: Array, y: Array) -> None:
        self._probes_made += 1
        if y[0] > -np.inf:  # a failed evaluation says nothing of the constraint
            violation = y[0] / INFEASIBLE - 1 if y[0] < INFEASIBLE else 0.0
            self._probes.append((x.tobytes(), violation))

    def _tolerance(self, ys: Array) -> Array:
        return _ROUNDING * (np.abs(ys) + self._scales)

    def _looks_new(self, y: Array) -> bool:
        archive = self._run.archive
        return not (archive.values[: archive.state[COUNT]] >= y - self._tolerance(y)).all(axis=1).any()

    def _learn_if_mispredicted(self, rows: Array, ys: Array, predicted: Array) -> bool:
        """Learn from the row with the largest error. Returns whether that showed a missing term."""
        errors = (np.nan_to_num(np.abs(ys - predicted), posinf=0) / self._tolerance(predicted)).max(axis=1, initial=0)
        return errors.max(initial=0) > 1 and self._sums.learn_from(rows[errors.argmax()])

    def _needs_probes(self) -> bool:
        size = len(self._planes)
        has_enough = self._probes_made >= min(_PROBES_KEPT, _PROBES_A_FEATURE * size)
        return not self._constraint_is_exact and size <= linear_constraints.MOST_FEATURES and not has_enough

    def _probed_solutions(self) -> Array:
        return np.frombuffer(b"".join(x for x, _ in self._probes), np.uint8).reshape(-1, self._run.size)

    def _make_probes(self, count: int) -> None:
        """Solutions on a front are much alike, and tell little of the constraint. These lie further from it."""
        run = self._run
        rng = self._rng
        recent = self._probed_solutions()[-count:]
        codes = run.codes_of(recent[rng.integers(len(recent), size=count)])
        is_kept = rng.random(codes.shape) < _KEPT_IN_A_PROBE
        self._evaluate(run.bits_of(np.where(is_kept, codes, rng.integers(run.choices, size=codes.shape))))

    def _refit_constraint(self) -> Iterator[Request]:
        if self._needs_probes():
            self._make_probes(len(self._planes))
            yield Request(share=_HIGH_SHARE)
        violations = np.array([violation for _, violation in self._probes])
        if not violations.any() or len(self._planes) > linear_constraints.MOST_FEATURES:
            return
        features = self._sums.features_of(self._probed_solutions()).astype(float)
        predicted = linear_constraints.violations(self._planes, features)
        is_exact = np.allclose(predicted, violations, rtol=0, atol=_CONSTRAINT_ROUNDING * violations.max())
        if not is_exact:
            self._planes, fits = linear_constraints.fit(self._rng, self._planes, features, violations, self._run.check)
            is_exact = fits and (violations > 0).sum() > 2 * self._planes.size  # fewer samples would fit by chance
        self._constraint_is_exact = is_exact
        if is_exact:
            self._findings.notes["limits"] = "The constraint's violation fits the excess over linear limits."

    def _landscape(self) -> tuple[Landscape, Position]:
        """The current models, and their base solution."""
        model = self._sums.model
        count = len(model.flipped)
        starts, features, coefficients = self._sums.polynomial()
        base_values = self._sums.base_values()
        # Whole multiples of a power of two add up exactly, so that a walk's running sums cannot drift.
        largest_sums = np.abs(base_values) + np.abs(coefficients).sum(axis=0) + 1e-300
        quantum = 2.0 ** np.ceil(np.log2(largest_sums) - _EXACT_BITS)
        use_starts, order = by_variable(count, features)
        slopes = self._planes[:-1]
        typical_slope = np.abs(slopes).mean() if slopes.size else 0
        landscape = Landscape(
            starts=starts,
            features=features,
            coefficients=np.rint(coefficients / quantum) * quantum,
            use_starts=use_starts,
            uses=owners(starts)[order],
            variable_of=model.features[:, VARIABLE].copy() if len(model.features) else np.arange(count),
            slopes=slopes.copy(),
            units=np.append(self._scales, typical_slope or 1),
        )
        # A limit that is just met may have been fitted as just exceeded.
        loads = self._planes[-1] - _CONSTRAINT_ROUNDING * typical_slope
        return landscape, base_position(landscape, np.rint(base_values / quantum) * quantum, loads, self._run.variables)

    def _solutions(self, features: Array) -> Array:
        """The solutions that have these rows of features."""
        run = self._run
        model = self._sums.model
        if not run.alphabet:
            return features ^ model.base
        codes = np.tile(run.codes_of(model.base), (len(features), 1))
        rows, present = features.nonzero()
        codes[rows, model.features[present, VARIABLE]] ^= model.features[present, BITS]
        return run.bits_of(codes)


def _coarse_to_fine(count: int) -> list[int]:
    """Places on a front: both ends, and then ever finer between them, so that a run cut short has the whole range."""

    def spacing(i: int) -> int:
        return i & -i if 0 < i < count - 1 else count  # the largest power of two that divides i

    return sorted(range(count), key=spacing, reverse=True)
