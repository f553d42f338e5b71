"""Local search with dynamic clause weights, after SATLike (Lei and Cai, 2018) and NuWLS (Chu, Cai and Luo, 2023).

Where no flip gains, the broken hard clauses get heavier. The soft ones get heavier while the cost is no lower than the
best: each broken one by itself up to a cap, or all together by one factor.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, random_bits, uniform
from gomea_bench.methods.graybox.clauses.formula import Formula, liked_values, propagate
from gomea_bench.methods.graybox.team import Team, Turn

_GOOD, _HARD, _SOFT, _STEP, _TRAIL, _BEST_HARD = range(6)
_COST, _FACTOR, _BEST_COST = range(3)
_SAMPLES, _RANDOM, _ROUNDING = 50, 0.002, 1e-9


class Rule(NamedTuple):
    hard_step: float  # in mean soft weights
    cap: float  # of a soft clause, in its own weights; 0 raises them together
    growth: float


_RULES = (
    Rule(1.0, 0.0, 1.0007),
    Rule(1.0, 50.0, 1.0),
    Rule(10.0, 0.0, 1.001),
    Rule(0.1, 0.0, 1.0),
    Rule(0.05, 2.0, 1.0),
)


class State(NamedTuple):
    x: Array
    best: Array
    trail: Array  # the variables flipped since the best
    true: Array  # [clause]: its true literals, and the XOR of their variables
    dynamic: Array  # [clause]: its weight
    scores: Array  # [variable]: the weight that its flip gains, of hard clauses and of soft ones
    good: Array  # the variables that may gain, and whether each is listed
    listed: Array
    broken: Array  # the hard ones from 0, and the soft ones from n_hard
    place: Array
    flipped_at: Array
    counts: Array
    reals: Array


@inline
def _score(s: State, v: int) -> float:
    return s.scores[v, 0] + s.reals[_FACTOR] * s.scores[v, 1]


@inline
def _raise(s: State, v: int, kind: int, amount: float) -> None:
    s.scores[v, kind] += amount
    if not s.listed[v] and _score(s, v) > _ROUNDING:
        s.listed[v], s.good[s.counts[_GOOD]] = 1, v
        s.counts[_GOOD] += 1


@inline
def _break(f: Formula, s: State, c: int, kind: int) -> None:
    s.place[c] = place = kind * f.n_hard + s.counts[_HARD + kind]
    s.broken[place] = c
    s.counts[_HARD + kind] += 1
    s.reals[_COST] += kind * f.weights[c]
    for i in range(np.uint64(f.starts[c]), np.uint64(f.starts[c + 1])):
        _raise(s, f.literals[i] >> np.uint32(1), kind, s.dynamic[c])


@kernel
def _flip(f: Formula, s: State, v: int) -> int:
    """Returns its work."""
    s.x[v] ^= 1
    made, lost, work = 2 * v + 1 - s.x[v], 2 * v + s.x[v], 0
    for j in range(np.uint64(f.use_starts[made]), np.uint64(f.use_starts[made + 1])):
        c = f.uses[j]
        kind, true = np.uint64(c >= f.n_hard), s.true[c, 0]
        if true == 0:
            for i in range(np.uint64(f.starts[c]), np.uint64(f.starts[c + 1])):
                s.scores[f.literals[i] >> np.uint32(1), kind] -= s.dynamic[c]
            s.scores[v, kind] -= s.dynamic[c]
            s.counts[_HARD + np.int64(kind)] -= 1
            last = s.broken[np.int64(kind) * f.n_hard + s.counts[_HARD + np.int64(kind)]]
            s.broken[s.place[c]], s.place[last] = last, s.place[c]
            s.reals[_COST] -= kind * f.weights[c]
            work += f.starts[c + 1] - f.starts[c]
        elif true == 1:
            _raise(s, s.true[c, 1], kind, s.dynamic[c])
        s.true[c, 0], s.true[c, 1] = true + 1, s.true[c, 1] ^ v
    for j in range(np.uint64(f.use_starts[lost]), np.uint64(f.use_starts[lost + 1])):
        c = f.uses[j]
        kind, true = np.uint64(c >= f.n_hard), s.true[c, 0] - 1
        s.true[c, 0], s.true[c, 1] = true, s.true[c, 1] ^ v
        if true == 0:
            s.scores[v, kind] += s.dynamic[c]
            _break(f, s, c, np.int64(kind))
            work += f.starts[c + 1] - f.starts[c]
        elif true == 1:
            s.scores[s.true[c, 1], kind] -= s.dynamic[c]
    return work + f.use_starts[2 * v + 2] - f.use_starts[2 * v]


@kernel
def restart(f: Formula, s: State) -> None:
    """From x and the dynamic weights."""
    s.counts[_GOOD] = s.counts[_HARD] = s.counts[_SOFT] = s.reals[_COST] = 0
    s.counts[_TRAIL] = len(s.x) + 1
    for v in range(len(s.x)):
        s.scores[v, 0] = s.scores[v, 1] = s.listed[v] = 0
    for c in range(len(f.weights)):
        true = holders = np.int64(0)
        for literal in f.literals[f.starts[c] : f.starts[c + 1]]:
            if s.x[literal >> 1] != literal & 1:
                true, holders = true + 1, holders ^ np.int64(literal >> 1)
        s.true[c, 0], s.true[c, 1] = true, holders
        if true == 0:
            _break(f, s, c, np.int64(c >= f.n_hard))
        elif true == 1:
            s.scores[holders, np.int64(c >= f.n_hard)] -= s.dynamic[c]


@inline
def _is_better(s: State, v: int, than: int) -> bool:
    if than < 0:
        return True
    a, b = _score(s, v), _score(s, than)
    return a > b + _ROUNDING or (a >= b - _ROUNDING and s.flipped_at[v] < s.flipped_at[than])


@kernel
def _reweigh(f: Formula, s: State, rule: Rule, unit: float) -> int:
    """Returns its work."""
    work = 0
    costs_too_much = s.counts[_BEST_HARD] == 0 and s.reals[_COST] >= s.reals[_BEST_COST]
    soft = s.counts[_SOFT] * (costs_too_much and (not rule.cap or not s.counts[_HARD]))
    if soft and not rule.cap:
        s.reals[_FACTOR] = rule.growth * (s.reals[_FACTOR] + 1)
    for j in range(s.counts[_HARD] + soft):
        kind = np.int64(j >= s.counts[_HARD])
        c = s.broken[j + kind * (f.n_hard - s.counts[_HARD])]
        step = f.weights[c] * unit * (s.dynamic[c] < rule.cap * f.weights[c] * unit) if kind else rule.hard_step
        s.dynamic[c] += step
        for i in range(np.uint64(f.starts[c]), np.uint64(f.starts[c + 1] if step or not rule.cap else 0)):
            _raise(s, f.literals[i] >> np.uint32(1), kind, step)
        work += f.starts[c + 1] - f.starts[c]
    return work


@kernel
def walk(rng: Array, f: Formula, s: State, rule: Rule, unit: float, work: int) -> bool:
    """Returns whether `best` has improved. `unit` is 1 over the mean soft weight."""
    counts, improved, n = s.counts, False, len(s.x)
    while work > 0:
        if counts[_HARD] < counts[_BEST_HARD] or (
            counts[_HARD] == counts[_BEST_HARD] and s.reals[_COST] < s.reals[_BEST_COST]
        ):
            for i in range(min(n, counts[_TRAIL])):
                u = i if counts[_TRAIL] > n else np.int64(s.trail[i])
                s.best[u] = s.x[u]
            counts[_BEST_HARD], s.reals[_BEST_COST], counts[_TRAIL] = counts[_HARD], s.reals[_COST] * (1 - 1e-13), 0
            improved = True
        if not counts[_HARD] + counts[_SOFT]:
            break
        v, i, sampled = np.int64(-1), 0, counts[_GOOD] > _SAMPLES
        while counts[_GOOD] and i < (_SAMPLES if sampled else counts[_GOOD]):
            place = below(rng, counts[_GOOD]) if sampled else i
            u = np.int64(s.good[place])
            if _score(s, u) > _ROUNDING:
                v, i = u if _is_better(s, u, v) else v, i + 1
            else:
                counts[_GOOD] -= 1
                s.listed[u], s.good[place] = 0, s.good[counts[_GOOD]]
        if v < 0:
            work -= _reweigh(f, s, rule, unit)
            c = s.broken[below(rng, counts[_HARD]) if counts[_HARD] else f.n_hard + below(rng, counts[_SOFT])]
            for literal in f.literals[f.starts[c] : f.starts[c + 1]]:
                v = np.int64(literal >> 1) if _is_better(s, np.int64(literal >> 1), v) else v
            if uniform(rng) < _RANDOM:
                v = np.int64(f.literals[f.starts[c] + below(rng, f.starts[c + 1] - f.starts[c])] >> 1)
        work -= _flip(f, s, v) + i + 10
        _raise(s, v, 0, 0.0)
        counts[_STEP] += 1
        s.flipped_at[v], s.trail[min(n, counts[_TRAIL])] = counts[_STEP], v
        counts[_TRAIL] += 1
        if s.reals[_FACTOR] > 1e6:  # all weights decay, before their sums lose their precision
            for hard in range(f.n_hard):
                s.dynamic[hard] = 1 + s.dynamic[hard] * 1e-3
            s.reals[_FACTOR] *= 1e-3
            restart(f, s)
            work -= len(f.literals)
    return improved


def _new_state(f: Formula, size: int) -> State:
    m, bits, numbers = len(f.weights), lambda: np.zeros(size, np.uint8), lambda count: np.zeros(count, np.uint32)
    counts, reals = np.array([0, 0, 0, 0, 0, m + 1]), np.array([0, 1, np.inf])
    parts = np.zeros((m, 2), np.uint32), np.ones(m), np.zeros((size, 2)), numbers(size), bits(), numbers(m), numbers(m)
    return State(bits(), bits(), numbers(size + 1), *parts, np.zeros(size, np.int64), counts, reals)


def weighting(f: Formula, size: int, team: Team) -> Iterator[Turn]:
    """Rounds that last while they improve. Every other one has the rule that improved last."""
    s, liked, rng = _new_state(f, size), liked_values(f, size), team.rng
    patience, winner = 300.0 * len(f.literals) + 1e6, None
    for number in count():
        # No better solution breaks a clause that outweighs the best cost, and its weight would drown the others.
        if not s.counts[_BEST_HARD] and f.weights[f.n_hard :].max(initial=0) > 1000 * (cost := s.reals[_BEST_COST]) > 0:
            f = f._replace(weights=np.append(f.weights[: f.n_hard], f.weights[f.n_hard :].clip(max=2 * cost)))
        unit = 1 / f.weights[f.n_hard :].mean() if f.n_hard < len(f.weights) else 1.0
        rule = winner if winner and number % 2 else _RULES[(number // 2 + team.member) % len(_RULES)]
        random_bits(rng, s.x)
        if number and team.best is not None and below(rng, 2):
            s.x[:] = team.best
        else:
            s.x[:] = np.where(liked, liked > 0, s.x * below(rng, 2))
            propagate(rng, f, s.x)
        s.dynamic[: f.n_hard], s.dynamic[f.n_hard :] = max(1.0, rule.hard_step), f.weights[f.n_hard :] * unit
        s.reals[_FACTOR] = 1
        restart(f, s)
        idle = 0.0
        while idle < patience:
            steps, work = s.counts[_STEP], team.work // 4
            improved = walk(rng, f, s, rule, unit, work)
            idle, winner = (0, rule) if improved else (idle + work, winner)
            yield Turn(
                4 * work,
                (s.counts[_STEP] - steps) / size,
                s.best if improved else None,
                not s.counts[_BEST_HARD] and not s.reals[_BEST_COST],
            )
        patience *= 1.15
