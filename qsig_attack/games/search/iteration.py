"""The engine: V ← the polar factor of V·W, accelerated, until a dual certificate says "done".

The iteration is that of Ježek, Řeháček and Fiurášek (2002) in factored form, with Anderson's
acceleration. It is written once, for any `Library` of arrays, and imports none.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from qsig_attack.games.search.operators import Operators

CHUNK = 200  # steps between two looks from the host
MEMORY = 8
CLIMBING, CERTIFIED, STALLED = range(3)
_SHIFT = 0.6  # taking this much of the mean operator from each W_g lengthens a step
_EVEN_STEPS, _UNEVEN = 40, 0.01
_NEAR = 10  # a proof is tried once a step gains less than this many times the gap asked for
_CHECKED_AT_ONCE = 2**21  # matrix entries
_WELL_CONDITIONED = 1e-6
_ROUNDING = 4e-15


Array = Any


class Library(NamedTuple):
    """What the iteration needs beyond NumPy's names, which are in `xp`.

    Each behaves as in `jax.lax`: a factorisation that fails gives NaN, and does not raise.
    """

    xp: Any
    while_loop: Callable[..., Any]
    cond: Callable[..., Any]
    select: Callable[..., Array]
    put: Callable[[Array, Array, Array, int], Array]  # (array, row, place, axis); may overwrite
    map_rows: Callable[[Callable[[Array], Array], Array, int], Array]  # (function, rows, at once)
    complex: Callable[[Array, Array], Array]
    eigh: Callable[[Array], tuple[Array, Array]]  # vectors, then values
    svd: Callable[[Array], Any]
    cholesky: Callable[[Array], Array]
    solve_lower: Callable[[Array, Array, bool], Array]  # (triangle, columns, is transposed)


class Past(NamedTuple):
    """Anderson's memory: the last image and residual, and their changes over `count` steps."""

    image: Any
    residual: Any
    image_changes: Any
    residual_changes: Any
    gram: Any
    count: Any


class Ascent(NamedTuple):
    """The state between two steps. `vectors` are the best so far, and `image` is their V·W."""

    trial: Any
    is_plain: Any  # whether the trial is `image` itself, which cannot lower the rate
    is_even: Any  # whether all guesses are still given the same weight
    vectors: Any
    value: Any
    image: Any
    past: Past
    steps: Any
    status: Any
    history: Any


def ascend(
    lib: Library, operators: Operators, start: Array, gap: Array, budget: Array, is_new: Array
) -> tuple[Array, Array, Array, Array]:
    """The measurement, its status for a proof within `gap`, the steps, and the rate at each.

    The guesses' weights settle far more slowly than their directions. So a start that `is_new`
    keeps the weights even, until uneven ones promise more than a step has gained.
    """
    slack, shift = gap / start.shape[2], _SHIFT * operators.mean()

    def step(now: Ascent) -> Ascent:
        vectors = _polar(lib, now.trial)
        image = operators.applied(vectors)
        value = _dot(vectors, image)
        longer = image - vectors @ shift
        sizes = lib.xp.sqrt(_dot(longer, longer, axis=(1, 2)))
        promise = _UNEVEN * value * ((sizes**2).mean() / sizes.mean() ** 2 - 1)
        gains = now.is_plain | (value >= now.value * (1 - _ROUNDING))
        is_even = now.is_even & gains & (value - now.value > promise) & (now.steps < _EVEN_STEPS)
        trial, past = lib.cond(
            gains & ~is_even,
            lambda: _accelerated(lib, now.past, now.trial, longer),
            lambda: (
                lib.select(is_even, longer / (sizes[:, None, None] + 1e-300), now.image),
                now.past._replace(count=-1),
            ),
        )
        best = lib.select(gains, value, now.value)
        return Ascent(
            trial,
            ~gains,
            is_even,
            vectors=lib.select(gains, vectors, now.vectors),
            value=best,
            image=lib.select(gains, image, now.image),
            past=past,
            steps=now.steps + 1,
            status=lib.cond(
                gains & (value - now.value < _NEAR * gap),
                lambda: _status(lib, operators, vectors, image, slack),
                lambda: CLIMBING,
            ),
            history=lib.put(now.history, best, now.steps, 0),
        )

    flat, zeros = _real_vector(lib, start), lib.xp.zeros
    changes = (MEMORY, flat.size)
    past = Past(flat, flat, zeros(changes), zeros(changes), zeros((MEMORY, MEMORY)), -1)
    first = Ascent(start, True, is_new, start, 0.0, start, past, 0, CLIMBING, zeros(CHUNK))
    last = lib.while_loop(lambda now: (now.status == CLIMBING) & (now.steps < budget), step, first)
    return last.vectors, last.status, last.steps, last.history


