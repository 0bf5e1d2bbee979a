"""Which keys a calibration tries and with how many shots, settled before anything is sent."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

from qsig_attack.devices.hardware import MAX_SHOTS
from qsig_attack.devices.runner import Runner
from qsig_attack.errors import InputError
from qsig_attack.model.device_ranges import MAX_TILT, DeviceRanges
from qsig_attack.model.parameters import Test
from qsig_attack.model.randomness import Randomness
from qsig_attack.probing.estimate import (
    Measured,
    PerfectDevice,
    direct_ranges,
    measured_ranges,
    with_true_signatures,
)
from qsig_attack.probing.forecast import Forecast, forecast
from qsig_attack.probing.probes import Budget, ProbedKey, run_direct, run_products, run_signatures
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import Replay
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.schemes.verifier import TrueSignature

_QUBIT_SHOTS, _WIDER_SHOTS = 100_000, 16_000
_MOST_DEVICE_SHOTS = 10**9  # every reading passes through memory, except on an exact simulator
_SPARE_SHOTS = 10  # times those of the forecast, where shots cost nothing
_SAMPLED_KEYS, _LEAST_KEYS = 8, 6
_MOST_LISTED_KEYS = 24  # a scheme with no more keys than this has them all tried
_SHOTS_A_KEY = 2000  # with fewer, the ranges are mostly the estimate's own margin
_USELESS_TILT = 0.3  # no key bears this, so shots that cannot show less are not spent
_LOG = logging.getLogger("qsig_attack")


@dataclass(frozen=True)
class Survey:
    """The keys to try, their shots, and what those shots can be expected to give."""

    scheme: SignatureScheme
    keys: list[ProbedKey]
    signatures: list[TrueSignature]
    has_every_key: bool
    asked_keys: int | None
    budget: Budget
    measures_tilt: bool
    forecast: Forecast
    seed: int

    @property
    def is_short_of_shots(self) -> bool:
        """Whether even a perfect device would get no usable key from this calibration."""
        return self.forecast.shots is None or self.budget.shots < self.forecast.shots

    def run(self, runner: Runner, true_signatures: Replay) -> Measured:
        """Send the probes, and estimate ranges that hold them and the true signatures."""
        direct = direct_ranges(self.keys, run_direct(self.keys, self.budget, runner))
        if self.measures_tilt:
            products = run_products(self.keys, self.budget, runner, self.seed)
            measured = measured_ranges(self.keys, direct, products)
        else:
            measured = Measured(reduce(DeviceRanges.joined, direct), [])
        intervals = run_signatures(self.scheme.verifier, self.signatures, self.budget, runner)
        if runner.is_dry:  # its readings are made up, and show no symptom
            return Measured(reduce(DeviceRanges.joined, direct), [])
        for signature, interval in zip(self.signatures, intervals, strict=True):
            measured = with_true_signatures(measured, signature.ideal, interval)
        interval = true_signatures.interval or (0.0, 1.0)
        return with_true_signatures(measured, 1 - self.scheme.flaw, interval)

    def notes(self) -> Iterator[Note]:
        """What the shots will and will not give."""
        if not self.measures_tilt:
            yield Note(
                f"With --shots {self.budget.shots:,} the tilt cannot be measured, so its bound is "
                f"{MAX_TILT:.3g} radians, which says nothing.",
                NoteKind.WARNING,
            )
        if not self.has_every_key and (self.asked_keys or 0) > _affordable(self.budget.shots):
            yield Note(
                f"Only {len(self.keys):,} of the {self.asked_keys:,} keys that --trials asks for "
                f"were tried, since each needs {_SHOTS_A_KEY:,} of the --shots.",
                NoteKind.WARNING,
            )
        kind = NoteKind.WARNING if self.is_short_of_shots else NoteKind.DETAIL
        yield Note(str(self.forecast), kind)


def planned_survey(
    scheme: SignatureScheme, runner: Runner, shots: int | None, seed: int
) -> Survey | None:
    """None if the scheme's tests are no projections. Too few shots are announced at once."""
    given = shots or runner.target.own_shots
    is_free = runner.target.is_simulator
    if given and given > _MOST_DEVICE_SHOTS and not is_free:
        raise InputError(
            f"shots is {given:,}; give at most {_MOST_DEVICE_SHOTS:,}, or use an exact simulator"
        )
    asked = runner.hardware.trials
    shots = given or (_QUBIT_SHOTS if scheme.wires == 1 else _WIDER_SHOTS)
    if is_free and asked and not given:
        shots = max(shots, asked * _SHOTS_A_KEY)
    tests, has_every_test = _chosen_tests(scheme, asked, shots, seed)
    if not tests:
        return None
    signatures = scheme.verifier.listed_signatures(max(len(tests), _MOST_LISTED_KEYS))
    has_every_key = has_every_test and signatures is not None
    keys = [ProbedKey(scheme.verifier, test) for test in tests]
    budget = Budget(shots, len(keys), scheme.dim, runner.least_shots)
    perfect = PerfectDevice(keys[0])
    expected = forecast(_for_two_or_more(scheme), perfect, budget)
    if is_free and not given:
        budget = budget._replace(shots=max(_SPARE_SHOTS * (expected.shots or 0), shots))
    runner.default_to(min(max(shots, expected.shots or 0) if is_free else shots, MAX_SHOTS))

    measures_tilt = perfect.ranges(budget).tilt < _USELESS_TILT
    survey = Survey(
        scheme, keys, signatures or [], has_every_key, asked, budget, measures_tilt, expected, seed
    )
    if survey.is_short_of_shots and not (runner.is_dry or is_free):
        _LOG.warning(str(expected))
    return survey


def _chosen_tests(
    scheme: SignatureScheme, asked: int | None, shots: int, seed: int
) -> tuple[list[Test], bool]:
    """The tests to try, and whether those are all that there are."""
    affordable = _affordable(shots)

    def tests(count: int) -> tuple[list[Test], bool]:
        return scheme.verifier.calibration_tests(min(count, affordable), Randomness(seed + 1))

    if asked is not None:
        return tests(asked)
    listed, has_every_key = tests(_MOST_LISTED_KEYS)
    return (listed, True) if has_every_key else tests(_SAMPLED_KEYS)


def _affordable(shots: int) -> int:
    """How many keys these shots suffice for."""
    return max(shots // _SHOTS_A_KEY, _LEAST_KEYS)


def _for_two_or_more(scheme: SignatureScheme) -> SignatureScheme:
    """One verifier cannot be repudiated against, which would flatter the forecast."""
    return scheme if scheme.copies > 1 else scheme.with_copies(2)
