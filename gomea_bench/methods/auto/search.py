"""`auto` for one objective: a portfolio of searches, called *parts*, that share one best solution.

It starts with what is cheap: one solution is evaluated twice, which shows noise, and one sweep of single flips shows
plateaus. Then the parts take turns. After each turn, a part yields the share of the evaluations that it now asks for.
Shares are bounded, so a wrong guess about the objective costs a bounded factor.
"""

from collections.abc import Collection
from typing import NoReturn

from gomea_bench.engine.run import Run
from gomea_bench.methods.auto import parts
from gomea_bench.methods.auto.annealer.schedule import annealing
from gomea_bench.methods.auto.constraints import learned_constraints
from gomea_bench.methods.auto.incumbent import Incumbent
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.scheduling import Scheduler
from gomea_bench.methods.settings import Settings

_ANNEALING = "annealing"
_MUTATION = "mutation"
_LEARNER = "the learned model"

_REWARD = 3  # a part's share is multiplied by this after it has improved the best solution
_REWARDED_TURNS = 6  # and stays so for this many of its turns
_LONGEST_WAIT = 3000  # the learner gets its first turn after at most this many evaluations

# The clocks at which the parts start. Local search has a head start, which lasts longer while it keeps improving.
_HEAD_START_PADDING = 100  # that head start is (bits + padding) / divisor
_HEAD_START_DIVISOR = 21
_LINEAR_FIT_DELAY = 30  # the linear fit starts this much later than CGOMEA
_LEARNER_DELAY = 260  # the learner this much later, and a little more for each bit
_LEARNER_DELAY_DIVISOR = 56
_FULL_DELAY_FROM = 80  # on fewer variables than this a model is cheap, so the learner starts sooner


def search(run: Run, _: Settings, findings: Findings, without: Collection[str] = ()) -> str:
    """Search until the run ends.

    Args:
        run: The run, which raises `Finished` at its target or limit.
        findings: Gets what the parts find out about the objective.
        without: Names of parts to leave out, so that benchmarks can measure what each is worth.
    """
    findings.maker = "hill climbing"
    incumbent = Incumbent(run, findings)
    try:
        incumbent.start()
        incumbent.adopt_told_values()
        has_plateaus = not run.alphabet and parts.climb(incumbent)
        if has_plateaus:
            findings.notes["plateaus"] = "Most single flips do not change the objective's value."
        scheduler = _schedule_parts(incumbent, findings, has_plateaus, without)
        _take_turns(scheduler, incumbent, has_plateaus, without)
    finally:
        if incumbent.is_noisy:  # the last batch may hold a better solution than the one that was last estimated
            incumbent.adopt_told_values()


def _schedule_parts(
    incumbent: Incumbent, findings: Findings, has_plateaus: bool, without: Collection[str]
) -> Scheduler[float]:
    run = incumbent.run
    local_start = run.size if has_plateaus else 0
    learning_start = local_start + (run.size + _HEAD_START_PADDING) / _HEAD_START_DIVISOR
    learner_delay = run.size / _LEARNER_DELAY_DIVISOR + _LEARNER_DELAY * min(1, run.variables / _FULL_DELAY_FROM) ** 2

    scheduler = Scheduler[float]()
    for name, part, clock in (
        ("the plateau search", parts.plateau_search(incumbent) if has_plateaus else iter(()), 0),
        (_ANNEALING, annealing(incumbent), local_start),
        ("the linear fit", parts.linear_fit(incumbent), learning_start + _LINEAR_FIT_DELAY),
        (_LEARNER, parts.learned_model(incumbent, findings), learning_start + learner_delay),
        ("CGOMEA", parts.cgomea(incumbent, findings), learning_start),
        ("the learned constraint", learned_constraints(run, findings), local_start),
    ):
        if name not in without:
            scheduler.add(name, part, clock)
        elif name == _ANNEALING:  # it ends at its first turn, so that mutation takes its place
            scheduler.add(name, iter(()), clock)
    return scheduler


def _take_turns(
    scheduler: Scheduler[float], incumbent: Incumbent, has_plateaus: bool, without: Collection[str]
) -> NoReturn:
    run = incumbent.run
    turns_since_gain: dict[str, int] = {}
    learner_is_waiting = not has_plateaus
    while True:
        # The learner waits only to give annealing a chance.
        if learner_is_waiting and (run.evaluations > _LONGEST_WAIT or _ANNEALING not in scheduler):
            scheduler.move_to_front(_LEARNER)
            learner_is_waiting = False
        name = scheduler.next_part()
        if name == _LEARNER:
            learner_is_waiting = False

        clock = scheduler.clock(name)
        evaluations_before = run.evaluations
        incumbent.adopt_told_values()
        with incumbent.turn_of(name):
            share = scheduler.take_turn(name)

        if share is None:
            if name == _ANNEALING and _MUTATION not in without:
                scheduler.add(_MUTATION, parts.mutation(incumbent), clock)
            continue
        turns_since_gain[name] = 0 if incumbent.improved else turns_since_gain.get(name, _REWARDED_TURNS) + 1
        if turns_since_gain[name] < _REWARDED_TURNS:
            share *= _REWARD
        scheduler.charge(name, cost=max(1, run.evaluations - evaluations_before), share=share)
