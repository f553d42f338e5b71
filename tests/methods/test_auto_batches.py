"""`auto` when it is asked for batches, with and without noise."""

import warnings

import numpy as np
import pytest

import gomea_bench as gb

SIZE = 30
DEVIATION = 0.01
CLEARLY_WORSE = 20 * DEVIATION  # no comparison of two noisy values errs by as much


class NoisyCampaign:
    """Measures a linear objective with a trace of noise, and knows the true value of all that it has told."""

    def __init__(self, seed, **options):
        self._rng = np.random.default_rng(seed)
        self._weights = self._rng.normal(size=SIZE)
        self._true_values = []
        self.optimizer = gb.Optimizer("auto", size=SIZE, dtype="int64", seed=seed, **options)

    def measure(self, batches, batch_size):
        for _ in range(batches):
            batch = self.optimizer.ask(batch_size)
            for i in self._rng.permutation(len(batch)):
                self._true_values.append(self._weights @ batch[i])
                self.optimizer.tell(batch[i], self._true_values[-1] + self._rng.normal(0, DEVIATION))

    def shortfall(self):
        """How much worse the reported solution really is than the best that was measured."""
        return max(self._true_values) - self._weights @ self.optimizer.result.solution


@pytest.fixture(autouse=True)
def without_warnings_about_noise():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@pytest.mark.parametrize("noisy", [False, True], ids=["undeclared", "declared"])
@pytest.mark.parametrize("seed", range(3))
def test_after_each_large_batch_the_result_is_the_best_that_was_measured(seed, noisy):
    campaign = NoisyCampaign(seed, noisy=noisy, max_evaluations=480)
    with campaign.optimizer:
        for _ in range(5):
            campaign.measure(batches=1, batch_size=96)
            assert campaign.shortfall() < CLEARLY_WORSE
        assert "single measurements" in campaign.optimizer.result.explanation


@pytest.mark.parametrize("batches", [3, 8, 40])
def test_in_small_batches_the_result_is_a_mean_but_no_clearly_better_value_is_ignored(batches):
    campaign = NoisyCampaign(seed=0, noisy=True, max_evaluations=4 * batches)
    with campaign.optimizer:
        campaign.measure(batches, batch_size=4)
        assert campaign.shortfall() < CLEARLY_WORSE
        assert batches < 40 or "a mean" in campaign.optimizer.result.explanation


def test_large_batches_count_after_a_start_with_single_questions():
    campaign = NoisyCampaign(seed=0, noisy=True, max_evaluations=12 + 3 * 96)
    with campaign.optimizer:
        campaign.measure(batches=12, batch_size=1)
        campaign.measure(batches=3, batch_size=96)
        assert campaign.shortfall() < CLEARLY_WORSE


@pytest.mark.slow
def test_the_third_batch_is_better_than_the_first():
    """`auto` also explores, so now and then a batch has a poor solution. Nearly all must beat a random one, though."""
    problem = gb.problem("nk-s1", 40, scramble=True)
    shares = []
    for seed in range(20):
        values = []
        with gb.Optimizer("auto", size=40, seed=seed, max_evaluations=250) as optimizer:
            while not optimizer.done:
                batch = optimizer.ask(96)
                values.append([problem(x) for x in batch])
                for x, value in zip(batch[::-1], values[-1][::-1], strict=True):
                    optimizer.tell(x, value)
        shares.append(np.mean(np.array(values[2]) > np.mean(values[0])))
    assert np.median(shares) == 1  # the worst of the third batch beats the mean of the first, on most seeds
    assert np.mean(shares) > 0.95
