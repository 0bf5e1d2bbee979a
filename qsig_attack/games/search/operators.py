"""The operators W_g = Σ_k q_k·c(k, g)·ρ_k, in whichever factored form is the cheapest to apply."""

from typing import Any, NamedTuple

import numpy as np

from qsig_attack.games.space import Space, paying_places

_MANY_KEYS = 64  # for each entry of an operator


class Operators(NamedTuple):
    """W_g = Σ_i weights[g, i]·|f_i⟩⟨f_i|. The rows f are shared, or each guess has its own.

    The methods use array operators alone, so they serve NumPy and JAX alike.
    """

    rows: Any
    weights: Any

    def amplitudes(self, vectors: Any) -> Any:
        """⟨v|f⟩, for `vectors` indexed by guess, outcome and coordinate."""
        return vectors @ self.rows.mT

    def applied(self, vectors: Any) -> Any:
        """V_g·W_g for each guess."""
        if self.rows.ndim == 2:  # then one long product is quicker than one for each guess
            amplitudes = vectors.reshape(-1, vectors.shape[2]) @ self.rows.T
            weighted = amplitudes.reshape(*vectors.shape[:2], -1) * self.weights[:, None]
            return (weighted.reshape(amplitudes.shape) @ self.rows.conj()).reshape(vectors.shape)
        return (self.amplitudes(vectors) * self.weights[:, None]) @ self.rows.conj()

    def traces(self) -> Any:
        """tr W_g for each guess: what it earns without a measurement."""
        return (self.weights * (abs(self.rows) ** 2).sum(axis=-1)).sum(axis=1)

    def mean(self) -> Any:
        """The mean of W_g over the guesses."""
        weights = self.weights.sum(axis=0) if self.rows.ndim == 2 else self.weights.ravel()
        rows = self.rows.reshape(-1, self.rows.shape[-1])
        return (rows.T * weights) @ rows.conj() / len(self.weights)


def has_many_keys(keys: int, dim: int) -> bool:
    """Whether each W_g is far smaller as a matrix than as a sum over the keys."""
    return keys >= _MANY_KEYS * dim**2


def operators_of(space: Space) -> Operators:
    """Less what every guess earns for a key, which changes no choice and speeds the search."""
    extra = space.payoff - space.payoff.min(axis=1, keepdims=True)
    keys, rank, dim = space.factors.shape
    most_paying = rank * np.count_nonzero((extra != 0) & (space.priors > 0)[:, None], axis=0).max()
    if max(most_paying, 1) <= dim // 2:
        gains = space.gains(extra)
        paying = paying_places(gains)
        return Operators(space.rows[paying], np.take_along_axis(gains, paying, axis=1))
    if (rank == 1 and not has_many_keys(keys, dim)) or len(space.rows) <= 2 * dim:
        return Operators(space.rows, space.gains(extra))
    weights, vectors = np.linalg.eigh(space.gain_matrices(extra))
    return Operators(vectors.mT, weights.clip(0))
