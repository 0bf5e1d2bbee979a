"""The same fixed measurement on each copy, and a majority vote. There is nothing to search."""

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks.kinds import Searched, Vote
from qsig_attack.forgery.attacks.request import Request
from qsig_attack.optimiser.options import Search


def voters(copies: int) -> int:
    """The copies that vote: an odd number, since one more could only tie."""
    return copies - 1 + copies % 2


def prepare(request: Request) -> Search:
    """The measurement is a Hadamard transform, which needs m to be a power of two."""
    if not request.scheme.fits_qubits:
        raise InputError(
            f"per-copy needs d to be a power of two, and d = {request.scheme.dim}; "
            "use --method covariant"
        )
    return request.search


def search(request: Request) -> Searched:
    """The attack is fixed by how many copies vote."""
    return Searched(Vote(np.array(voters(request.scheme.copies))))


def majority(readings: np.ndarray, hidden: int) -> np.ndarray:
    """A guess of m bits from each row of readings.

    The reading (flag, x) votes for row x of the Hadamard matrix, negated if the flag is 1.

    >>> majority(np.array([[1, 1, 6]]), hidden=4)
    array([[0, 1, 0, 1]], dtype=uint8)
    """
    votes = np.zeros((len(readings), hidden), dtype=np.int32)
    rows = np.arange(len(readings))[:, None]
    np.add.at(votes, (rows, readings % hidden), 1 - 2 * (readings // hidden))
    for level in range(hidden.bit_length() - 1):
        pairs = votes.reshape(len(readings), -1, 2, 2**level)
        votes = np.stack([pairs[:, :, 0] + pairs[:, :, 1], pairs[:, :, 0] - pairs[:, :, 1]], axis=2)
    return (votes.reshape(len(readings), hidden) < 0).astype(np.uint8)
