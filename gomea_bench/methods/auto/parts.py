"""The parts of `auto`. Each yields, after a turn of about one sweep, the share that it asks for; 1 is the usual."""

from collections.abc import Iterator

import numpy as np

from gomea_bench.engine.rng import permute
from gomea_bench.engine.run import Run
from gomea_bench.engine.symbols import random_solution
from gomea_bench.methods.auto import plateaus
from gomea_bench.methods.auto.annealing import anneal
from gomea_bench.methods.auto.incumbent import Incumbent, usable
from gomea_bench.methods.auto.walk import new_walk, note_change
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
T = dict(
    good=48,
    fair=3,
    poor=0.5,
    sa=4,
    cg=2,
    cgf=4,
    hot=0.8,
    hotter=2.5,
    cold=0.2,
    first=4,
    grow=1.4,
    q=0.3,
    greedy=1,
    restart=0.0,
    feed=1,
    reward=6,
    memory=6,
    lead=1,
    cglead=0,
    lin=32,
    decay=1e9,
    cgspeed=0,
    idle=1,
    patience=3,
    mlead=0,
    big=1,
    llead=0,
)


class _S:
    def __getitem__(self, o):
        return T[o.name.lower()]


_SHARES = _S()


def _turn_ends(run: Run) -> int:
    return run.evaluations + max(run.size, 30)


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
            before, fitness = fitness, run.call(plateaus.cross, run.rng, x, fitness, falls, _turn_ends(run))
            stalled = 0 if fitness > before else stalled + 1
            yield max(0.5, 32 * (8 / patience) ** 2 / (1 + stalled))
        patience *= 2 if stalled >= patience else 1


def linear_fit(best: Incumbent) -> Part:
    """For objectives that are roughly linear under their ruggedness or noise: average that away."""
    run, samples = best.run, Samples(best.run)
    wanted, last, share = int(1.4 * run.size) + 10, np.empty(0, np.uint8), T["lin"]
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
    spent, before = 0, run.evaluations
    for outlook in with_model(run, MAX_ORDER, findings):
        spent += run.evaluations - before
        yield max(T["poor"], _SHARES[outlook] * min(1, run.size / T["big"])) / (1 + spent / run.size / T["decay"])
        before = run.evaluations
    while (model := findings.model) and findings.fallback == SEARCHED_OUT and not best.is_noisy and not run.alphabet:
        patience *= 2
        yield 1 / patience  # its sweeps cost no evaluations, so it waits for about as many of those
        for flips in maxima(run, model, polynomial_of(model), patience):
            if flips is not None:
                run.value(model.base ^ flips)
            yield _SHARES[Outlook.GOOD]


def annealing(best: Incumbent) -> Part:
    """Rounds that grow, each from the best solution and at a heat of its own. CGOMEA gets what they find."""
    run, (x, fitness) = best.run, best.copy()
    walk, length, rng = new_walk(x, run.choices), T["greedy"] * run.variables, np.random.default_rng(int(run.rng[0]))
    if best.losses.any() and not run.alphabet:
        walk.losses[walk.firsts[:-1] + 1 - x, 0] = walk.least[:] = best.losses
    hot, spent, gained_at, owner = 0.0, 0, 0, np.repeat(np.arange(run.variables), run.choices)
    while not best.is_noisy:
        start, fitness = best.copy()
        for v in np.flatnonzero(start != x) // run.ev.width:
            note_change(walk, v)
        x[:] = start
        if hot and rng.random() < T["restart"]:
            random_solution(run.ev, run.rng, x)
            fitness = run.value(x)
        top, top_fitness, steps = x.copy(), -np.inf, 8 if hot else 1
        for step in range(steps):
            losses = walk.least[(walk.least > 0) & (walk.least < 1e24)]
            scale = np.quantile(losses, T["q"]) if len(losses) and step < steps - 1 else 0.0
            heat, until = (
                scale and scale * hot * (T["cold"] / hot) ** (step / (steps - 2)),
                run.evaluations + max(1, int(length / steps)),
            )
            if step == steps // 2:
                top_fitness = -np.inf
            while run.evaluations < until:
                before, known = run.evaluations, run.best
                fitness, top_fitness = run.call(
                    anneal, run.rng, walk, owner, fitness, heat, min(until, _turn_ends(run)), top, top_fitness
                )
                spent += run.evaluations - before
                gained_at = spent if run.best > known else gained_at
                yield T["sa"] if spent < T["patience"] * gained_at else T["idle"]
                if run.evaluations == before:
                    break
        if T["feed"] and -np.inf < top_fitness < run.best:
            best.starts = np.vstack([best.starts[0][-3:], top]), np.append(best.starts[1][-3:], top_fitness)
        length = length * T["grow"] if hot else T["first"] * run.variables
        hot = T["hot"] * T["hotter"] ** rng.uniform(-0.5, 1)


def mutation(best: Incumbent) -> Part:
    """A (1+1) search from the best solution, drifting over ties. It takes over where values cannot be remembered."""
    if not best.run.is_repaired:
        yield from annealing(best)
    best.run.needs("auto.mutation")
    run, (x, fitness), tried = best.run, best.copy(), np.full(best.run.variables, np.nan)
    while True:
        if best.is_noisy or fitness < run.best:
            x, fitness = best.copy()
        permute(run.rng, order := np.empty(run.variables, np.uint32))
        order = order[np.argsort(best.losses[order], kind="stable")]
        fitness = run.call(mutate, run.rng, x, fitness, best.losses, order, tried, _turn_ends(run))
        best.propose(x)
        yield 1


def cgomea(best: Incumbent, findings: Findings) -> Part:
    """It asks for more once the learner has given up, since linkage is then up to it."""
    if best.run.size <= MAX_TREE_SIZE:
        best.run.needs(*UNITS)
        pyramid = pyramid_for(Operators(best.run, CGOMEA_P3))
        run, known, turn = best.run, -np.inf, 0
        while True:
            turn += 1
            if (
                run.best > known and not best.is_noisy and turn > T["cgspeed"] and turn % 2
            ):  # what the others have found joins it
                best.starts, known = (
                    (np.vstack([best.starts[0], run.elitist]), np.append(best.starts[1], run.best)),
                    run.best,
                )
            if turn % 2:
                run.start_from(*best.starts)
            before = run.best
            pyramid.iterate()
            if turn % 2:
                best.starts = run.take_starts()
            known = run.best if run.best > before else known
            yield T["cgf"] if findings.fallback else T["cg"]
