"""A game as checked arrays: the forger's states, the keys' priors, and who passes when."""

from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import finite_numbers
from qsig_attack.model.parameters import MAX_COPIES
from qsig_attack.model.states import checked_factors
from qsig_attack.results.notes import Note, NoteKind

MAX_KEYS = 8192
MAX_DIM = 2**20


class Tables(NamedTuple):
    """One copy for key k is Σ_i |f⟩⟨f| over the rows f of `factors[k]`; a pure state has one.

    `rounding` bounds the trace distance from a state as it was given, if any had to be mended.
    """

    factors: np.ndarray
    payoff: np.ndarray
    priors: np.ndarray
    copies: int
    rounding: float = 0.0

    @property
    def qubits(self) -> int:
        """The qubits that hold one copy."""
        return max(1, (self.factors.shape[2] - 1).bit_length())

    def rounding_notes(self) -> list[str]:
        """A note, if the states are not quite those that were given."""
        note = (
            f"The states were rounded, each by at most {1.05 * self.rounding:.2g} in trace "
            "distance, to take out what looks like rounding error. Every figure is for the rounded "
            "states, which the result stores. For those given, the best rate may differ by "
            f"{1.05 * self.copies * self.rounding:.2g}, and the ceiling by any amount."
        )
        return [Note(note, NoteKind.ASSUMPTION)] if self.rounding else []


def checked_copies(copies: Any) -> int:
    """The number of copies, within its limit."""
    return checks.whole("copies (T)", copies, 1, MAX_COPIES)


def require_room(keys: int, guesses: int, entries: int) -> None:
    """Refuse a game past the limits; `entries` is the size of one state's array."""
    checks.whole("the number of keys", keys, 1, MAX_KEYS)
    checks.whole("the number of guesses", guesses, 1, MAX_KEYS)
    size = 64.0 * keys * entries + 40.0 * keys * guesses
    checks.require_memory(size, f"a game of {keys:,} keys", "use fewer keys or smaller states")


def require_shapes(states: Any, payoff: Any, priors: Any) -> None:
    """Everything that can be checked without looking at a value."""
    shape = states.shape
    if len(shape) not in (2, 3) or shape[1] != shape[-1] or 0 in shape:
        raise InputError(
            f"the states have shape {shape}; give a list of vectors, or of square density matrices"
        )
    keys = shape[0]
    checks.whole("the dimension of a state", shape[1], 1, MAX_DIM)
    if payoff is not None and (payoff.ndim != 2 or len(payoff) != keys):
        raise InputError(
            f"the pay-off has shape {payoff.shape}; give a row for each of the {keys} keys, "
            "and a column for each guess"
        )
    if priors is not None and priors.shape != (keys,):
        raise InputError(f"the priors have shape {priors.shape}; give one for each of {keys} keys")
    require_room(keys, keys if payoff is None else payoff.shape[1], states.size // keys)


def checked_tables(states: Any, payoff: Any, priors: Any, copies: Any) -> Tables:
    """The tables for arrays of vectors or density matrices. Slight rounding is mended."""
    require_shapes(states, payoff, priors)
    keys = len(states)
    factors, rounding = checked_factors(states)
    return Tables(
        factors,
        np.eye(keys) if payoff is None else _chances("pay-off", payoff)[0],
        np.full(keys, 1 / keys) if priors is None else _priors(priors),
        checked_copies(copies),
        rounding,
    )


def stored_tables(
    factors: np.ndarray, payoff: np.ndarray, priors: np.ndarray, copies: Any
) -> Tables:
    """Tables as they were saved, if they are a game to full precision."""
    tables = Tables(factors, payoff, priors, checked_copies(copies))
    require_shapes(factors.reshape(len(factors), -1), payoff, priors)
    norms = np.linalg.norm(finite_numbers("states", factors)[0].reshape(len(factors), -1), axis=1)
    gaps = (norms - 1, payoff - _chances("pay-off", payoff)[0], priors - _priors(priors))
    if factors.ndim != 3 or any(abs(gap).max() > 1e-13 for gap in gaps):
        raise InputError("the stored states, priors or pay-off are not normalised")
    return tables


def densities(factors: np.ndarray) -> np.ndarray:
    """The density matrix of each key."""
    return factors.mT @ factors.conj()


def _chances(name: str, given: Any) -> tuple[np.ndarray, float]:
    values, slack = finite_numbers(name, given)
    clipped = values.real.clip(0, 1)
    if (excess := abs(values - clipped)).max() > slack:
        raise InputError(
            f"{values.flat[excess.argmax()]:.6g} in the {name} is not a chance; "
            "give real numbers from 0 to 1"
        )
    return clipped, slack


def _priors(given: Any) -> np.ndarray:
    priors, slack = _chances("priors", given)
    if abs(priors.sum() - 1) > slack:
        raise InputError(f"the priors sum to {priors.sum():.8g}, not 1; divide them by their sum")
    return priors / priors.sum()
