"""The preset `graybox`: choose searches by the structure of the sum, and let them take turns.

A sweep over the variables counts as one evaluation. Threads work in step, so that a seed still fixes the run.
"""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.run import Run
from gomea_bench.engine.sums.subfunctions import Subfunctions
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.graybox.clauses import solving
from gomea_bench.methods.graybox.clauses.focused import focused
from gomea_bench.methods.graybox.clauses.formula import Formula, formula_of
from gomea_bench.methods.graybox.clauses.weighting import weighting
from gomea_bench.methods.graybox.quadratic.annealing import annealing
from gomea_bench.methods.graybox.quadratic.form import Form, form_of, is_dense, terms_of_cut, terms_of_pairs
from gomea_bench.methods.graybox.quadratic.groups import find_groups
from gomea_bench.methods.graybox.quadratic.tabu import tabu
from gomea_bench.methods.graybox.rounds import improve
from gomea_bench.methods.graybox.team import Team, Turn
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.objectives import Graph
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import subfunctions_of

_TABU_UP_TO, _GROUPS_UP_TO, _WIDE, _WORK_IN_STEP = 3000, 50_000, 30, 4e7
_BY_SAT, _MIXING = "a SAT solver", "elimination or annealing"
# A name, how to start it, its share, and whether one thread is enough.
Choice = tuple[str, Callable[[Team], Iterator[Turn]], float, bool]


def search(run: Run, _: Settings, findings: Findings, problem: Problem) -> str:
    run.call(create_uniformly, run.rng, first := np.empty((1, run.size), np.uint8), np.empty(1))
    teams = [Team(new_rng(int(run.rng[0]) + i) if i else run.rng, i, 100 * run.size) for i in range(run.threads)]
    # Elimination goes first, since it may be all that is needed.
    for name, start, share, alone in sorted(
        _choose(run, problem, first[0], findings), key=lambda each: each[0] != _MIXING
    ):
        for team in teams[-1:] if alone else teams:
            team.add(name, start(team), share)
    owed = 0.0
    with ThreadPoolExecutor(run.threads) if run.threads > 1 else contextlib.nullcontext() as pool:
        while True:
            reports = pool.map(_turns, teams) if pool else [[teams[0].take_turn()]]
            for team, turns in zip(teams, list(reports), strict=True):
                for name, turn in turns:
                    owed, before = owed + turn.sweeps, run.best
                    try:
                        if (x := turn.found) is not None:
                            run.value(run.alphabet.encode(run.alphabet.decode(x)) if run.alphabet else x)
                    finally:
                        if run.best > before:
                            findings.maker = name
                    if run.best > before:
                        team.credit(name)
                        for each in teams:
                            each.best = run.elitist.copy()
                    if turn.is_proven:
                        findings.proven = True
                        return "converged"
                    run.charge(int(owed))
                    owed %= 1


def _turns(team: Team) -> list[tuple[str, Turn]]:
    turns, work = list[tuple[str, Turn]](), 0.0
    while work < min(_WORK_IN_STEP, 10 * team.work) and not (turns and turns[-1][1].is_proven):
        name, turn = team.take_turn()
        turns.append((name, turn if turn.found is None else turn._replace(found=turn.found.copy())))
        work += turn.work + 10_000
    return turns


def _choose(run: Run, problem: Problem, first: Array, findings: Findings) -> Iterator[Choice]:
    graph, size = problem.objective, run.size
    # A dense matrix has no use for subfunctions, and making them would take long.
    if (
        isinstance(graph, Graph)
        and is_dense(size, len(graph.weights))
        and not problem.scramble
        and not graph.exact_tables()
    ):
        linear, ends, weights = terms_of_cut(size, *graph.as_cut()[1:3])
        run.check()
        sign = -1 if problem.minimize else 1
        yield from _for_pairs(run, (sign * linear, ends, sign * weights), findings)
        return
    s = subfunctions_of(problem)
    run.check()
    widths, share = np.diff(s.starts), 1.0
    if not run.alphabet and widths.max(initial=0) > 0 and s.values.size:
        run.needs("graybox.clauses")
        if formula := formula_of(s, size):
            share = 0.3 if formula.n_hard else 1.0
            yield from _for_clauses(run, formula, findings)
            if (widths**2).sum() > _WIDE * widths.sum():  # each flip would visit all literals of its clauses
                return
        if widths.max() <= 2 and size <= _GROUPS_UP_TO:
            yield from _for_pairs(run, terms_of_pairs(s, size), findings)
            share *= 4
    if run.threads > 1:
        run.needs("graybox.rounds")
    yield _MIXING, lambda team: _rounds(run, s, first.copy(), team), share, False


def _for_clauses(run: Run, f: Formula, findings: Findings) -> Iterator[Choice]:
    size, is_plain = run.size, f.n_hard == len(f.weights)
    yield "clause weighting", partial(weighting, f, size), 1.0, False
    if is_plain:
        yield "the focused walk", partial(focused, f, size), 4.0, False
    if f.n_hard and len(f.literals) <= solving.MOST_LITERALS:
        if not solving.is_installed():
            findings.notes["sat"] = (
                'A SAT solver would help with the hard clauses: pip install ".[sat]", or python-sat.'
            )
            return
        findings.notes["sat"] = "The SAT solver of python-sat took part."
        yield (
            f"{_BY_SAT}, near the best solution",
            partial(solving.neighbourhoods, f, size),
            0.3 if is_plain else 1.0,
            True,
        )
        if not is_plain:
            yield f"{_BY_SAT}, by cores", partial(solving.cores, f, size), 1.5, True


def _for_pairs(run: Run, terms: tuple[Array, Array, Array], findings: Findings) -> Iterator[Choice]:
    run.needs("graybox.pairs")
    q: Form = form_of(*terms)
    run.check()
    if groups := find_groups(q, run.check):
        findings.notes["groups"] = f"Penalties keep the counts of {len(groups.starts) - 1:,} groups of variables."
        yield "swaps within groups", partial(annealing, q, groups), 8.0, False
    if len(q.matrix):
        yield "annealing", partial(annealing, q, None), 2.0, False
    if run.size <= _TABU_UP_TO:
        yield "tabu search", partial(tabu, q), 1.0 if len(q.matrix) or groups else 0.3, False


def _rounds(run: Run, s: Subfunctions, x: Array, team: Team) -> Iterator[Turn]:
    alone, each = run.threads == 1, 2 * len(x) + 0.5 * float((np.diff(s.starts) ** 2).sum())
    check, needs = (run.check, run.needs) if alone else (lambda: None, id)
    for sweeps, gained in improve(s, x, team.rng, check, run.alphabet is not None, needs, lambda: team.best):
        yield Turn(sweeps * each, sweeps, x if gained else None)
    yield Turn(0, 0, None, True)
