"""A covariant measurement, given by its seed x and evaluated in float64."""

import math

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.model import parity
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.weights import log_weight_law, payoff_bands


def filters(scheme: Scheme, seed: np.ndarray, keep: float) -> np.ndarray:
    """x_w·√(Q/P_w): the amplitude with which each weight gets through."""
    return seed * np.exp(np.minimum((math.log(keep) - log_weight_law(scheme)) / 2, 340))


def seed_rate(scheme: Scheme, seed: np.ndarray, keep: float) -> float:
    """x†Mx; raises if no measurement that goes on in a share `keep` of cases has this seed."""
    bands = payoff_bands(scheme)
    fits = seed.shape == bands.main.shape and abs(np.linalg.norm(seed) - 1) < 1e-12
    if not fits or not abs(filters(scheme, seed, keep)).max() < 1 + 1e-11:
        raise InputError("not a measurement: a seed needs norm 1, and |x_w|² at most P_w/Q")
    return bands.quadratic_form(seed)


def seed_outcomes(scheme: Scheme, seed: np.ndarray, keep: float) -> np.ndarray:
    """The outcome vectors: one for each guess in counting order, then any for giving up."""
    through = filters(scheme, seed, keep)[parity.subset_weights(scheme)]
    guessing = (
        parity.characters(scheme, parity.all_blocks(scheme)) * through / 2 ** (scheme.hidden / 2)
    )
    giving_up = np.diag(np.sqrt(np.maximum(1 - abs(through) ** 2, 0)))
    return guessing if keep == 1 else np.vstack([guessing, giving_up])
