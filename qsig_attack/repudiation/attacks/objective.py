"""The repudiation formula in JAX, for the searches. Reported rates are evaluated without it."""

import jax
import jax.numpy as jnp

_TINY = -30.0
_BELOW_ONE = -1e-15


def log_disagreement(log_accept: jax.Array, log_reject: jax.Array, copies: jax.Array) -> jax.Array:
    """log Pr[a 1-ACC and a REJ among T independent verifiers], with finite gradients."""
    both = _log_any(log_accept, copies) + _log_any(log_reject, copies)
    neither = _log_complement(log_accept) + _log_complement(log_reject)
    overlap = copies * neither + _log_any(log_accept + log_reject - neither, copies)
    return both + _log_complement(overlap - both)


def _log_complement(log_chance: jax.Array) -> jax.Array:
    return jnp.log1p(-jnp.exp(jnp.minimum(log_chance, _BELOW_ONE)))


def _log_any(log_chance: jax.Array, tries: jax.Array) -> jax.Array:
    ordinary = jnp.log(-jnp.expm1(tries * _log_complement(jnp.maximum(log_chance, _TINY))))
    return jnp.where(log_chance < _TINY, jnp.log(tries) + log_chance, ordinary)
