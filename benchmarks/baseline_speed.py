"""Each baseline's evaluations a second on onemax 1,000, over those of a plain NumPy loop of it. Target: 20."""

import sys
from collections.abc import Callable
from functools import partial
from itertools import count
from time import perf_counter

import numpy as np

import gomea_bench as gb

SIZE, EVALUATIONS, TARGET = 1000, 20_000, 20
Objective = Callable[[np.ndarray], float]
Rng = np.random.Generator


def mutated(x: np.ndarray, flips: int, rng: Rng) -> np.ndarray:
    y = x.copy()
    y[rng.integers(SIZE) if flips == 1 else rng.choice(SIZE, flips, replace=False)] ^= 1
    return y


def binomial(rate: float, rng: Rng) -> int:
    return next(k for _ in count() if (k := rng.binomial(SIZE, rate)))


def plus(name: str, f: Objective, rng: Rng) -> None:
    x, r, shrink = rng.integers(2, size=SIZE, dtype=np.uint8), 0.2 if name == "ea-lognormal" else 2.0, 1.0
    fitness, powers = f(x), np.cumsum(np.arange(1, SIZE // 2 + 1) ** -1.5)
    for turn in count():
        if name in ("ghc", "rls", "annealing"):
            x[v := turn % SIZE if name == "ghc" else rng.integers(SIZE)] ^= 1
            if (trial := f(x)) >= fitness or (name == "annealing" and rng.random() < np.exp((trial - fitness) * 9)):
                fitness = trial
            else:
                x[v] ^= 1
            continue
        brood = []
        for i in range(1 if name in ("ea", "fga") else 10):
            if name in ("ea-normalised", "ea-variance"):
                own = flips = max(1, round(rng.normal(r, (shrink * r * (1 - r / SIZE)) ** 0.5)))
            elif name == "ea-lognormal":
                own = min(0.5, max(1 / SIZE, 1 / (1 + (1 - r) / r * np.exp(0.22 * rng.normal()))))
                flips = binomial(own, rng)
            elif name == "fga":
                own = flips = 1 + int(powers.searchsorted(rng.random() * powers[-1]))
            else:
                own = (r / 2 if i < 5 else 2 * r) if name == "ea-two-rate" else 1
                flips = binomial(own / SIZE, rng)
            brood.append((f(y := mutated(x, flips, rng)), own, y))
        trial, own, y = max(brood, key=lambda each: each[0])
        x, fitness = (y, trial) if trial >= fitness else (x, fitness)
        if name == "ea-two-rate":
            own = max(r / 2, 2) if rng.random() < (0.75 if own < r else 0.25) else min(2 * r, SIZE / 4)
        shrink, r = shrink * 0.98 if name == "ea-variance" and own == r else 1.0, own


def ga_lambda(f: Objective, rng: Rng) -> None:
    x, size = rng.integers(2, size=SIZE, dtype=np.uint8), 1.0
    fitness = f(x)
    while True:
        flips = binomial(size / SIZE, rng)
        mutant = max((mutated(x, flips, rng) for _ in range(round(size))), key=f)
        brood = [np.where(rng.random(SIZE) < 1 / size, mutant, x) for _ in range(round(size))]
        trial, y = max(((f(y), y) for y in brood), key=lambda each: each[0])
        size = max(size / 1.5, 1) if trial > fitness else min(size * 1.5**0.25, SIZE)
        x, fitness = (y, trial) if trial >= fitness else (x, fitness)


def generational(name: str, f: Objective, rng: Rng) -> None:
    rows = rng.integers(2, size=(30 if name == "vga" else 50, SIZE), dtype=np.uint8)
    while True:
        fitness = np.array([f(row) for row in rows], float)
        if name == "umda":
            chances = rows[np.argsort(-fitness)[:25]].mean(axis=0).clip(1 / SIZE, 1 - 1 / SIZE)
            rows = (rng.random(rows.shape) < chances).view(np.uint8)
            continue
        rows = rows[rng.choice(30, 30, p=fitness / fitness.sum())]
        for i in 2 * np.flatnonzero(rng.random(15) < 0.37):
            cut = rng.integers(1, SIZE)
            rows[[i, i + 1], cut:] = rows[[i + 1, i], cut:]
        rows ^= rng.random(rows.shape) < 2 / SIZE


def random(f: Objective, rng: Rng) -> None:
    while True:
        f(rng.integers(2, size=SIZE, dtype=np.uint8))


_PLUS = ("ghc", "rls", "ea", "ea-10", "fga", "ea-two-rate", "ea-normalised", "ea-variance", "ea-lognormal", "annealing")
LOOPS: dict[str, Callable[[Objective, Rng], None]] = {
    **{name: partial(plus, name) for name in _PLUS},
    **{name: partial(generational, name) for name in ("vga", "umda")},
    "ga-lambda": ga_lambda,
    "random": random,
}


def numpy_seconds(name: str) -> float:
    calls, started = count(1), perf_counter()

    def onemax(x: np.ndarray) -> float:
        if next(calls) > EVALUATIONS:
            raise TimeoutError
        return int(x.sum())

    try:
        LOOPS[name](onemax, np.random.default_rng(0))
    except TimeoutError:
        return perf_counter() - started
    raise AssertionError


def main() -> int:
    problem, lowest = gb.problem("onemax", SIZE), np.inf
    for name in LOOPS:
        theirs = min(numpy_seconds(name) for _ in range(3))
        ours = min(gb.optimize(problem, name, target=SIZE + 1, max_evaluations=EVALUATIONS).seconds for _ in range(3))
        lowest = min(lowest, theirs / ours)
        print(
            f"{name:14} {1e9 * ours / EVALUATIONS:4.0f} ns an evaluation; NumPy takes {theirs / ours:5.1f} times that"
        )
    print("met" if lowest >= TARGET else "MISSED")
    return int(lowest < TARGET)


if __name__ == "__main__":
    sys.exit(main())
