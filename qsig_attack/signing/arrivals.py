"""Which states of a key reached a detector, on a link that loses each independently."""

import numpy as np

from qsig_attack.model.packed_bits import BitRows, parts
from qsig_attack.model.randomness import Randomness


class Arrivals:
    """A bit for each position, each of the signer's T copies, and each state of the position."""

    def __init__(
        self, positions: int, copies: int, states: int, loss: float, randomness: Randomness
    ) -> None:
        self._shape = copies, states
        self._detected = BitRows(copies * states)
        self.detections = np.zeros(copies, dtype=int)  # by the verifier who measured them
        weights = np.array([loss, 1 - loss])
        for rows in parts(positions, 64 * copies * states):
            detected = randomness.choices(weights, rows.stop - rows.start, copies, states)
            self._detected.append(detected.reshape(len(detected), -1).astype(np.uint8))
            self.detections += detected.sum(axis=(0, 2))

    def detected(self, positions: slice, symbols: np.ndarray) -> np.ndarray:
        """By position and copy, whether there is a record of the state that its symbol opens."""
        bits = self._detected[positions].reshape(-1, *self._shape).astype(bool)
        if self._shape[1] == 1:
            return bits[..., 0]
        return bits[np.arange(len(bits)), :, symbols]
