"""A game as a semidefinite program, as one usually writes it for cvxpy.

It imports nothing of ours. As a script it is a user's whole cvxpy run: it solves the operators
W_g in the .npy file that it is given, and prints the rate.
"""

import sys
from typing import Any

import cvxpy as cp
import numpy as np


def textbook(gains: np.ndarray) -> Any:
    """One matrix for each guess. Its dual is slower on SCS, and either is slower on Clarabel."""
    shape = gains.shape[1:]
    if np.iscomplexobj(gains):
        effects = [cp.Variable(shape, hermitian=True) for _ in gains]
        positive = [effect >> 0 for effect in effects]
    else:
        effects, positive = [cp.Variable(shape, PSD=True) for _ in gains], []
    rate = cp.sum([cp.sum(cp.multiply(e, w.conj())) for e, w in zip(effects, gains, strict=True)])
    complete = cp.sum(effects) == np.eye(shape[0])
    return cp.Problem(cp.Maximize(cp.real(rate) if positive else rate), [complete, *positive])


def solved(problem: Any) -> float:
    """cvxpy keeps the compiled problem for a second call, but must not start from its answer."""
    return problem.solve(solver="SCS", eps=1e-7, warm_start=False)


if __name__ == "__main__":
    print(solved(textbook(np.load(sys.argv[1]))))
