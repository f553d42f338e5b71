"""The units of the learner."""

import numpy as np

from gomea_bench.engine.rng import random_bits
from gomea_bench.engine.sums.subfunctions import of_polynomial
from gomea_bench.methods.model.hierarchy import climb_hierarchy
from gomea_bench.methods.model.learner import walking
from gomea_bench.methods.model.learner.learning import learn, verify
from gomea_bench.methods.model.learner.model import Model, new_model, rehash
from gomea_bench.methods.model.learner.probing import linked
from gomea_bench.methods.model.link import NO_LINK
from gomea_bench.methods.model.maxima import polynomial_of
from gomea_bench.methods.model.regression import Samples
from gomea_bench.methods.model.survey import survey
from gomea_bench.methods.trial import SIZE, trial_run


def _model() -> Model:
    return new_model(np.zeros(SIZE, np.uint8), NO_LINK)


def learner() -> None:
    run, model = trial_run(), _model()
    survey(run)
    random_bits(run.rng, np.zeros(SIZE, np.uint8))
    linked(NO_LINK, 0.0)
    rehash(model, _model())
    learn(run.ev, run.rng, model, 0, 0)
    verify(run.ev, run.rng, model, np.zeros(SIZE, np.uint8))


def solving() -> None:
    starts, variables, coefficients = polynomial_of(_model())
    of_polynomial(SIZE, starts, variables, coefficients, np.empty(0, np.int64))


def rare_stages() -> None:
    run, model, none = trial_run(), _model(), np.empty(0, np.int64)
    walking.walk(run.ev, model, none, none)
    walking.mispredicted(run.ev, model, none[:, None], none, none > 0)
    list(climb_hierarchy(run, model))


def regression() -> None:
    samples = Samples(trial_run())
    samples.draw(3)
    samples.fit([(0,)])
