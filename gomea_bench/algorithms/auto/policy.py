"""Start with what is cheap, look at what that shows, and then let the parts take turns.

Each part yields, after a turn, the share of the evaluations that it now asks for. The part that is furthest behind its
share goes next. Shares are bounded, so a wrong guess about the objective costs a bounded factor.
"""

from collections.abc import Collection
from dataclasses import dataclass

from gomea_bench.algorithms.auto import parts
from gomea_bench.algorithms.auto.incumbent import Incumbent
from gomea_bench.algorithms.findings import Findings
from gomea_bench.engine.run import Run

_REWARD = 3  # a turn that improves the best solution costs this many times less


@dataclass
class _Turns:
    part: parts.Part
    clock: float  # evaluations spent over shares asked


def optimise_auto(run: Run, findings: Findings, without: Collection[str] = ()) -> None:
    """`without` names parts to leave out, to measure their worth."""
    findings.maker = "hill climbing"
    best = Incumbent(run, findings)  # evaluates one solution twice, which shows noise
    flat = parts.climb(best)
    if flat:
        findings.notes["plateaus"] = "Most single flips change nothing."

    # On a plateau, the search across it has a head start. Otherwise the two that learn go first.
    start = run.size * flat
    every = {
        "the plateau search": _Turns(parts.plateau_search(best) if flat else iter(()), 0),
        "the linear fit": _Turns(parts.linear_fit(best), start),
        "the learned model": _Turns(parts.learned_model(best, findings), start + run.size / 8),
        "mutation": _Turns(parts.mutation(best), start + run.size / 2),
        "annealing": _Turns(parts.annealing(best), start + 2 * run.size),
        "CGOMEA": _Turns(parts.cgomea(best), start + 2 * run.size),
    }
    active = {name: turns for name, turns in every.items() if name not in without}
    while True:
        name = min(active, key=lambda name: active[name].clock)
        before = run.evaluations
        with best.crediting(name):
            share = next(active[name].part, None)
        if share is None:
            del active[name]
        else:
            active[name].clock += max(1, run.evaluations - before) / (share * (_REWARD if best.improved else 1))
