"""A race from its first round to its finalists.

It keeps no state of its own. Every decision follows from the runs, so a race resumes by being played again from the
start, and finding its runs stored.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, zip_longest
from statistics import fmean

from gomea_bench.experiment.plan import Plan
from gomea_bench.experiment.points import Point
from gomea_bench.experiment.racing.block import Block, Stage
from gomea_bench.experiment.racing.known_runs import RaceRuns
from gomea_bench.experiment.racing.schedule import Round, exempt_variants, rounds_of
from gomea_bench.experiment.variants import Variant
from gomea_bench.results.races import Entrant, RaceLog, RoundLog

_FIRST_GUESS_A_VARIABLE = 1000  # evaluations
_GUESS_EXPONENT = 3  # generous, since a guess that is too low costs the leaders a second run
_DIGITS = 9  # of a score, so that the order of a sum breaks no tie


class Race:
    """The rounds of a job with `race = true`. Run its `stages`, and then sweep its `final`.

    Attributes:
        rounds: All of them, from the start.
        runs: Must be given the row of each run that is made.
    """

    def __init__(self, plan: Plan, runs: RaceRuns) -> None:
        self.rounds = rounds_of(plan)
        self.runs = runs
        self._plan = plan
        self._exempt = exempt_variants(plan)
        # Keys are hashes, so the first leaders are a random sample, whatever the order in the job.
        entrants = [variant for variant in plan.variants if variant not in self._exempt]
        self._survivors = sorted(entrants, key=lambda variant: variant.key)
        self._blocks: list[Block] = []
        self._losses: list[dict[Variant, float]] = []
        self._dropped: list[Entrant] = []  # the best first
        self._round_logs: list[RoundLog] = []

    @property
    def failed(self) -> int:
        """The number of runs that crashed in the finished rounds."""
        return sum(sum(block.failed.values()) for block in self._blocks)

    def stages(self) -> Iterator[Stage]:
        """The work that is not stored yet. Each stage must be finished before the next is asked for."""
        for this_round in self.rounds:
            blocks = [
                Block(self._plan.job, this_round.number, point, repeats, self.runs)
                for point, repeats in sorted(this_round.blocks, key=lambda block: -block[0].size)
            ]
            stages_by_block = [block.stages(self._survivors, self._guess_for(block.point)) for block in blocks]
            for side_by_side in zip_longest(*stages_by_block, fillvalue=[]):
                if stage := [work for work in chain(*side_by_side) if work.current]:
                    yield stage
            self._blocks += blocks
            self._losses += [block.losses() for block in blocks]
            self._drop_the_worst(this_round)

    def final(self) -> Plan:
        """An ordinary sweep of the finalists, in which the repeats that chose them have fresh seeds."""
        finalists = [variant for variant in self._plan.variants if variant in (*self._survivors, *self._exempt)]
        # Two problems of a job may share runs, so the repeats that one has used count for both.
        seen_repeats = {
            (point, variant): block.repeats.stop
            for block in sorted(self._blocks, key=lambda block: block.repeats.stop)
            for point in self._plan.points
            for variant in self._survivors
            if point is block.point or point.may_overlap(block.point)
        }
        return replace(self._plan, variants=finalists, seen_repeats=seen_repeats)

    def log(self, sweep: int, runs_left: int = 0) -> RaceLog:
        """The race so far, for the report. The arguments are as `RaceLog` describes them."""
        reasons = dict.fromkeys(self._survivors, "survived every round") | self._exempt
        remaining = [Entrant(algorithm=each.label, variant=each.key, reason=reason) for each, reason in reasons.items()]
        return RaceLog(
            sweep=sweep,
            n_rounds=len(self.rounds),
            rounds=self._round_logs,
            entrants=[*remaining, *self._dropped],
            instance_sets=[point.instance_set for point in self._plan.points],
            runs_left=runs_left,
            met_time_limit=self.runs.met_time_limit,
        )

    def _guess_for(self, point: Point) -> int:
        earlier = [block for block in self._blocks if block.point.label == point.label]
        scaled = [block.limit * (point.size / block.point.size) ** _GUESS_EXPONENT for block in earlier if block.limit]
        return math.ceil(max(scaled)) if scaled else _FIRST_GUESS_A_VARIABLE * point.size

    def _scores(self) -> dict[Variant, float]:
        """Each survivor's mean loss. Problems count alike, and within one, a block counts in proportion to its size."""
        total_size: dict[str, int] = {}
        for block in self._blocks:
            total_size[block.point.label] = total_size.get(block.point.label, 0) + block.point.size
        weights = [block.point.size / total_size[block.point.label] for block in self._blocks]
        return {
            variant: round(fmean([losses[variant] for losses in self._losses], weights), _DIGITS)
            for variant in self._survivors
        }

    def _drop_the_worst(self, this_round: Round) -> None:
        scores = self._scores()
        best_first = sorted(self._survivors, key=lambda variant: (scores[variant], variant.key))
        self._survivors = best_first[: this_round.survivors]
        self._dropped[:0] = [
            Entrant(
                algorithm=variant.label,
                variant=variant.key,
                reason=self._why_dropped(variant, place, scores, this_round),
                left_in_round=this_round.number,
            )
            for place, variant in enumerate(best_first, 1)
            if place > this_round.survivors
        ]
        self._round_logs.append(
            RoundLog(
                number=this_round.number,
                entrants=this_round.entrants,
                survivors=this_round.survivors,
                blocks=len(this_round.blocks),
                leader=best_first[0].label,
                sizes=this_round.sizes,
            )
        )

    def _why_dropped(self, variant: Variant, place: int, scores: dict[Variant, float], this_round: Round) -> str:
        leader, last_survivor = self._survivors[0], self._survivors[-1]
        reasons = [f"number {place} of {this_round.entrants}, and the best {this_round.survivors} went on"]
        if scores[variant] == scores[last_survivor]:
            reasons.append("it tied with the last of those, and lost by lot")
        lost = sum(losses[variant] > losses[leader] for losses in self._losses)
        reasons.append(f"behind the leader in {lost} of {len(self._blocks)} blocks")
        by_evaluations = [block for block in self._blocks if block.limit is not None]
        unsolved = sum(block.results[variant].evaluations == math.inf for block in by_evaluations)
        if unsolved:
            reasons.append(f"stopped or unsolved in {unsolved}")
        elif len(by_evaluations) == len(self._blocks):
            reasons.append(f"about {math.exp(scores[variant] - scores[leader]):.2f} times its evaluations")
        if crashed := sum(block.failed[variant] for block in self._blocks):
            reasons.append(f"{crashed} of its runs failed")
        return "; ".join(reasons)
