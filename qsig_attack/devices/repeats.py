"""Sampling a batch in which many rows are the same circuit, as keys from a small set are."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qsig_attack.devices.runner import Runner


def sample_rows(
    runner: Runner, rows: np.ndarray, build: Callable[[np.ndarray], list[Any]], shots: int
) -> np.ndarray:
    """Readings by row, by circuit of `build(rows)`, and by shot.

    Equal rows of bits share a circuit with more shots, so that at most twice the shots are taken.
    """
    _, kinds, counts = np.unique(
        np.packbits(rows, axis=1), axis=0, return_inverse=True, return_counts=True
    )
    share, order = len(rows) // len(counts), np.argsort(kinds, kind="stable")
    rank = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    opens = rank % share == 0
    circuits = build(rows[order[opens]])
    taken = runner.sample_each(circuits, share * shots).reshape(len(circuits), -1, share, shots)
    readings = np.empty((len(rows), len(circuits), shots), dtype=taken.dtype)
    readings[order] = taken[:, np.cumsum(opens) - 1, rank % share].swapaxes(0, 1)
    return readings
