"""Which measurement outcomes of the sifting verifier pass."""

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.model.parameters import Scheme

_MAX_DIM = 2**30


def passing_outcomes(scheme: Scheme) -> tuple[range, range]:
    """All zeros, and the m outcomes from d/2 on, to which its gates move the hidden block."""
    return range(1), range(scheme.dim // 2, scheme.dim // 2 + scheme.hidden)


def sifting_passes(dim: int, symbols: int) -> np.ndarray:
    """Which outcomes pass, when all wires are read after `sifting_verifier`.

    >>> sifting_passes(dim=8, symbols=4).nonzero()[0]
    array([0, 4, 5])

    Args:
        dim: The dimension d of one key state.
        symbols: The number S of symbols that one position can sign.

    Returns:
        True or False for each of the d outcomes, in the order of `qml.probs`.
    """
    scheme = Scheme(dim, symbols, 1)
    if not scheme.fits_qubits or scheme.dim > _MAX_DIM:
        raise InputError(f"d = {dim} is no state of up to 30 qubits; give a power of two")
    passes = np.zeros(scheme.dim, dtype=bool)
    for outcomes in passing_outcomes(scheme):
        passes[outcomes.start : outcomes.stop] = True
    return passes
