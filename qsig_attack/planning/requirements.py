"""What a key has to do, and the three proved errors of a key that is offered for it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.bisection import first_true
from qsig_attack.bounds.message import log_honest_failure
from qsig_attack.bounds.tails import log_at_most
from qsig_attack.defences.distributor import SHUFFLE
from qsig_attack.defences.interface import Defence, UnionFactors
from qsig_attack.errors import InputError
from qsig_attack.model.code import CodeKind
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.noise import MAX_FALSE_FAIL, NO_NOISE, Noise
from qsig_attack.model.parameters import Settings, Targets
from qsig_attack.planning.codes import Codes
from qsig_attack.schemes.interface import MAX_WIRES, ForgeryBound, SignatureScheme

MAX_MESSAGE_BITS = 2**33
MAX_LENGTH = 2**35  # for the positions that can count; the tails' sums grow with that number
_MAX_SPARSE_LENGTH = 2**50  # however few of them count, a float must hold N and N + 1 apart
_DISCARD_SHARE = 0.1  # of the correctness error, for a key that has too few detections by bad luck
MARGIN = 1e-8  # in the logarithm: above the rounding of a tail
_LEAST_NOISE = 1e-300  # a bisection in the logarithm cannot start from 0

SizeList = list[SignatureScheme]  # they differ only in d, from the fewest qubits in a state up


class Design(NamedTuple):
    """A key's parameters. It has `parts` independent keys, each with these `settings`.

    `distance` is the least number of places in which two codewords differ, among those that
    were detected. A verifier with fewer than `least_detections` in all parts discards the key.
    """

    scheme: SignatureScheme
    settings: Settings
    distance: int
    parts: int = 1
    least_detections: int = 0

    @property
    def positions(self) -> int:
        """The positions of all parts together."""
        return self.parts * self.settings.length

    @property
    def states(self) -> int:
        """The key states that one verifier is sent."""
        return self.positions * self.scheme.position_states

    @property
    def qubits(self) -> int:
        """All that one verifier is sent."""
        return self.positions * self.scheme.position_qubits


@dataclass(frozen=True)
class Requirements:
    """What a key has to do, and the limits within which it is sought."""

    message_bits: int
    copies: int
    targets: Targets
    noise: Noise = NO_NOISE
    max_wires: int = MAX_WIRES
    dim: int | None = None
    symbols: int | None = None
    defence: Defence = SHUFFLE

    def __post_init__(self) -> None:
        self.defence.require_noise(self.noise)
        false_fail = self.noise.usable_ranges(1).false_fail[1]
        if false_fail > MAX_FALSE_FAIL:
            helpful = [
                advice
                for advice, less_noise in self.noise.narrowed()
                if less_noise.ranges(1).false_fail[1] < false_fail
            ]
            raise InputError(
                f"noise fails up to {false_fail:.3g} of the positions, and past {MAX_FALSE_FAIL} "
                f"no key tells it from a forgery; {self.noise.remedy(helpful)}"
            )
        if max(self.targets.eps_c, self.targets.eps_f) >= 0.5:
            raise InputError("an error of 0.5 is met by tossing a coin; lower --eps-c and --eps-f")

    @property
    def parts(self) -> int:
        """How many independent keys the defence needs."""
        return self.defence.parts(self.copies)

    @property
    def union_factors(self) -> UnionFactors:
        """From the errors of one bundle to those of the whole key."""
        return self.defence.union_factors(self.copies)

    def design(self, scheme: SignatureScheme, settings: Settings, distance: int) -> Design:
        """The key whose every part has these parameters."""
        design = Design(scheme, settings, distance, self.parts)
        if not self.noise.loss:
            return design
        log_allowed = math.log(_DISCARD_SHARE * self.targets.eps_c) - MARGIN

        def discards_too_often(least: int) -> bool:
            return self._log_discard(design._replace(least_detections=least)) > log_allowed

        least = first_true(discards_too_often, 1, design.states) - 1
        return design._replace(least_detections=least)

    @property
    def bundle_correctness_error(self) -> float:
        """How often one bundle of a true signature may have too many mismatches."""
        share = 1 - _DISCARD_SHARE if self.noise.loss else 1
        return share * self.targets.eps_c / self.union_factors.honest_failure

    def longest(self, scheme: SignatureScheme) -> int:
        """The most positions in one part. Where few can count, more can be computed."""
        counting = 1 - self.noise.loss if self.noise.loss else scheme.verifier.most_mismatches
        return int(MAX_LENGTH / max(counting, MAX_LENGTH / _MAX_SPARSE_LENGTH))

    def codes(self, scheme: SignatureScheme, length: int) -> Codes:
        """The codes of this length, as this link leaves them."""
        if not self.noise.loss:
            return Codes(self.message_bits, scheme.symbols, length)
        link = 1 - self.noise.loss, scheme.position_states, self.union_factors.forgery
        return Codes(self.message_bits, scheme.symbols, length, *link)

    def ranges(self, scheme: SignatureScheme) -> DeviceRanges:
        """The devices on which a key of this scheme must be safe."""
        return _ranges(self.noise, scheme.wires)

    def within_limits(self, size_lists: list[SizeList]) -> list[SizeList]:
        """The sizes that are allowed. A fixed S binds only the schemes that have a choice of it."""
        self.defence.require_keys(size_lists[0][0].is_pure, self.copies)

        def fits(scheme: SignatureScheme) -> bool:
            has_size = self.symbols in (None, scheme.symbols) or "symbols" not in scheme.takes
            return has_size and scheme.wires <= self.max_wires and self.dim in (None, scheme.dim)

        allowed = [list(filter(fits, size_list)) for size_list in size_lists]
        return [size_list for size_list in allowed if size_list]

    def aimable_ranges(self, scheme: SignatureScheme) -> DeviceRanges:
        """The devices at whose differences a cheating signer can aim."""
        return scheme.verifier.aimable_ranges(self.ranges(scheme))

    def code(self, design: Design) -> CodeKind:
        """The code that serves this design."""
        return self.codes(design.scheme, design.settings.length).best(design.distance)

    def forgery_bound(self, design: Design) -> ForgeryBound:
        """The bound for one bundle, if the code has its distance."""
        scheme, ranges = design.scheme, self.ranges(design.scheme)
        return scheme.forgery_bound(design.settings, design.distance, ranges, self.message_bits)

    def log_errors(
        self, design: Design, log_bundle_forgery: float, code: CodeKind
    ) -> tuple[float, float, float]:
        """The whole key's proved correctness error, forgery or bad code, and repudiation."""
        scheme, factors = design.scheme, self.union_factors
        log_forgery = log_bundle_forgery + factors.log_forgery
        log_bad_code = self.codes(scheme, design.settings.length).log_bad(code, design.distance)
        log_repudiation = self.log_bundle_repudiation(self.aimable_ranges(scheme), design.settings)
        return (
            self._log_honest_failure(design, self.ranges(scheme)),
            float(np.logaddexp(log_forgery, log_bad_code)),
            log_repudiation + math.log(factors.repudiation),
        )

    def log_bundle_repudiation(self, ranges: DeviceRanges, settings: Settings) -> float:
        """The defence's bound on repudiation, for one bundle."""
        return self.defence.log_repudiation(settings, self.copies, ranges, self.noise.strikes)

    def most_noise(self, design: Design) -> float:
        """The highest false-reject rate at which the correctness error stays within its target."""
        ranges, log_allowed = self.ranges(design.scheme), math.log(self.targets.eps_c)
        low, high = max(ranges.false_fail[1], _LEAST_NOISE), 1.0
        for _ in range(40):
            middle = math.sqrt(low) * math.sqrt(high)
            noisier = replace(ranges, false_fail=(middle, middle))
            if self._log_honest_failure(design, noisier) <= log_allowed:
                low = middle
            else:
                high = middle
        return low if low > _LEAST_NOISE else ranges.false_fail[1]

    def _log_honest_failure(self, design: Design, ranges: DeviceRanges) -> float:
        log_bundle = log_honest_failure(design.scheme.flaw, design.settings, ranges)
        log_mismatches = log_bundle + math.log(self.union_factors.honest_failure)
        return float(np.logaddexp(log_mismatches, self._log_discard(design)))

    def _log_discard(self, design: Design) -> float:
        """The probability that any of the T verifiers has too few detections."""
        detections = [(design.states, 1 - self.noise.loss)]
        return math.log(self.copies) + log_at_most(detections, design.least_detections - 1)


_ranges = lru_cache(maxsize=256)(lambda noise, wires: noise.ranges(wires))
