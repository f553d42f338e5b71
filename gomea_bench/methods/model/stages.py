"""Learn a model, solve it, and check its solution; and what to try where the objective is not simply a sum."""

from collections.abc import Generator, Iterator
from enum import Enum, auto

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.model.batch_bisection import find_cores
from gomea_bench.methods.model.hierarchy import climb_hierarchy
from gomea_bench.methods.model.interactions import interactions_of, terms_of
from gomea_bench.methods.model.learner.learning import learn, verify
from gomea_bench.methods.model.learner.model import (
    HIGH_ORDER,
    INCONSISTENT,
    LEARNING,
    TOO_COSTLY,
    Model,
    new_model,
    with_room,
)
from gomea_bench.methods.model.learner.probing import apply_link
from gomea_bench.methods.model.maxima import Polynomial, maxima, polynomial_of
from gomea_bench.methods.model.refit import refits
from gomea_bench.methods.model.survey import NO_SUM, Survey, hidden_rounding, rounding_note, survey
from gomea_bench.problems.objectives import ragged

# Why the model was given up. Results store these texts.
SEARCHED_OUT = "the model's best solution did not end the run"
REASONS = {
    HIGH_ORDER: "an interaction of more than max_order variables",
    INCONSISTENT: NO_SUM,
    TOO_COSTLY: "too many interactions",
}

PATIENCE = 100_000  # sweeps without a gain after which the search of a model ends
FIRST_ORDER = 7  # larger terms are learned only after a hierarchy has been ruled out
_FIRST_STREAK = 64  # random points that must be predicted in a row before the model is solved
_LAST_STREAK = 1024  # and before it is given up
_MOST_STREAK_FACTOR = 30  # on symbols, streaks are longer, by up to this factor
_TURN_PADDING = 100  # the learner yields after one evaluation for each bit and this many more

_EVALUATIONS_AN_ENTRY = 3  # the budget for each variable is this many times 2 to the order
_SIZE_PADDING = 10  # variables that are added for budgets, so that small problems get enough
_MOST_TERMS_A_VARIABLE = 3000  # a flip visits all its terms, so more would take hours; windows of ten fit in this
_FREEZES = 4  # so many interactions that are too large may be left out,
_BITS_A_FREEZE = 100  # and one more for each so many bits

_BATCHES_FROM = 2**14  # bits; batches cost a sixth more evaluations, and below this size save only seconds
_BITS_A_BISECTION = 64  # a batch has at most one bisection for each so many bits
_EARLY_TERMS = 500  # rounding is looked for in the first two terms a bit, and this many more
_NOISY_DRAWS = 4  # evaluations of a candidate solution under noise
_REPORTED_BLOCK = 8  # a hierarchy is reported once blocks of more variables than this have gained


class Outlook(Enum):
    """How likely the next evaluations are to end the run."""

    GOOD = auto()
    FAIR = auto()
    POOR = auto()


def with_model(run: Run, max_order: int, findings: Findings) -> Iterator[Outlook]:
    """Run all stages, yielding after each turn. Ends when the model is of no more use; `findings.fallback` says why."""
    run.needs("model.learner")
    surveyed = survey(run)
    if surveyed.note:
        findings.notes["values"] = surveyed.note
    reason = surveyed.obstacle
    if not reason:
        try:
            reason = yield from _Stages(run, surveyed, findings, looks_for_rounding=True).run_all(max_order)
        except _Rounded as rounded:
            findings.notes["values"] = rounding_note(rounded.error)
            surveyed = surveyed._replace(noise=rounded.error)
            reason = yield from _Stages(run, surveyed, findings, looks_for_rounding=False).run_all(max_order)
    findings.fallback = reason
    findings.notes.setdefault("structure", f"No sum of small subfunctions was found: {reason}.")


def learning_budget(model: Model, order: int) -> int:
    """The evaluations after which a model with terms up to this order counts as too costly."""
    return (_EVALUATIONS_AN_ENTRY << max(FIRST_ORDER, order)) * (len(model.flipped) + _SIZE_PADDING)


