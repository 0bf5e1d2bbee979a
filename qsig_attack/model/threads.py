"""One thread for the linear algebra of a small game.

NumPy and SciPy each keep BLAS threads that spin while they wait. Beside any other work, those make
a run of small products and factorisations ten times slower.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

_SMALL = 2**18  # entries of a matrix


def threads_for(entries: int) -> AbstractContextManager[Any]:
    """A block for work on matrices of this size. The caller's setting returns after it."""
    pools = _pools()
    if entries > _SMALL or not pools:
        return nullcontext()
    if all(library.num_threads == 1 for library in pools.lib_controllers):
        return nullcontext()
    return pools.limit(limits=1)


@cache
def _pools() -> Any:
    import scipy.linalg  # noqa: F401  (only a library that is loaded can be found)

    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:  # nothing but speed depends on it
        return None
    return ThreadpoolController().select(user_api="blas")
