"""The units of GOMEA. They share no large kernel, so that two processes can compile them at once."""

import numpy as np

from gomea_bench.engine import matrix_linkage, numba_internals
from gomea_bench.engine.mixing import MixOptions, force_improvement
from gomea_bench.engine.population import Population
from gomea_bench.engine.rng import new_rng, shuffle
from gomea_bench.engine.tree import NO_TREE, TreeLearner, TreeOptions
from gomea_bench.methods.gomea import CGOMEA_P3, fused_kernel
from gomea_bench.methods.gomea.fused import FusedPyramid
from gomea_bench.methods.gomea.linkage import true_similarity
from gomea_bench.methods.gomea.operators import Batch, Operators
from gomea_bench.methods.trial import SIZE, trial_run

_TREE_OPTIONS = TreeOptions(normalised=True, filtered=True, ascending=True)


def _small_population() -> Population:
    return Population(np.eye(2, dtype=np.uint8), np.zeros(2))


def climbing() -> None:
    run = trial_run()
    run.value(Batch(run, CGOMEA_P3, 1).solutions[0])
    run.values(np.zeros((1, SIZE), np.uint8))
    run.offer(run.elitist, np.inf)


def mixing() -> None:
    run = trial_run()
    level = Population.empty(SIZE)
    batch = Batch(run, CGOMEA_P3, 1)
    level.append(batch.solutions[0], 0.0)
    level.winners(run.rng).keep_counts(least=1)
    Operators(run, CGOMEA_P3).mix(batch, NO_TREE, level, barred=np.arange(1))


def trees() -> None:
    TreeLearner(2, _TREE_OPTIONS).learn(new_rng(0), _small_population())


def pyramid() -> None:
    if not numba_internals.as_expected():  # the fast path is then never taken
        return
    run = trial_run()
    # With no iterations the kernel calls no other, so it does not need their addresses.
    arguments = FusedPyramid(Operators(run, CGOMEA_P3)).arguments(np.zeros(3, np.int64), 0, 0)
    run.call(fused_kernel.iterate, *arguments)


def pyramid_steps() -> None:
    """What Python needs to take over an iteration of the fast path, or a level's kept model."""
    if not numba_internals.as_expected():
        return
    room = fused_kernel.room_for_model(1)
    fused_kernel.note_if_new(np.zeros(2, np.uint64), np.zeros(1, np.uint8))
    fused_kernel.store_model(room.ctypes.data, fused_kernel.stored_model(room.ctypes.data, 1))


def around_user_mixing() -> None:
    run = trial_run()
    shuffle(run.rng, NO_TREE.fos)
    options = MixOptions(donor_search=True, reshuffle=True, forced_improvement=True)
    force_improvement(run.ev, run.rng, NO_TREE, options, run.elitist.copy(), 0.0)


def other_models() -> None:
    true_similarity([(0,)], 1)  # no kernel, but its import should not be timed either
    rng = new_rng(0)
    members, lengths = np.arange(2), np.ones(2, np.int64)
    matrix_linkage.first_invalid_member(members, lengths, 2)
    matrix_linkage.model_from_subsets(rng, members, lengths, 2, _TREE_OPTIONS)
    tree = matrix_linkage.tree_from_matrix(rng, np.eye(2), _TREE_OPTIONS)
    for dtype in (np.float32, np.float64):  # the built-in similarities, and a user's
        matrix_linkage.find_dependencies(tree, np.eye(2, dtype=dtype), 1.0)


def similarities() -> None:
    population = _small_population()
    matrix_linkage.similarity_matrix(population.columns, population.counts, population.n, _TREE_OPTIONS)
