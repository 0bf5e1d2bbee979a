"""The hard games as programs for cvxpy, in each form and on each of its solvers.

The benchmark times them all, and sets ours beside the fastest that reaches our accuracy.
"""

from typing import Any

import cvxpy as cp
import numpy as np

SETTINGS = {"SCS": {"eps": 1e-7, "max_iters": 20_000}, "CLARABEL": {"time_limit": 20.0}}


def _matrix(like: np.ndarray) -> Any:
    kind = "hermitian" if np.iscomplexobj(like) else "symmetric"
    return cp.Variable(like.shape[-2:], **{kind: True})


def _inner(variable: Any, matrix: np.ndarray) -> Any:
    total = cp.sum(cp.multiply(variable, matrix.conj()))
    return cp.real(total) if total.is_complex() else total


def primal(blocks: list[np.ndarray], keep: float) -> Any:
    """One matrix for each guess and block. The guess must name the key, so ρ = Σ_g W_g."""
    passed, kept, rules = [], [], []
    for gains in blocks:
        effects, one = [_matrix(gains) for _ in gains], np.eye(gains.shape[1])
        passed += map(_inner, effects, gains)
        kept.append(_inner(cp.sum(effects), gains.sum(axis=0)))
        rules += [effect >> 0 for effect in effects]
        rules.append(cp.sum(effects) == one if keep == 1 else one >> cp.sum(effects))
    if keep < 1:
        rules.append(cp.sum(kept) == keep)
    return cp.Problem(cp.Maximize(cp.sum(passed) / keep), rules)


def dual(blocks: list[np.ndarray], keep: float) -> Any:
    """One matrix for each block, and the level of giving up."""
    level, traces, rules = cp.Variable() if keep < 1 else 0.0, [], []
    for gains in blocks:
        surplus = _matrix(gains)
        traces.append(_inner(surplus, np.eye(gains.shape[1])))
        rules += [surplus + level * gains.sum(axis=0) >> gain for gain in gains]
        if keep < 1:
            rules.append(surplus >> 0)
    return cp.Problem(cp.Minimize(level + cp.sum(traces) / keep), rules)


def solved(problem: Any, solver: str) -> float:
    """The value, or NaN if the solver gives up."""
    try:
        return float(problem.solve(solver=solver, warm_start=False, **SETTINGS[solver]))
    except cp.SolverError:
        return np.nan
