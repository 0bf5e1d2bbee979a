"""The pay-off of a measurement outcome in moment form, which never lists the 2^m keys.

The functions use array methods alone, so NumPy evaluates and JAX differentiates the same code.
Outcome vectors are the columns of their argument.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.model.parameters import Scheme
from qsig_attack.model.parity import amplitudes, subset_weights, subsets
from qsig_attack.model.weights import top_weight


class Moments(NamedTuple):
    """Tables for one scheme. Their rows are the subsets y that can still grow."""

    amplitudes: Any
    larger: Any  # the index of y ∪ {j}
    absent: Any  # 1 where j is not in y
    inner: Any  # the first rows of `larger`, for the subsets that can grow twice
    diagonal: Any  # (ℓ − m)² + m − 2|y|, for every subset
    overlap: Any  # ℓ − m
    scale: Any  # ℓd


@lru_cache(maxsize=4)
def moments(scheme: Scheme) -> Moments:
    """The tables from which `pass_share` evaluates a measurement at these sizes."""
    index = {subset: place for place, subset in enumerate(subsets(scheme))}
    growing = [y for y in index if len(y) < top_weight(scheme)]
    hidden = range(scheme.hidden)
    overlap = float(scheme.revealed - scheme.hidden)
    larger = np.array([[index[tuple(sorted({*y, j}))] for j in hidden] for y in growing])
    larger = larger.astype(np.int32)
    return Moments(
        amplitudes(scheme),
        larger,
        (larger != np.arange(len(growing))[:, None]).astype(float),
        larger[: sum(len(y) < top_weight(scheme) - 1 for y in growing)],
        overlap**2 + scheme.hidden - 2 * subset_weights(scheme),
        np.array(overlap),
        np.array(float(scheme.revealed) * scheme.dim),
    )


def neighbours(tables: Moments, weighted: Any) -> Any:
    """u[y ∪ {j}], indexed by y, j and outcome, where u = √p·v is `weighted`."""
    return weighted[tables.larger] * tables.absent[:, :, None]


def linear_terms(weighted: Any, above: Any) -> Any:
    """How strongly each outcome points to a plus sign at each hidden bit."""
    return (weighted[: len(above), None] * above).sum(axis=0)


def payoffs(tables: Moments, weighted: Any, above: Any, signs: Any) -> Any:
    """What each outcome adds to the pass rate, times ℓd, less its part on `tables.diagonal`.

    With L = Σ g_j·(drop j) and R = Lᵀ, the whole is ‖(ℓ − m + L + R)u‖². Since LR − RL = m − 2|y|,
    it needs L alone, and so no subset larger than those of u.
    """
    lowered = (above * signs).sum(axis=1)
    gain = (2 * lowered * (2 * tables.overlap * weighted[: len(lowered)] + lowered)).sum(axis=0)
    inner = len(tables.inner)
    if inner:
        twice = (lowered[tables.inner] * tables.absent[:inner, :, None] * signs).sum(axis=1)
        gain += 2 * (twice * weighted[:inner]).sum(axis=0)
    return gain


def pass_share(tables: Moments, vectors: Any, signs: Any) -> Any:
    """Pr[one of these real outcome vectors occurs, and its guess passes]."""
    weighted = tables.amplitudes[:, None] * vectors
    gain = payoffs(tables, weighted, neighbours(tables, weighted), signs).sum()
    return (gain + tables.diagonal @ (weighted**2).sum(axis=1)) / tables.scale
