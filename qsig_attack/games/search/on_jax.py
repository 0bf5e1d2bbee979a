"""The iteration as one compiled JAX program."""

from functools import partial
from typing import Any

import jax
from jax import lax

from qsig_attack.games.search import iteration
from qsig_attack.optimiser.accelerator import QUICK_COMPILE
from qsig_attack.optimiser.climb import float64

_JAX = iteration.Library(
    xp=jax.numpy,
    while_loop=lax.while_loop,
    cond=lax.cond,
    select=lax.select,
    put=lax.dynamic_update_index_in_dim,
    map_rows=lambda function, rows, at_once: lax.map(function, rows, batch_size=at_once),
    complex=lax.complex,
    eigh=partial(lax.linalg.eigh, symmetrize_input=False),
    svd=lambda matrix: lax.linalg.svd(matrix, full_matrices=False),
    cholesky=partial(lax.linalg.cholesky, symmetrize_input=False),
    solve_lower=lambda triangle, columns, is_transposed: lax.linalg.triangular_solve(
        triangle, columns, left_side=True, lower=True, transpose_a=is_transposed
    ),
)


@partial(jax.jit, compiler_options=QUICK_COMPILE)
def ascend(*arguments: Any) -> tuple[Any, ...]:
    """`iteration.ascend`, compiled once for each shape."""
    return iteration.ascend(_JAX, *arguments)


def ascend_on(device: Any, *arguments: Any) -> tuple[Any, ...]:
    """The same on this device and in double precision, from any thread."""
    with float64(), jax.default_device(device):
        return ascend(*arguments)
