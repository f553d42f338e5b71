"""The parts of `auto`, except annealing and the learned constraint, which have their own modules.

A part is a generator. After a turn of about one evaluation for each bit, it yields the share of the evaluations that it
asks for. A share of 1 is the usual.
"""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from gomea_bench.engine.rng import permute
from gomea_bench.methods.auto import plateaus
from gomea_bench.methods.auto.incumbent import Incumbent
from gomea_bench.methods.auto.mutation import mutate
from gomea_bench.methods.auto.noise import is_measurement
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

_PLATEAU_SHARE = 32  # while it improves; the share falls with each turn without a gain, and with each restart
_LEAST_PLATEAU_SHARE = 0.5
_PLATEAU_PATIENCE = 8  # turns without a gain before its first restart; doubled at each restart

_FIT_SHARE = 20  # at the start; it falls in proportion to the number of samples
_LEAST_FIT_SHARE = 0.25
_SAMPLE_GROWTH = 1.4  # the first fit has this many samples a bit, and each later one this many times as many
_EXTRA_SAMPLES = 10  # so that small problems get enough
_MOST_FIT_ENTRIES = MAX_ENTRIES // 10  # samples × bits
_MOST_UNEXPLAINED = 0.5  # a good fit leaves less than this share of the variance, apart from noise
_EXACT_FIT_RATIO = 10  # a fit is as good as exact if its mean weight is this many times its residuals
_SHORTFALL_DEVIATIONS = 2  # its optimum may be this many residual deviations worse than the best solution

_LEARNER_SHARES = {Outlook.GOOD: 400, Outlook.FAIR: 3, Outlook.POOR: 0.5}
_LEAST_LEARNER_SHARE = 0.5
_FULL_SHARES_FROM = 400  # bits; on fewer, local search gets far before a model pays, so the shares shrink
_MODEL_SEARCH_SHARE = 48  # while a finished model is searched again

_CGOMEA_FALLBACK_SHARE = 3.5  # once the learner has given up, since finding linkage is then up to CGOMEA


def climb(incumbent: Incumbent) -> bool:
    """Make one sweep of single flips. Returns whether it stopped early because nearly all flips were neutral."""
    run = incumbent.run
    x, fitness = incumbent.copy()
    with incumbent.turn_of("hill climbing"):
        _, has_plateaus = run.call(plateaus.sweep, run.rng, x, fitness, incumbent.flip_losses)
    return has_plateaus


def plateau_search(incumbent: Incumbent) -> Part:
    """For objectives in which few variables matter at a time. It restarts when it is stuck, or has been overtaken."""
    run = incumbent.run
    run.needs("auto.plateaus")
    patience = _PLATEAU_PATIENCE
    while True:
        x, fitness = incumbent.copy()
        flipped_fitness = np.full(run.size, np.nan)
        stalled_turns = 0
        while stalled_turns < patience and fitness >= run.best:
            before = fitness
            fitness = run.call(plateaus.cross_plateau, run.rng, x, fitness, flipped_fitness, incumbent.end_of_turn())
            stalled_turns = 0 if fitness > before else stalled_turns + 1
            yield max(_LEAST_PLATEAU_SHARE, _PLATEAU_SHARE * (_PLATEAU_PATIENCE / patience) ** 2 / (1 + stalled_turns))
        if stalled_turns >= patience:
            patience *= 2


