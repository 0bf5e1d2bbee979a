"""Isometries. A measurement is one, whose row o gives outcome o its amplitude; so is a channel."""

from typing import Any

import numpy as np
import scipy

from qsig_attack.errors import InputError

# For a measurement that runs as one unitary: the wires of its circuit, and of that unitary.
MAX_CIRCUIT_WIRES = 20
MAX_MEASURED_WIRES = 10
COMPLETENESS = 1e-10  # how far a measurement's effects may sum from the identity


def isometry_defect(matrix: Any) -> Any:
    """How far the columns are from orthonormal. It may be a batch, or traced by JAX."""
    return abs(matrix.conj().swapaxes(-1, -2) @ matrix - np.eye(matrix.shape[-1])).max()


def require_complete(vectors: np.ndarray) -> None:
    """Refuse outcomes that do not sum to the identity."""
    defect = np.inf if len(vectors) < vectors.shape[1] else isometry_defect(vectors)
    if not defect <= COMPLETENESS:
        raise InputError(
            f"not a measurement: the outcomes miss the identity by {defect:.2g}; complete them"
        )


def nearest_isometry(matrix: np.ndarray) -> np.ndarray:
    """The isometry that is nearest to a matrix, which is its polar factor."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left @ right


def exact_isometry(free: np.ndarray) -> np.ndarray:
    """The measurement that a search makes from `free` by a Cholesky factor, to full precision."""
    orthonormal, triangle = np.linalg.qr(free)
    return orthonormal * np.where(np.diag(triangle).real < 0, -1, 1)


def completed(isometry: np.ndarray) -> np.ndarray:
    """A unitary whose first columns are these."""
    return np.hstack([isometry, scipy.linalg.null_space(isometry.conj().T)])


def with_ancillas(states: np.ndarray, ancillas: int) -> np.ndarray:
    """Rows of states, each joined by ancillas in |0⟩."""
    return np.kron(states, np.eye(1, 2**ancillas))


def measuring_unitary(basis: np.ndarray, ancillas: int, vectors: np.ndarray) -> np.ndarray:
    """The Naimark dilation of a POVM.

    It takes the rows of `basis`, with ancillas in |0⟩, to the amplitudes in `vectors`' columns.
    """
    before = with_ancillas(basis, ancillas).T
    after = np.pad(vectors, [(0, len(before) - len(vectors)), (0, 0)])
    return (completed(after) @ completed(before).conj().T).astype(complex)
