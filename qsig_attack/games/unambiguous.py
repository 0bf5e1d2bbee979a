"""The forger who is never wrong, and gives up instead. docs/games.md has the argument."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qsig_attack.errors import BoundViolationError, InputError
from qsig_attack.games.bound import require_certificate, top_eigenvalue
from qsig_attack.games.judge import ROUNDING, Judgement, judgement_of
from qsig_attack.games.keep import LEAST_KEEP
from qsig_attack.games.measurement import kept_and_passed
from qsig_attack.games.search.interior_point import follow_path
from qsig_attack.games.space import Space
from qsig_attack.inputs.arrays import EPS
from qsig_attack.model.isometries import nearest_isometry
from qsig_attack.model.threads import threads_for
from qsig_attack.optimiser.options import Found, Search, Trace
from qsig_attack.results.storage import Arrays

_CERTAIN = 1 - 1e-12  # a pay-off from circuits misses 1 by rounding
_STEPS = 200


class _Kernel(NamedTuple):
    """The outcomes, as columns, that no key gives for which `guess` can fail.

    The sine of the angle from a true such outcome to their span is at most `angle`.
    """

    guess: int
    basis: np.ndarray
    angle: float


def best_unambiguous(space: Space, search: Search, seed: int, tolerance: float) -> Found:
    """A measurement whose last guess is to give up, and the certificate `dual`."""
    if search.optimiser or search.restarts or search.accelerator == "gpu":
        raise InputError(
            "--unambiguous has a search of its own, from one start on the processor; "
            "leave out --optimiser, --restarts and --accelerator"
        )
    dual, values, rows, guesses = 0 * _mean(space), [0.0], [np.zeros((0, space.dim))], []
    with threads_for(space.factors.size):
        if kernels := [kernel for kernel in _kernels(space) if kernel.basis.size]:
            blocks, dual, values = follow_path(
                [kernel.basis for kernel in kernels],
                _mean(space),
                tolerance / 4,
                search.steps or _STEPS,
                np.random.default_rng(seed),
            )
            for kernel, block in zip(kernels, blocks, strict=True):
                if values[-1] >= LEAST_KEEP:
                    rows.append(_root(block) @ kernel.basis.conj().T)
                    guesses += [kernel.guess] * len(block)
        going = np.vstack(rows)
        vectors = np.vstack([going, _root(np.eye(space.dim) - going.conj().T @ going)])
    arrays = {
        "vectors": nearest_isometry(vectors),
        "guesses": np.array(guesses + [space.payoff.shape[1]] * space.dim),
        "dual": dual,
    }
    is_met = bool(dual.trace().real - values[-1] <= tolerance)
    return Found(arrays, Trace("interior-point", len(values), 1, is_met, "cpu", np.array(values)))


def judge_unambiguous(space: Space, arrays: Arrays) -> Judgement:
    """The share in which `vectors` and `guesses` go on, and the most that `dual` allows."""
    kept, passed = kept_and_passed(space, arrays["vectors"], arrays["guesses"])
    if passed < kept * (1 - ROUNDING):
        raise InputError(f"the measurement is wrong in a share {1 - passed / kept:.2g} of guesses")
    with threads_for(space.factors.size):
        most = _certified_keep(space, arrays["dual"])
    if kept > most + ROUNDING:
        raise BoundViolationError(f"she goes on in a share {kept!r}, above the proved {most!r}")
    judged = judgement_of(space, kept and passed / kept, 1.0, arrays, min(kept, most))
    return judged._replace(keep_bound=most)


def _certified_keep(space: Space, dual: np.ndarray) -> float:
    """tr Y + nδ, where Y + δ is positive, and above ρ on each kernel. Any Y gives a proof."""
    require_certificate(space, dual)
    dual = (dual + dual.conj().T) / 2
    room = _mean(space) - dual
    excess, turned, size = top_eigenvalue([-dual[None]]), 0.0, np.linalg.norm(room, 2)
    for _, basis, angle in _kernels(space):
        pulled = room @ basis
        if basis.size:
            excess = max(excess, top_eigenvalue([(basis.conj().T @ pulled)[None]]))
        turned = max(turned, angle * (2 * np.linalg.norm(pulled) + angle * size))
    rounding = 4 * (len(space.rows) + space.dim) * EPS * (1 + size)
    # The true states span no more dimensions than they have rows.
    margin = len(space.rows) * turned + space.error * (2 + space.error)
    return float(min(dual.trace().real + space.dim * (max(excess, 0) + rounding) + margin, 1))


def _kernels(space: Space) -> Iterator[_Kernel]:
    """One for each set of keys that a guess is sure to pass for."""
    occurs = space.priors > 0
    is_sure = space.payoff[occurs].T >= _CERTAIN
    error = space.error * occurs.sum() ** 0.5 + 4 * space.dim * EPS * np.linalg.norm(space.rows, 2)
    for guess in sorted(np.unique(is_sure, axis=0, return_index=True)[1].tolist()):
        if is_sure[guess].any():
            others = space.factors[occurs][~is_sure[guess]].reshape(-1, space.dim).conj()
            _, sizes, right = np.linalg.svd(others, full_matrices=len(others) < space.dim)
            rank = int((sizes > 4 * error).sum())
            yield _Kernel(guess, right[rank:].conj().T, error / sizes[rank - 1] if rank else 0.0)


def _mean(space: Space) -> np.ndarray:
    """ρ, the state that she holds when the key is not known."""
    return space.rows.T * np.repeat(space.priors, space.factors.shape[1]) @ space.rows.conj()


def _root(matrix: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(values.clip(0))).conj().T
