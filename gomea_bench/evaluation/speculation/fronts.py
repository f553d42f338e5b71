"""Speculative evaluation with several objectives. Kernels get a fitness as ever, and the values through a buffer."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.run import Binding, Run
from gomea_bench.evaluation.history import EvaluationHistory, key_of
from gomea_bench.evaluation.speculation.evaluator import SpeculativeEvaluator
from gomea_bench.measuring.record import NO_VALUES, Evaluation


class FrontEvaluator(SpeculativeEvaluator):
    """The source of the values of a `FrontRun`."""

    run: FrontRun

    def __init__(self, history: EvaluationHistory, **keywords: Any) -> None:
        super().__init__(history, **keywords)
        self._taped_values: list[tuple[float, ...]] = []  # beside each fitness on the tape
        self._rows_offered = 0
        self._inner: _WeightedEvaluator | None = None

    def _bind(self, answer: Callable[[Array], float]) -> Binding:
        signs = self._history.problem.signs
        return replace(super()._bind(answer), values=np.zeros(len(signs)), signs=signs)

    def _new_run(self, binding: Binding, seed: int, on_poll: Callable[[], object] | None) -> Run:
        return FrontRun(binding, seed, on_poll=on_poll, keeps_progress=False)

    def call(self, kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
        if self.run.is_told and not self.repair:
            self._offer_told_values()
        self._taped_values = []
        return super().call(kernel, arguments)

    def _offer_told_values(self) -> None:
        """Give the algorithm's archive the values that were told, and that the algorithm has not asked for."""
        memory = self._history.memory
        new = min(memory.count, memory.total - self._rows_offered)
        for x in memory.rows[memory.count - new :]:
            if evaluation := self._history.peek(key_of(x)):
                self.run.offer_values(x, self._fitness_of(evaluation), evaluation.values)
        self._rows_offered = memory.total

    def _answer(self, x: Array) -> float:
        fitness = super()._answer(x)
        self.run.latest[:] = self._latest.values
        if self._kernel_start is not None:
            self._taped_values.append(self._latest.values)
        return fitness

    def _bind_tape(self, guess: Callable[[], float]) -> Binding:
        tape = zip(self._tape, self._taped_values, strict=True)

        def answer(x: Array) -> float:
            if taped := next(tape, None):
                fitness, values = taped
            else:
                evaluation = self._history.peek(key_of(x))
                fitness, values = guess(), evaluation.values if evaluation else NO_VALUES
            assert binding.values is not None
            binding.values[:] = values
            return fitness

        binding = self._bind(answer)
        return binding

    def _guess(self, run: Run, x: Array) -> float:
        return -math.inf

    def weighted(self, value: Callable[[Array], float], weigh: Callable[[Array], float]) -> Run:
        self._inner = _WeightedEvaluator(self, value, weigh)
        return self._inner.run

    def ahead(self, count: int, besides: Collection[bytes] = ()) -> list[Array]:
        found = self._inner.ahead(count, besides) if self._inner else []
        return found or super().ahead(count, besides)


class _WeightedEvaluator(SpeculativeEvaluator):
    """For a run on a weighted sum, inside a run with several objectives, so that it can be read ahead too."""

    def __init__(self, outer: FrontEvaluator, value: Callable[[Array], float], weigh: Callable[[Array], float]) -> None:
        super().__init__(
            outer._history, seed=int(outer.run.rng[0]), supply=outer._supply, reads_ahead=outer.run.is_read_ahead
        )
        self._value = value
        self._weigh = weigh
        self._signs = outer.run.front.signs

    def _fetch(self, x: Array) -> float:
        return self._value(x)

    def _fitness_of(self, evaluation: Evaluation) -> float:
        return self._weigh(self._signs * evaluation.values)