def linear_fit(incumbent: Incumbent) -> Part:
    """For objectives that are roughly linear under their ruggedness or noise, which least squares averages away."""
    run = incumbent.run
    samples = Samples(run)
    wanted = int(_SAMPLE_GROWTH * run.size) + _EXTRA_SAMPLES
    last_optimum = np.empty(0, np.uint8)
    share = float(_FIT_SHARE)
    while wanted * run.size <= _MOST_FIT_ENTRIES and not run.alphabet:
        while len(samples) < wanted:
            samples.draw(min(2 * run.size + _EXTRA_SAMPLES, wanted - len(samples)))
            if len(samples) < wanted:
                yield share
        if incumbent.is_noisy:
            samples.keep(is_measurement(samples.values))
        degrees_of_freedom = len(samples) - run.size - 1
        if degrees_of_freedom <= 0 or not np.isfinite(samples.values).all() or not np.ptp(samples.values):
            return

        weights, residuals = samples.fit([(v,) for v in range(run.size)])
        variance = samples.values.var()
        unexplained = ((residuals**2).sum() / degrees_of_freedom - incumbent.noise**2) / variance
        optimum = (weights > 0).astype(np.uint8)
        _, best_fitness = incumbent.copy()
        shortfall = best_fitness - run.value(optimum)
        incumbent.challenge_with(optimum)

        # More samples are worth much while the fit is good, and while they still move its optimum.
        is_promising = (
            unexplained < _MOST_UNEXPLAINED
            and not np.array_equal(optimum, last_optimum)
            and residuals.std() > np.abs(weights).mean() / _EXACT_FIT_RATIO
            and (incumbent.is_noisy or shortfall < _SHORTFALL_DEVIATIONS * np.sqrt(max(0, unexplained) * variance))
        )
        share = max(_LEAST_FIT_SHARE, _FIT_SHARE * run.size / wanted if is_promising else 0)
        yield share
        wanted = int(_SAMPLE_GROWTH * wanted)
        last_optimum = optimum


def learned_model(incumbent: Incumbent, findings: Findings) -> Part:
    """For sums of small subfunctions, and hierarchies: the stages of `cgomea-model`."""
    run = incumbent.run
    for outlook in with_model(run, MAX_ORDER, findings):
        yield max(_LEAST_LEARNER_SHARE, _LEARNER_SHARES[outlook] * min(1, run.size / _FULL_SHARES_FROM))

    # A model that predicts all values may just be hard to solve, so it is searched again, each time for twice as long.
    patience = PATIENCE
    model = findings.model
    while model and findings.fallback == SEARCHED_OUT and not incumbent.is_noisy and not run.alphabet:
        patience *= 2
        yield 1 / patience  # its sweeps cost no evaluations, so it first waits for about as many evaluations
        for flips in maxima(run, model, polynomial_of(model), patience):
            if flips is not None:
                run.value(model.base ^ flips)
            yield _MODEL_SEARCH_SHARE


def mutation(incumbent: Incumbent) -> Part:
    """A (1+1) search that drifts over ties. It replaces annealing where remembered values cannot be trusted."""
    run = incumbent.run
    run.needs("auto.mutation")
    x, fitness = incumbent.copy()
    losses = incumbent.flip_losses
    tried_at = np.full(run.variables, np.nan)
    while True:
        if incumbent.is_noisy or fitness < run.best:
            x, fitness = incumbent.copy()
        shuffled = np.empty(run.variables, np.uint32)
        permute(run.rng, shuffled)
        by_loss = shuffled[np.argsort(losses[shuffled], kind="stable")]
        fitness = run.call(mutate, run.rng, x, fitness, losses, by_loss, tried_at, incumbent.end_of_turn())
        incumbent.challenge_with(x)
        yield 1


def cgomea(incumbent: Incumbent, findings: Findings) -> Part:
    """For linkage that the learner cannot state. Every other solution that joins its pyramid is from another part."""
    run = incumbent.run
    if run.size > MAX_TREE_SIZE:
        return
    run.needs(*UNITS)
    pyramid = pyramid_for(Operators(run, CGOMEA_P3))
    best_in_pyramid = -np.inf
    for takes_a_start in cycle((True, False)):
        if takes_a_start:
            if run.best > best_in_pyramid and not incumbent.is_noisy:
                best_in_pyramid = run.best
                incumbent.pass_to_cgomea(run.elitist, run.best)
            run.start_from(*incumbent.starts)
        best_before = run.best
        pyramid.iterate()
        if takes_a_start:
            incumbent.starts = run.take_starts()
        if run.best > best_before:
            best_in_pyramid = run.best
        yield _CGOMEA_FALLBACK_SHARE if findings.fallback else 1
