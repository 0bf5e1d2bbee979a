import numpy as np
import pytest

from qsig_attack.bounds.intervals import binomial_interval, trial_estimate


def test_intervals_cover_although_shots_of_one_trial_are_alike():
    rng, shots = np.random.default_rng(0), np.full(100, 200)
    runs = [rng.binomial(shots, rng.beta(2, 3, 100)) for _ in range(1000)]
    plain = np.zeros(100, int), np.ones(100, bool), np.zeros(100)
    by_trial = np.mean(
        [low <= 0.4 <= high for low, high in (trial_estimate(r, shots, *plain)[1] for r in runs)]
    )
    pooled = np.mean(
        [low <= 0.4 <= high for low, high in (binomial_interval(r.sum(), 20_000) for r in runs)]
    )
    assert by_trial >= 0.98 and pooled < 0.5


def test_no_success_still_has_an_upper_end():
    assert binomial_interval(0, 1000) == pytest.approx((0, 1 - 0.005**0.001))
