"""The most of tr(ρ·ΣE_g), where each E_g must stay in a subspace of its own, and ΣE_g ⪯ 1.

The fixed-point iteration cannot hold an effect to a subspace, so this follows the central path of
the semidefinite program (Helmberg, Rendl, Vanderbei and Wolkowicz 1996). Each E_g is K_g·X_g·K_g†,
and what is left of the identity is one more such block, on all the space.
"""

from contextlib import suppress

import numpy as np

from qsig_attack.inputs import checks

Blocks = list[np.ndarray]


def follow_path(
    kernels: Blocks, mean: np.ndarray, gap: float, steps: int, rng: np.random.Generator
) -> tuple[Blocks, np.ndarray, list[float]]:
    """Each X_g, a Y ⪰ 0 with K_g†·(Y − ρ)·K_g ⪰ 0, and the value after each step."""
    dim, unknowns = len(mean), sum(kernel.shape[1] ** 2 for kernel in kernels)
    size = 80.0 * (min(unknowns, dim**2) ** 2 + len(kernels) * dim**2)
    checks.require_memory(size, "the search for a forger who is never wrong", "use --keep")
    one, newton = np.eye(dim), _by_effects if unknowns <= dim**2 else _by_dual
    own = [np.diag(rng.uniform(0.3, 0.7, kernel.shape[1]) / len(kernels)) for kernel in kernels]
    dual, values, aim = 2 * np.linalg.norm(mean, 2) * one, [], 0.3
    with suppress(np.linalg.LinAlgError):  # rounding ends the path, and the last point stands
        for _ in range(steps):
            total = _spread(kernels, own)
            values.append(float(np.vdot(mean, total).real))
            if len(values) == steps or (left := dual.trace().real - values[-1]) <= gap:
                break
            primal, slack = [*own, one - total], [*_seen(kernels, dual - mean), dual]
            change, move = newton(kernels, primal, slack, aim * left / sum(map(len, primal)))
            first = _reach(primal, [*change, -_spread(kernels, change)])
            second = _reach(slack, [*_seen(kernels, move), move])
            own = [block + first * more for block, more in zip(own, change, strict=True)]
            dual, aim = dual + second * move, 0.15 if min(first, second) > 0.7 else 0.5
    return own, dual, values


def _by_effects(
    kernels: Blocks, primal: Blocks, slack: Blocks, target: float
) -> tuple[Blocks, np.ndarray]:
    """Newton's step towards X·Z = target, with the entries of the X_g as unknowns."""
    *inverses, rest = map(np.linalg.inv, primal)
    wanted, joined = target * rest - slack[-1], np.hstack(kernels)
    owner = np.repeat(range(len(kernels)), [kernel.shape[1] for kernel in kernels])
    places = np.nonzero(owner[:, None] == owner)
    system = _operator(*(joined.conj().T @ m @ joined for m in (rest, slack[-1])), *places)
    ends, sides = np.cumsum([block.size for block in inverses]), []
    for end, inverse, own, seen in zip(ends, inverses, slack, _seen(kernels, wanted), strict=False):
        system[end - own.size : end, end - own.size : end] += _operator(inverse, own)
        sides.append((target * inverse - own - seen).ravel())
    parts = np.split(np.linalg.solve(system, np.concatenate(sides)), ends[:-1])
    change = [_hermitian(p.reshape(x.shape)) for p, x in zip(parts, inverses, strict=True)]
    return change, _hermitian(wanted + rest @ _spread(kernels, change) @ slack[-1])


def _by_dual(
    kernels: Blocks, primal: Blocks, slack: Blocks, target: float
) -> tuple[Blocks, np.ndarray]:
    """The same step with the entries of Y as unknowns, where those are fewer."""
    one, inverses = np.eye(len(kernels[0])), list(map(np.linalg.inv, slack))
    system = sum(
        _operator(_spread([kernel], [inverse]), _spread([kernel], [block]))
        for kernel, inverse, block in zip([*kernels, one], inverses, primal, strict=True)
    )
    wanted = target * _spread([*kernels, one], inverses) - one
    move = _hermitian(np.linalg.solve(system, wanted.ravel()).reshape(one.shape))
    parts = zip(inverses, _seen(kernels, move), primal, strict=False)
    return [_hermitian(target * z - x - z @ seen @ x) for z, seen, x in parts], move


def _operator(first: np.ndarray, second: np.ndarray, *places: np.ndarray) -> np.ndarray:
    """The matrix of Δ ↦ (A·Δ·B + B·Δ·A)/2, on all entries of Δ or those at `places`."""
    rows, columns = (np.ix_(p, p) for p in places or np.indices(first.shape).reshape(2, -1))
    return (first[rows] * second.T[columns] + second[rows] * first.T[columns]) / 2


def _reach(blocks: Blocks, changes: Blocks) -> float:
    """A length of step that keeps every block positive."""
    lowest = -0.95
    for block, change in zip(blocks, changes, strict=True):
        root = np.linalg.inv(np.linalg.cholesky(block))
        lowest = min(lowest, np.linalg.eigvalsh(root @ change @ root.conj().T)[0])
    return -0.95 / lowest


def _spread(kernels: Blocks, blocks: Blocks) -> np.ndarray:
    return np.asarray(sum(k @ x @ k.conj().T for k, x in zip(kernels, blocks, strict=True)))


def _seen(kernels: Blocks, matrix: np.ndarray) -> Blocks:
    return [kernel.conj().T @ matrix @ kernel for kernel in kernels]


def _hermitian(matrix: np.ndarray) -> np.ndarray:
    return (matrix + matrix.conj().T) / 2
