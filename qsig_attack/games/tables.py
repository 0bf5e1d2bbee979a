"""A game as checked arrays: the forger's states, the keys' priors, and who passes when."""

from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.payoff import MendedPayoff, mended_payoff, probabilities
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import finite_numbers, slack_for
from qsig_attack.inputs.precision import typed_step
from qsig_attack.model.parameters import MAX_COPIES
from qsig_attack.model.states import mended_states
from qsig_attack.results.notes import Note, NoteKind

MAX_KEYS = 8192
MAX_DIM = 2**20
_MOST_PRIOR_ROUNDING = 1e-3  # in their sum
_ROUND_UP = 1.05  # so that a bound printed with two digits is still a bound

_CUT = Note(
    "The states fall short of norm 1, as a list of photon numbers does that was cut off. They were "
    "normalised, so no figure covers what a forger learns from the part that was cut. For exact "
    "states use Game.from_coherent_states or Game.from_overlaps.",
    NoteKind.WARNING,
)
_IF_MISREAD = (
    "the ceiling and the unambiguous share may be far off: give the numbers in full precision, or "
    "if they are exact, multiply them by 1 - 1e-13."
)
_DROPPED_FAINT = Note(
    "The states had a direction no stronger than their last digit, which was dropped as rounding. "
    f"If it is meant, {_IF_MISREAD}",
    NoteKind.WARNING,
)
_KEPT_FAINT = Note(
    "The states have a direction hardly stronger than their last digit, which was kept as meant. "
    f"If it is rounding, {_IF_MISREAD}",
    NoteKind.WARNING,
)


class Tables(NamedTuple):
    """One copy for key k is Σ_i |f⟩⟨f| over the rows f of `factors[k]`; a pure state has one.

    `rounding` bounds the trace distance from a state as it was given, if any had to be mended.
    The pay-off was moved by `payoff_moved`, and may be off by `payoff_error`, through rounding.
    The flags are those of `MendedStates`.
    """

    factors: np.ndarray
    payoff: np.ndarray
    priors: np.ndarray
    copies: int
    rounding: float = 0.0
    payoff_moved: float = 0.0
    payoff_error: float = 0.0
    is_cut: bool = False
    dropped_faint: bool = False
    kept_faint: bool = False

    @property
    def qubits(self) -> int:
        """The qubits that hold one copy."""
        return max(1, (self.factors.shape[2] - 1).bit_length())

    def rounding_notes(self) -> list[str]:
        """Notes, if the game is not quite the one that was given."""
        note = (
            f"The states were rounded, each by at most {_ROUND_UP * self.rounding:.2g} in trace "
            "distance, to take out what looks like rounding error. Every figure is for the rounded "
            "states, which the result stores. For those given, the best rate may differ by "
            f"{_ROUND_UP * self.copies * self.rounding:.2g}, and the ceiling by any "
            "amount."
        )
        notes: list[str] = [Note(note, NoteKind.ASSUMPTION)] if self.rounding else []
        if self.payoff_moved:
            note = (
                f"The pay-off was moved by at most {_ROUND_UP * self.payoff_moved:.2g}, to take "
                "out what looks like rounding error: it was that close to a certain pass, or to a "
                "projection on the guessed state. Give it and the states in full precision to "
                "have it taken as it is."
            )
            notes.append(Note(note, NoteKind.ASSUMPTION))
        if self.is_cut:
            notes.append(_CUT)
        if self.dropped_faint:
            notes.append(_DROPPED_FAINT)
        if self.kept_faint:
            notes.append(_KEPT_FAINT)
        return notes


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
    """Refuse arrays whose shapes do not make a game. It reads no value, so JAX may trace them."""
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
    mended = mended_states(states)
    if payoff is None:
        passing = MendedPayoff(np.eye(keys), moved=0.0, error=0.0)
    else:
        passing = mended_payoff(payoff, mended)
    return Tables(
        mended.factors,
        passing.payoff,
        np.full(keys, 1 / keys) if priors is None else _priors(priors),
        checked_copies(copies),
        mended.moved,
        passing.moved,
        passing.error,
        mended.is_cut,
        mended.dropped_faint,
        mended.kept_faint,
    )


def stored_tables(
    factors: np.ndarray, payoff: np.ndarray, priors: np.ndarray, copies: Any
) -> Tables:
    """Tables as they were saved, if they are a game to full precision."""
    tables = Tables(factors, payoff, priors, checked_copies(copies))
    require_shapes(factors.reshape(len(factors), -1), payoff, priors)
    norms = np.linalg.norm(finite_numbers("states", factors)[0].reshape(len(factors), -1), axis=1)
    gaps = (norms - 1, payoff - probabilities("pay-off", payoff), priors - _priors(priors))
    if factors.ndim != 3 or any(abs(gap).max() > 1e-13 for gap in gaps):
        raise InputError("the stored states, priors or pay-off are not normalised")
    return tables


def densities(factors: np.ndarray) -> np.ndarray:
    """The density matrix of each key."""
    return factors.mT @ factors.conj()


def _priors(given: Any) -> np.ndarray:
    """The priors, normalised. Refuses a sum that misses 1 by more than rounding explains."""
    priors = probabilities("priors", given)
    slack = slack_for(given)
    rounding = min(len(priors) * typed_step(priors) / 2, _MOST_PRIOR_ROUNDING)
    if abs(priors.sum() - 1) > slack + rounding:
        raise InputError(f"the priors sum to {priors.sum():.8g}, not 1; divide them by their sum")
    return priors / priors.sum()
