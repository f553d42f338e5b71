"""The units of compilation for the learner. Each function calls some kernels once, with arguments of any value."""

import numpy as np

from gomea_bench.engine.rng import random_bits
from gomea_bench.engine.sums.subfunctions import of_polynomial
from gomea_bench.methods.model.hierarchy import climb_hierarchy
from gomea_bench.methods.model.learner.learning import learn, verify
from gomea_bench.methods.model.learner.model import Model, new_model, rehash
from gomea_bench.methods.model.learner.prefixes import probe_prefixes, scan_pool
from gomea_bench.methods.model.learner.probing import apply_link
from gomea_bench.methods.model.link import NO_LINK
from gomea_bench.methods.model.maxima import polynomial_of
from gomea_bench.methods.model.regression import Samples
from gomea_bench.methods.model.survey import survey
from gomea_bench.methods.trial import SIZE, trial_run


def _empty_model() -> Model:
    return new_model(np.zeros(SIZE, np.uint8), NO_LINK)


def learner() -> None:
    run = trial_run()
    model = _empty_model()
    survey(run)
    random_bits(run.rng, np.zeros(SIZE, np.uint8))
    apply_link(NO_LINK, 0.0)
    rehash(model, _empty_model())
    learn(run.ev, run.rng, model, streak=0, until=0)
    verify(run.ev, run.rng, model, flips=np.zeros(SIZE, np.uint8))


def solving() -> None:
    of_polynomial(SIZE, *polynomial_of(_empty_model()), np.empty(0, np.int64))


def rare_stages() -> None:
    run = trial_run()
    model = _empty_model()
    empty = np.empty(0, np.int64)
    scan_pool(run.ev, model, left_out=empty, lengths=empty)
    probe_prefixes(run.ev, model, cores=empty[:, None], lengths=empty, is_mispredicted=np.empty(0, bool))
    list(climb_hierarchy(run, model))


def regression() -> None:
    samples = Samples(trial_run())
    samples.draw(3)
    samples.fit([(0,)])
