"""The iteration as one compiled JAX program."""

from functools import partial
from typing import Any

import jax
from jax import lax

from qsig_attack.games.search import iteration
from qsig_attack.optimiser.accelerator import QUICK_COMPILE
from qsig_attack.optimiser.climb import float64


def _to_reals(array: Any) -> Any:
    is_complex = jax.numpy.iscomplexobj(array)
    return (jax.numpy.stack([array.real, array.imag]) if is_complex else array).ravel()


def _from_reals(reals: Any, like: Any) -> Any:
    parts = reals.reshape(-1, *like.shape)
    return lax.complex(*parts) if len(parts) == 2 else parts[0]


_JAX = iteration.Library(
    xp=jax.numpy,
    while_loop=lax.while_loop,
    cond=lax.cond,
    select=lax.select,
    put=lax.dynamic_update_index_in_dim,
    all_rows=lambda test, rows, at_once: lax.map(test, rows, batch_size=at_once).all(),
    to_reals=_to_reals,
    from_reals=_from_reals,
    eigh=partial(lax.linalg.eigh, symmetrize_input=False),
    svd=lambda matrix: lax.linalg.svd(matrix, full_matrices=False),
    cholesky=partial(lax.linalg.cholesky, symmetrize_input=False),
    solve_lower=partial(lax.linalg.triangular_solve, left_side=True, lower=True),
    solve_positive=partial(jax.scipy.linalg.solve, assume_a="pos"),
)


@partial(jax.jit, compiler_options=QUICK_COMPILE)
def ascend(*arguments: Any) -> tuple[Any, ...]:
    """`iteration.ascend`, compiled once for each shape."""
    return iteration.ascend(_JAX, *arguments)


def ascend_on(device: Any, *arguments: Any) -> tuple[Any, ...]:
    """Run the compiled iteration on this device and in double precision, from any thread."""
    with float64(), jax.default_device(device):
        return ascend(*arguments)
