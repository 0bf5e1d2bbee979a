"""A game's pay-off, mended along with its states.

Two things jump with the least error in a pay-off: whether a guess is sure to pass, and whether
its test is a projection. Each is restored only where the numbers show an error that large.
"""

from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs.arrays import finite_numbers
from qsig_attack.inputs.precision import binary_error, typed_step
from qsig_attack.model.states import MendedStates

_UNREMARKED = 1e-13
_CONTRAST = 100  # a pay-off must vary by this many times an error, or the error may be its content
# An overlap has two states in it, and the half is for terms of second order.
_TRACE_ERRORS, _STATE_ERRORS = 2.5, 4


class MendedPayoff(NamedTuple):
    """The pay-off, the most that an entry was moved, and how far rounding may have put one off."""

    payoff: np.ndarray
    moved: float
    error: float


def probabilities(name: str, given: Any, error: float = 0.0) -> np.ndarray:
    """Real numbers from 0 to 1. They may stray by `error`, besides what their precision allows."""
    values, slack = finite_numbers(name, given)
    clipped = values.real.clip(0, 1)
    if (excess := abs(values - clipped)).max() > slack + error:
        raise InputError(
            f"{values.flat[excess.argmax()]:.6g} in the {name} is not a chance; "
            "give real numbers from 0 to 1"
        )
    return clipped


def mended_payoff(given: Any, states: MendedStates) -> MendedPayoff:
    """The pay-off that the mended states have, if the given one is that but for rounding."""
    state_error = _STATE_ERRORS * states.error
    payoff = probabilities("pay-off", given, state_error)
    # Rounding to decimals leaves a 1 as it is, so only a computed 1 can fall short.
    sure_error = _TRACE_ERRORS * max(states.trace_error, states.moved) + binary_error(payoff)
    step = typed_step(payoff)
    if sure_error > _UNREMARKED:
        sure_error += min(step / 2, sure_error)
    error = sure_error + state_error + step / 2
    if np.isin(payoff, (0, 1)).all():  # a rule, which fits only states that are orthogonal
        error = error**2
    most = float(np.ptp(payoff, axis=0).max()) / _CONTRAST
    sure_error, error = min(sure_error, most), min(error, most)
    if error <= _UNREMARKED:
        return MendedPayoff(payoff, 0.0, 0.0)
    mended = np.where(payoff >= 1 - sure_error, 1.0, payoff)
    if states.factors.shape[1] == 1 and (mended.max(axis=0) == 1).all():
        vectors = states.factors[:, 0]
        projections = squared_overlaps(vectors, vectors[payoff.argmax(axis=0)]).clip(0, 1)
        if abs(projections - payoff).max() <= error:
            mended = projections
    moved = float(abs(mended - payoff).max())
    if moved <= _UNREMARKED:
        return MendedPayoff(payoff, 0.0, error)
    return MendedPayoff(mended, moved, error)


def squared_overlaps(states: Any, tested: Any) -> Any:
    """The probability that each state passes the projection on each tested one."""
    amplitudes = states @ tested.conj().T
    return (amplitudes.conj() * amplitudes).real


def nearest_projections(factors: np.ndarray, payoff: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each guess, the main state of the key that it suits best, and how far a projection on
    that state is from the guess's pay-off."""
    states = np.linalg.svd(factors, full_matrices=False)[2][payoff.argmax(axis=0), 0]
    passing = ((abs(factors @ state.conj()) ** 2).sum(axis=1) for state in states)
    return states, np.array([abs(a - b).max() for a, b in zip(passing, payoff.T, strict=True)])
