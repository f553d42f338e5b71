"""Climb in a few directions, and then let three parts take turns: the learned models, variation, and MO-GOMEA.

As with one objective, the part that is furthest behind its share of the evaluations goes next. The models ask for a
large share while they work. The other two divide the rest by how often each has lately added to the front.
"""

from collections.abc import Collection, Iterator

import numpy as np

from gomea_bench.engine.fronts.archive import NEWS
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.methods.auto.fronts.models import Models
from gomea_bench.methods.auto.fronts.variation import CLIMB, Guess, new_guess, vary
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.gomea.pyramid import MAX_TREE_SIZE
from gomea_bench.methods.mo_gomea import MO_GOMEA, UNITS
from gomea_bench.methods.mo_gomea.search import Multistart
from gomea_bench.methods.settings import Settings

_OPENING, _TURN = 3, 100  # sweeps; evaluations
_MIXING_FROM, _MEMORY, _LEAST_SHARE = 2000, 2000, 0.15
_MOST_FITTED = 2000  # rows of a history, and values of all variables


def _learn_history(run: FrontRun, guess: Guess) -> None:
    """A ridge regression says what each value is worth."""
    if run.memory is None or guess.known.size > _MOST_FITTED:
        return
    used = np.flatnonzero(np.isfinite(run.memory.vectors).all(axis=1))[-_MOST_FITTED:]
    if len(used) > run.variables / 2:
        design = np.eye(guess.known.shape[1])[run.codes_of(run.memory.rows[used])].reshape(len(used), -1)
        counts, design, ys = design.sum(axis=0), design - design.mean(axis=0), run.memory.vectors[used]
        worth = np.linalg.solve(design.T @ design + 0.1 * np.eye(len(counts)), design.T @ (ys - ys.mean(axis=0)))
        guess.worth[:], guess.known[:] = worth.reshape(guess.worth.shape), counts.reshape(guess.known.shape)
        guess.scale[0], guess.scale[2] = np.ptp(guess.worth, axis=1).mean(axis=0), run.variables


def _variation(run: FrontRun, guess: Guess) -> Iterator[None]:
    while True:
        run.call(vary, run.front, run.rng, guess, _TURN, -1)
        yield


def _mixing(run: FrontRun) -> Iterator[None]:
    """Half of each new population comes from the archive."""
    run.needs(*UNITS)
    yield from Multistart(run, MO_GOMEA.changed({"mutation": "weak", "stop_populations": True}), 1, 0.5).steps()


def search(run: FrontRun, _: Settings, findings: Findings, without: Collection[str] = ()) -> str:
    """`without` names parts to leave out, to measure their worth."""
    guess = new_guess(run)
    _learn_history(run, guess)
    run.new_solutions(1)
    opening = _OPENING * int((run.choices - 1).sum())
    for done in range(0, opening, _TURN):
        run.call(vary, run.front, run.rng, guess, min(_TURN, opening - done), CLIMB)
    scales = np.where(guess.scale[0] > 0, guess.scale[0], 1)
    parts: dict[str, Iterator[float | None]] = {"variation": _variation(run, guess)}
    if not run.is_repaired:  # or a probe's values would be another solution's
        parts["models"] = Models(run, scales, findings).turns()
    if run.size <= MAX_TREE_SIZE:
        parts["mixing"] = _mixing(run)
    parts = {name: part for name, part in parts.items() if name not in without}
    clocks = {name: {"variation": _TURN / 8, "mixing": _MIXING_FROM}.get(name, 0.0) for name in parts}
    rates = dict.fromkeys(parts.keys() - {"models"}, 1e-9)
    while True:
        name = min(clocks, key=clocks.__getitem__)
        before, news = run.evaluations, run.archive.state[NEWS]
        share, spent = next(parts[name], 0), max(1, run.evaluations - before)
        if share is None:
            rates[name] += (1 - np.exp(-spent / _MEMORY)) * ((run.archive.state[NEWS] - news) / spent - rates[name])
            share = _LEAST_SHARE + (1 - 2 * _LEAST_SHARE) * rates[name] / (sum(rates.values()) + 1e-300)
        if share:
            clocks[name] += spent / share if share > 0 else -share
        else:
            del clocks[name]
