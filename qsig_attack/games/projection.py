"""Whether a game's verifier projects on one state, without which a tilt has no meaning."""

import numpy as np

from qsig_attack.errors import InputError

_SLACK = 1e-9


def require_projections(factors: np.ndarray, payoff: np.ndarray) -> None:
    """Each guess must pass as often as the main state of the key that it suits best would."""
    for guess, key in enumerate(payoff.argmax(axis=0)):
        state = np.linalg.svd(factors[key], full_matrices=False)[2][0]
        if abs((abs(factors @ state.conj()) ** 2).sum(axis=1) - payoff[:, guess]).max() > _SLACK:
            raise InputError(
                f"the test of guess {guess} is no projection on one state of a key, so no bound "
                "covers a tilt; give only --false-fail and --false-pass, which flip its verdict"
            )
