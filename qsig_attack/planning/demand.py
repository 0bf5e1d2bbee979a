"""What a key has to do, and the three proved errors of a key that is offered for it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.message import log_honest_failure
from qsig_attack.bounds.repudiation.defences import DEFENCES, log_planning_bound, require_defence
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.code import log_bad_code
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.noise import NO_NOISE, Noise
from qsig_attack.model.parameters import Scheme, Settings, Targets
from qsig_attack.schemes.gottesman_chuang import GottesmanChuang
from qsig_attack.schemes.key_families import FAMILIES

MAX_MESSAGE_BITS = 2**33
MAX_LENGTH = 2**35
MAX_WIRES = 48
MAX_FALSE_FAIL = 0.49
MARGIN = 1e-8  # in the logarithm: above the rounding of a tail

KeyScheme = Scheme | GottesmanChuang
# Schemes that differ only in d, from the fewest qubits in a state to the most.
Ladder = list[KeyScheme]


def position_qubits(scheme: KeyScheme) -> int:
    """Qubits that one position takes. Gottesman-Chuang keeps a state for each value of a bit."""
    return scheme.wires * (2 if isinstance(scheme, GottesmanChuang) else 1)


class Design(NamedTuple):
    """A key's parameters. `distance` is the least number of places in which codewords differ."""

    scheme: KeyScheme
    settings: Settings
    distance: int

    @property
    def qubits(self) -> int:
        """The size of one copy of the public key."""
        return self.settings.length * position_qubits(self.scheme)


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

    def ranges(self, scheme: KeyScheme) -> DeviceRanges:
        """The devices on which a key of this scheme must be safe."""
        return _ranges(self.noise, scheme.wires)

    def ladders(self, keys: str | GottesmanChuang | None = None) -> list[Ladder]:
        """The allowed schemes: Škorić's for each S, or Gottesman-Chuang's with these keys."""
        dims = [2**w for w in range(1, self.max_wires + 1) if self.dim in (None, 2**w)]
        ladders: list[Ladder]
        if isinstance(keys, GottesmanChuang):
            ladders = [[keys] if 2**keys.wires in dims else []]
        elif keys is not None:
            family = FAMILIES[keys]
            ladders = [[family(dim, self.copies) for dim in dims if dim <= family.max_dim]]
        else:
            sizes = [2**b for b in range(1, self.max_wires + 1) if self.symbols in (None, 2**b)]
            ladders = [[Scheme(d, size, self.copies) for d in dims if d >= size] for size in sizes]
        return [ladder for ladder in ladders if ladder]

    def schemes(self) -> Iterator[Scheme]:
        """Every allowed pair of powers of two for Škorić's d and S."""
        return (s for ladder in self.ladders() for s in ladder if isinstance(s, Scheme))

    def log_repudiation(self, ranges: DeviceRanges, settings: Settings) -> float:
        """The proved chance of repudiation under this defence."""
        return log_planning_bound(self.defence, settings, self.copies, ranges, self.noise.strikes)

    def log_errors(self, design: Design, log_forgery: float) -> tuple[float, float, float]:
        """The proved chances of honest failure, of forgery or a bad code, and of repudiation."""
        scheme, settings, distance = design
        bad_code = log_bad_code(self.message_bits, scheme.symbols, settings.length, distance)
        return (
            log_honest_failure(scheme, settings, self.ranges(scheme)),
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
            bears = log_honest_failure(scheme, settings, noisier) <= math.log(self.targets.eps_c)
            low, high = (middle, high) if bears else (low, middle)
        return low if low > 1e-300 else ranges.false_fail[1]


_ranges = lru_cache(maxsize=256)(lambda noise, wires: noise.ranges(wires))
