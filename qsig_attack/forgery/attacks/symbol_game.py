"""Forging one symbol of Škorić's scheme, as a game."""

import numpy as np

from qsig_attack.games.space import Space
from qsig_attack.games.tables import densities
from qsig_attack.model import parity
from qsig_attack.model.parameters import Scheme


def clean_space(scheme: Scheme) -> Space:
    """Perfect copies, in the parity basis. Keys and guesses are the hidden blocks."""
    keys = 2**scheme.hidden
    return Space(
        parity.key_states(scheme)[:, None], parity.pass_table(scheme), np.full(keys, 1 / keys)
    )


def noisy_levels(scheme: Scheme) -> int:
    """With the known signs undone, this many levels hold all that a noisy copy can tell.

    They are the even sum of the known indices, the m hidden indices, and one level for the ℓ − 1
    directions that only noise reaches.
    """
    return scheme.hidden + 2


def noisy_states(scheme: Scheme, noise: float) -> np.ndarray:
    """(1 − noise)·|ψ⟩⟨ψ| + noise/d for each hidden block, on those levels."""
    signs = 1.0 - 2.0 * parity.all_blocks(scheme)
    kets = np.pad(signs, [(0, 0), (1, 1)], constant_values=(scheme.revealed**0.5, 0))
    white = np.diag([1.0] * (noisy_levels(scheme) - 1) + [scheme.revealed - 1])
    return ((1 - noise) * densities(kets[:, None]) + noise * white) / scheme.dim
