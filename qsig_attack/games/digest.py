"""A game's digest, and what a result must store so that `check` can compute it again."""

import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.games.tables import Tables, checked_tables
from qsig_attack.results.storage import Arrays

_SAME = 1e-9  # between the stored tables and those mended again, perhaps on another machine
_LEAK_SLACK = 1e-4  # there the pay-off was mended with the verifier's states, which are not given


class Given(NamedTuple):
    """A game's numbers as its author gave them."""

    states: np.ndarray
    payoff: np.ndarray
    priors: np.ndarray
    copies: int


def digest_of(given: Given) -> str:
    """A hash of the numbers to ten decimals. Sweeps name their points by it, so it must stay."""
    digest = hashlib.sha256(str(given.copies).encode())
    for array in (np.asarray(given.states, complex), given.payoff, given.priors):
        digest.update(str(array.shape).encode() + (array.round(10) + 0.0).tobytes())
    return digest.hexdigest()[:16]


def digest_arrays(given: Given, tables: Tables) -> Arrays:
    """Those of the given numbers that the stored `tables` do not show."""
    arrays = {}
    if given.copies != 1:
        arrays["given_copies"] = np.array([given.copies])
    if not np.array_equal(given.states.round(10), tables.factors[:, 0].round(10)):
        arrays["given_states"] = given.states
    if not np.array_equal(given.payoff, tables.payoff):
        arrays["given_payoff"] = given.payoff
    return arrays


def digest_problems(digest: str, arrays: Arrays) -> Iterator[str]:
    """A line if the game in a result's arrays is not the one that its digest names."""
    factors = arrays.get("leaked", arrays["factors"])
    given = Given(
        arrays.get("given_states", factors[:, 0]),
        arrays.get("given_payoff", arrays["payoff"]),
        arrays["priors"],
        arrays["given_copies"].item() if "given_copies" in arrays else 1,
    )
    payoff_slack = _LEAK_SLACK if "leaked" in arrays else _SAME
    if digest_of(given) != digest or not _mends_to(given, factors, arrays["payoff"], payoff_slack):
        yield f"the stored game is not the one with the digest {digest}"


def _mends_to(given: Given, factors: np.ndarray, payoff: np.ndarray, payoff_slack: float) -> bool:
    """Whether mending the given numbers gives the stored states and pay-off."""
    mended = checked_tables(*given)
    # A pay-off in single precision has lost its type here, so only its digits show the rounding.
    if abs(mended.payoff - payoff).max() > payoff_slack + mended.payoff_error:
        return False
    # Factors are not unique, so the states are compared by what they do to one vector.
    probe: Any = np.random.default_rng(0).normal(size=factors.shape[2])
    difference = abs(_applied(mended.factors, probe) - _applied(factors, probe)).max()
    return bool(difference <= (_SAME + 2 * mended.rounding) * np.linalg.norm(probe))


def _applied(factors: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Each key's density matrix, applied to the vector."""
    return np.einsum("kr,kri->ki", factors.conj() @ vector, factors)
