"""A game of low rank, given to SCS directly in the fastest form that we found.

It imports nothing of ours. As a script it is a user's whole run: it solves the game whose factors
are in the .npy file that it is given, and prints the rate.
"""

import sys
from typing import Any

import numpy as np
import scs
from scipy import sparse

USUAL = {"eps_abs": 1e-7, "eps_rel": 1e-7, "verbose": False}
# The best of the settings that we tried on the benchmark's own games.
TUNED = USUAL | {"scale": 1.0, "normalize": False}
TUNED |= {"linear_solver": "qdldl"} if hasattr(scs, "LinearSolver") else {}


def best_rate(factors: np.ndarray, settings: dict[str, Any] = TUNED) -> float:
    """For W_g = B_g·B_g†, where the columns of B_g are the rows of `factors[g]`.

    By Schur's complement, Y ⪰ W_g for every g just if [[Y, B], [B†, Z]] ⪰ 0 for some Z whose
    diagonal blocks are 1. That is one complex cone, of which some entries are fixed. Scaling Y by
    the dimension saves SCS many of its steps.
    """
    guesses, rank, dim = factors.shape
    whole = np.eye(dim + guesses * rank, dtype=complex)
    whole[dim:, :dim] = dim**0.5 * factors.reshape(-1, dim).conj()
    owner = np.r_[np.full(dim, -1), np.repeat(range(guesses), rank)]
    column, row = np.triu_indices(len(whole))
    is_free = (row < dim) | ((column >= dim) & (owner[row] != owner[column]))
    entries = np.where(is_free, 0, whole[row, column] * np.where(row == column, 1, 2**0.5))
    # SCS takes the lower triangle by columns, with no imaginary part on the diagonal.
    is_stored = np.c_[np.ones(len(row), bool), row != column]
    fixed = np.c_[entries.real, entries.imag][is_stored]
    free = np.c_[is_free, is_free][is_stored]
    costs = np.c_[(row == column) & (row < dim), np.zeros(len(row))][is_stored][free]
    data = {"A": -sparse.identity(len(free), format="csc")[:, free], "b": fixed, "c": costs}
    return scs.solve(data, {"cs": [len(whole)]}, **settings)["info"]["pobj"] / dim


if __name__ == "__main__":
    print(best_rate(np.load(sys.argv[1])))
