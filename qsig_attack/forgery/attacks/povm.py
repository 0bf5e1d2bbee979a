"""A free POVM on the forger's T copies: the game of one symbol, on the engine for games."""

import numpy as np

from qsig_attack.forgery.attacks.kinds import Measurement, Searched
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.games.game import Game
from qsig_attack.games.search import restarts as engine
from qsig_attack.games.search.best import best_measurement
from qsig_attack.games.space import Space
from qsig_attack.games.tables import densities
from qsig_attack.model import parity
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.response import Response
from qsig_attack.optimiser.options import Search


def prepare(scheme: Scheme, request: ForgeryRequest) -> Search:
    """The pass table alone has 4^m entries."""
    keys = 2 ** min(scheme.hidden, 64)
    what = f"a free POVM over 2^{scheme.hidden} keys"
    remedy = "use --method covariant"
    dim = parity.parity_size(scheme)
    rank = 1
    if request.copy_noise:
        dim = rank = min(noisy_levels(scheme) ** min(scheme.copies, 64), 2**64)
        what += f" and {scheme.copies:,} noisy copies"
        remedy = "use a smaller d or T, or leave out --copy-noise, which never helps the forger"
    return engine.prepare(engine.Size(keys, keys, dim, rank, False), request.search, what, remedy)


def search(scheme: Scheme, request: ForgeryRequest) -> Searched:
    """Optimise the outcome vectors for perfect copies, from a random start."""
    arrays, trace = best_measurement(
        clean_space(scheme), request.search, request.seed, engine.TOLERANCE, f"povm {scheme}"
    )
    guesses = parity.all_blocks(scheme)[arrays["guesses"]]
    return Searched(Measurement(arrays["vectors"], guesses), trace)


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


def noisy_game(scheme: Scheme, noise: float, response: Response) -> Game:
    """Her copies are (1 − noise)·|ψ⟩⟨ψ| + noise/d on those levels. The verifier's is perfect."""
    signs = 1.0 - 2.0 * parity.all_blocks(scheme)
    kets = np.pad(signs, [(0, 0), (1, 1)], constant_values=(scheme.revealed**0.5, 0))
    white = np.diag([1.0] * (noisy_levels(scheme) - 1) + [scheme.revealed - 1])
    states = ((1 - noise) * densities(kets[:, None]) + noise * white) / scheme.dim
    payoff = np.vectorize(response.pass_rate)(parity.pass_table(scheme))
    return Game.from_states(states, payoff, scheme.copies)
