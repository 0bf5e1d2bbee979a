"""What Škorić's paper (arXiv:2012.15493) claims for its own scheme."""

import math
from collections.abc import Iterator
from fractions import Fraction

import scipy
from scipy import special

from qsig_attack.errors import InputError
from qsig_attack.model.code import log_ball
from qsig_attack.model.parameters import RealScheme, Settings, Targets

LEMMA = (
    "Lemma 5.5 is the paper's bound on repudiation, the probability that one verifier accepts and "
    "another rejects: T·max(ε_f, ε_c)^(ν²)·[1 + O(1/S)], with the bracket taken as 1. Here ε_f and "
    "ε_c are the allowed forgery and correctness errors, and ν is the paper's safety margin."
)


class UndefinedError(InputError):
    """The paper gives no value at these parameters; the message says why."""


def entropy(chance: float) -> float:
    """The binary entropy h of a probability, in bits."""
    return float(special.entr(chance) + special.entr(1 - chance)) / math.log(2)


def inverse_entropy(bits: float) -> float:
    """The p in [0, ½] with h(p) = bits."""
    return scipy.optimize.brentq(lambda p: entropy(p) - bits, 0, 0.5, xtol=1e-17)


def leaked_share(scheme: RealScheme) -> float:
    """φ = T·log₂d/d: the most that T copies can tell, as a share of the key."""
    return scheme.copies * math.log2(scheme.dim) / scheme.dim


def p1(scheme: RealScheme) -> float | None:
    """The paper's bound on a forged symbol's pass rate, or None where φ > α.

    p1 = (1 − α)·[(1 − 2α/(1 − α)·h⁻¹(1 − φ/α))² + √(8/3)·√m/ℓ]

    >>> round(p1(RealScheme(dim=64, symbols=4, copies=1)), 6)
    0.704047
    """
    learnt_share = scheme.copies * math.log2(scheme.dim) / scheme.hidden
    if learnt_share > 1:
        return None
    alpha = scheme.alpha
    overlap = 1 - 2 * alpha / (1 - alpha) * inverse_entropy(1 - learnt_share)
    return (1 - alpha) * (overlap**2 + math.sqrt(8 / 3 * scheme.hidden) / scheme.revealed)


def gap(scheme: RealScheme) -> float:
    """The figure of merit J − G = 1 − p1 − α; raises where it is undefined or not positive."""
    bound = p1(scheme)
    if bound is None:
        raise UndefinedError(
            "its bound p1 is undefined, since the copies have more qubits "
            f"({scheme.copies * math.log2(scheme.dim):,.6g}) than a position has hidden bits "
            f"({scheme.hidden:,.6g})"
        )
    if bound >= 1 - scheme.alpha:
        raise UndefinedError(
            f"its bound p1 = {bound:.4g} is useless, since it is not below a true "
            f"signature's pass rate of {1 - scheme.alpha:.4g}"
        )
    return 1 - bound - scheme.alpha


def correctable_share(scheme: RealScheme, targets: Targets) -> float:
    """θ = α(1 + ν)/2; the code's distance is 2θN."""
    return scheme.alpha * (1 + targets.nu) / 2


def codeword_length(scheme: RealScheme, targets: Targets) -> int:
    """The number N of positions that the paper asks for, rounded up."""
    margin = gap(scheme)
    theta = correctable_share(scheme, targets)
    if targets.nu <= scheme.alpha:
        raise UndefinedError(f"the paper needs ν > α, and ν = {targets.nu:g}")
    honest_exponent = -3 * math.log(targets.eps_c)
    forged_exponent = -2 * math.log(targets.eps_f)
    root = math.sqrt(honest_exponent) + math.sqrt((1 + 4 * theta) * forged_exponent)
    return math.ceil((root / margin) ** 2 / scheme.alpha)


def thresholds(scheme: RealScheme, targets: Targets, length: int) -> tuple[float, float]:
    """The paper's z_acc and z_rej before rounding, each a Chernoff margin from a mean count."""
    honest_mean = length * scheme.alpha
    forged_mean = honest_mean + 2 * correctable_share(scheme, targets) * length * gap(scheme)
    z_acc = honest_mean + math.sqrt(-3 * honest_mean * math.log(targets.eps_c))
    z_rej = forged_mean - math.sqrt(-2 * forged_mean * math.log(targets.eps_f))
    return z_acc, z_rej


def settings(scheme: RealScheme, targets: Targets, length: int | None = None) -> Settings:
    """The paper's settings, with N rounded up, z_acc down and z_rej up.

    >>> settings(RealScheme(dim=4096, symbols=4, copies=3), Targets())
    Settings(length=12694, z_acc=3617, z_rej=4708)
    """
    length = length or codeword_length(scheme, targets)
    z_acc, z_rej = thresholds(scheme, targets, length)
    if not z_acc < z_rej:
        raise UndefinedError(f"the paper's z_rej is not above its z_acc at ν = {targets.nu:g}")
    if z_rej > length:
        raise UndefinedError(f"the paper's z_rej is above its N at ν = {targets.nu:g}")
    if length > 2**53:
        raise UndefinedError(f"the paper's N = {length:.3g} is past the limit of 2^53")
    return Settings(length, math.floor(z_acc), math.ceil(z_rej))


def distance(scheme: RealScheme, targets: Targets, length: int) -> int:
    """The code's minimum distance D = 2θN, rounded up."""
    if 2 * correctable_share(scheme, targets) >= 1 - scheme.alpha:  # Plotkin's bound
        raise UndefinedError(f"ν = {targets.nu:g} asks for a distance 2θN that no long code has")
    return math.ceil((1 + Fraction(targets.nu)) * length / Fraction(scheme.symbols))


def message_symbols(scheme: RealScheme, targets: Targets, length: int) -> int:
    """K = N(1 − h(θ)), or as much as a random code holds at the distance D if that is less."""
    ball = log_ball(scheme.symbols, length, distance(scheme, targets, length) - 1)
    claimed_redundancy = length * entropy(correctable_share(scheme, targets))
    redundancy = max(claimed_redundancy, ball / math.log(scheme.symbols))
    return math.floor(max(length - redundancy, 0))


def log_lemma(copies: int, targets: Targets) -> float:
    """log[T·max(ε_f, ε_c)^(ν²)]: Lemma 5.5's bound on repudiation, less its 1 + O(1/S)."""
    return math.log(copies) + targets.nu**2 * math.log(max(targets.eps_c, targets.eps_f))


def qubits_per_bit(scheme: RealScheme, targets: Targets) -> float:
    """log d / log S / (1 − h(θ)): public-key qubits for each bit of a long message."""
    rate = 1 - entropy(correctable_share(scheme, targets))
    return math.log(scheme.dim) / math.log(scheme.symbols) / rate


def conjecture_values(size: int) -> Iterator[Fraction]:
    """f(x, r) for r = 1, ..., x/2: the mean weight in a Hamming ball of radius r, over r.

    The paper conjectures that it decreases with r.

    >>> [str(value) for value in conjecture_values(4)]
    ['4/5', '8/11']
    """
    shell = 1
    volume = 1
    total_weight = 0
    for radius in range(1, size // 2 + 1):
        shell = shell * (size - radius + 1) // radius
        volume += shell
        total_weight += radius * shell
        yield Fraction(total_weight, radius * volume)
