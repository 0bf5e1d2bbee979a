"""The tests by which a verifier who holds one copy of a game's state has the game's pay-off.

If there are none, his copy is better than the states say, and so is that of a forger whom he helps.
"""

import numpy as np
from scipy import linalg

from qsig_attack.errors import InputError
from qsig_attack.games.game import Game
from qsig_attack.games.payoff import nearest_projections
from qsig_attack.games.space import smallest_space
from qsig_attack.games.tables import Tables, densities
from qsig_attack.games.verifier_fit import logistic_effect
from qsig_attack.inputs import checks
from qsig_attack.model.threads import threads_for

_SLACK, _EXACT = 1e-5, 1e-9
_STEPS, _WORK = 300, 2e9  # of the fit, and its multiplications in all
_RELATIVE = 1e-6  # the miss that a fit aims at, over the most that a key fails or passes a test
_REMEDY = (
    "give the states that the verifiers hold, and their real pass rates as payoff, such as "
    "the states' squared overlaps"
)


def tested_states(game: Game) -> np.ndarray | None:
    """For each guess the state on which its test projects, on whole qubits; None if one has none.

    A state ψ passes the test of guess g with probability |⟨states[g]|ψ⟩|².
    """
    tables = game.without_leak().tables
    if game.steps:
        from qsig_attack.games.gate_states import is_noisy, passing_states

        if not is_noisy(game.steps.verify):
            return np.asarray(passing_states(game.steps.verify, tables.qubits, []))
    states, misses = nearest_projections(tables.factors, tables.payoff)
    return None if misses.max() > _EXACT else _on_qubits(states, tables)


def verifier_effects(tables: Tables) -> np.ndarray:
    """For each guess an effect 0 ⪯ P ⪯ 1 on whole qubits, with tr(P·ρ_k) the pay-off of key k.

    That holds to 1e-9 if it can, and else to 1e-5 or the pay-off's rounding. Keys that never
    occur are left out.
    """
    size = 64.0 * tables.payoff.shape[1] * 4**tables.qubits
    checks.require_memory(size, "listing the verifier's tests", "use fewer guesses or qubits")
    states, misses = nearest_projections(tables.factors, tables.payoff)
    if misses.max() <= _EXACT:
        return densities(_on_qubits(states, tables)[:, None])
    require_verifier(tables)
    factors, wanted = tables.factors[tables.priors > 0], tables.payoff[tables.priors > 0].T
    with threads_for(factors.size):
        span = linalg.orth(factors.reshape(-1, factors.shape[2]).T)
        slack = _SLACK + tables.payoff_error
        tests, misses = _fitted_tests(factors @ span.conj(), wanted, slack)
    if misses.max() > slack:
        raise InputError(
            f"no verifier was found for this pay-off: the nearest misses the pay-off of guess "
            f"{misses.argmax()} by {misses.max():.2g}; give the game as circuits, or {_REMEDY}"
        )
    span = _on_qubits(span.T, tables).T
    return span @ tests @ span.conj().T


def require_verifier(tables: Tables) -> None:
    """Refuse a pay-off that tells the states apart better than any measurement of one copy can."""
    factors, payoff = tables.factors, tables.payoff
    for guess, key in enumerate(payoff.argmax(axis=0)):
        overlaps = factors @ factors[key].conj().T
        fidelities = np.linalg.svd(overlaps, compute_uv=False).sum(axis=1) ** 2
        # √(1 − fidelity) is at least the trace distance.
        excess = payoff[key, guess] - payoff[:, guess] - np.sqrt((1 - fidelities).clip(0))
        if excess.max() > _SLACK + tables.payoff_error:
            raise InputError(
                f"no verifier has this pay-off: guess {guess} tells states {key} and "
                f"{excess.argmax()} apart better than a measurement of one copy can; {_REMEDY}"
            )
    if (misses := _least_misses(tables)).max() > _SLACK + tables.payoff_error:
        raise InputError(
            f"no verifier has this pay-off: every measurement of one copy misses the pay-off of "
            f"guess {misses.argmax()} by {misses.max():.2g} or more; {_REMEDY}"
        )


