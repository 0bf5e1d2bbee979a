"""What a key has to do, and the three proved errors of a key that is offered for it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.message import log_honest_failure
from qsig_attack.bounds.repudiation.defences import DEFENCES, log_planning_bound, require_defence
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.code import CodeKind
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.noise import NO_NOISE, Noise
from qsig_attack.model.parameters import Settings, Targets
from qsig_attack.schemes.interface import MAX_WIRES, ForgeryBound, SignatureScheme

MAX_MESSAGE_BITS = 2**33
MAX_LENGTH = 2**35
MAX_FALSE_FAIL = 0.49
MARGIN = 1e-8  # in the logarithm: above the rounding of a tail

Ladder = list[SignatureScheme]  # they differ only in d, from the fewest qubits in a state up


class Design(NamedTuple):
    """A key's parameters. `distance` is the least number of places in which codewords differ."""

    scheme: SignatureScheme
    settings: Settings
    distance: int

    @property
    def qubits(self) -> int:
        """The size of one copy of the public key."""
        return self.settings.length * self.scheme.position_qubits


@dataclass(frozen=True)
class Demand:
    """What a key has to do, and the limits within which it is sought."""

    message_bits: int
    copies: int
    targets: Targets
    noise: Noise = NO_NOISE
    max_wires: int = MAX_WIRES
    dim: int | None = None
    symbols: int | None = None
    defence: str = "shuffle"

    def __post_init__(self) -> None:
        object.__setattr__(self, "defence", checks.choice("defence", self.defence, DEFENCES))
        require_defence(self.noise, self.defence)
        if (chance := self.noise.usable_ranges(1).false_fail[1]) > MAX_FALSE_FAIL:
            helping = (
                advice
                for advice, rest in self.noise.narrowed()
                if rest.ranges(1).false_fail[1] < chance
            )
            raise InputError(
                f"noise fails up to {chance:.3g} of the positions, and past {MAX_FALSE_FAIL} no "
                f"key tells it from a forgery; {self.noise.remedy(helping)}"
            )
        if max(self.targets.eps_c, self.targets.eps_f) >= 0.5:
            raise InputError("an error of 0.5 is met by tossing a coin; lower --eps-c and --eps-f")

    def ranges(self, scheme: SignatureScheme) -> DeviceRanges:
        """The devices on which a key of this scheme must be safe."""
        return _ranges(self.noise, scheme.wires)

    def within_limits(self, ladders: list[Ladder]) -> list[Ladder]:
        """The rungs that are allowed. A fixed S binds only the schemes that have a choice of it."""

        if self.defence == "swap-test" and self.copies > 1 and not ladders[0][0].is_pure:
            raise InputError(
                "these key states are mixed, so their true copies would fail the swap tests; use "
                "--defence shuffle"
            )

        def fits(scheme: SignatureScheme) -> bool:
            has_size = self.symbols in (None, scheme.symbols) or "symbols" not in scheme.takes
            return has_size and scheme.wires <= self.max_wires and self.dim in (None, scheme.dim)

        return [rungs for ladder in ladders if (rungs := list(filter(fits, ladder)))]

    def log_repudiation(self, ranges: DeviceRanges, settings: Settings) -> float:
        """The proved chance of repudiation under this defence."""
        return log_planning_bound(self.defence, settings, self.copies, ranges, self.noise.strikes)

    def code(self, design: Design) -> CodeKind:
        """The code that serves this design."""
        return CodeKind.best(*self._code_sizes(design))

    def forgery_bound(self, design: Design) -> ForgeryBound:
        """For a code that has its distance."""
        scheme, settings, distance = design
        return scheme.forgery_bound(settings, distance, self.ranges(scheme), self.message_bits)

    def _code_sizes(self, design: Design) -> tuple[int, int, int, int]:
        return self.message_bits, design.scheme.symbols, design.settings.length, design.distance

    def log_errors(
        self, design: Design, log_forgery: float, code: CodeKind
    ) -> tuple[float, float, float]:
        """The proved chances of honest failure, of forgery or a bad code, and of repudiation."""
        (scheme, settings, _), bad_code = design, code.log_bad(*self._code_sizes(design))
        return (
            log_honest_failure(scheme.flaw, settings, self.ranges(scheme)),
            float(np.logaddexp(log_forgery, bad_code)),
            self.log_repudiation(self.ranges(scheme), settings),
        )

    def most_noise(self, design: Design) -> float:
        """The most false fail with which honest failure stays within its target."""
        (scheme, settings, _), ranges = design, self.ranges(design.scheme)
        low, high = max(ranges.false_fail[1], 1e-300), 1.0
        for _ in range(40):
            middle = math.sqrt(low) * math.sqrt(high)
            noisier = replace(ranges, false_fail=(middle, middle))
            bears = log_honest_failure(scheme.flaw, settings, noisier) <= math.log(
                self.targets.eps_c
            )
            low, high = (middle, high) if bears else (low, middle)
        return low if low > 1e-300 else ranges.false_fail[1]


_ranges = lru_cache(maxsize=256)(lambda noise, wires: noise.ranges(wires))
