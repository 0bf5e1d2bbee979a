"""The engine: V ← the polar factor of V·W, accelerated, until a dual certificate says "done".

The iteration is that of Ježek, Řeháček and Fiurášek (2002) in factored form, with Anderson's
acceleration. It is written once, for any `Library` of arrays.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.games.search.operators import Operators

CHUNK = 200  # steps between two looks from the host
MEMORY = 8
CLIMBING, CERTIFIED, STALLED = range(3)
_SHIFT = 0.6  # taking this much of the mean operator from each W_g lengthens a step
_EVEN_STEPS = 40  # the most steps in which all guesses keep the same weight
_UNEVEN = 0.01  # what uneven weights are taken to gain, over their relative variance
_STATIONARY = 0.01  # a gradient this far below the slack will not reach a proof
_RIDGE, _TINY = 1e-10, 1e-300  # keep Anderson's system regular, and a divisor above 0
_NEAR = 10  # a proof is tried once a step gains less than this many times the gap asked for
_SLOTS, _DIAGONAL = np.arange(MEMORY), np.eye(MEMORY)
_CHECKED_AT_ONCE = 2**21  # matrix entries
_WELL_CONDITIONED = 1e-6  # least eigenvalue of X†X over the largest
_ROUNDING = 4e-15  # a relative loss that still counts as no loss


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
    all_rows: Callable[[Callable[[Array], Array], Array, int], Array]  # (test, rows, at once)
    to_reals: Callable[[Array], Array]  # a vector of all real and imaginary parts
    from_reals: Callable[[Array, Array], Array]  # (that vector, an array of the shape and type)
    eigh: Callable[[Array], tuple[Array, Array]]  # vectors, then values
    svd: Callable[[Array], Any]
    cholesky: Callable[[Array], Array]
    solve_lower: Callable[[Array, Array], Array]  # (triangle, columns)
    solve_positive: Callable[[Array, Array], Array]  # (real matrix, vector)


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
    dim, never = start.shape[2], lib.xp.bool_(False)
    slack, shift = gap / dim, _SHIFT * operators.mean()

    def step(now: Ascent) -> Ascent:
        vectors = _polar(lib, now.trial)
        image = operators.applied(vectors)
        value = lib.xp.vdot(vectors, image).real
        longer = image - (vectors.reshape(-1, dim) @ shift).reshape(image.shape)
        is_no_worse = now.is_plain | (value >= now.value * (1 - _ROUNDING))

        def evened() -> tuple[Array, Array]:
            """Whether to keep the weights even, and the next trial with even weights."""
            rows = longer.reshape(len(longer), -1)
            squares = lib.xp.vecdot(rows, rows).real
            sizes = lib.xp.sqrt(squares)
            promise = _UNEVEN * value * (len(rows) * squares.sum() / sizes.sum() ** 2 - 1)
            return value - now.value > promise, longer * (1 / (sizes[:, None, None] + _TINY))

        is_even, plain = lib.cond(
            now.is_even & is_no_worse & (now.steps < _EVEN_STEPS),
            evened,
            lambda: (never, now.image),
        )
        trial, past = lib.cond(
            is_no_worse & ~is_even,
            lambda: _accelerated(lib, now.past, now.trial, longer),
            lambda: (lib.select(is_even, plain, now.image), now.past._replace(count=-1)),
        )
        best = lib.select(is_no_worse, value, now.value)
        return Ascent(
            trial,
            ~is_no_worse,
            is_even,
            vectors=lib.select(is_no_worse, vectors, now.vectors),
            value=best,
            image=lib.select(is_no_worse, image, now.image),
            past=past,
            steps=now.steps + 1,
            status=lib.cond(
                is_no_worse & (value - now.value < _NEAR * gap),
                lambda: _status(lib, operators, vectors, image, slack),
                lambda: CLIMBING,
            ),
            history=lib.put(now.history, best, now.steps, 0),
        )

    flat, zeros = lib.to_reals(start), lib.xp.zeros
    changes = (MEMORY, flat.size)
    past = Past(flat, flat, zeros(changes), zeros(changes), zeros((MEMORY, MEMORY)), -1)
    first = Ascent(start, True, is_new, start, 0.0, start, past, 0, CLIMBING, zeros(CHUNK))
    last = lib.while_loop(lambda now: (now.status == CLIMBING) & (now.steps < budget), step, first)
    return last.vectors, last.status, last.steps, last.history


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
    flat, residual = lib.to_reals(image), lib.to_reals(image - trial)
    count, change = past.count + 1, residual - past.residual
    slot = (count + MEMORY - 1) % MEMORY
    image_changes = lib.put(past.image_changes, flat - past.image, slot, 0)
    residual_changes = lib.put(past.residual_changes, change, slot, 0)
    products = residual_changes @ change
    gram = lib.put(lib.put(past.gram, products, slot, 0), products, slot, 1)
    known = count > _SLOTS
    system = gram * (known & known[:, None]) + _DIAGONAL * (_RIDGE * gram + _TINY)
    leap = lib.solve_positive(system, known * (residual_changes @ residual)) @ image_changes
    # Cancelling the residual leads to a saddle as readily as to a summit: there, leap away.
    landed = lib.cond(
        residual @ residual < residual @ leap, lambda: flat + leap, lambda: flat - leap
    )
    past = Past(flat, residual, image_changes, residual_changes, gram, count)
    return lib.from_reals(landed, image), past


def _status(
    lib: Library, operators: Operators, vectors: Array, image: Array, slack: Array
) -> Array:
    """Certified if W_g ⪯ Y + slack for every guess, with Y the Hermitian part of Σ_g E_g·W_g."""
    dim = vectors.shape[2]
    stack, images = vectors.reshape(-1, dim), image.reshape(-1, dim)
    total = stack.conj().T @ images
    dual = (total + total.conj().T) / 2
    gradient = images - stack @ dual
    # An outcome's own vector is where that fails first, and costs next to nothing to try.
    may_hold = (lib.xp.vecdot(stack, gradient - slack * stack).real <= 0).all()
    certified = lib.cond(
        may_hold, lambda: _dominates(lib, dual + slack * lib.xp.eye(dim), operators), lambda: False
    )
    is_stationary = lib.xp.vdot(gradient, gradient).real < (_STATIONARY * slack) ** 2
    return lib.select(certified, CERTIFIED, is_stationary * STALLED)


def _dominates(lib: Library, dual: Array, operators: Operators) -> Array:
    """Whether `dual` lies above every W_g, as Cholesky factors show."""
    rows, weights = operators
    width, dim = rows.shape[-2:]

    def has_factor(room: Array) -> Array:
        return lib.xp.isfinite(lib.cholesky(room)[..., -1, -1]).all()

    if rows.ndim == 2:
        at_once = min(max(1, _CHECKED_AT_ONCE // (dim * max(dim, width))), len(weights))
        return lib.all_rows(
            lambda own: has_factor(dual - (rows.T * own[..., None, :]) @ rows.conj()),
            weights,
            at_once,
        )
    # BB† ⪯ LL† just if (L⁻¹B)†(L⁻¹B) ⪯ 1, which is as small as W_g has rank.
    factor = lib.cholesky(dual)
    columns = (rows * lib.xp.sqrt(weights)[..., None]).reshape(-1, dim).T
    solved = lib.solve_lower(factor, columns)
    whitened = solved.T.reshape(rows.shape)
    return has_factor(lib.xp.eye(width) - whitened @ whitened.conj().mT)