def streak_for(choices: Array, streak_on_bits: int) -> int:
    """On symbols, a term shows at fewer of the random points, so more of them must be predicted."""
    return int(streak_on_bits * min(_MOST_STREAK_FACTOR, max(1, choices.mean() / 2) ** 3))


class _Rounded(Exception):
    """The learner has been fitting rounding errors, and must start again."""

    def __init__(self, error: float) -> None:
        self.error = error


class _Stages:
    """One attempt to learn and solve a model. Each method yields an outlook after each turn."""

    def __init__(self, run: Run, surveyed: Survey, findings: Findings, looks_for_rounding: bool) -> None:
        self._run = run
        self._findings = findings
        self._looks_for_rounding = looks_for_rounding
        self._is_dense = surveyed.is_dense
        self._is_noisy = surveyed.is_noisy
        self._is_inexact = surveyed.noise > 0 and not len(surveyed.link)  # through noise or rounding
        self._model = findings.model = new_model(surveyed.base, surveyed.link, run.alphabet)
        findings.list_interactions = interactions_of

        base_value = apply_link(surveyed.link, float(np.mean(surveyed.values)))
        self._state = state = self._model.state
        state["noise"] = surveyed.noise
        state["base_repeats"] = len(surveyed.values) if self._is_noisy else 1
        state["fitness"] = surveyed.values[0]
        state["base_fitness"] = state["predicted"] = base_value
        state["magnitude"] = abs(base_value)
        state["fractional"] = base_value % 1 != 0

    def run_all(self, max_order: int) -> Generator[Outlook, None, str]:
        """Returns why the model did not end the run."""
        state = self._state
        size = self._run.size
        yield from self._learn_and_solve(min(FIRST_ORDER, max_order), Outlook.POOR if self._is_dense else Outlook.GOOD)
        if self._run.alphabet:  # the stages that follow are for bits
            return REASONS.get(state["status"], SEARCHED_OUT)
        if state["status"] == HIGH_ORDER:
            yield from self._try_hierarchy()

        # Larger interactions are learned up to max_order. The variables of those beyond it are left out, a few times.
        for _ in range(_FREEZES + size // _BITS_A_FREEZE):
            if state["status"] != HIGH_ORDER:
                break
            if state["n_core"] > max_order:
                self._freeze_core()
                if state["n_free"] <= size / 2:
                    break
            yield from self._learn_and_solve(max_order, Outlook.FAIR if state["n_free"] == size else Outlook.POOR)

        if self._is_inexact and state["status"] != HIGH_ORDER:
            yield from self._refit()
        elif state["status"]:  # an incomplete model may still have good solutions
            yield from self._evaluate_maxima(
                polynomial_of(self._model), self._model.base, Outlook.POOR, PATIENCE // 100
            )
        return REASONS.get(state["status"], REASONS[HIGH_ORDER] if state["n_free"] < size else SEARCHED_OUT)

    def _try_hierarchy(self) -> Iterator[Outlook]:
        yield Outlook.POOR
        for block in climb_hierarchy(self._run, self._model):
            if block > _REPORTED_BLOCK:
                note = f"The objective is a hierarchy, in which blocks of up to {block} variables change together."
                self._findings.notes["structure"] = note
            yield Outlook.GOOD if block > 2 else Outlook.FAIR

    def _freeze_core(self) -> None:
        """Keep the variables of the interaction that was too large as they are in the base."""
        model = self._model
        model.frozen[model.core[: self._state["n_core"]]] = 1
        free = np.flatnonzero(model.frozen == 0)
        model.pool[: len(free)] = free
        self._state["n_free"] = len(free)

    def _learn_and_solve(self, order: int, outlook: Outlook) -> Iterator[Outlook]:
        """Until the search of a complete model has stalled, or learning stops with a status."""
        state = self._state
        if order > state["max_order"]:
            state["max_order"] = order
            state["budget"] = learning_budget(self._model, order)
        state["status"] = LEARNING
        if self._run.size >= _BATCHES_FROM and not self._run.alphabet and not state["noise"]:
            yield from self._learn_in_batches(outlook)
        yield from self._learn(_FIRST_STREAK, outlook)
        while not state["status"]:
            terms = state["n_terms"]
            self._findings.notes["structure"] = f"The evaluations fit a sum of {terms:,} terms."
            all_were_predicted = yield from self._verify_maxima(outlook)
            if all_were_predicted:
                if self._is_inexact:
                    return
                # The run is not over, so a rare interaction may be missing.
                outlook = Outlook.POOR
                yield from self._learn(_LAST_STREAK, outlook)
                if state["n_terms"] == terms:
                    return
            yield from self._learn(_FIRST_STREAK, outlook)
        self._findings.notes.pop("structure", None)

    def _learn_in_batches(self, outlook: Outlook) -> Iterator[Outlook]:
        """Batches start small, since bisections would be wasted where guessing finds most terms."""
        self._run.needs("model.rare_stages")
        yield from self._learn(0, outlook)
        batch_size = 1
        while len(cores := find_cores(self._run, self._model, batch_size)):
            self._model = self._model._replace(waiting=cores)
            self._state["n_waiting"] = len(cores)
            yield from self._learn(0, outlook)
            batch_size = min(2 * batch_size, self._run.size // _BITS_A_BISECTION)

    def _make_room(self) -> Model:
        self._model = self._findings.model = with_room(self._model)
        return self._model

    def _learn(self, streak: int, outlook: Outlook) -> Iterator[Outlook]:
        """Until so many random points in a row are predicted, or learning stops with a status."""
        run = self._run
        state = self._state
        if run.alphabet:
            streak = streak_for(run.choices, streak)
        is_done = False
        while not is_done and not state["status"]:
            model = self._make_room()
            is_done = run.call(learn, run.rng, model, streak, run.evaluations + _TURN_PADDING + run.size)
            if not is_done and state["n_uses"] > _MOST_TERMS_A_VARIABLE * (len(model.flipped) + _SIZE_PADDING):
                state["status"] = state["status"] or TOO_COSTLY
            if self._looks_for_rounding:
                early = min(state["n_terms"], 2 * run.size + _EARLY_TERMS)
                if error := hidden_rounding(model.coefficients[:early], np.diff(model.starts[: early + 1])):
                    raise _Rounded(error)
            yield outlook

    def _verify_maxima(self, outlook: Outlook) -> Generator[Outlook, None, bool]:
        """Evaluate the model's best solutions. Returns False, having learned from it, at the first misprediction."""
        run = self._run
        for flips in maxima(run, self._model, polynomial_of(self._model), PATIENCE):
            if flips is not None:
                was_predicted = run.call(verify, run.rng, self._make_room(), flips)
                if not was_predicted or self._state["status"]:
                    return False
                if self._is_noisy:
                    for _ in range(_NOISY_DRAWS - 1):
                        run.value(self._model.x)
            yield outlook
        return True

    def _evaluate_maxima(
        self, polynomial: Polynomial, base: Array, outlook: Outlook, patience: int
    ) -> Iterator[Outlook]:
        """Evaluate the best solutions of a polynomial that is not expected to predict them exactly."""
        for flips in maxima(self._run, self._model, polynomial, patience):
            if flips is not None:
                for _ in range(_NOISY_DRAWS if self._is_noisy else 1):
                    self._run.value(base ^ flips)
            yield outlook

    def _refit(self) -> Iterator[Outlook]:
        run = self._run
        outlook = Outlook.GOOD
        for terms in refits(run, terms_of(self._model)):
            if terms is not None:
                starts, variables = ragged(list(terms))
                polynomial = Polynomial(starts=starts, variables=variables, coefficients=np.array(list(terms.values())))
                yield from self._evaluate_maxima(polynomial, np.zeros(run.size, np.uint8), outlook, PATIENCE // 10)
                outlook = Outlook.FAIR
            yield outlook
