"""Propose the solutions of the highest expected improvement, among those a few steps from the best so far.

A proposal depends on the run's memory and its open questions alone, so that resuming needs no replay.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy import special
from threadpoolctl import ThreadpoolController

from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import Run
from gomea_bench.methods.bayes.process import Process, Shape, best_shape, expected_gain
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings

_FIRST, _MOST_ROWS, _SHAPE_ROWS, _RESHAPE = 6, 500, 250, 1.15
_STEPS, _STARTS, _POOL, _MOST_CELLS, _AT_ONCE = 4, 4, 300, 2**22, 128
_blas = cache(ThreadpoolController)


def search(run: Run, _: Settings, findings: Findings) -> str:
    assert run.memory is not None
    proposer = _Proposer(run, run.memory)
    try:
        run.serve(proposer.propose)
    finally:
        if run.is_noisy and (model := proposer.model()):  # the luckiest draw is not the best guess
            best = model.places[np.where(model.feasible, model.process.fitted, -np.inf).argmax()]
            run.estimate(run.memory.rows[best], run.memory.fitness[best], 0.0)


class _Model:
    def __init__(self, run: Run, memory: Memory, places: Array, shape: Shape) -> None:
        violations = memory.violations[places]
        self.places, self.feasible = places, (violations == 0) & (memory.fitness[places] > -np.inf)
        self.process = Process(run.codes_of(memory.rows[places]), _values(memory, places), shape)
        self.best = self.process.fitted[self.feasible].max() if self.feasible.any() else None
        # A feasible solution is taken to lie a typical step inside the boundary.
        step = np.median(np.diff(np.unique(violations))) if violations.any() else 0
        self._violation = self.process.fit(np.where(violations > 0, violations, -step)) if step else None

    def predict(self, rows: Array) -> tuple[Array, Array, Array]:
        """The means of the value and the violation, and what `Process.explained` gives."""
        near = self.process.correlations(rows, self.process.rows)
        violation = self._violation[1] + near @ self._violation[0] if self._violation else np.zeros(len(rows))
        return self.process.level + near @ self.process.weights, violation, self.process.explained(near)

    def worth(self, mean: Array, violation: Array, unexplained: Array) -> Array:
        share = np.sqrt(unexplained.clip(1e-12))
        worth = (
            np.zeros(len(mean)) if self.best is None else expected_gain(mean, self.process.spread * share, self.best)
        )
        return worth + special.log_ndtr(-violation / (self._violation[2] * share)) if self._violation else worth


def _values(memory: Memory, places: Array) -> Array:
    """A failure counts as the worst value."""
    values = memory.values[places]
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    return np.nan_to_num(values, nan=low, neginf=low, posinf=high)


class _Proposer:
    def __init__(self, run: Run, memory: Memory) -> None:
        self._run, self._memory, self._seed = run, memory, int(run.rng[0])
        self._most_rows = max(_FIRST, min(_MOST_ROWS, _MOST_CELLS // run.variables))
        self._shape = lru_cache(1)(self._shape_at)

    def _chosen(self, count: int, most: int) -> Array:
        """Of the first `count` measurements: the best, the newest, and those nearest to the very best."""
        memory = self._memory
        if count <= most:
            return np.arange(count)
        ranked = np.argsort(-memory.fitness[:count], kind="stable")
        nearest = np.argsort(np.count_nonzero(memory.rows[:count] != memory.rows[ranked[0]], axis=1), kind="stable")
        order = np.concatenate([ranked[: most // 2], np.arange(count - most // 5, count), nearest[:most]])
        return order[np.sort(np.unique(order, return_index=True)[1])[:most]]

    def _shape_at(self, total: int) -> Shape:
        memory = self._memory
        places = self._chosen(max(_FIRST, memory.count - (memory.total - total)), min(_SHAPE_ROWS, self._most_rows))
        return best_shape(self._run.codes_of(memory.rows[places]), _values(memory, places))

    def model(self) -> _Model | None:
        memory, due = self._memory, _FIRST
        if memory.count < _FIRST or (memory.fitness == memory.fitness[0]).all():
            return None
        while (following := int(due * _RESHAPE) + 1) <= memory.total:
            due = following
        return _Model(self._run, memory, self._chosen(memory.count, self._most_rows), self._shape(due))

    def propose(self, count: int, open_: list[Array], allowed: Callable[[Array], Array | None]) -> list[Array]:
        # On matrices this small, threads gain nothing, and on a busy machine they cost a hundredfold.
        with _blas().limit(limits=1):
            return self._propose(count, open_, allowed)

    def _propose(self, count: int, open_: list[Array], allowed: Callable[[Array], Array | None]) -> list[Array]:
        run, found, model = self._run, list[Array](), self.model()
        rng = np.random.default_rng([self._seed, self._memory.total, len(open_)])
        for _ in range(0 if model else 2 * count + 20):
            if len(found) < count and (x := allowed(run.bits_of(rng.integers(run.choices)))) is not None:
                found.append(x)
        while model and len(found) < count:
            wanted = min(_AT_ONCE, count - len(found))
            more = self._batch(model, rng, wanted, (open_ + found)[-2 * _AT_ONCE :], allowed)
            found += more
            if len(more) < wanted:
                break
        return found

    def _neighbours(self, rng: np.random.Generator, rows: Array, most: int) -> Array:
        """Each with one variable changed: all of them, or a sample."""
        others = self._run.choices - 1
        total, firsts = int(others.sum()), np.cumsum(others) - others
        row, move = np.divmod(rng.choice(len(rows) * total, min(most, len(rows) * total), replace=False), max(1, total))
        v, near, places = np.searchsorted(firsts, move, "right") - 1, rows[row], np.arange(len(row))
        near[places, v] = (near[places, v] + 1 + move - firsts[v]) % (others[v] + 1)
        return near

    def _candidates(self, model: _Model, rng: np.random.Generator, count: int) -> tuple[Array, ...]:
        """A beam search on their worth, from the best solutions and from crossings of those."""
        known, ranked = model.process.rows, np.lexsort((-model.process.fitted, self._memory.violations[model.places]))
        beam, most = _STARTS + count // 2, max(4, min(_POOL + 12 * count, _MOST_CELLS // known.shape[1] // _STEPS))
        a, b = known[ranked[(min(len(known), 5 * beam) * rng.random((2, most // 4)) ** 2).astype(int)]]
        rows = np.vstack([self._neighbours(rng, known[ranked[:beam]], most), np.where(rng.random(a.shape) < 0.5, a, b)])
        seen, parts = {row.tobytes() for row in known.astype(np.uint8)}, []
        for _ in range(_STEPS):
            keys = {row.tobytes(): i for i, row in enumerate(rows.astype(np.uint8))}
            rows = rows[[i for key, i in keys.items() if key not in seen]]
            if not len(rows):
                break
            seen.update(keys)
            mean, violation, explained = model.predict(rows)
            parts.append((rows, mean, violation, explained.T))
            worth = model.worth(mean, violation, 1 - (explained**2).sum(axis=0)).round(6)
            rows = self._neighbours(rng, rows[np.argsort(-worth, kind="stable")[: max(2, beam // 2)]], most)
        return tuple(map(np.concatenate, zip(*parts, strict=True)))

    def _batch(
        self,
        model: _Model,
        rng: np.random.Generator,
        count: int,
        open_: list[Array],
        allowed: Callable[[Array], Array | None],
    ) -> list[Array]:
        """Each open or chosen solution counts as measured at its mean, which makes those near it less worth asking."""
        if not (candidates := self._candidates(model, rng, min(_AT_ONCE, count + len(open_)))):
            return []
        if open_:
            *asked, explained = model.predict(codes := self._run.codes_of(np.array(open_)))
            candidates = tuple(map(np.concatenate, zip((codes, *asked, explained.T), candidates, strict=True)))
        rows, mean, violation, explained = candidates
        unexplained, closed = 1 - (explained**2).sum(axis=1), np.zeros(len(rows), bool)
        lessons, count_of_lessons, found = np.empty((len(open_) + count, len(rows))), 0, list[Array]()
        for step in range(min(len(rows), len(open_) + 4 * count + 50)):
            worth = np.where(closed, -np.inf, model.worth(mean, violation, unexplained).round(6))
            closed[i := step if step < len(open_) else int(worth.argmax())] = True
            if step >= len(open_):
                if (x := allowed(self._run.bits_of(rows[i]))) is None:
                    continue
                if len(found := [*found, x]) == count:
                    break
            shared = model.process.correlations(rows, rows[i : i + 1])[:, 0] - explained @ explained[i]
            shared -= lessons[:count_of_lessons, i] @ lessons[:count_of_lessons]
            lessons[count_of_lessons] = lesson = shared / np.sqrt(max(0, unexplained[i]) + model.process.noise)
            unexplained, count_of_lessons = unexplained - lesson**2, count_of_lessons + 1
        return found