def _real_vector(lib: Library, array: Array) -> Array:
    """Anderson's sums are real, and take a third of the time on real numbers."""
    return (lib.xp.stack([array.real, array.imag]) if lib.xp.iscomplexobj(array) else array).ravel()


def _dot(first: Array, second: Array, axis: Any = None) -> Array:
    return (first.conj() * second).real.sum(axis)


def _polar(lib: Library, blocks: Array) -> Array:
    """X·(X†X)^−½. Eigenvalues are the quicker way, but they square the condition number."""
    stack = blocks.reshape(-1, blocks.shape[2])
    basis, squares = lib.eigh(stack.conj().T @ stack)

    def by_singular_values() -> Array:
        left, _, right = lib.svd(stack)
        return left @ right

    return lib.cond(
        squares[0] > _WELL_CONDITIONED * squares[-1],
        lambda: stack @ ((basis * squares**-0.5) @ basis.conj().T),
        by_singular_values,
    ).reshape(blocks.shape)


def _accelerated(lib: Library, past: Past, trial: Array, image: Array) -> tuple[Array, Past]:
    """The image, less the mix of past changes that best cancels its residual."""
    flat, residual, count = (
        _real_vector(lib, image),
        _real_vector(lib, image - trial),
        past.count + 1,
    )
    slot = (count + MEMORY - 1) % MEMORY
    image_changes = lib.put(past.image_changes, flat - past.image, slot, 0)
    residual_changes = lib.put(past.residual_changes, change := residual - past.residual, slot, 0)
    products = residual_changes @ change
    gram = lib.put(lib.put(past.gram, products, slot, 0), products, slot, 1)
    known = lib.xp.arange(MEMORY) < count
    system = gram * (known & known[:, None]) + lib.xp.eye(MEMORY) * (1e-10 * gram + 1e-300)
    factor = lib.cholesky(system)
    mix = (known * (residual_changes @ residual))[:, None]
    leap = lib.solve_lower(factor, lib.solve_lower(factor, mix, False), True)[:, 0] @ image_changes
    # Cancelling the residual leads to a saddle as readily as to a summit: there, leap away.
    leap = lib.select(residual @ (residual - leap) < 0, -leap, leap)
    parts = (flat - leap).reshape(-1, *image.shape)
    past = Past(flat, residual, image_changes, residual_changes, gram, count)
    return lib.complex(*parts) if len(parts) == 2 else parts[0], past


def _status(
    lib: Library, operators: Operators, vectors: Array, image: Array, slack: Array
) -> Array:
    """Certified if W_g ⪯ Y + slack for every guess, with Y the Hermitian part of Σ_g E_g·W_g."""
    dim = vectors.shape[2]
    stack, images = vectors.reshape(-1, dim), image.reshape(-1, dim)
    total = stack.conj().T @ images
    dual = (total + total.conj().T) / 2
    slope = images - stack @ dual
    # An outcome's own vector is where that fails first, and costs next to nothing to try.
    hopeful = (_dot(stack, slope - slack * stack, axis=1) <= 0).all()
    certified = lib.cond(
        hopeful, lambda: _dominates(lib, dual + slack * lib.xp.eye(dim), operators), lambda: False
    )
    is_level = _dot(slope, slope) < (slack / 100) ** 2
    return lib.select(certified, CERTIFIED, is_level * STALLED)


def _dominates(lib: Library, dual: Array, operators: Operators) -> Array:
    rows, weights = operators
    width, dim = rows.shape[-2:]

    def has_factor(room: Array) -> Array:
        return lib.xp.isfinite(lib.cholesky(room)[..., -1, -1]).all()

    if rows.ndim == 2:
        at_once = min(max(1, _CHECKED_AT_ONCE // (dim * max(dim, width))), len(weights))
        return lib.map_rows(
            lambda own: has_factor(dual - (rows.T * own) @ rows.conj()), weights, at_once
        ).all()
    # BB† ⪯ LL† just if (L⁻¹B)†(L⁻¹B) ⪯ 1, which is as small as W_g has rank.
    factor = lib.cholesky(dual)
    columns = (rows * lib.xp.sqrt(weights)[..., None]).reshape(-1, dim).T
    solved = lib.solve_lower(factor, columns, False)
    whitened = solved.T.reshape(rows.shape)
    return has_factor(lib.xp.eye(width) - whitened @ whitened.conj().mT)
