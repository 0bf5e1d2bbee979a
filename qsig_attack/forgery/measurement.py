"""A forger's measurement as rank-one outcomes in the parity basis, evaluated in float64.

Row k of `vectors` gives outcome k the amplitude vectors[k] @ state, and `guesses[k]` its m bits.
A covariant measurement is given by its seed x instead.
"""

import math

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks import payoff
from qsig_attack.model import parity
from qsig_attack.model.isometries import MAX_CIRCUIT_WIRES, MAX_MEASURED_WIRES, require_complete
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.weights import log_weight_distribution, payoff_bands

MAX_LISTED_BITS = 8
_MOST_LOG_FILTER = 340  # so that a filter's square is still a float
# Rounding in a stored seed's norm, and in a filter, which has passed through a logarithm.
_NORM_ROUNDING = 1e-12
_FILTER_ROUNDING = 1e-11


def pointed_guesses(scheme: Scheme, vectors: np.ndarray) -> np.ndarray:
    """For each real outcome vector, the likelier value of each hidden bit."""
    tables = payoff.moments(scheme)
    weighted = tables.amplitudes[:, None] * vectors.T
    towards_plus = payoff.linear_terms(weighted, payoff.neighbours(tables, weighted))
    return (towards_plus.T < 0).astype(np.uint8)


def best_guesses(scheme: Scheme, probabilities: np.ndarray) -> np.ndarray:
    """The guess that passes most often for each outcome, from probabilities[key, outcome]."""
    return parity.all_blocks(scheme)[(parity.pass_table(scheme) @ probabilities).argmax(axis=0)]


def measurement_rate(scheme: Scheme, vectors: np.ndarray, guesses: np.ndarray) -> float:
    """The pass rate; raises if the arrays are no measurement."""
    size = parity.parity_size(scheme)
    if vectors.shape[1:] != (size,) or guesses.shape != (len(vectors), scheme.hidden):
        raise InputError(
            f"vectors are {vectors.shape} and guesses {guesses.shape}; "
            f"give each outcome {size} coordinates and {scheme.hidden} bits"
        )
    if not np.isin(guesses, (0, 1)).all():
        raise InputError("the guesses are not all bits; give 0 and 1, not signs")
    require_complete(vectors)
    tables = payoff.moments(scheme)
    signs = 1.0 - 2.0 * guesses.T
    parts = [vectors.real, vectors.imag] if np.iscomplexobj(vectors) else [vectors]
    return float(sum(payoff.pass_share(tables, part.T, signs) for part in parts))


def filters(scheme: Scheme, seed: np.ndarray, keep: float) -> np.ndarray:
    """x_w·√(Q/P_w): the amplitude with which each weight gets through."""
    log_scale = (math.log(keep) - log_weight_distribution(scheme)) / 2
    return seed * np.exp(np.minimum(log_scale, _MOST_LOG_FILTER))


def seed_rate(scheme: Scheme, seed: np.ndarray, keep: float) -> float:
    """x†Mx; raises if no measurement with the post-selection probability `keep` has this seed."""
    bands = payoff_bands(scheme)
    fits = seed.shape == bands.main.shape and abs(np.linalg.norm(seed) - 1) < _NORM_ROUNDING
    if not fits or not abs(filters(scheme, seed, keep)).max() < 1 + _FILTER_ROUNDING:
        raise InputError("not a measurement: a seed needs norm 1, and |x_w|² at most P_w/Q")
    return bands.quadratic_form(seed)


def seed_outcomes(scheme: Scheme, seed: np.ndarray, keep: float) -> np.ndarray:
    """The outcome vectors: one for each guess in counting order, then any inconclusive ones."""
    through = filters(scheme, seed, keep)[parity.subset_weights(scheme)]
    characters = parity.characters(scheme, parity.all_blocks(scheme))
    guessing = characters * through / 2 ** (scheme.hidden / 2)
    inconclusive = np.diag(np.sqrt(np.maximum(1 - abs(through) ** 2, 0)))
    return guessing if keep == 1 else np.vstack([guessing, inconclusive])


def opened_wires(scheme: Scheme) -> int:
    """The wires that T opened copies use: a flag and log₂m more for each."""
    return scheme.copies * scheme.hidden.bit_length()


def circuit_obstacle(scheme: Scheme, outcomes: int) -> str | None:
    """Why a joint measurement with this many outcomes is no circuit of ours, if it is not."""
    if not scheme.fits_qubits:
        return f"circuits need d to be a power of two, and d = {scheme.dim}"
    measured = max(opened_wires(scheme), (outcomes - 1).bit_length())
    wires = scheme.copies * scheme.wires + measured - opened_wires(scheme)
    if wires > MAX_CIRCUIT_WIRES or measured > MAX_MEASURED_WIRES:
        return (
            f"the circuit would have {wires} wires and measure {measured} jointly, past the "
            f"limits of {MAX_CIRCUIT_WIRES} and {MAX_MEASURED_WIRES}"
        )
    return None
