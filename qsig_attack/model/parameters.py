"""The sizes, thresholds and error targets of the scheme."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.keywords import corrects

MAX_COPIES = 20_000
_NOT_LETTERS = corrects(d="dim", S="symbols", s="symbols", T="copies", t="copies")
# The usual allowed errors of correctness, forgery and repudiation.
EPS_C = 1e-9
EPS_F = 1e-12
EPS_R = 1e-9


@_NOT_LETTERS
@dataclass(frozen=True)
class RealScheme:
    """Sizes for the closed forms alone, which take any real d and S = 1/α.

    >>> RealScheme(dim=3e5, symbols=12.5, copies=100).alpha
    0.08

    Args:
        dim: The dimension d of one key state.
        symbols: The number S of symbols that one position can sign.
        copies: The number T of verifiers, and so of key copies.
    """

    dim: float
    symbols: float
    copies: int

    def __post_init__(self) -> None:
        copies = checks.whole("copies (T)", self.copies, 1, MAX_COPIES)
        object.__setattr__(self, "copies", copies)
        if not 2 <= checks.real("symbols (S)", self.symbols) <= checks.real("dim (d)", self.dim):
            raise InputError(f"S = {self.symbols} and d = {self.dim}; choose 2 <= S <= d")

    @property
    def alpha(self) -> float:
        """The share α of a key that a signature keeps hidden."""
        return 1 / self.symbols

    @property
    def hidden(self) -> float:
        """The number m of hidden bits."""
        return self.dim / self.symbols

    @property
    def revealed(self) -> float:
        """The number ℓ of revealed bits."""
        return self.dim - self.hidden


class QubitKeys:
    """How a key state of either scheme sits on qubits."""

    dim: int

    @property
    def fits_qubits(self) -> bool:
        """Whether d is a power of two, as circuits need."""
        return self.dim.bit_count() == 1

    @property
    def wires(self) -> int:
        """Qubits in one key state."""
        return (self.dim - 1).bit_length()


@_NOT_LETTERS
@dataclass(frozen=True)
class Scheme(RealScheme, QubitKeys):
    """The sizes of Škorić's scheme.

    >>> Scheme(dim=16, symbols=4, copies=2).hidden
    4

    Args:
        dim: The dimension d of one key state.
        symbols: The number S of symbols that one position can sign. It divides d.
        copies: The number T of verifiers, and so of key copies.
    """

    dim: int
    symbols: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "dim", checks.whole("dim (d)", self.dim, 2))
        object.__setattr__(self, "symbols", checks.whole("symbols (S)", self.symbols, 2))
        if self.dim % self.symbols:
            multiple = (self.dim // self.symbols + 1) * self.symbols
            raise InputError(
                f"S = {self.symbols} does not divide d = {self.dim}; "
                f"make d a multiple of S, such as {multiple}"
            )
        super().__post_init__()

    def __str__(self) -> str:
        is_large_power = self.fits_qubits and self.dim > 4096
        dim = f"2^{self.wires}" if is_large_power else self.dim
        return f"({dim}, {self.symbols}, {self.copies})"

    @property
    def hidden(self) -> int:
        return self.dim // self.symbols

    @property
    def revealed(self) -> int:
        return self.dim - self.hidden


class Verdict(StrEnum):
    """What a verifier says."""

    TRANSFERABLE = "1-ACC"
    VALID = "0-ACC"
    REJECTED = "REJ"


@dataclass(frozen=True)
class Settings:
    """Codeword length N, and the thresholds on the mismatch count, or failed positions."""

    length: int
    z_acc: int
    z_rej: int

    def __post_init__(self) -> None:
        for name, minimum in [("length", 1), ("z_acc", 0), ("z_rej", 1)]:
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), minimum))
        if not self.z_acc < self.z_rej <= self.length:
            raise InputError(
                f"z_acc = {self.z_acc}, z_rej = {self.z_rej} and N = {self.length} are out of "
                "order; choose z_acc < z_rej <= N"
            )

    def verdict(self, mismatches: int) -> Verdict:
        """The verdict on so many failed positions."""
        if mismatches <= self.z_acc:
            return Verdict.TRANSFERABLE
        return Verdict.REJECTED if mismatches >= self.z_rej else Verdict.VALID

    def splits(self, mismatches: np.ndarray, axis: int) -> np.ndarray:
        """Whether one verifier says 1-ACC and another REJ, from their counts along `axis`."""
        some_accept = mismatches.min(axis=axis) <= self.z_acc
        some_reject = mismatches.max(axis=axis) >= self.z_rej
        return some_accept & some_reject


@dataclass(frozen=True)
class Targets:
    """What may go wrong, and how often.

    Args:
        nu: The paper's safety margin ν.
        eps_c: The allowed probability that a true signature is not fully accepted.
        eps_f: The allowed probability of forgery.
        eps_r: The allowed probability that one verifier accepts and another rejects.
    """

    nu: float = 1.0
    eps_c: float = EPS_C
    eps_f: float = EPS_F
    eps_r: float = EPS_R

    def __post_init__(self) -> None:
        if not 0 < checks.real("nu", self.nu) <= 1e6:
            raise InputError(f"nu is {self.nu}; give a number above 0 and at most 1e6")
        object.__setattr__(self, "nu", float(self.nu))
        for name in ("eps_c", "eps_f", "eps_r"):
            object.__setattr__(self, name, checks.probability(name, getattr(self, name)))


class Test(NamedTuple):
    """A verifier's test of one signature at one position.

    state: one that passes best.
    project: applies the test's gates to the wires given. They take `state` to all zeros.
    circuit: the whole test on a batch of states.
    also_passing: where a whole subspace passes, gives the rest of an orthonormal basis of it.
    passing_outcomes: the measurement outcomes that pass. Each range shares its first bits.
    """

    state: np.ndarray
    project: Callable[[list[int]], object]
    circuit: Callable[[np.ndarray], Any]
    also_passing: Callable[[], np.ndarray] | None = None
    passing_outcomes: tuple[range, ...] = (range(1),)

    def passing_basis(self) -> np.ndarray:
        """An orthonormal basis of the subspace that passes, as rows."""
        if self.also_passing is None:
            return self.state[None]
        return np.vstack([self.state, self.also_passing()])

    def passes(self, outcomes: np.ndarray) -> np.ndarray:
        """Whether each measurement outcome is a pass."""
        return is_among(outcomes, self.passing_outcomes)


def is_among(outcomes: np.ndarray, spans: tuple[range, ...]) -> np.ndarray:
    """Whether each outcome lies in one of these ranges."""
    return np.logical_or.reduce(
        [(span.start <= outcomes) & (outcomes < span.stop) for span in spans]
    )


def example_bits(count: int) -> np.ndarray:
    """Fixed bits without a short period, for where any signature serves."""
    return (np.bitwise_count(np.arange(1, count + 1)) % 2).astype(np.uint8)
