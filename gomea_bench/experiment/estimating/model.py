"""The seconds that a run will take, from those that runs have taken.

A run's time is its evaluations times the seconds of one. Between the measured sizes, both follow power laws.
Beyond them the exponents fade to usual ones, since growth at small sizes is often steeper than it stays.
Variants of one *family*, the same method and scheme, share that growth, and stand in for each other where one has no
runs. That is what lets a short pilot cover a grid of hundreds.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from gomea_bench.results.schema import Limits, Row

# A bisection makes about so many runs for each repeat: all of them at the sizes that succeed, and a few at the others.
BISECTION_RUNS = 5.0
SECONDS_BETWEEN_RUNS = 0.002  # to set a run up, and to send and store it

_UNFINISHED_FACTOR = 4  # a run that was cut short is taken to need so many times as long, if nothing else is known
_FADING = math.log(4)  # the logarithm of the growth in size over which a measured exponent fades
_LEAST_SECONDS = 1e-6

# The range is a rule of thumb. These are the logarithms of its factor, and are added as independent errors.
_DOUBT_OF_ONE_RUN, _DOUBT_A_DOUBLING, _DOUBT_OF_A_STAND_IN, _DOUBT_OF_A_CUT_RUN = 1.0, 0.4, 0.7, 1.5

MEASURED, OTHER_SIZES, OTHER_VARIANTS, OTHER_PROBLEMS = "this cell", "other sizes", "other variants", "other problems"
CUT_SHORT = "runs cut short"


class Exponents(NamedTuple):
    """Of the size, in a power law: the least and the most that are believed, and the usual one."""

    least: float
    usual: float
    most: float


_OF_EVALUATIONS = Exponents(least=1.0, usual=1.5, most=4.0)
_OF_SECONDS_AN_EVALUATION = Exponents(least=0.0, usual=0.5, most=1.5)


class Subject(NamedTuple):
    """What is run: one variant on one problem, at any size. `family` is None if it is not known."""

    problem: str
    variant: str
    family: str | None


class RunCost(NamedTuple):
    """The mean run of a cell. Its time is likely to be between `seconds / spread` and `seconds * spread`."""

    seconds: float
    evaluations: float
    doubt: float
    basis: str

    @property
    def spread(self) -> float:
        return math.exp(self.doubt)


@dataclass
class _Sample:
    """The runs of one cell, added up."""

    runs: int = 0
    cut_short: int = 0
    seconds: float = 0.0
    evaluations: float = 0.0

    def logs(self) -> np.ndarray:
        """Of the mean evaluations, and of the seconds an evaluation."""
        return np.log([self.evaluations / self.runs, self.seconds / self.evaluations])


def family_of(columns: Row) -> str:
    """From a run's row, or the columns of its settings."""
    return f"{columns['method']} {columns.get('scheme')}"


class CostModel:
    """Learns from runs, and predicts the runs of a job with these limits."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._samples: dict[str, dict[Subject, dict[int, _Sample]]] = defaultdict(dict)  # by problem
        self._has_target: dict[str, bool] = {}
        self._curves: dict[tuple[str, str | None], _Curve] = {}
        self._stand_ins: dict[tuple[str, str | None, int], RunCost | None] = {}

    def add(self, row: Row, count: int = 1) -> None:
        """Learn from a run's row, or from the mean row of `count` like runs."""
        is_too_small_a_population = row["phase"] != "run" and row["status"] != "solved"
        if row["status"] == "failed" or row.get("seconds") is None or is_too_small_a_population:
            return
        has_target = row["target"] is not None
        seconds, evaluations = max(row["seconds"], _LEAST_SECONDS), max(row["evaluations"], 1)
        room = _room(self._limits, seconds, evaluations)
        was_cut_short = row["status"] in ("evaluation_limit", "time_limit") and room > 1
        subject = Subject(row["problem"], row["variant"], family_of(row))
        factor = min(room, 1.0)
        if was_cut_short:
            uses_up_its_limit = not has_target and room < math.inf
            factor = room if uses_up_its_limit else min(room, self._unfinished_factor(subject, row["size"], seconds))

        sample = self._samples[subject.problem].setdefault(subject, {}).setdefault(row["size"], _Sample())
        sample.runs += count
        sample.cut_short += count if was_cut_short and factor < room else 0
        sample.seconds += count * factor * seconds
        sample.evaluations += count * factor * evaluations
        self._has_target[subject.problem] = has_target
        self._curves.clear()
        self._stand_ins.clear()

    def runs_of(self, subject: Subject, size: int) -> int:
        """How many runs of this very cell it has learned from."""
        return self._samples.get(subject.problem, {}).get(subject, {}).get(size, _Sample()).runs

    def predict(self, subject: Subject, size: int, limits: Limits | None = None) -> RunCost | None:
        """The mean run, under `limits` if they are not the job's. None if no run at all is known."""
        if subject in self._samples.get(subject.problem, {}):
            cost: RunCost | None = self._from_own_runs(subject, size)
        else:
            key = (subject.problem, subject.family, size)
            if key not in self._stand_ins:
                self._stand_ins[key] = self._from_stand_ins(subject, size)
            cost = self._stand_ins[key]
        return cost and _within(limits or self._limits, cost)

    def _unfinished_factor(self, subject: Subject, size: int, seconds: float) -> float:
        """A run that was cut short is taken to have a whole mean run still ahead of it."""
        if subject not in self._samples.get(subject.problem, {}):
            return _UNFINISHED_FACTOR
        return 1 + self._from_own_runs(subject, size).seconds / seconds

    def _from_own_runs(self, subject: Subject, size: int) -> RunCost:
        samples = self._samples[subject.problem][subject]
        nearest = min(samples, key=lambda each: (abs(math.log(each / size)), -each))
        sample = samples[nearest]
        key = (subject.problem, subject.family)
        if key not in self._curves:
            self._curves[key] = _Curve([self._samples[subject.problem][each] for each in self._peers(subject)])
        growth = self._curves[key].at(size) - self._curves[key].at(nearest)
        if not self._has_target[subject.problem]:
            growth[0] = max(growth[0], 0)  # such runs use up their limit at any size
        evaluations, seconds_an_evaluation = np.exp(sample.logs() + growth)
        doubt = math.hypot(
            _DOUBT_OF_ONE_RUN / math.sqrt(sample.runs),
            _DOUBT_A_DOUBLING * math.log2(size / nearest),
            _DOUBT_OF_A_CUT_RUN * sample.cut_short / sample.runs,
        )
        basis = OTHER_SIZES if nearest != size else CUT_SHORT if sample.cut_short else MEASURED
        return _within(self._limits, RunCost(evaluations * seconds_an_evaluation, evaluations, doubt, basis))

    def _from_stand_ins(self, subject: Subject, size: int) -> RunCost | None:
        peers, basis, doubt = self._peers(subject), OTHER_VARIANTS, _DOUBT_OF_A_STAND_IN
        if not peers:
            peers = [each for subjects in self._samples.values() for each in subjects]
            basis, doubt = OTHER_PROBLEMS, 3 * _DOUBT_OF_A_STAND_IN
        costs = [self._from_own_runs(peer, size) for peer in peers]
        if not costs:
            return None
        return RunCost(
            seconds=fmean(cost.seconds for cost in costs),
            evaluations=fmean(cost.evaluations for cost in costs),
            doubt=math.hypot(doubt, min(cost.doubt for cost in costs)),
            basis=basis,
        )

    def _peers(self, subject: Subject) -> list[Subject]:
        """Its family on its problem; failing that, all variants on it."""
        on_problem = list(self._samples.get(subject.problem, {}))
        return [each for each in on_problem if each.family == subject.family] or on_problem


