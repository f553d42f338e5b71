"""The parts of `auto`. Each yields, after a turn of about one sweep, the share that it asks for; 1 is the usual."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from gomea_bench.engine.rng import permute
from gomea_bench.methods.auto import plateaus
from gomea_bench.methods.auto.incumbent import Incumbent, usable
from gomea_bench.methods.auto.weak_flips import mutate
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.gomea import CGOMEA_P3, UNITS
from gomea_bench.methods.gomea.fused import pyramid_for
from gomea_bench.methods.gomea.operators import Operators
from gomea_bench.methods.gomea.pyramid import MAX_TREE_SIZE
from gomea_bench.methods.model.learner.model import MAX_ORDER
from gomea_bench.methods.model.maxima import maxima, polynomial_of
from gomea_bench.methods.model.regression import MAX_ENTRIES, Samples
from gomea_bench.methods.model.stages import PATIENCE, SEARCHED_OUT, Outlook, with_model

Part = Iterator[float]
# The learner's shares, in full from _LARGE variables on. On fewer, local search gets far before a model pays.
_SHARES, _LEAST_SHARE, _LARGE = {Outlook.GOOD: 400, Outlook.FAIR: 3, Outlook.POOR: 0.5}, 0.5, 400
_SEARCH_SHARE = 48


def climb(best: Incumbent) -> bool:
    """One sweep of single flips. Returns whether it stopped because nearly all are neutral."""
    run, (x, fitness) = best.run, best.copy()
    with best.crediting("hill climbing"):
        flat = run.call(plateaus.sweep, run.rng, x, fitness, best.losses)[1]
    return flat


def plateau_search(best: Incumbent) -> Part:
    """For objectives in which few variables matter at a time. It starts afresh when it has been stuck for long."""
    run, patience = best.run, 8
    run.needs("auto.plateaus")
    while True:
        (x, fitness), falls, stalled = best.copy(), np.full(run.size, np.nan), 0
        while stalled < patience and fitness >= run.best:
            before, fitness = fitness, run.call(plateaus.cross, run.rng, x, fitness, falls, best.turn_ends())
            stalled = 0 if fitness > before else stalled + 1
            yield max(0.5, 32 * (8 / patience) ** 2 / (1 + stalled))
        patience *= 2 if stalled >= patience else 1


def linear_fit(best: Incumbent) -> Part:
    """For objectives that are roughly linear under their ruggedness or noise: average that away."""
    run, samples = best.run, Samples(best.run)
    wanted, last, share = int(1.4 * run.size) + 10, np.empty(0, np.uint8), 20.0
    while wanted * run.size <= MAX_ENTRIES // 10 and not run.alphabet:
        while len(samples) < wanted:
            samples.draw(min(2 * run.size + 10, wanted - len(samples)))
            if len(samples) < wanted:
                yield share
        if best.is_noisy:
            samples.keep(usable(samples.values))
        if len(samples) <= run.size + 1 or not np.isfinite(samples.values).all() or not np.ptp(samples.values):
            return
        weights, residuals = samples.fit([(v,) for v in range(run.size)])
        unexplained = ((residuals**2).sum() / (len(samples) - run.size - 1) - best.noise**2) / samples.values.var()
        shortfall = best.copy()[1] - run.value(x := (weights > 0).astype(np.uint8))
        best.propose(x)
        # More samples are worth much while the fit is good, and they still change its mind.
        promising = unexplained < 0.5 and not np.array_equal(x, last) and residuals.std() > np.abs(weights).mean() / 10
        promising &= best.is_noisy or shortfall < 2 * np.sqrt(max(0, unexplained) * samples.values.var())
        yield (share := max(0.25, 20 * run.size / wanted * promising))
        wanted, last = int(1.4 * wanted), x


def learned_model(best: Incumbent, findings: Findings) -> Part:
    """A model that predicts all values may just be hard to solve, so it is searched again, ever longer."""
    run, patience = best.run, PATIENCE
    for outlook in with_model(run, MAX_ORDER, findings):
        yield max(_LEAST_SHARE, _SHARES[outlook] * min(1, run.size / _LARGE))
    while (model := findings.model) and findings.fallback == SEARCHED_OUT and not best.is_noisy and not run.alphabet:
        patience *= 2
        yield 1 / patience  # its sweeps cost no evaluations, so it waits for about as many of those
        for flips in maxima(run, model, polynomial_of(model), patience):
            if flips is not None:
                run.value(model.base ^ flips)
            yield _SEARCH_SHARE


def mutation(best: Incumbent) -> Part:
    """A (1+1) search from the best solution, drifting over ties. It takes over where values cannot be remembered."""
    best.run.needs("auto.mutation")
    run, (x, fitness), tried = best.run, best.copy(), np.full(best.run.variables, np.nan)
    while True:
        if best.is_noisy or fitness < run.best:
            x, fitness = best.copy()
        permute(run.rng, order := np.empty(run.variables, np.uint32))
        order = order[np.argsort(best.losses[order], kind="stable")]
        fitness = run.call(mutate, run.rng, x, fitness, best.losses, order, tried, best.turn_ends())
        best.propose(x)
        yield 1


def cgomea(best: Incumbent, findings: Findings) -> Part:
    """It asks for more once the learner has given up, since linkage is then up to it."""
    if best.run.size <= MAX_TREE_SIZE:
        best.run.needs(*UNITS)
        pyramid = pyramid_for(Operators(best.run, CGOMEA_P3))
        run, known = best.run, -np.inf
        for is_fed in cycle((True, False)):  # every other solution that joins it is one that the others have found
            if is_fed:
                if run.best > known and not best.is_noisy:
                    best.pass_on(run.elitist, known := run.best)
                run.start_from(*best.starts)
            before = run.best
            pyramid.iterate()
            if is_fed:
                best.starts = run.take_starts()
            known = run.best if run.best > before else known
            yield 3.5 if findings.fallback else 1
