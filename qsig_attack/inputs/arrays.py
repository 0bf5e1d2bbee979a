"""Arrays from the forms in which people hold them. No library is imported to recognise its own."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks

EPS = float(np.finfo(float).eps)
SLACK = 1e-6  # how far typed or computed input may be off
_SINGLE_PRECISION_SLACK = 3e-5
_BLOCK_ENTRIES = 2**18


def is_traced(values: Any) -> bool:
    """Whether JAX is tracing any of the values."""
    jax = sys.modules.get("jax")
    return jax is not None and any(isinstance(v, jax.core.Tracer) for v in jax.tree.leaves(values))


def placed_like(values: Any, others: Any) -> Any:
    """The values, on the mesh of the JAX arrays among `others`, and varying along the same axes.

    A constant, or what a callback returns, has no such place. Adding a zero that was computed
    from the others gives it theirs, in every release of JAX and for every kind of axis.
    """
    jax = sys.modules["jax"]
    arrays = [other for other in jax.tree.leaves(others) if isinstance(other, jax.Array)]
    zero = sum(0 * (array != array).any() for array in arrays)
    return jax.tree.map(lambda value: value + zero, values)


@contextmanager
def mesh_explained(what: str) -> Iterator[None]:
    """Turn JAX's ValueError for an array on another mesh into a message with the remedy."""
    try:
        yield
    except ValueError as error:
        if isinstance(error, InputError) or "mesh" not in str(error):
            raise
        raise InputError(
            f"JAX cannot place {what} on the mesh of your arrays; call best_rate under "
            "jax.set_mesh(mesh), or inside jax.shard_map"
        ) from error


def _traced_array(value: Any) -> Any:
    numpy = sys.modules["jax"].numpy
    try:
        return numpy.asarray(value)
    except Exception:  # JAX has no common error for entries that lie on different meshes
        return numpy.asarray(placed_like(value, value))


def as_array(name: str, value: Any) -> Any:
    """A NumPy array, or a JAX array if JAX is tracing it."""
    value = _unwrapped(name, value)
    try:
        if is_traced(value):
            with mesh_explained(f"the {name}"):
                return _traced_array(value)
        array = np.asarray(value)
    except InputError:
        raise
    except (ValueError, TypeError):
        raise InputError(f"the {name} are of uneven sizes; give all the same size") from None
    if array.dtype == object and all(hasattr(entry, "__float__") for entry in array.flat):
        try:  # fractions, or SymPy's numbers
            return array.astype(complex)
        except (ValueError, TypeError):
            pass
    return array


def row_blocks(array: np.ndarray, row_size: int | None = None) -> list[np.ndarray]:
    """Views of a few rows each, so that work on a large table needs no second one beside it."""
    rows = max(1, _BLOCK_ENTRIES // max(row_size or array[0].size, 1))
    return [array[start : start + rows] for start in range(0, len(array), rows)]


def slack_for(array: Any) -> float:
    """How far these numbers may be off, given their precision."""
    is_single = getattr(array, "dtype", None) in (np.float32, np.complex64)
    return _SINGLE_PRECISION_SLACK if is_single else SLACK


def finite_numbers(name: str, given: Any) -> tuple[np.ndarray, float]:
    """Finite values in double precision, real if they can be, and the slack they are allowed."""
    array = np.asarray(given)
    if array.dtype.kind not in "biufc":
        raise InputError(f"there is something other than numbers in the {name}; give numbers")
    if not np.isfinite(array).all():
        raise InputError(f"there is a NaN or an infinity in the {name}; give finite numbers")
    is_complex = array.dtype.kind == "c" and abs(array.imag).max() > EPS
    values = array.astype(complex) if is_complex else array.real.astype(float)
    return values, slack_for(array)


def _unwrapped(name: str, value: Any) -> Any:
    """The numbers inside an object of PyTorch, SciPy, QuTiP or Qiskit, also within lists."""
    if type(value) in (np.ndarray, float, int, complex):
        return value
    if isinstance(value, list | tuple):
        return [_unwrapped(name, entry) for entry in value]
    if np.ma.is_masked(value):
        raise InputError(f"some entries of the {name} are masked; give a number for each")
    library = type(value).__module__.partition(".")[0]
    is_torch = hasattr(value, "detach") and hasattr(value, "requires_grad")
    if library == "autograd" or (is_torch and value.requires_grad):
        raise InputError(
            f"{'PyTorch' if is_torch else 'qml.grad (autograd)'} is differentiating the {name}, "
            "and only JAX can differentiate a game; use jax.grad of best_rate, or plain numbers"
        )
    if is_torch:
        return value.detach().cpu().resolve_conj().numpy()
    if hasattr(value, "toarray") or hasattr(value, "full"):  # SciPy's sparse arrays, and QuTiP's
        return _dense(name, value)
    if not hasattr(value, "__array__") and isinstance(getattr(value, "data", None), np.ndarray):
        return value.data
    return value


def _dense(name: str, value: Any) -> np.ndarray:
    """A sparse array of SciPy's or an object of QuTiP's as a dense array. A bra becomes a ket."""
    size = 64.0 * math.prod(getattr(value, "shape", ()))
    checks.require_memory(size, f"the {name} as a dense array", "use fewer or smaller ones")
    if hasattr(value, "toarray"):
        return value.toarray()
    kind = getattr(value, "type", "")
    if kind in ("super", "operator-ket", "operator-bra"):
        raise InputError(f"a QuTiP {kind} is among the {name}; give kets or density matrices")
    is_bra = kind == "bra" or getattr(value, "isbra", False)
    return value.full().conj() if is_bra else value.full()
