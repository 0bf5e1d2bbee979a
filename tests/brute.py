"""The scheme from the paper's definitions, with dense vectors and none of the package's code."""

import itertools
import math
from functools import reduce

import mpmath
import numpy as np
from scipy import optimize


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


def best_measurement(payoffs):
    """The most that Σ_g tr(E_g·W_g) can be, by the dual program."""
    import cvxpy

    cover = cvxpy.Variable(payoffs[0].shape, hermitian=True)
    rules = [cover >> (payoff + payoff.conj().T) / 2 for payoff in payoffs]
    return cvxpy.Problem(cvxpy.Minimize(cvxpy.real(cvxpy.trace(cover))), rules).solve("CLARABEL")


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
    if test == "shuffle":
        orders = itertools.product(*map(itertools.permutations, axes.T))
        handed_out = [state.transpose(np.array(order).T.ravel()) for order in orders]
        sizes = copies, length, z_acc, z_rej
        return np.mean([disagreement(own, passing, *sizes)[0] for own in handed_out]), 0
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


def payoff_matrix(dim, hidden, copies):
    """M = BᵀB over the loads, in mpmath."""
    size = min(hidden, copies) + 1

    def entry(row, column):
        low = min(row, column)
        links = {0: dim - 2 * hidden, 1: mpmath.sqrt((low + 1) * (hidden - low))}
        return links.get(abs(row - column), 0)

    square = mpmath.zeros(size)
    for row in range(size + 1):
        for i, j in itertools.product(range(max(row - 1, 0), min(row + 2, size)), repeat=2):
            square[i, j] += mpmath.mpf(entry(row, i)) * entry(row, j) / ((dim - hidden) * dim)
    return square


def load_law(dim, hidden, copies):
    law = [mpmath.mpf(1)] + [0] * (copies + 1)
    for _ in range(copies):
        law = [
            (law[w - 1] * (hidden - w + 1) + law[w] * (dim - hidden) + law[w + 1] * (w + 1)) / dim
            for w in range(copies + 1)
        ] + [0]
    return law[: min(hidden, copies) + 1]


def load_bound(dim, symbols, copies, length, distance, z_rej, certificate):
    """The theorem of docs/proofs.md. Raises unless the certificate is feasible."""
    level, charges, tangent = certificate.level, certificate.multipliers, certificate.tangent
    assert level >= 0 and min(charges) >= 0
    cover = mpmath.diag([mpmath.mpf(level) + charge for charge in charges])
    mpmath.cholesky(cover - payoff_matrix(dim, dim // symbols, copies))
    mean = symbols * mpmath.fdot(charges, load_law(dim, dim // symbols, copies))
    alpha = mpmath.mpf(1) / symbols
    low, high = (binomial_tail(length - distance, alpha, tangent + k, -1) for k in (0, 1))

    def factor(rate):
        return rate + (1 - mpmath.mpf(rate)) * low / high

    charged = (factor(level + mean) / factor(level)) ** length
    return low * (high / low) ** (z_rej - 1 - tangent) * factor(level) ** distance * charged


def bad_code(message_bits, symbols, length, distance):
    """The volume of the Hamming ball of radius D − 1, over S^(N − K)."""
    ball = binomial_tail(length, 1 - mpmath.mpf(1) / symbols, distance - 1, -1)
    return ball * mpmath.mpf(symbols) ** math.ceil(message_bits / math.log2(symbols))


def shuffled_repudiation(length, z_acc, z_rej, copies):
    both = max(0, z_acc + z_rej - length)
    pair = binomial_tail(z_acc + z_rej - 2 * both, 0.5, z_acc - both, -1)
    return copies * (copies - 1) * pair


def effect(best, false_fail, false_passes):
    """The effect of failing, for a test whose best state is the first column of a unitary."""
    return (best * np.r_[false_fail, 1 - np.asarray(false_passes)]) @ best.conj().T


def unlike_bound(length, z_acc, z_rej, copies, fails, passes, tilt):
    """Chernoff's bound for two unlike devices, from its definition and by another minimiser."""

    def turn(angle):
        return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])

    lenient = effect(turn(-tilt), fails[0], [passes[1]])
    strict = effect(turn(tilt), fails[1], [passes[0]])

    def exponent(u, v):
        one, other = np.eye(2) + np.expm1(-u) * lenient, np.eye(2) + np.expm1(v) * strict
        top = np.linalg.eigvalsh(np.kron(one, other) + np.kron(other, one))[-1] / 2
        return u * z_acc - v * z_rej + length * np.log(top)

    def least(function):
        low, high = 0.0, 25.0
        for _ in range(95):  # by thirds
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (low, right) if function(left) < function(right) else (left, high)
        return function(low)

    def over_v(u):
        return least(lambda v: exponent(u, v))

    best = optimize.minimize_scalar(over_v, bounds=(0, 25), options={"xatol": 1e-9})
    return copies * (copies - 1) * np.exp(best.fun)


def best_shuffled_split(first, second, z_acc, z_rej):
    """The most that any state makes one verifier accept and the other reject, by diagonalising.

    Each verifier has an effect of failing for each position, and the copies are shuffled.
    """
    tallies = {(0, 0): np.ones((1, 1))}
    for one, other in zip(first, second, strict=True):
        results = [[np.eye(len(own)) - own, own] for own in (one, other)]
        before, tallies = tallies, {}
        for (x, y), operator in before.items():
            for a, b in itertools.product((0, 1), repeat=2):
                left, right = results[0][a], results[1][b]
                step = np.kron(operator, (np.kron(left, right) + np.kron(right, left)) / 2)
                tallies[x + a, y + b] = tallies.get((x + a, y + b), 0) + step
    wins = sum(operator for (x, y), operator in tallies.items() if x <= z_acc and y >= z_rej)
    return np.linalg.eigvalsh(wins)[-1]


def random_effect(rng, dim, fails, passes, tilt):
    """A complex test within these ranges, and mostly at their edges, for the state |0⟩."""

    def within(low, high, size=None):
        return low + (high - low) * np.clip(rng.uniform(-1, 2, size), 0, 1)

    angle, others = within(0, tilt, ()), rng.normal(size=(2, dim, dim))
    matrix = others[0] + 1j * others[1]
    matrix[1:, 0] *= np.sin(angle) / np.linalg.norm(matrix[1:, 0])
    matrix[0, 0] = np.cos(angle)
    return effect(np.linalg.qr(matrix)[0], within(*fails, ()), within(*passes, dim - 1))
