"""How many shots a calibration needs before a key can be planned from it."""

from dataclasses import replace
from typing import NamedTuple

from qsig_attack.bounds.bisection import first_true
from qsig_attack.bounds.intervals import binomial_interval
from qsig_attack.devices.hardware import MAX_SHOTS
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import Targets
from qsig_attack.planning.length import Candidate, ForgerModel
from qsig_attack.planning.requirements import MAX_LENGTH, Requirements
from qsig_attack.probing.estimate import Measured, PerfectDevice, with_true_signatures
from qsig_attack.probing.probes import Budget
from qsig_attack.schemes.interface import SignatureScheme

MESSAGE_BITS = 256
LONGER = 10  # how many times longer than on ideal devices a key may be, to count as usable
_SHOTS = [digit * 10**power for power in range(3, 12) for digit in (1, 2, 5)] + [10**12]


class Forecast(NamedTuple):
    """The least shots for a usable key, even on a perfect device, or None if no number will do."""

    shots: int | None
    has_ideal_key: bool
    copies: int

    def __str__(self) -> str:
        key = f"{MESSAGE_BITS} bits and {self.copies:,} verifiers"
        if not self.has_ideal_key:
            return (
                f"No number of shots will give a key: even on ideal devices, these states have "
                f"none for {key}. Calibrate larger states; plan names the best size."
            )
        if self.shots is None:
            return (
                f"No number of shots will give a usable key for {key}, since these states bear "
                "almost no error. Calibrate larger states."
            )
        return (
            f"A key needs about --shots {self.shots:,}, and more on a noisy device. With fewer, "
            f"the ranges' own margins make the key for {key} over {LONGER} times as long as on "
            "ideal devices, or leave none."
        )


def forecast(scheme: SignatureScheme, device: PerfectDevice, budget: Budget) -> Forecast:
    """Plan keys for the ranges that each number of shots would give on a perfect device."""
    requirements = Requirements(MESSAGE_BITS, scheme.copies, Targets())
    ideal = Candidate(requirements, scheme, scheme.optimum, ForgerModel.ANY).nearly_shortest(
        MAX_LENGTH
    )
    if ideal is None:
        return Forecast(None, has_ideal_key=False, copies=scheme.copies)
    longest = min(LONGER * ideal.settings.length, MAX_LENGTH)

    def gives_a_key(place: int) -> bool:
        ranges = _expected_ranges(scheme, device, budget._replace(shots=_SHOTS[place]))
        if ranges.false_fail[1] + ranges.false_pass[1] > 0.4:  # the planner refuses such noise
            return False
        noisy = replace(requirements, noise=Noise(measured=ranges))
        return not Candidate(noisy, scheme, scheme.optimum, ForgerModel.ANY).is_hopeless(longest)

    place = first_true(gives_a_key, 0, len(_SHOTS) - 1)
    shots = _SHOTS[place] if place < len(_SHOTS) else None
    return Forecast(shots, has_ideal_key=True, copies=scheme.copies)


def _expected_ranges(
    scheme: SignatureScheme, device: PerfectDevice, budget: Budget
) -> DeviceRanges:
    ideal, shots = 1 - scheme.flaw, min(budget.shots, MAX_SHOTS)
    interval = binomial_interval(ideal * shots, shots)
    ranges = with_true_signatures(Measured(device.ranges(budget), []), ideal, interval).ranges
    assert ranges is not None
    return ranges
