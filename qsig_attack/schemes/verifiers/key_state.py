"""Gottesman and Chuang's verifier. He projects on the state of the key that is revealed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.model.parameters import Test, example_bits
from qsig_attack.model.randomness import Randomness
from qsig_attack.schemes.gottesman_chuang import KeyFamily
from qsig_attack.schemes.verifier import Verifier

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner

AXES = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / 2**0.5
_MANY_COPIES, _POOL = 100, 512


class KeyStateVerifier(Verifier[KeyFamily]):
    """For any family of pure key states."""

    serves = KeyFamily

    @property
    def batch_wires(self) -> int:
        return self.scheme.wires + 2

    def require_circuits(self) -> None:
        _circuits().require_qubits(self.scheme.dim)

    def true_signatures(self, seed: int) -> Callable[[int], list[Any]]:
        randomness = Randomness(seed)
        return lambda count: self._verifying(np.tile(self.scheme.draw(count, randomness), 2))

    def mismatches(
        self,
        keys: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        pairs = np.hstack([self.scheme.key_of(keys, symbols), revealed])
        return ~self.passes(runner.sample_rows(pairs, self._verifying, shots)[:, 0])

    def planted_mismatches(
        self,
        fails: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        def build(rows: np.ndarray) -> list[Any]:
            return [_circuits().flagged_circuit(rows[:, -1], self.scheme.states(rows[:, :-1]))]

        rows = np.column_stack([revealed, fails])
        return ~self.passes(runner.sample_rows(rows, build, shots)[:, 0])

    def example_test(self) -> Test:
        key = example_bits(self.scheme.revealed)
        return projection_test(self.scheme.states(key[None])[0])

    def calibration_tests(self, count: int, randomness: Randomness) -> tuple[list[Test], bool]:
        family = self.scheme
        if family.copies == 1:  # no T was given, and the keys of a large one cover most ground
            family = replace(family, copies=_MANY_COPIES)
        if family.log2_count <= math.log2(count):
            return list(map(projection_test, family.states(family.listed()[0]))), True
        states = family.states(family.draw(count, randomness))
        if family.dim == 2:
            # Damping is worst near a pole, which a few draws would miss. The axes themselves may
            # compile to fewer gates than any key, so real keys near them stand in.
            pool = family.states(family.draw(_POOL, randomness))
            near_axes = dict.fromkeys(abs(AXES.conj() @ pool.T).argmax(axis=1).tolist())
            states = np.vstack([pool[list(near_axes)], states])[:count]
        return list(map(projection_test, states)), False

    def _verifying(self, pairs: np.ndarray) -> list[Any]:
        """The circuit for rows that hold a true key's bits, and then a revealed key's."""
        held, revealed = map(self.scheme.states, np.hsplit(pairs, 2))
        return [_circuits().verification_circuit(held, revealed)]


def projection_test(state: np.ndarray) -> Test:
    """The test that projects on this state."""
    return Test(
        state,
        lambda wires: _circuits().project(state, wires),
        lambda states: _circuits().verification_circuit(states, state),
    )


def _circuits() -> Any:
    """Imported on demand, since the closed forms must not wait for PennyLane."""
    from qsig_attack.circuits import state_keys

    return state_keys
