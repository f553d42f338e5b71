"""Learn, solve the model, and check its solution; and what to try where the objective is not simply a sum."""

from collections.abc import Generator, Iterator
from enum import Enum

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.model.cores import find_cores
from gomea_bench.methods.model.hierarchy import climb_hierarchy
from gomea_bench.methods.model.interactions import interactions_of, terms_of
from gomea_bench.methods.model.learner import model as states
from gomea_bench.methods.model.learner.learning import learn, verify
from gomea_bench.methods.model.learner.probing import linked
from gomea_bench.methods.model.maxima import maxima, polynomial_of
from gomea_bench.methods.model.refit import refits
from gomea_bench.methods.model.survey import Survey, hidden_rounding, survey
from gomea_bench.problems.objectives import ragged

# Points that must be predicted in a row: few before the first candidate, many before giving up.
_FIRST_STREAK, _LAST_STREAK = 64, 1024
_FIRST_ORDER, _MOST_PATIENCE = 7, 30
# The search of a model ends after this many sweeps, and as many again as it took to its last gain.
PATIENCE = 100_000
_BATCHES_FROM = 2**14  # variables; they cost a sixth more evaluations, and below this save only seconds
# A flip visits all terms of its variable, so a dense model would take hours. Windows of ten variables fit in this.
_MOST_TERMS_A_VARIABLE = 3000
_DRAWS = 4  # of a candidate under noise
SEARCHED_OUT = "the model's best solution did not end the run"
REASONS = {
    states.HIGH_ORDER: "an interaction of more than max_order variables",
    states.INCONSISTENT: "values that no sum explains",
    states.TOO_COSTLY: "too many interactions",
}


class Outlook(Enum):
    """How likely the next evaluations are to end the run."""

    GOOD, FAIR, POOR = range(3)


def with_model(run: Run, max_order: int, findings: Findings) -> Iterator[Outlook]:
    """Ends when the model is of no more use, with the reason in `findings.fallback`."""
    run.needs("model.learner")
    seen = survey(run)
    if seen.note:
        findings.notes["values"] = seen.note
    try:
        reason = seen.obstacle or (yield from _Learner(run, seen, findings, doubts_rounding=True).stages(max_order))
    except _Rounded as found:
        findings.notes["values"] = f"Its values are rounded, or rough, by about {found.args[0]:.1g}."
        reason = yield from _Learner(run, seen._replace(noise=found.args[0]), findings, False).stages(max_order)
    findings.fallback = reason
    findings.notes.setdefault("structure", f"No sum of small subfunctions was found: {reason}.")


class _Rounded(Exception):
    """The learner has been fitting rounding errors of this size, and must start again."""


