"""The iteration run by NumPy, which needs no compiler and is safe inside a callback of JAX's.

It calls LAPACK directly, since on small matrices the usual wrappers take longer than the work.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import lapack, svd

from qsig_attack.games.search import iteration


def ascend(*arguments: Any) -> tuple[Any, ...]:
    """`iteration.ascend`. A leap may end in NaN, which the iteration takes as a step that lost."""
    with np.errstate(all="ignore"):
        return iteration.ascend(_NUMPY, *arguments)


def _while_loop(goes_on: Callable[[Any], bool], step: Callable[[Any], Any], state: Any) -> Any:
    while goes_on(state):
        state = step(state)
    return state


def _put(array: np.ndarray, row: np.ndarray, place: int, axis: int) -> np.ndarray:
    array.swapaxes(0, axis)[place] = row
    return array


def _all_rows(test: Callable[[np.ndarray], Any], rows: np.ndarray, at_once: int) -> bool:
    at_once = min(at_once, 16)  # most tries fail early
    return all(test(rows[first : first + at_once]) for first in range(0, len(rows), at_once))


def _eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    decompose = lapack.zheevd if matrix.dtype == complex else lapack.dsyevd
    values, vectors, failed = decompose(matrix, lower=True)  # a fifth quicker than the upper
    return vectors, values * np.nan if failed else values


def _svd(tall: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if np.isfinite(tall).all():  # LAPACK may never return from an infinity
        return svd(tall, full_matrices=False, lapack_driver="gesvd", check_finite=False)
    return tall * np.nan, tall[0] * np.nan, np.eye(tall.shape[1])


def _cholesky(matrices: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return matrices * np.nan


def _solve_lower(triangle: np.ndarray, columns: np.ndarray) -> np.ndarray:
    solve = lapack.ztrtrs if columns.dtype == complex else lapack.dtrtrs
    solved, failed = solve(triangle, columns, lower=True)
    return solved * np.nan if failed else solved


def _solve_positive(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    _, solved, failed = lapack.dposv(matrix, vector)
    return solved * np.nan if failed else solved


_NUMPY = iteration.Library(
    xp=np,
    while_loop=_while_loop,
    cond=lambda test, first, second: first() if test else second(),
    select=lambda test, first, second: first if test else second,
    put=_put,
    all_rows=_all_rows,
    to_reals=lambda array: array.ravel().view(float),
    from_reals=lambda reals, like: reals.view(like.dtype).reshape(like.shape),
    eigh=_eigh,
    svd=_svd,
    cholesky=_cholesky,
    solve_lower=_solve_lower,
    solve_positive=_solve_positive,
)
