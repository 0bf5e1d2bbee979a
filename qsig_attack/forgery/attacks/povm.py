"""A free POVM on the forger's T copies: the game of one symbol, on the engine for games."""

from qsig_attack.forgery.attacks.request import Request
from qsig_attack.forgery.attacks.symbol_game import clean_space, noisy_levels
from qsig_attack.games.search import restarts as engine
from qsig_attack.model import parity
from qsig_attack.optimiser.options import Found, Search


def prepare(request: Request) -> Search:
    """The pass table alone has 4^m entries."""
    scheme = request.scheme
    keys = 2 ** min(scheme.hidden, 64)
    what, remedy = f"a free POVM over 2^{scheme.hidden} keys", "use --method covariant"
    dim, rank = parity.parity_size(scheme), 1
    if request.copy_noise:
        dim = rank = min(noisy_levels(scheme) ** min(scheme.copies, 64), 2**64)
        what += f" and {scheme.copies:,} noisy copies"
        remedy = "use a smaller d or T, or leave out --copy-noise, which never helps the forger"
    return engine.prepare(engine.Size(keys, keys, dim, rank, False), request.search, what, remedy)


def search(request: Request) -> Found:
    """Optimise the outcome vectors for perfect copies, from a random start."""
    scheme = request.scheme
    arrays, trace = engine.best_measurement(
        clean_space(scheme), request.search, request.seed, engine.TOLERANCE, f"povm {scheme}"
    )
    return Found({**arrays, "guesses": parity.all_blocks(scheme)[arrays["guesses"]]}, trace)