class _Learner:
    def __init__(self, run: Run, seen: Survey, findings: Findings, doubts_rounding: bool) -> None:
        self._doubts_rounding, self._is_dense = doubts_rounding, seen.is_dense
        self._run, self._findings, self._noisy = run, findings, len(set(seen.values)) > 1
        self._is_rough = seen.noise > 0 and not len(seen.link)
        self._m = findings.model = states.new_model(seen.base, seen.link, run.alphabet)
        findings.list_interactions = interactions_of
        self._state = state = self._m.state
        state["noise"], state["base_repeats"] = seen.noise, len(seen.values) if self._noisy else 1
        state["fitness"], value = seen.values[0], linked(seen.link, float(np.mean(seen.values)))
        state["base_fitness"] = state["predicted"] = value
        state["magnitude"], state["fractional"] = abs(value), value % 1 != 0

    def stages(self, max_order: int) -> Generator[Outlook, None, str]:
        state, size = self._state, self._run.size
        yield from self._solve(min(_FIRST_ORDER, max_order), Outlook.POOR if self._is_dense else Outlook.GOOD)
        if self._run.alphabet:  # the stages that follow are for bits
            return REASONS.get(state["status"], SEARCHED_OUT)
        if state["status"] == states.HIGH_ORDER:
            yield Outlook.POOR
            for largest in climb_hierarchy(self._run, self._m):
                if largest > 2**3:
                    self._findings.notes["structure"] = (
                        f"It is a hierarchy: blocks of up to {largest} variables move as one."
                    )
                yield Outlook.GOOD if largest > 2 else Outlook.FAIR
        # Larger interactions are learned up to max_order. The variables of those beyond it are left out, a few times.
        for _ in range(4 + size // 100):
            if state["status"] != states.HIGH_ORDER or (state["n_core"] > max_order and not self._freeze()):
                break
            yield from self._solve(max_order, Outlook.FAIR if state["n_free"] == size else Outlook.POOR)
        if self._is_rough and state["status"] != states.HIGH_ORDER:
            yield from self._refit()
        elif state["status"]:
            yield from self._try(polynomial_of(self._m), self._m.base, Outlook.POOR, patience=PATIENCE // 100)
        left_out = state["n_free"] < size and REASONS[states.HIGH_ORDER]
        return REASONS.get(state["status"]) or left_out or SEARCHED_OUT

    def _freeze(self) -> bool:
        m, state = self._m, self._state
        m.frozen[m.core[: state["n_core"]]] = 1
        free = np.flatnonzero(m.frozen == 0)
        m.pool[: len(free)], state["n_free"] = free, len(free)
        return len(free) > self._run.size / 2

    def _solve(self, order: int, outlook: Outlook) -> Iterator[Outlook]:
        """Until the model is searched out, or learning stops with a status."""
        state = self._state
        if order > state["max_order"]:
            state["max_order"], state["budget"] = order, (3 << max(_FIRST_ORDER, order)) * (len(self._m.flipped) + 10)
        state["status"] = states.LEARNING
        if self._run.size >= _BATCHES_FROM and not self._run.alphabet and not state["noise"]:
            yield from self._learn_in_batches(outlook)
        yield from self._learn(_FIRST_STREAK, outlook)
        while not state["status"]:
            known = state["n_terms"]
            self._findings.notes["structure"] = f"It is a sum of {known:,} terms, as far as was seen."
            if (yield from self._check_candidates(outlook)):
                if self._is_rough:
                    return
                # The run is not over, so a rare interaction may be missing.
                outlook = Outlook.POOR
                yield from self._learn(_LAST_STREAK, outlook)
                if state["n_terms"] == known:
                    return
            yield from self._learn(_FIRST_STREAK, outlook)
        self._findings.notes.pop("structure", None)

    def _learn_in_batches(self, outlook: Outlook) -> Iterator[Outlook]:
        """They start small, since where guessing finds most terms, bisections would be wasted."""
        self._run.needs("model.rare_stages")
        yield from self._learn(0, outlook)
        most = 1
        while len(cores := find_cores(self._run, self._m, most)):
            self._m, self._state["n_waiting"] = self._m._replace(waiting=cores), len(cores)
            yield from self._learn(0, outlook)
            most = min(2 * most, self._run.size // 64)

    def _learn(self, streak: int, outlook: Outlook) -> Iterator[Outlook]:
        run, done = self._run, False
        if run.alphabet:  # a term shows at fewer of the random points
            streak = int(streak * min(_MOST_PATIENCE, max(1, run.alphabet.choices.mean() / 2) ** 3))
        while not done and not self._state["status"]:
            self._m = self._findings.model = states.with_room(self._m)
            done = run.call(learn, run.rng, self._m, streak, run.evaluations + 100 + run.size)
            if not done and self._state["n_uses"] > _MOST_TERMS_A_VARIABLE * (len(self._m.flipped) + 10):
                self._state["status"] = self._state["status"] or states.TOO_COSTLY
            n = min(self._state["n_terms"], 2 * run.size + 500)  # the first terms tell
            if self._doubts_rounding and (
                noise := hidden_rounding(self._m.coefficients[:n], np.diff(self._m.starts[: n + 1]))
            ):
                raise _Rounded(noise)
            yield outlook

    def _check_candidates(self, outlook: Outlook) -> Generator[Outlook, None, bool]:
        """Returns whether all were predicted."""
        run = self._run
        for flips in maxima(run, self._m, polynomial_of(self._m), PATIENCE):
            if flips is not None:
                self._m = self._findings.model = states.with_room(self._m)
                predicted = run.call(verify, run.rng, self._m, flips)
                if not predicted or self._state["status"]:
                    return False
                for _ in range(self._noisy * (_DRAWS - 1)):
                    run.value(self._m.x)
            yield outlook
        return True

    def _try(
        self, polynomial: tuple[Array, Array, Array], base: Array, outlook: Outlook, patience: int
    ) -> Iterator[Outlook]:
        for flips in maxima(self._run, self._m, polynomial, patience):
            for _ in range(0 if flips is None else _DRAWS if self._noisy else 1):
                self._run.value(base ^ flips)
            yield outlook

    def _refit(self) -> Iterator[Outlook]:
        run, outlook = self._run, Outlook.GOOD
        for terms in refits(run, terms_of(self._m)):
            if terms is not None:
                polynomial = *ragged(list(terms)), np.array(list(terms.values()))
                yield from self._try(polynomial, np.zeros(run.size, np.uint8), outlook, PATIENCE // 10)
                outlook = Outlook.FAIR
            yield outlook
