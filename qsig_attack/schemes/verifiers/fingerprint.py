"""The paper's verifier for Škorić's keys. He projects on the state that a signature vouches for."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.model.parameters import Test, example_bits
from qsig_attack.model.randomness import Randomness
from qsig_attack.model.signature import reveal, with_block
from qsig_attack.schemes.skoric import Skoric
from qsig_attack.schemes.verifier import Verifier

if TYPE_CHECKING:
    from qsig_attack.circuits.fingerprints import FingerprintCircuits
    from qsig_attack.devices.runner import Runner

_SYMBOLS_TRIED = 8  # among true signatures; each is a batch of its own


class FingerprintVerifier(Verifier[Skoric]):
    """Another test of these keys overrides `response`, `circuits` and `passes`."""

    serves = Skoric

    @property
    def circuits(self) -> FingerprintCircuits:
        """Imported on demand, since the closed forms must not wait for PennyLane."""
        from qsig_attack.circuits.fingerprints import FingerprintCircuits

        return FingerprintCircuits(self.scheme)

    @property
    def batch_wires(self) -> int:
        return self.scheme.wires

    def require_circuits(self) -> None:
        from qsig_attack.circuits.fingerprints import require_qubits

        require_qubits(self.scheme)

    def true_signatures(self, seed: int) -> Callable[[int], list[Any]]:
        rng = np.random.default_rng([seed, 2])

        def circuits(count: int) -> list[Any]:
            keys = rng.integers(0, 2, (count, self.scheme.dim), dtype=np.uint8)
            symbols = rng.permutation(self.scheme.symbols)[: min(count, _SYMBOLS_TRIED)].tolist()
            return [
                self.circuits.on_keys(batch, reveal(batch, symbol, self.scheme.symbols), symbol)
                for batch, symbol in zip(np.array_split(keys, len(symbols)), symbols, strict=True)
            ]

        return circuits

    def mismatches(
        self,
        keys: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        outcomes = sample_by_symbol(self.circuits.on_keys, keys, revealed, symbols, runner, shots)
        return ~self.passes(outcomes)

    def planted_mismatches(
        self,
        fails: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        build = self.circuits.on_planted
        return ~self.passes(sample_by_symbol(build, fails, revealed, symbols, runner, shots))

    def example_test(self) -> Test:
        return self.test_of(example_bits(self.scheme.revealed), 0)

    def calibration_tests(self, count: int, randomness: Randomness) -> tuple[list[Test], bool]:
        symbols = np.resize(randomness.permutations(1, self.scheme.symbols)[0], count).tolist()
        signatures = randomness.bits(count, self.scheme.revealed)
        return list(map(self.test_of, signatures, symbols)), False

    def test_of(self, revealed: np.ndarray, symbol: int) -> Test:
        """The test of one signature."""
        empty_block = np.zeros((1, self.scheme.hidden))
        signs = with_block(1.0 - 2.0 * revealed[None], symbol, empty_block)[0]
        return Test(
            signs / math.sqrt(self.scheme.revealed),
            lambda wires: self.circuits.project(revealed, symbol, wires),
            lambda states: self.circuits.on_states(states, revealed, symbol),
        )


def sample_by_symbol(
    build: Callable[[np.ndarray, np.ndarray, int], Any],
    held: np.ndarray,
    revealed: np.ndarray,
    symbols: np.ndarray,
    runner: Runner,
    shots: int,
) -> np.ndarray:
    """Outcomes by position and shot. The gates differ with the symbol, so each is one batch."""
    circuits = [
        build(held[symbols == symbol], revealed[symbols == symbol], symbol)
        for symbol in np.unique(symbols).tolist()
    ]
    place_in_batches = np.argsort(np.argsort(symbols, kind="stable"))
    return runner.sample_each(circuits, shots)[place_in_batches]
