"""The iteration run by NumPy, which needs no compiler and is safe inside a callback of JAX's."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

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


def _eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    try:
        values, vectors = np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        return matrix * np.nan, np.full(len(matrix), np.nan)
    return vectors, values


def _svd(tall: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if np.isfinite(tall).all():  # LAPACK may never return from an infinity
        return scipy.linalg.svd(tall, full_matrices=False, lapack_driver="gesvd")
    return tall * np.nan, tall[0] * np.nan, np.eye(tall.shape[1])


def _cholesky(matrices: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return matrices * np.nan


_NUMPY = iteration.Library(
    xp=np,
    while_loop=_while_loop,
    cond=lambda test, first, second: first() if test else second(),
    select=lambda test, first, second: first if test else second,
    put=_put,
    map_rows=lambda function, rows, _: np.array([function(row) for row in rows]),
    complex=lambda real, imaginary: real + 1j * imaginary,
    eigh=_eigh,
    svd=_svd,
    cholesky=_cholesky,
    solve_lower=lambda triangle, columns, is_transposed: scipy.linalg.solve_triangular(
        triangle, columns, int(is_transposed), lower=True, check_finite=False
    ),
)
