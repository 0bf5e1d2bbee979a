"""A sampled forgery's interval: how wide it is, and how often it holds the true rate."""

import numpy as np
import pytest
from scipy import stats
from stand_ins import covers

import qsig_attack as qs
from qsig_attack import Hardware, Scheme
from qsig_attack.devices.runner import Runner
from qsig_attack.devices.setup import measured_rate
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.forgery.check import stored_attack
from qsig_attack.forgery.replay import forger_of
from qsig_attack.forgery.trials import forged_trials
from qsig_attack.schemes.skoric import Skoric


class NoisyVerifier(Runner):
    """Swaps a share of the verifier's readings for random ones. The attack has no noise."""

    noise = 0.0

    def sample(self, circuit, shots):
        return super().sample_each([circuit], shots)

    def sample_each(self, circuits, shots):
        readings = super().sample_each(circuits, shots)
        junk = self.draws.integers(2 ** len(circuits[0].measurements[0].wires), size=readings.shape)
        return np.where(self.draws.random(readings.shape) < self.noise, junk, readings)


def survey(seeds, scheme, shots, trials=100, noise=0.0, **options):
    """Over the seeds: the misses, the mean width against the binomial's, and the bias's z-score."""
    found = qs.forge(scheme, **{"method": "per-copy"} | options)
    request = ForgeryRequest(0, qs.Search(), options.get("keep", 1.0))
    forger = forger_of(scheme, stored_attack(Skoric.of(scheme), request, found.arrays))
    rate = (1 - noise) * found.rate + noise / scheme.dim
    replays = []
    for seed in range(seeds):
        runner = NoisyVerifier(shots=shots, hardware=Hardware(trials=trials), seed=seed)
        runner.noise = noise
        replays.append(
            measured_rate(runner, forged_trials(Skoric.of(scheme), forger, runner, seed))
        )
    plain = [stats.binomtest(round(rate * r.shots), r.shots).proportion_ci(0.99) for r in replays]
    ratio = np.mean(np.ptp([r.interval for r in replays], axis=1) / np.ptp(plain, axis=1))
    bias = stats.ttest_1samp([r.rate for r in replays], rate).statistic
    return sum(not covers(r, rate) for r in replays), ratio, bias


def holds(seeds, *arguments, **options):
    misses, ratio, bias = survey(seeds, *arguments, **options)
    print(f"{misses} misses in {seeds}, width {ratio:.3f}, bias {bias:.1f}")
    return misses <= stats.binom.ppf(0.999, seeds, 0.01) and ratio < 1.3 and abs(bias) < 3.3


def test_the_interval_covers_and_is_nearly_as_narrow_as_the_binomial():
    assert holds(60, Scheme(8, 4, 3), 2000)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("scheme", "shots", "options"),
    [
        (Scheme(8, 4, 3), 1000, {}),
        (Scheme(8, 4, 3), 20_000, {}),
        (Scheme(4, 4, 1), 1000, {}),
        (Scheme(32, 4, 3), 10_000, {}),
        (Scheme(8, 4, 3), 10_000, {"noise": 0.4}),
        (Scheme(8, 4, 1), 10_000, {"method": "covariant"}),
        (Scheme(8, 4, 1), 10_000, {"method": "covariant", "keep": 0.7}),
    ],
    ids=str,
)
def test_coverage_over_many_seeds(scheme, shots, options):
    assert holds(1000, scheme, shots, **options)


def test_shots_that_do_not_divide_among_the_trials_are_all_used():
    replay = qs.calibrate(Scheme(4, 4, 1), shots=1003, hardware=Hardware(trials=10)).replay
    assert (replay.shots, replay.trials) == (1003, 10) and covers(replay, 0.75)
