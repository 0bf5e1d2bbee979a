"""The scheme from the paper's definitions, with dense vectors and none of the package's code."""

import itertools
import math
from functools import reduce

import mpmath
import numpy as np


def fingerprint(bits):
    return (-1.0) ** np.asarray(bits) / math.sqrt(len(bits))


def vouched(bits, symbol, symbols):
    """|ψ⟩ for the signature that `bits` gives of `symbol`."""
    state = (-1.0) ** np.asarray(bits)
    state.reshape(symbols, -1)[symbol] = 0
    return state / np.linalg.norm(state)


def power(state, copies):
    return reduce(np.kron, [state] * copies)


def blocks(hidden):
    return np.array(list(itertools.product((0, 1), repeat=hidden)))


def forgery_problem(dim, symbols, copies):
    """The forger's state for each value of the last block, and passes[guess, key] for symbol 0."""
    keys = [np.r_[np.zeros(dim - dim // symbols), block] for block in blocks(dim // symbols)]
    states = np.array([power(fingerprint(key), copies) for key in keys])
    passes = [[(vouched(g, 0, symbols) @ fingerprint(key)) ** 2 for key in keys] for g in keys]
    return states, np.array(passes)


def payoff_operators(dim, symbols, copies):
    """For each guess Σ_a pass·ρ_a/2^m, and the mean state, on the span of the states."""
    states, passes = forgery_problem(dim, symbols, copies)
    left, sizes, _ = np.linalg.svd(states, full_matrices=False)
    states = (left * sizes)[:, sizes > 1e-9]
    payoffs = [(states.T * row) @ states / len(states) for row in passes]
    return payoffs, states.T @ states / len(states)


def semidefinite_optimum(dim, symbols, copies, keep=1.0):
    import cvxpy

    payoffs, mean = payoff_operators(dim, symbols, copies)
    effects = [cvxpy.Variable(mean.shape, PSD=True) for _ in payoffs]
    total, identity = sum(effects), np.eye(len(mean))
    rules = (
        [total == identity] if keep == 1 else [total << identity, cvxpy.trace(total @ mean) == keep]
    )
    gain = sum(
        cvxpy.trace(effect @ payoff) for effect, payoff in zip(effects, payoffs, strict=True)
    )
    return cvxpy.Problem(cvxpy.Maximize(gain / keep), rules).solve(solver="CLARABEL")


def symmetrise(state, groups):
    """Average a tensor over all orders of `groups`, each a list of its axes."""
    total, orders = 0, list(itertools.permutations(groups))
    for order in orders:
        total = total + np.moveaxis(state, sum(groups, []), sum(order, []))  # noqa: RUF017
    return total / len(orders)


def disagreement(state, passing, copies, length, z_acc, z_rej, test="none"):
    """Pr[tests pass and verdicts split] and Pr[caught]; `state` lists verifiers, then positions."""
    dim = len(passing)
    state = state.reshape((dim,) * (copies * length))
    axes = np.arange(copies * length).reshape(copies, length)
    if test == "key":
        state = symmetrise(state, axes.tolist())
    for column in axes.T.tolist() if test == "position" else []:
        state = symmetrise(state, [[axis] for axis in column])
    basis = np.linalg.qr(np.column_stack([passing, np.eye(dim)]))[0].T
    for axis in axes.ravel():
        state = np.moveaxis(np.tensordot(basis, state, (1, axis)), 0, axis)
    tallies = (np.indices(state.shape, dtype=np.int8) > 0).reshape(copies, length, -1).sum(axis=1)
    split = (tallies.min(axis=0) <= z_acc) & (tallies.max(axis=0) >= z_rej)
    chances = abs(state.ravel()) ** 2
    return chances[split].sum(), 1 - chances.sum()


def binomial_term(size, rate, count):
    rate = mpmath.mpf(rate)
    return mpmath.binomial(size, count) * rate**count * (1 - rate) ** (size - count)


def binomial_tail(size, rate, count, step):
    """Pr[X >= count] for step 1 and Pr[X <= count] for step −1, summed until terms vanish."""
    count = max(count, 0) if step > 0 else min(count, size)
    if not 0 <= count <= size:
        return mpmath.mpf(0)
    term, total, odds = (
        binomial_term(size, rate, count),
        0,
        mpmath.mpf(rate) / (1 - mpmath.mpf(rate)),
    )
    while term > total * mpmath.mpf(10) ** -25:
        total += term
        term *= (
            odds * (size - count) / (count + 1) if step > 0 else count / (odds * (size - count + 1))
        )
        count += step
    return total


def two_binomials_at_most(first, second, tally):
    """Pr[X + Y <= tally], with Y's distribution function built up term by term."""
    total, below = 0, 0
    for count in range(tally + 1):
        below += binomial_term(*second, count) if count <= second[0] else 0
        total += below * (binomial_term(*first, tally - count) if tally - count <= first[0] else 0)
    return total


def repudiation(accept, reject, copies):
    return 1 - (1 - reject) ** copies - (1 - accept) ** copies + (1 - accept - reject) ** copies
