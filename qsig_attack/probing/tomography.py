"""A verifier's effect from its pass rates on product states, by linear inversion."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qsig_attack.probing.product_states import TETRAHEDRON

_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# A qubit's effect is the sum of these matrices, each times its corner's pass probability.
_DUALS = (np.eye(2) + 3 * np.tensordot(TETRAHEDRON, _PAULIS, axes=1)) / 4
_CORNERS = (np.eye(2) + np.tensordot(TETRAHEDRON, _PAULIS, axes=1)) / 2


class Estimate(NamedTuple):
    """A measured number, and the standard deviation of its sampling error."""

    value: float
    deviation: float


class Inversion:
    """How each product state's pass rate enters the blocks of one test's effect P.

    `inside` and `outside` have orthonormal rows: the states that should pass, and the others.
    """

    def __init__(self, inside: np.ndarray, outside: np.ndarray) -> None:
        self._inside = inside
        moved = _each_product(_DUALS, inside)
        self._coupling = moved @ outside.conj().T
        self._inside_trace = np.einsum("mrd,rd->m", moved, inside.conj()).real

    @cached_property
    def ideal_rates(self) -> np.ndarray:
        """How often the ideal test passes each product state."""
        moved = _each_product(_CORNERS, self._inside)
        return np.einsum("mrd,rd->m", moved, self._inside.conj()).real.clip(0, 1)

    def coupling(self, rates: np.ndarray) -> float:
        """The norm of the block of P between the two subspaces, which an ideal test lacks."""
        return float(np.linalg.norm(np.tensordot(rates, self._coupling, axes=1), 2))

    def coupling_spectrum(self, variances: np.ndarray) -> np.ndarray:
        """The eigenvalues of that block's covariance, if the rates have these variances."""
        weights = self._coupling.reshape(len(variances), -1)
        weights = np.hstack([weights.real, weights.imag]) * np.sqrt(variances)[:, None]
        return np.linalg.eigvalsh(weights.T @ weights).clip(0)

    def coupling_variance(self, variances: np.ndarray) -> float:
        """The sum of those eigenvalues."""
        return float(variances @ (abs(self._coupling) ** 2).sum(axis=(1, 2)))

    def coupling_scatter(self, deviations: np.ndarray) -> float:
        """The sum of squares that rows of deviations in the rates cause in that block."""
        return float((abs(np.tensordot(deviations, self._coupling, axes=1)) ** 2).sum())

    def inside_failures(self, rates: np.ndarray, variances: np.ndarray) -> Estimate:
        """The failure probabilities of the states that should pass, summed."""
        passes = _weighted(self._inside_trace, rates, variances)
        return passes._replace(value=len(self._inside) - passes.value)

    def outside_passes(self, rates: np.ndarray, variances: np.ndarray) -> Estimate:
        """The pass probabilities of the other states, summed."""
        whole_trace = 1 / self._inside.shape[1]  # of each product of duals
        return _weighted(whole_trace - self._inside_trace, rates, variances)


def error_bound(spectrum: np.ndarray, risk: float) -> float:
    """What a Gaussian vector's length exceeds with at most this probability.

    `spectrum` has its covariance's eigenvalues. The bound is Hsu, Kakade and Zhang's (2012).
    """
    log_odds = -math.log(risk)
    spread = 2 * math.sqrt(log_odds * (spectrum**2).sum()) + 2 * log_odds * spectrum.max()
    return math.sqrt(spectrum.sum() + spread)


def _weighted(weights: np.ndarray, rates: np.ndarray, variances: np.ndarray) -> Estimate:
    return Estimate(float(weights @ rates), math.sqrt(weights**2 @ variances))


def _each_product(factors: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Each product of one factor for each wire, applied to each state: by product, then state."""
    count, dim = states.shape
    moved = states[None]
    for wire in range(dim.bit_length() - 1):
        split = moved.reshape(len(moved), count, 2**wire, 2, -1)
        moved = np.einsum("kab,mrlbt->mkrlat", factors, split).reshape(-1, count, dim)
    return moved