def _least_misses(tables: Tables) -> np.ndarray:
    """For each guess, a figure by which every test 0 ⪯ P ⪯ 1 misses some key's pay-off.

    For any weights w, Σ w_k·tr(P·ρ_k) is at most the positive part of Σ w_k·ρ_k. The weights are
    what a least-squares fit of P leaves over, so a fit that stops early refuses nothing wrongly.
    """
    occurs = tables.priors > 0
    space, wanted = smallest_space(tables._replace(copies=1)), tables.payoff[occurs].T
    dim, (guesses, keys) = space.dim, wanted.shape
    steps = min(_STEPS, int(_WORK / (guesses * dim**2 * (keys + 10 * dim))))
    if steps < 10:
        return np.zeros(guesses)
    states = densities(space.factors[occurs]).reshape(keys, -1)
    with threads_for(states.size):
        size = np.linalg.norm(states, 2) ** -2
        tests = ahead = np.zeros((guesses, dim**2), states.dtype)
        for step in range(steps):
            moved = ahead + size * (wanted - (ahead @ states.conj().T).real) @ states
            values, vectors = np.linalg.eigh(moved.reshape(-1, dim, dim))
            fitted = (vectors * values.clip(0, 1)[:, None] @ vectors.conj().mT).reshape(guesses, -1)
            tests, ahead = fitted, fitted + step / (step + 3) * (fitted - tests)
        weights = wanted - (tests @ states.conj().T).real
        weights /= abs(weights).sum(axis=1, keepdims=True) + 1e-300
        most = np.linalg.eigvalsh((weights @ states).reshape(-1, dim, dim)).clip(0).sum(axis=1)
    return (weights * wanted).sum(axis=1) - most


def _on_qubits(states: np.ndarray, tables: Tables) -> np.ndarray:
    return np.pad(states, [(0, 0), (0, 2**tables.qubits - states.shape[1])])


def _fitted_tests(
    factors: np.ndarray, wanted: np.ndarray, slack: float
) -> tuple[np.ndarray, np.ndarray]:
    """Effects and their misses, by Douglas and Rachford's steps between the pay-off and 0 ⪯ P ⪯ 1.

    A test is fixed on the states that always or never pass it, which steps would near only slowly.
    Newton's method finishes those that the steps miss, until one misses by more than `slack`.
    """
    (guesses, keys), dim = wanted.shape, factors.shape[2]
    size = 64.0 * (keys + 2 * guesses) * dim**2
    checks.require_memory(size, "fitting the verifier's tests", "give the game as circuits")

    def projectors(are_chosen: np.ndarray) -> np.ndarray:
        spans = (linalg.orth(factors[own].reshape(-1, dim).T, _EXACT) for own in are_chosen)
        return np.array([span @ span.conj().T for span in spans])

    sure = projectors(wanted > 1 - 1e-14)
    free = np.eye(dim) - projectors(abs(wanted - 0.5) > 0.5 - 1e-14)
    states = densities(factors).reshape(keys, -1)
    left, sizes, right = np.linalg.svd(states, full_matrices=False)
    inverse = left * (sizes / (sizes**2 + 1e-10)) @ right

    def rest(tests: np.ndarray) -> np.ndarray:
        return wanted - (tests.reshape(guesses, -1) @ states.conj().T).real

    point, best, least = sure + free / 2, sure.copy(), np.full(guesses, np.inf)
    for _ in range(int(np.clip(_WORK / (guesses * dim**2 * (keys + 10 * dim)), 10, 10 * _STEPS))):
        move = (rest(point) @ inverse).reshape(point.shape)
        values, vectors = np.linalg.eigh(free @ (point + 2 * move) @ free)
        tests = sure + vectors * values.clip(0, 1)[:, None] @ vectors.conj().mT
        misses, point = abs(rest(tests)).max(axis=1), tests - move
        best[misses < least], least = tests[misses < least], np.minimum(misses, least)
        if least.max() < _EXACT / 1000:
            break

    aims = _RELATIVE * np.minimum(wanted.max(axis=1), 1 - wanted.min(axis=1)) + 1e-14
    is_quick = guesses * _STEPS * min(keys, dim**2) * dim**2 * (keys + dim) < 10 * _WORK
    for guess in np.flatnonzero(least > (aims if is_quick else slack)):
        values, vectors = np.linalg.eigh(free[guess])
        basis = vectors[:, values > 0.5]
        if basis.size:
            inside, left_over = densities(factors @ basis.conj()), rest(sure)[guess]
            effect = logistic_effect(inside, left_over, aims[guess] / 1000)
            miss = abs(np.einsum("ij,kji->k", effect, inside).real - left_over).max()
            if miss < least[guess]:
                best[guess], least[guess] = sure[guess] + basis @ effect @ basis.conj().T, miss
        if least[guess] > slack:
            break
    return best, least
