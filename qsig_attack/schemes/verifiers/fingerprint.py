"""The paper's verifier for Škorić's keys. He projects on the state that a signature vouches for."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.model.parameters import Test, example_bits
from qsig_attack.model.randomness import Randomness
from qsig_attack.model.signature import with_block
from qsig_attack.schemes.skoric import Skoric
from qsig_attack.schemes.verifier import Verifier

if TYPE_CHECKING:
    from qsig_attack.circuits.fingerprints import FingerprintCircuits
    from qsig_attack.devices.runner import Runner
    from qsig_attack.devices.trials import Round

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
        trials = self.true_signature_trials(seed)
        return lambda count: trials(count).circuits

    def true_signature_trials(self, seed: int) -> Callable[[int], Round]:
        scheme, rng = self.scheme, np.random.default_rng([seed, 2])

        def trials(count: int) -> Round:
            keys = rng.integers(0, 2, (count, scheme.dim), dtype=np.uint8)
            tried = rng.permutation(scheme.symbols)[:_SYMBOLS_TRIED]
            symbols = np.sort(np.resize(tried, count))
            return self.trials(keys, scheme.opened(keys, symbols), symbols, rng)

        return trials

    def trials(
        self, keys: np.ndarray, revealed: np.ndarray, symbols: np.ndarray, rng: np.random.Generator
    ) -> Round:
        """A trial for each key, on which a signature is tested. The symbols are in order."""
        from qsig_attack.devices.trials import Round

        circuits = _by_symbol(self.circuits.on_keys, keys, revealed, symbols)
        return Round(circuits, passes=self.passes)

    @property
    def has_exact_rates(self) -> bool:
        """Whether `pass_probabilities` is quick enough."""
        return True

    def pass_probabilities(
        self, keys: np.ndarray, revealed: np.ndarray, symbol: int, runner: Runner
    ) -> np.ndarray:
        """For each key, from the circuit's exact probabilities."""
        probabilities = runner.probabilities(self.circuits.on_keys(keys, revealed, symbol))
        return probabilities @ self.passes(np.arange(self.scheme.dim))

    def example_circuit(self, keys: np.ndarray, revealed: np.ndarray, symbol: int) -> Any:
        """The test on a true key, to draw or to export."""
        return self.circuits.on_keys(keys, revealed, symbol)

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
    """Outcomes by position and shot."""
    place_in_batches = np.argsort(np.argsort(symbols, kind="stable"))
    return runner.sample_each(_by_symbol(build, held, revealed, symbols), shots)[place_in_batches]


def _by_symbol(
    build: Callable[[np.ndarray, np.ndarray, int], Any],
    held: np.ndarray,
    revealed: np.ndarray,
    symbols: np.ndarray,
) -> list[Any]:
    """The gates differ with the symbol, so each symbol's positions are one batch."""
    return [
        build(held[symbols == symbol], revealed[symbols == symbol], symbol)
        for symbol in np.unique(symbols).tolist()
    ]
