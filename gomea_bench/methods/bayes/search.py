"""Propose the solutions of the highest expected improvement, among those a few steps from the best so far.

Under noise, solutions that have been measured are candidates too. A proposal depends on the run's memory and its open
questions alone, so that resuming needs no replay.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import Run
from gomea_bench.methods.bayes.surrogate import MOST_CELLS, Predictions, Surrogate, SurrogateFitter, joined
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings

Allowed = Callable[[Array], Array | None]  # gives the solution to ask for in place of a candidate, or None

_LARGEST_BATCH = 128  # larger ones are made in parts
_MOST_OPEN = 2 * _LARGEST_BATCH  # only the newest open questions are taken into account
_RANDOM_TRIES = 20  # without a model, so many random solutions are tried besides two for each that is wanted
_GREEDY_TRIES = 50  # with one, so many candidates besides four for each

_BEAM_STEPS = 4
_LEAST_BEAM = 4  # the search starts from this many of the best solutions, and one more for every two that are wanted
_LEAST_CANDIDATES = 300  # in one step,
_CANDIDATES_A_PROPOSAL = 12  # and this many more for each solution that is wanted
_CANDIDATES_A_CROSSING = 4  # the first step also has one crossing for each so many
_PARENTS_A_START = 5  # their parents are from this many times as many of the best

_blas_threads = cache(ThreadpoolController)


def search(run: Run, _: Settings, findings: Findings) -> str:
    memory = run.memory
    assert memory is not None
    proposer = _Proposer(run, memory)
    try:
        run.serve(proposer.propose)
    finally:
        if run.is_noisy and (surrogate := proposer.fitter.current()):  # the luckiest draw is not the best guess
            best = surrogate.best_place()
            run.estimate(memory.rows[best], memory.fitness[best], 0.0)


class _Proposer:
    """Makes batches of solutions to measure."""

    def __init__(self, run: Run, memory: Memory) -> None:
        self.fitter = SurrogateFitter(run, memory)
        self._run = run
        self._memory = memory
        self._seed = int(run.rng[0])

    def propose(self, count: int, open_: list[Array], allowed: Allowed) -> list[Array]:
        """Up to `count` different solutions, besides those that are open."""
        rng = np.random.default_rng([self._seed, self._memory.total, len(open_)])
        # On matrices this small, threads gain nothing, and on a busy machine they cost a hundredfold.
        with _blas_threads().limit(limits=1):
            surrogate = self.fitter.current()
            if surrogate is None:
                return self._random_batch(rng, count, allowed)
            found: list[Array] = []
            while len(found) < count:
                wanted = min(_LARGEST_BATCH, count - len(found))
                batch = self._batch(surrogate, rng, wanted, (open_ + found)[-_MOST_OPEN:], allowed)
                found += batch
                if len(batch) < wanted:
                    break
            return found

    def _random_batch(self, rng: np.random.Generator, count: int, allowed: Allowed) -> list[Array]:
        found: list[Array] = []
        for _ in range(2 * count + _RANDOM_TRIES):
            if len(found) == count:
                break
            x = allowed(self._run.bits_of(rng.integers(self._run.choices)))
            if x is not None:
                found.append(x)
        return found

    def _batch(
        self, surrogate: Surrogate, rng: np.random.Generator, count: int, open_: list[Array], allowed: Allowed
    ) -> list[Array]:
        """Choose greedily. Each open or chosen solution counts as measured at its mean, which spreads the batch out."""
        parts = self._candidates(surrogate, rng, min(_LARGEST_BATCH, count + len(open_)))
        if not parts:
            return []
        if open_:
            parts.insert(0, surrogate.predict(self._run.codes_of(np.array(open_))))
        candidates = joined(parts)
        posterior = _Posterior(surrogate, candidates, room=len(open_) + count)
        is_used = np.zeros(len(candidates.codes), bool)
        for i in range(len(open_)):
            is_used[i] = True
            posterior.observe(i)

        found: list[Array] = []
        for _ in range(min(len(is_used) - len(open_), 4 * count + _GREEDY_TRIES)):
            best = int(np.where(is_used, -np.inf, surrogate.acquisition(candidates, posterior.unexplained)).argmax())
            is_used[best] = True
            x = allowed(self._run.bits_of(candidates.codes[best]))
            if x is None:
                continue
            found.append(x)
            if len(found) == count:
                break
            posterior.observe(best)
        return found

    def _candidates(self, surrogate: Surrogate, rng: np.random.Generator, count: int) -> list[Predictions]:
        """Each step of a beam search on the acquisition value, from the best solutions and crossings of those."""
        measured = surrogate.process.rows
        ranked = measured[np.lexsort((-surrogate.process.fitted, self._memory.violations[surrogate.places]))]
        beam = _LEAST_BEAM + count // 2
        affordable = MOST_CELLS // self._run.variables // _BEAM_STEPS
        most = max(_CANDIDATES_A_CROSSING, min(_LEAST_CANDIDATES + _CANDIDATES_A_PROPOSAL * count, affordable))

        draws = rng.random((2, most // _CANDIDATES_A_CROSSING)) ** 2  # the square favours the better parents
        mothers, fathers = ranked[(min(len(ranked), _PARENTS_A_START * beam) * draws).astype(int)]
        neighbours = self._neighbours(rng, ranked[:beam], most)
        codes = np.vstack([neighbours, np.where(rng.random(mothers.shape) < 0.5, mothers, fathers)])
        if self._run.is_noisy:
            codes = np.vstack([codes, ranked[:beam]])
            excluded = set()
        else:
            excluded = {row.tobytes() for row in measured.astype(np.uint8)}

        steps = []
        for _ in range(_BEAM_STEPS):
            distinct = {row.tobytes(): i for i, row in enumerate(codes.astype(np.uint8))}
            codes = codes[[i for key, i in distinct.items() if key not in excluded]]
            if not len(codes):
                break
            excluded.update(distinct)
            predicted = surrogate.predict(codes)
            steps.append(predicted)
            best_first = np.argsort(-surrogate.acquisition(predicted, predicted.unexplained()), kind="stable")
            codes = self._neighbours(rng, codes[best_first[: max(2, beam // 2)]], most)
        return steps

    def _neighbours(self, rng: np.random.Generator, codes: Array, most: int) -> Array:
        """These solutions with one variable changed: in all ways, or in a sample of so many."""
        choices = self._run.choices
        changes = int((choices - 1).sum())  # of one solution
        first_change = np.cumsum(choices - 1) - (choices - 1)  # of each variable
        sample = rng.choice(len(codes) * changes, min(most, len(codes) * changes), replace=False)
        parent, change = np.divmod(sample, max(1, changes))
        v = np.searchsorted(first_change, change, "right") - 1
        neighbours = codes[parent]
        rows = np.arange(len(parent))
        neighbours[rows, v] = (neighbours[rows, v] + 1 + change - first_change[v]) % choices[v]
        return neighbours


class _Posterior:
    """The uncertainty of some candidates, as more and more of them count as measured."""

    def __init__(self, surrogate: Surrogate, candidates: Predictions, room: int) -> None:
        self.unexplained = candidates.unexplained()
        self._process = surrogate.process
        self._candidates = candidates
        self._cholesky_rows = np.empty((room, len(candidates.codes)))  # that the observations add to the process's
        self._observed = 0

    def observe(self, i: int) -> None:
        codes = self._candidates.codes
        whitened = self._candidates.whitened
        earlier = self._cholesky_rows[: self._observed]
        covariance = self._process.correlations(codes, codes[i : i + 1])[:, 0] - whitened @ whitened[i]
        covariance -= earlier[:, i] @ earlier
        row = covariance / np.sqrt(max(0, self.unexplained[i]) + self._process.noise)
        self._cholesky_rows[self._observed] = row
        self._observed += 1
        self.unexplained = self.unexplained - row**2
