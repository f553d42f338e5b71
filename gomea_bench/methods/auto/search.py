"""Start with what is cheap, look at what that shows, and then let the parts take turns.

Each part yields, after a turn, the share of the evaluations that it now asks for. The part that is furthest behind its
share goes next. Shares are bounded, so a wrong guess about the objective costs a bounded factor.
"""

from collections.abc import Collection
from dataclasses import dataclass

from gomea_bench.engine.run import Run
from gomea_bench.methods.auto import parts
from gomea_bench.methods.auto.constraints import learned_constraints
from gomea_bench.methods.auto.incumbent import Incumbent
from gomea_bench.methods.auto.rounds import annealing
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings

# A part's share is _REWARD times as large for _MEMORY turns after it has improved the best solution.
_REWARD, _MEMORY = 3, 6
_LONGEST_WAIT = 3000  # evaluations of the others, before the learner's first turn; it waits only for annealing


@dataclass
class _Turns:
    part: parts.Part
    clock: float  # evaluations spent over shares asked
    idle: int = 99  # turns since it last improved the best solution


def search(run: Run, _: Settings, findings: Findings, without: Collection[str] = ()) -> str:
    """`without` names parts to leave out, to measure their worth."""
    findings.maker = "hill climbing"
    best = Incumbent(run, findings)  # evaluates one solution twice, which shows noise
    best.adopt()
    flat = not run.alphabet and parts.climb(best)
    if flat:
        findings.notes["plateaus"] = "Most single flips change nothing."

    # Local search has a head start, which lasts longer while it gains. Then the two that learn have theirs.
    local = run.size * flat
    learning = local + (run.size + 100) / 21
    wait = run.size / 56 + 260 * min(1, run.variables / 80) ** 2  # on few variables, a model is cheap
    every = {
        "the plateau search": _Turns(parts.plateau_search(best) if flat else iter(()), 0),
        "annealing": _Turns(iter(()) if "annealing" in without else annealing(best), local),
        "the linear fit": _Turns(parts.linear_fit(best), learning + 30),
        "the learned model": _Turns(parts.learned_model(best, findings), learning + wait),
        "CGOMEA": _Turns(parts.cgomea(best, findings), learning),
        "the learned constraint": _Turns(learned_constraints(run, findings), local),
    }
    active = {name: turns for name, turns in every.items() if name not in without or name == "annealing"}
    learner: _Turns | None = every["the learned model"]
    while True:
        if learner and (run.evaluations > _LONGEST_WAIT or "annealing" not in active) and not flat:
            learner.clock, learner = min(each.clock for each in active.values()), None
        name = min(active, key=lambda name: active[name].clock)
        turns, before = active[name], run.evaluations
        learner = None if turns is learner else learner
        best.adopt()
        with best.crediting(name):
            share = next(turns.part, None)
        turns.idle = 0 if best.improved else turns.idle + 1
        if share is None:
            del active[name]
            if name == "annealing" and "mutation" not in without:
                active["mutation"] = _Turns(parts.mutation(best), turns.clock)
        else:
            turns.clock += max(1, run.evaluations - before) / (share * (_REWARD if turns.idle < _MEMORY else 1))
