"""From any matrix to a measurement, differentiably."""

from contextlib import suppress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks.payoff import moments, pass_share
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.parity import parity_size


def complete(columns: jax.Array) -> jax.Array:
    """L⁻¹V with LLᵀ = VVᵀ, whose columns' projectors sum to the identity.

    Cholesky serves where eigh and SVD would not: their gradients are NaN at our degenerate optima.
    """
    factor = jnp.linalg.cholesky(columns @ columns.T, symmetrize_input=False)
    identity = jnp.eye(len(factor), dtype=factor.dtype)
    return jax.scipy.linalg.solve_triangular(factor, identity, lower=True) @ columns


def forgery_rate(scheme: Scheme, vectors: Any, guesses: Any) -> jax.Array:
    """The pass rate of the POVM made from free `vectors`, for use under `jax.grad` and `jax.jit`.

    Args:
        scheme: The sizes of Škorić's scheme.
        vectors: A real matrix with a row for each outcome and `parity_size(scheme)` columns. Any
            of full column rank is turned into a measurement. Use well more rows than columns: a
            nearly singular matrix gives an inexact rate.
        guesses: m bits for each outcome.

    Returns:
        The probability that a forged position passes, as a JAX scalar.

    >>> scheme = Scheme(dim=8, symbols=4, copies=1)
    >>> round(float(forgery_rate(scheme, jnp.eye(3), jnp.zeros((3, 2)))), 6)
    0.375
    """
    with suppress(jax.errors.TracerArrayConversionError):  # traced guesses cannot be looked at
        if (np.asarray(guesses) < 0).any():
            raise InputError("the guesses are not bits; give 0 and 1, not signs")
    size = parity_size(scheme)
    vectors = jnp.asarray(vectors)
    guesses = jnp.asarray(guesses)
    outcomes = len(vectors) if vectors.ndim else 0
    shapes_fit = vectors.shape == (outcomes, size) and guesses.shape == (outcomes, scheme.hidden)
    if not shapes_fit or outcomes < size or jnp.iscomplexobj(vectors):
        raise InputError(
            f"vectors are {vectors.shape} and guesses {guesses.shape}; give real arrays of shapes "
            f"(K, {size}) and (K, {scheme.hidden}), with K at least {size}"
        )
    checks.require_memory(80.0 * vectors.size * scheme.copies, "this rate", "use fewer outcomes")
    tables = jax.tree.map(jnp.asarray, moments(scheme))
    with jax.default_matmul_precision("highest"):  # a GPU may else multiply with ten bits
        return pass_share(tables, complete(1.0 * vectors.T), 1.0 - 2.0 * guesses.T)
