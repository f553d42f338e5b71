"""`auto` for several objectives: climb in a few directions, and then let three parts take turns.

The parts are the learned models, variation of the archive's members, and MO-GOMEA. The models ask for a large share of
the evaluations while they work. The other two divide a share of 1 by how often each has lately added to the front.
"""

from collections.abc import Collection, Iterator

import numpy as np

from gomea_bench.engine.fronts.archive import NEWS
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.methods.auto.fronts.effects import ANY_OPERATOR, CLIMB, Variation, learn_from_history, new_variation
from gomea_bench.methods.auto.fronts.models import Models, Request
from gomea_bench.methods.auto.fronts.variation import vary
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.gomea.pyramid import MAX_TREE_SIZE
from gomea_bench.methods.mo_gomea import MO_GOMEA, UNITS
from gomea_bench.methods.mo_gomea.search import Multistart
from gomea_bench.methods.scheduling import Scheduler
from gomea_bench.methods.settings import Settings

_OPENING_SWEEPS = 3  # evaluations for each single change, spent on climbing before the turns begin
_VARIATION_TURN = 100  # evaluations
_VARIATION_START = 12.5  # the clocks at which these parts start; the models start at 0
_MIXING_START = 2000
_SHARE_FROM_ARCHIVE = 0.5  # of each new population of MO-GOMEA

_RATE_MEMORY = 2000  # a success rate is over about this many of the part's last evaluations
_FIRST_RATE = 1e-9  # above 0, so that the shares start out equal
_LEAST_SHARE = 0.15
_BY_SUCCESS = Request()  # what variation and mixing yield


def search(run: FrontRun, _: Settings, findings: Findings, without: Collection[str] = ()) -> str:
    """Search until the run ends.

    Args:
        run: The run, which raises `Finished` at its target or limit.
        findings: Gets what the models find out about the objectives.
        without: Names of parts to leave out, so that benchmarks can measure what each is worth.
    """
    variation = new_variation(run)
    learn_from_history(run, variation)
    run.new_solutions(1)
    opening = _OPENING_SWEEPS * int((run.choices - 1).sum())
    for done in range(0, opening, _VARIATION_TURN):
        run.call(vary, run.front, run.rng, variation, min(_VARIATION_TURN, opening - done), CLIMB)

    scheduler = Scheduler[Request]()
    if "variation" not in without:
        scheduler.add("variation", _variation(run, variation), _VARIATION_START)
    if "models" not in without and not run.is_repaired:  # under repair, a probe would get another solution's values
        scales = np.where(variation.mean_effect > 0, variation.mean_effect, 1)
        scheduler.add("models", Models(run, scales, findings).turns())
    if "mixing" not in without and run.size <= MAX_TREE_SIZE:
        scheduler.add("mixing", _mixing(run), _MIXING_START)

    success_rates = {name: _FIRST_RATE for name in ("variation", "mixing") if name in scheduler}
    while True:
        name = scheduler.next_part()
        evaluations_before = run.evaluations
        additions_before = run.archive.state[NEWS]
        request = scheduler.take_turn(name)
        if request is None:
            continue
        spent = max(1, run.evaluations - evaluations_before)
        if request.wait:
            scheduler.charge(name, cost=request.wait)
        elif request.share:
            scheduler.charge(name, cost=spent, share=request.share)
        else:
            rate = (run.archive.state[NEWS] - additions_before) / spent
            success_rates[name] += (1 - np.exp(-spent / _RATE_MEMORY)) * (rate - success_rates[name])
            total = sum(success_rates.values()) + 1e-300
            scheduler.charge(
                name, cost=spent, share=_LEAST_SHARE + (1 - 2 * _LEAST_SHARE) * success_rates[name] / total
            )


def _variation(run: FrontRun, variation: Variation) -> Iterator[Request]:
    while True:
        run.call(vary, run.front, run.rng, variation, _VARIATION_TURN, ANY_OPERATOR)
        yield _BY_SUCCESS


def _mixing(run: FrontRun) -> Iterator[Request]:
    run.needs(*UNITS)
    settings = MO_GOMEA.changed({"mutation": "weak", "stop_populations": True})
    for _ in Multistart(run, settings, at_once=1, from_archive=_SHARE_FROM_ARCHIVE).steps():
        yield _BY_SUCCESS
