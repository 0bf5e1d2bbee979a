"""What a cheating signer may send: each kind of state, as the arrays that define it.

A pattern counts, for k = 0, ..., T, the positions at which k of the copies fail.
"""

from dataclasses import dataclass, fields

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.model.parameters import Settings


@dataclass(frozen=True)
class Strategy:
    """Its fields are the arrays that a result stores. This class itself stands for no attack."""

    def arrays(self) -> dict[str, np.ndarray]:
        """The fields by name."""
        return dict(vars(self))

    @staticmethod
    def stored(arrays: dict[str, np.ndarray]) -> "Strategy":
        """The inverse of `arrays`, among whatever else a result holds."""
        found = [
            kind(*(arrays[field.name] for field in fields(kind)))
            for kind in Strategy.__subclasses__()
            if fields(kind)[0].name in arrays
        ]
        if len(found) > 1:
            raise InputError("not a state: the arrays are those of several")
        return found[0] if found else Strategy()


@dataclass(frozen=True)
class ProductStates(Strategy):
    """A state for each position, the same for all verifiers."""

    states: np.ndarray


@dataclass(frozen=True)
class ProductRates(Strategy):
    """One product state for all verifiers, by groups of positions and how often each fails."""

    sizes: np.ndarray
    rates: np.ndarray


@dataclass(frozen=True)
class WholeState(Strategy):
    """One state of all positions, the same for all verifiers."""

    state: np.ndarray


@dataclass(frozen=True)
class FlagState(Strategy):
    """One state for all verifiers, on a qubit of pass and fail for each position."""

    flags: np.ndarray


@dataclass(frozen=True)
class CountClasses(Strategy):
    """One state for all verifiers, with an amplitude for each of a few mismatch counts."""

    tallies: np.ndarray
    amplitudes: np.ndarray


@dataclass(frozen=True)
class DickePattern(Strategy):
    """At each position, the even superposition of which copies fail."""

    pattern: np.ndarray


@dataclass(frozen=True)
class OrderedPattern(Strategy):
    """A pattern whose failing copies go to the first verifiers."""

    ordered: np.ndarray


@dataclass(frozen=True)
class AimedProduct(Strategy):
    """For each kind of position an angle from pass towards fail, against devices that differ."""

    aims: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class AimedPairs(Strategy):
    """For each kind of position a symmetric state of two verifiers, against unlike devices."""

    pairs: np.ndarray
    counts: np.ndarray


def even_pattern(failures: int, length: int, copies: int) -> np.ndarray:
    """A pattern of the two k around the mean: spreading k only brings the verifiers closer.

    >>> even_pattern(failures=7, length=5, copies=2)
    array([0, 3, 2])
    """
    fewer, extra = divmod(failures, length)
    pattern = np.zeros(copies + 2, dtype=np.int64)
    pattern[fewer : fewer + 2] = length - extra, extra
    return pattern[:-1]


def midway_pattern(settings: Settings, copies: int) -> np.ndarray:
    """The pattern whose mean mismatch count lies midway between the thresholds.

    If the failing copies go to the first verifiers, the first rejects and the last accepts.
    """
    failures = copies * (settings.z_acc + settings.z_rej) // 2
    return even_pattern(failures, settings.length, copies)