class _Curve:
    """How `_Sample.logs` grows with the size, in some variants on one problem."""

    def __init__(self, variants: list[dict[int, _Sample]]) -> None:
        # The time of runs that were cut short is a guess, which must not be raised to a power.
        variants = [
            {size: each for size, each in samples.items() if each.cut_short < each.runs} or samples
            for samples in variants
        ]
        sizes = sorted({size for samples in variants for size in samples})
        steps = [_step(variants, smaller, larger) for smaller, larger in pairwise(sizes)]
        self._log_sizes = np.log(sizes)
        self._levels = np.cumsum([np.zeros(2), *steps], axis=0)

    def at(self, size: int) -> np.ndarray:
        log_size = math.log(size)
        inside = np.array([np.interp(log_size, self._log_sizes, column) for column in self._levels.T])
        beyond = log_size - np.clip(log_size, self._log_sizes[0], self._log_sizes[-1])
        if beyond <= 0:
            return inside + beyond * self._exponents(upwards=False) if beyond else inside
        usual = np.array([_OF_EVALUATIONS.usual, _OF_SECONDS_AN_EVALUATION.usual])
        before_fading = _FADING * (1 - math.exp(-beyond / _FADING))
        return inside + beyond * usual + before_fading * (self._exponents(upwards=True) - usual)

    def _exponents(self, upwards: bool) -> np.ndarray:
        """The mean over the last step and the last two. One is noisy, and more would hide a change."""
        least, usual, most = np.transpose([_OF_EVALUATIONS, _OF_SECONDS_AN_EVALUATION])
        order = slice(None, None, -1 if upwards else 1)
        levels, log_sizes = self._levels[order][:3], self._log_sizes[order][:3]
        if len(levels) == 1:
            return np.asarray(usual)
        slopes = (levels[1:] - levels[0]) / (log_sizes[1:] - log_sizes[0])[:, None]
        return np.asarray(np.clip(slopes.mean(axis=0), least, most))


def _step(variants: list[dict[int, _Sample]], smaller: int, larger: int) -> np.ndarray:
    """The growth from one size to the next, if possible within the variants that ran at both."""
    both = [samples for samples in variants if smaller in samples and larger in samples] or variants
    before, after = ([samples[size].logs() for samples in both if size in samples] for size in (smaller, larger))
    return np.asarray(np.mean(after, axis=0) - np.mean(before, axis=0))


def _room(limits: Limits, seconds: float, evaluations: float) -> float:
    """How many times as long as this a run may be."""
    return min(limits.max_evaluations / evaluations, limits.max_seconds / seconds)


def _within(limits: Limits, cost: RunCost) -> RunCost:
    factor = min(1.0, _room(limits, cost.seconds, cost.evaluations))
    return cost._replace(seconds=float(factor * cost.seconds), evaluations=float(factor * cost.evaluations))
