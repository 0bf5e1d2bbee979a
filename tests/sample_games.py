"""Seeded random games, and their rates by a solver in the whole space of the copies."""

from functools import reduce

import numpy as np


def random_states(rng, keys, dim, rank=1, is_complex=True):
    """Vectors if the rank is 1, and else density matrices."""
    parts = rng.standard_normal((2, keys, rank, dim))
    rows = parts[0] + 1j * parts[1] if is_complex else parts[0]
    rows /= np.linalg.norm(rows, axis=(1, 2), keepdims=True)
    return rows[:, 0] if rank == 1 else rows.mT @ rows.conj()


def ring(count):
    angles = np.pi * np.arange(count) / count
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def fidelities(vectors):
    return abs(vectors @ vectors.conj().T) ** 2


def whole_states(states, copies=1):
    states = np.asarray(states)
    matrices = states if states.ndim == 3 else [np.outer(s, s.conj()) for s in states]
    return np.array([reduce(np.kron, [matrix] * copies) for matrix in matrices])


def operators(states, payoff=None, copies=1, priors=None):
    """W_g = Σ_k q_k·c(k, g)·ρ_k."""
    keys = len(states)
    payoff = np.eye(keys) if payoff is None else payoff
    priors = np.full(keys, 1 / keys) if priors is None else priors
    return np.einsum("k,kg,kij->gij", priors, payoff, whole_states(states, copies))


def solver_rate(*game):
    """The least trace of a matrix above every W_g, by cvxpy."""
    import cvxpy

    gains = operators(*game)
    kind = "hermitian" if np.iscomplexobj(gains) else "symmetric"
    dual = cvxpy.Variable(gains.shape[1:], **{kind: True})
    trace = cvxpy.real(cvxpy.trace(dual)) if kind == "hermitian" else cvxpy.trace(dual)
    problem = cvxpy.Problem(cvxpy.Minimize(trace), [dual >> gain for gain in gains])
    return problem.solve(solver="SCS", eps=1e-10)


def helstrom(first, second, prior=0.5):
    return (1 + abs(np.linalg.eigvalsh(prior * first - (1 - prior) * second)).sum()) / 2
