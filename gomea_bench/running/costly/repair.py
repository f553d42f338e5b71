"""`skip_infeasible`: turn each solution that an algorithm asks for into a feasible one nearby, by the cheap constraint.

The algorithm goes on with its own solution, which *stands for* the repaired one. Its next change is made to that,
and kept while other variables restore feasibility. So in a thin feasible set, a flip becomes a swap.
"""

from collections import OrderedDict
from collections.abc import Callable

import numpy as np

from gomea_bench.engine.evaluation import EXHAUSTED, NO_FEASIBLE
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE
from gomea_bench.running.costly.guide import Guide
from gomea_bench.running.costly.ledger import Ledger, key_of

MOST_TRIES = 200_000  # calls of the constraint in a row that lead to nothing new
_IDLE_PASSES, _KEPT_BYTES = 3, 2**27


class Repair:
    def __init__(self, ledger: Ledger, violation: Callable[[Array], float], guide: Guide, seed: int) -> None:
        self._ledger, self._run, self._violation, self._guide = ledger, ledger.run, violation, guide
        self._rng, self._tries, self._total = np.random.default_rng([seed, 1]), 0, 0
        self._stands_for = OrderedDict[bytes, tuple[Array, float]]()
        self._owner = np.repeat(np.arange(self._run.variables), self._run.choices)

    def meant_by(self, x: Array) -> Array:
        return self._stands_for.get(key_of(x), (x,))[0]

    def note(self, x: Array, repaired: Array, fitness: float) -> None:
        """Of the repairs of one solution, an algorithm is likeliest to have kept the best."""
        before = self._stands_for.pop(key := key_of(x), None)
        self._stands_for[key] = before if before and before[1] > fitness else (repaired.copy(), fitness)
        if len(self._stands_for) * (len(x) + 300) > _KEPT_BYTES:
            self._stands_for.popitem(last=False)

    def of_trial(self, x: Array, changed: Array) -> tuple[Array, float]:
        """For the algorithm's x, which it made by flipping the bits `changed`. Also gives any violation left."""
        run, parent = self._run, x.copy()
        parent[changed] ^= 1
        if stood := self._stands_for.get(key := key_of(parent)):
            self._stands_for.move_to_end(key)
        codes, kept = run.codes_of(self.meant_by(parent)), np.unique(changed // run.ev.width)
        wanted = run.codes_of(x)[kept]
        if stood and (codes[kept] == wanted).all():  # the repair has made this change, so it is undone
            wanted = run.codes_of(parent)[kept]
        codes[kept] = wanted
        if self._total != self._ledger.memory.total:
            self._tries, self._total = 0, self._ledger.memory.total
        x, violation, tries = self.made_feasible(codes, kept, self._rng)
        self._tries += tries
        if self._tries > MOST_TRIES:
            run.stop(NO_FEASIBLE if run.best < INFEASIBLE else EXHAUSTED)
            run.check()
        return x, violation

    def made_feasible(self, codes: Array, kept: Array, rng: np.random.Generator) -> tuple[Array, float, int]:
        """Descend on the violation, trying the likeliest gains first. Also gives the calls that it took."""
        violation, tries, idle = self._violation(codes), 1, 0
        firsts, owner = self._guide.firsts, self._owner
        held = np.isin(owner, kept) if violation else owner[:0]
        while violation and idle <= _IDLE_PASSES and tries < MOST_TRIES:
            worth, before = self._guide.draw(rng), violation
            moves = np.argsort(worth[(firsts + codes)[owner]] - worth, kind="stable")
            moves = moves[(moves != (firsts + codes)[owner[moves]]) & (~held[moves] | (idle == _IDLE_PASSES))]
            for v, value in zip(owner[moves].tolist(), (moves - firsts[owner[moves]]).tolist(), strict=True):
                old, codes[v], tries = codes[v], value, tries + 1
                trial = self._violation(codes)
                # Sideways too where it is stuck, since mending one count may break another.
                if trial < violation or (idle and trial == violation and rng.random() < 0.5):
                    violation = trial
                else:
                    codes[v] = old
                if not violation:
                    break
            idle += not violation < before
        return self._run.bits_of(codes), violation, tries
