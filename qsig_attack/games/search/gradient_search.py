"""A game's measurement by one of the optax optimisers, which cannot tell when it is done."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from qsig_attack.games.search.operators import Operators
from qsig_attack.model.isometries import exact_isometry
from qsig_attack.optimiser.climb import Problem, maximise
from qsig_attack.optimiser.options import Search, Trace


def advantage(free: jax.Array, operators: Operators) -> jax.Array:
    """Σ_g tr(E_g·W_g). The Cholesky factor makes a measurement, and has a gradient everywhere."""
    stack = _joined(free).reshape(-1, free.shape[-1])
    factor = jnp.linalg.cholesky(stack.conj().T @ stack, symmetrize_input=False)
    vectors = jax.scipy.linalg.solve_triangular(factor.conj(), stack.T, lower=True).T
    amplitudes = operators.amplitudes(vectors.reshape(free.shape[1:]))
    return ((amplitudes.conj() * amplitudes).real * operators.weights[:, None]).sum()


def climb_gradient(
    operators: Operators, outcomes: int, search: Search, seed: int, name: str
) -> tuple[np.ndarray, Trace]:
    """The outcome vectors for each guess."""
    guesses, dim = len(operators.weights), operators.rows.shape[-1]
    shape = (1 + np.iscomplexobj(operators.rows), guesses, outcomes, dim)
    problem = Problem(advantage, operators, shape, start_scale=(guesses * outcomes) ** -0.5)
    free, trace = maximise(problem, search, seed, name)
    return exact_isometry(_joined(free).reshape(-1, dim)).reshape(shape[1:]), trace


def _joined(free: Any) -> Any:
    """The parameters are real, since optax would need complex gradients conjugated."""
    return free[0] + 1j * free[1] if len(free) == 2 else free[0]
