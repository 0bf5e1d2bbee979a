"""A game's pay-off, mended along with its states.

Two things jump with the least error in a pay-off: whether a guess is sure to pass, and whether
its test is a projection. Each is restored only where the numbers show an error that large.
"""

from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs.arrays import finite_numbers, is_traced, row_blocks
from qsig_attack.inputs.precision import binary_error, typed_step
from qsig_attack.model.states import MendedStates

_UNREMARKED = 1e-13
_CONTRAST = 100  # a pay-off must vary by this many times an error, or the error may be its content
# An overlap has two states in it, and the half is for terms of second order.
_TRACE_ERRORS = 2.5
_STATE_ERRORS = 4


class MendedPayoff(NamedTuple):
    """The pay-off, the most that an entry was moved, and how far rounding may have put one off."""

    payoff: np.ndarray
    moved: float
    error: float


def probabilities(name: str, given: Any, error: float = 0.0) -> np.ndarray:
    """Real numbers from 0 to 1. They may stray by `error`, besides what their precision allows."""
    values, slack = finite_numbers(name, given)
    for block in row_blocks(values):
        excess = abs(block - block.real.clip(0, 1))
        if excess.max() > slack + error:
            raise InputError(
                f"{block.flat[excess.argmax()]:.6g} in the {name} is not a probability; "
                "give real numbers from 0 to 1"
            )
    return values.real.clip(0, 1)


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
    if all(np.isin(block, (0, 1)).all() for block in row_blocks(payoff)):
        error = error**2  # it is a rule, which fits only states that are orthogonal
    most = float(np.ptp(payoff, axis=0).max()) / _CONTRAST
    sure_error = min(sure_error, most)
    error = min(error, most)
    if error <= _UNREMARKED:
        return MendedPayoff(payoff, 0.0, 0.0)
    mended = _projections(payoff, states, sure_error)
    if mended is None or _distance(mended, payoff) > error:
        mended = np.where(payoff >= 1 - sure_error, 1.0, payoff)
    moved = _distance(mended, payoff)
    if moved <= _UNREMARKED:
        return MendedPayoff(payoff, 0.0, error)
    return MendedPayoff(mended, moved, error)


def _projections(payoff: np.ndarray, states: MendedStates, sure_error: float) -> np.ndarray | None:
    """The pay-off if each guess projects on a state that is sure to pass it, where all have one."""
    if states.factors.shape[1] > 1 or payoff.max(axis=0).min() < 1 - sure_error:
        return None
    vectors = states.factors[:, 0]
    projections = squared_overlaps(vectors, vectors[payoff.argmax(axis=0)])
    return projections.clip(0, 1, out=projections)


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    pairs = zip(row_blocks(first), row_blocks(second), strict=True)
    return max(float(abs(one - other).max()) for one, other in pairs)


def squared_overlaps(states: Any, tested: Any) -> Any:
    """The probability that each state passes the projection on each tested one."""
    conjugates = tested.conj().T

    def squared(rows: Any) -> Any:
        amplitudes = rows @ conjugates
        return amplitudes.real**2 + amplitudes.imag**2

    if is_traced((states, tested)):
        return squared(states)
    return np.concatenate([squared(rows) for rows in row_blocks(states, len(tested))])


def nearest_projections(factors: np.ndarray, payoff: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each guess, the main state of the key that it suits best, and how far a projection on
    that state is from the guess's pay-off."""
    states = np.linalg.svd(factors, full_matrices=False)[2][payoff.argmax(axis=0), 0]
    passing = ((abs(factors @ state.conj()) ** 2).sum(axis=1) for state in states)
    return states, np.array([abs(a - b).max() for a, b in zip(passing, payoff.T, strict=True)])
