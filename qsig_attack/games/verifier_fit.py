"""An effect 0 ⪯ P ⪯ 1 with given probabilities tr(P·ρ_k), by Newton's method.

Of all such effects, that of the most entropy is the logistic function of some H = Σ_k w_k·ρ_k. The
weights minimise the convex function tr log(1 + e^H) − Σ_k w_k·probability_k. The logistic function
keeps the digits of a probability next to 0 or 1, where a first-order fit is slowest.
"""

import numpy as np
from scipy import special

_MOST_STEPS, _MOST_HALVINGS = 200, 50
_DEPENDENT = 1e-12  # a singular value of the states, over the largest, that is only rounding
_RIDGE = 1e-15  # on the Hessian, over its trace


def logistic_effect(states: np.ndarray, wanted: np.ndarray, allowed_miss: float) -> np.ndarray:
    """The effect that comes closest to the `wanted` probabilities of these density matrices."""
    flat = states.reshape(len(states), -1)
    left, sizes, _ = np.linalg.svd(np.hstack([flat.real, flat.imag]), full_matrices=False)
    is_independent = sizes > _DEPENDENT * sizes[0]
    mixing = (left[:, is_independent] / sizes[is_independent]).T
    directions, targets = np.tensordot(mixing, states, axes=1), mixing @ wanted

    weights, best, least_miss = np.zeros(len(targets)), 0 * states[0], np.inf
    for _ in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(np.tensordot(weights, directions, axes=1))
        effect = vectors * special.expit(values) @ vectors.conj().T
        miss = abs((flat @ effect.conj().ravel()).real - wanted).max()
        if miss < least_miss:
            best, least_miss = effect, miss
        if miss <= allowed_miss:
            break
        turned = vectors.conj().T @ directions @ vectors
        gradient = turned.diagonal(axis1=1, axis2=2).real @ special.expit(values) - targets
        rows = turned.reshape(len(turned), -1)
        hessian = (rows.conj() * _divided_differences(values).ravel() @ rows.T).real
        hessian += (_RIDGE * hessian.trace() + np.finfo(float).tiny) * np.eye(len(hessian))
        step = _descending(directions, targets, weights, -np.linalg.solve(hessian, gradient))
        if step is None:
            break
        weights = weights + step
    return best


def _descending(
    directions: np.ndarray, targets: np.ndarray, weights: np.ndarray, step: np.ndarray
) -> np.ndarray | None:
    """The step, halved until it does not pass the minimum along its line by much.

    That is told by derivatives, since the function's own changes are lost in rounding first.
    """
    change = np.tensordot(step, directions, axes=1)

    def derivative(length: float) -> float:
        values, vectors = np.linalg.eigh(np.tensordot(weights + length * step, directions, axes=1))
        along = np.vecdot(vectors.T, (change @ vectors).T).real
        return float(along @ special.expit(values) - step @ targets)

    if not np.isfinite(change).all() or (at_start := derivative(0.0)) >= 0:
        return None
    for length in 0.5 ** np.arange(_MOST_HALVINGS):
        if derivative(length) < -at_start / 100:
            return np.asarray(length * step)
    return None


def _divided_differences(values: np.ndarray) -> np.ndarray:
    """(σ(a) − σ(b))/(a − b) for all pairs, as σ(a)·σ(−b)·(1 − e^(b − a))/(a − b) with a ≥ b."""
    larger, smaller = np.maximum.outer(values, values), np.minimum.outer(values, values)
    return special.expit(larger) * special.expit(-smaller) * special.exprel(smaller - larger)
