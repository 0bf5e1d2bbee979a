"""The same fixed measurement on each copy, and a majority vote. There is nothing to search."""

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks.kinds import Searched, Vote
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.model.parameters import Scheme
from qsig_attack.optimiser.options import Search


def voters(copies: int) -> int:
    """The copies that vote: an odd number, since one more could only tie."""
    return copies - 1 + copies % 2


def prepare(scheme: Scheme, request: ForgeryRequest) -> Search:
    """The measurement is a Hadamard transform, which needs m to be a power of two."""
    if not scheme.fits_qubits:
        raise InputError(
            f"per-copy needs d to be a power of two, and d = {scheme.dim}; use --method covariant"
        )
    return request.search


def search(scheme: Scheme, request: ForgeryRequest) -> Searched:
    """The attack is fixed by how many copies vote."""
    return Searched(Vote(np.array(voters(scheme.copies))))


def majority(outcomes: np.ndarray, hidden: int) -> np.ndarray:
    """A guess of m bits from each row of outcomes.

    The outcome (flag, x) votes for row x of the Hadamard matrix, negated if the flag is 1.

    >>> majority(np.array([[1, 1, 6]]), hidden=4)
    array([[0, 1, 0, 1]], dtype=uint8)
    """
    votes = np.zeros((len(outcomes), hidden), dtype=np.int32)
    rows = np.arange(len(outcomes))[:, None]
    np.add.at(votes, (rows, outcomes % hidden), 1 - 2 * (outcomes // hidden))
    for level in range(hidden.bit_length() - 1):  # the fast Walsh-Hadamard transform
        pairs = votes.reshape(len(outcomes), -1, 2, 2**level)
        votes = np.stack([pairs[:, :, 0] + pairs[:, :, 1], pairs[:, :, 0] - pairs[:, :, 1]], axis=2)
    return (votes.reshape(len(outcomes), hidden) < 0).astype(np.uint8)
