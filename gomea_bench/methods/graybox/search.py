"""The preset `graybox`: let the searches that suit the sum take turns, in one thread or several.

A sweep over the variables counts as one evaluation. Threads work in step, so that a seed still fixes the run.
"""

import contextlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.graybox.choice import GENERAL_SEARCH, choose_searches
from gomea_bench.methods.graybox.portfolio import Portfolio, Turn
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.problem import Problem

_FIRST_TURN_WORK = 100  # for each bit
_TURNS_IN_STEP = 10  # threads meet after the work of this many turns,
_MOST_WORK_IN_STEP = 4e7  # or after this much
_TURN_OVERHEAD = 10_000  # the work that Python adds to a turn


def search(run: Run, _: Settings, findings: Findings, problem: Problem) -> str:
    """Search until the run ends, or the best solution is proven optimal."""
    portfolios = _new_portfolios(run, problem, findings)
    uncharged_sweeps = 0.0
    with ThreadPoolExecutor(run.threads) if run.threads > 1 else contextlib.nullcontext() as pool:
        while True:
            reports = list(pool.map(_take_turns, portfolios)) if pool else [[portfolios[0].take_turn()]]
            for portfolio, turns in zip(portfolios, reports, strict=True):
                for name, turn in turns:
                    if turn.found is not None and _improves_best(run, turn.found, name, findings):
                        portfolio.credit(name)
                        for each in portfolios:
                            each.best = run.elitist.copy()
                    if turn.is_proven:
                        findings.proven = True
                        return "converged"
                    uncharged_sweeps += turn.sweeps
                    run.charge(int(uncharged_sweeps))
                    uncharged_sweeps %= 1


def _new_portfolios(run: Run, problem: Problem, findings: Findings) -> list[Portfolio]:
    """One for each thread."""
    first = np.empty((1, run.size), np.uint8)
    run.call(create_uniformly, run.rng, first, np.empty(1))
    portfolios = [
        Portfolio(new_rng(int(run.rng[0]) + thread) if thread else run.rng, thread, _FIRST_TURN_WORK * run.size)
        for thread in range(run.threads)
    ]
    choices = choose_searches(run, problem, first[0], findings)
    # The general search goes first, since its exact elimination may be all that is needed.
    for choice in sorted(choices, key=lambda each: each.name != GENERAL_SEARCH):
        for portfolio in portfolios[-1:] if choice.in_one_thread else portfolios:
            portfolio.add(choice.name, choice.start(portfolio), choice.share)
    return portfolios


def _take_turns(portfolio: Portfolio) -> Iterable[tuple[str, Turn]]:
    """What one thread does until all meet again."""
    turns = []
    work = 0.0
    while work < min(_MOST_WORK_IN_STEP, _TURNS_IN_STEP * portfolio.turn_work):
        name, turn = portfolio.take_turn()
        if turn.found is not None:  # its search will go on changing it
            turn = turn._replace(found=turn.found.copy())
        turns.append((name, turn))
        if turn.is_proven:
            break
        work += turn.work + _TURN_OVERHEAD
    return turns


def _improves_best(run: Run, x: Array, name: str, findings: Findings) -> bool:
    """Evaluate what a search has found. It gets the credit even if that ends the run."""
    if run.alphabet:  # the searches work on bits, and may have set a code that no value has
        x = run.alphabet.encode(run.alphabet.decode(x))
    before = run.best
    try:
        run.value(x)
    finally:
        if run.best > before:
            findings.maker = name
    return run.best > before
