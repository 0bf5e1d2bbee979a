"""Whether a verifier who holds one copy of a game's state could have the game's pay-off.

If not, the verifier's copy is better than the states say, and so is that of a forger whom he helps.
"""

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.space import smallest_space
from qsig_attack.games.tables import Tables, densities
from qsig_attack.games.threads import threads_for

_SLACK = 1e-5
_STEPS, _WORK = 300, 2e9  # of the fit, and its multiplications in all
_REMEDY = (
    "give the states that the verifiers hold, and their real chances to pass as payoff, such as "
    "the states' squared overlaps"
)


def require_verifier(tables: Tables) -> None:
    """Refuse a pay-off that tells the states apart better than any measurement of one copy can."""
    factors, payoff = tables.factors, tables.payoff
    for guess, key in enumerate(payoff.argmax(axis=0)):
        overlaps = factors @ factors[key].conj().T
        fidelities = np.linalg.svd(overlaps, compute_uv=False).sum(axis=1) ** 2
        # √(1 − fidelity) is at least the trace distance.
        excess = payoff[key, guess] - payoff[:, guess] - np.sqrt((1 - fidelities).clip(0))
        if excess.max() > _SLACK:
            raise InputError(
                f"no verifier has this pay-off: guess {guess} tells states {key} and "
                f"{excess.argmax()} apart better than a measurement of one copy can; {_REMEDY}"
            )
    if (misses := _least_misses(tables)).max() > _SLACK:
        raise InputError(
            f"no verifier has this pay-off: every measurement of one copy misses the chances of "
            f"guess {misses.argmax()} by {misses.max():.2g} or more; {_REMEDY}"
        )


def _least_misses(tables: Tables) -> np.ndarray:
    """For each guess, a figure by which every test 0 ⪯ P ⪯ 1 misses some key's chance.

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
