"""The Gottesman-Chuang scheme, as Škorić's paper analyses it, and its labelled-key variant."""

import math

import scipy

from qsig_attack.bounds.paper import entropy, inverse_entropy


def gap(dim: float, copies: int, gamma: float) -> float:
    """J = 8γ(1 − 2γ)·(1 − 2^−(L − T·log₂d)), with fingerprints of a code of length L = d(1 − h(γ)).

    It is 0 where the T copies can hold the whole private key.
    """
    unknown_bits = dim * (1 - entropy(gamma)) - copies * math.log2(dim)
    return 8 * gamma * (1 - 2 * gamma) * -math.expm1(-max(unknown_bits, 0) * math.log(2))


def best_gap(dim: float, copies: int) -> float:
    """The largest J over the embedding's code parameter γ <= ¼.

    >>> round(best_gap(2**14, 100), 6)
    1.0
    """
    leaked_share = copies * math.log2(dim) / dim
    if leaked_share >= 1:
        return 0.0
    bounds = (0, min(inverse_entropy(1 - leaked_share), 0.25))
    found = scipy.optimize.minimize_scalar(
        lambda gamma: -gap(dim, copies, gamma), bounds=bounds, options={"xatol": 1e-10}
    )
    return float(-found.fun)


def qubits_per_bit(dim: float, beta: float) -> float:
    """log₂d/(1 − h(β)) qubits spent on a message bit. The key holds twice that, half unopened."""
    return math.log2(dim) / (1 - entropy(beta))


def least_length(beta: float, detection: float, eps_f: float, z_rej: int = 0) -> float:
    """The N at which 2βNJ − 2√(βNJ·ln(1/ε_f)) reaches z_rej; z_rej = 0 gives the paper's N_min."""
    log_odds = -math.log(eps_f)
    return (math.sqrt(log_odds) + math.sqrt(log_odds + 2 * z_rej)) ** 2 / (4 * beta * detection)


def log2_low_dimensional_gap(dim: int, copies: int) -> float:
    """log₂ of the order of J when keys are packed into a small qudit: −T·log₂d/(d − 1).

    >>> log2_low_dimensional_gap(dim=2, copies=100)
    -100.0
    """
    return -copies * math.log2(dim) / (dim - 1)


def labelled_key_costs(dim: float, label_bits: int) -> tuple[float, float]:
    """With 2^A keys, one for each A-bit message: qubits spent on a bit, and qubits held.

    >>> labelled_key_costs(dim=2**10, label_bits=20)
    (0.5, 10485760.0)
    """
    return math.log2(dim) / label_bits, 2**label_bits * math.log2(dim)
