"""The repudiation formula in JAX, for the searches. Reported rates are evaluated without it."""

import jax
import jax.numpy as jnp

_LOG_TINY = -30.0  # below this, T tries multiply a probability by T
_LOG_BELOW_ONE = -1e-15  # keeps log(1 − p) finite


def log_disagreement(log_accept: jax.Array, log_reject: jax.Array, copies: jax.Array) -> jax.Array:
    """log Pr[a 1-ACC and a REJ among T independent verifiers], with finite gradients."""
    both = _log_any(log_accept, copies) + _log_any(log_reject, copies)
    neither = _log_complement(log_accept) + _log_complement(log_reject)
    overlap = copies * neither + _log_any(log_accept + log_reject - neither, copies)
    return both + _log_complement(overlap - both)


def _log_complement(log_p: jax.Array) -> jax.Array:
    return jnp.log1p(-jnp.exp(jnp.minimum(log_p, _LOG_BELOW_ONE)))


def _log_any(log_p: jax.Array, tries: jax.Array) -> jax.Array:
    """log(1 − (1 − p)^tries)."""
    ordinary = jnp.log(-jnp.expm1(tries * _log_complement(jnp.maximum(log_p, _LOG_TINY))))
    return jnp.where(log_p < _LOG_TINY, jnp.log(tries) + log_p, ordinary)
