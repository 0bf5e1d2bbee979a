"""The verifier of a user's game. He stores his copy, and applies the game's test of the guess."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.verifier import require_verifier
from qsig_attack.model.device_ranges import Device, DeviceRanges
from qsig_attack.model.packed_bits import from_bits
from qsig_attack.model.parameters import Test
from qsig_attack.model.randomness import Randomness
from qsig_attack.results.storage import Arrays
from qsig_attack.schemes.game_keys import GameKeys, unstored
from qsig_attack.schemes.verifier import TrueSignature, Verifier

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner

_FIT_ERROR = 1e-8  # how far from 0 or 1 a fitted projection's eigenvalues may lie
_FROM_ARRAYS = "from arrays"  # we make such a game's gates, so its own digest fixes them


class GameVerifier(Verifier[GameKeys]):
    """Keys that were stored have no circuits, and only what `arrays` kept of the test."""

    serves = GameKeys

    def arrays(self) -> Arrays:
        return {
            "test_state": self.example_test().state,
            "test_errors": np.array(self.own_errors),
            "projects": np.array(self._projects),
        }

    @property
    def own_errors(self) -> Device:
        if not self.scheme.game:
            return Device(*self.scheme.saved["test_errors"].tolist())
        if self.scheme.tested_states is not None:
            return Device()
        return self.scheme.circuits.extremes(self._sharpest_guess)[1]

    def require_keys(self) -> None:
        game = self.scheme.game
        if game and game.steps is None:
            require_verifier(self.scheme.tables)

    def require_ranges(self, ranges: DeviceRanges) -> None:
        if ranges.tilt and not self._projects:
            raise InputError(
                "we found no projections with this game's pay-off, so no bound covers a tilt; give "
                "only --false-fail and --false-pass, which flip its verdict. If its numbers are "
                "rounded, give more digits"
            )

    @property
    def batch_wires(self) -> int:
        return self.scheme.wires + 2

    def require_circuits(self) -> None:
        self.scheme.circuits.verification(0, 0)

    def circuit_digest(self) -> str | None:
        game = self.scheme.game
        return self.scheme.circuits.digest() if game and game.steps else _FROM_ARRAYS

    def true_signatures(self, seed: int) -> Callable[[int], list[Any]]:
        scheme, randomness = self.scheme, Randomness(seed)
        best_guess = scheme.tables.payoff.argmax(axis=1)

        def circuits(count: int) -> list[Any]:
            keys = scheme.numbers(scheme.draw(count, randomness))
            return [scheme.circuits.verification(key, best_guess[key]) for key in keys]

        return circuits

    def listed_signatures(self, most: int) -> list[TrueSignature] | None:
        payoff, circuits = self.scheme.tables.payoff, self.scheme.circuits
        keys = np.flatnonzero(self.scheme.tables.priors * payoff.max(axis=1)).tolist()
        if len(keys) > most:
            return None
        return [
            TrueSignature(circuits.verification(key, payoff[key].argmax()), payoff[key].max())
            for key in keys
        ]

    def mismatches(
        self,
        keys: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        held = self.scheme.key_of(keys, symbols)
        return self._sampled(self.scheme.circuits.verification, held, revealed, runner, shots)

    def planted_mismatches(
        self,
        fails: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        return self._sampled(self.scheme.circuits.flagged, fails[:, None], revealed, runner, shots)

    def example_test(self) -> Test:
        if not self.scheme.game:
            return Test(self.scheme.saved["test_state"], unstored, unstored)
        return self._test(self._sharpest_guess)

    def calibration_tests(self, count: int, randomness: Randomness) -> tuple[list[Test], bool]:
        """None where the tests are no projections, since those have no right states."""
        guesses = randomness.permutations(1, self.scheme.tables.payoff.shape[1])[0]
        if not self._projects:
            return [], False
        found = [self._calibration_test(guess) for guess in guesses[:count].tolist()]
        tests = [test for test in found if test is not None]
        return tests, len(tests) == len(guesses)

    @property
    def _sharpest_guess(self) -> int:
        """The guess whose pass probability differs most between keys."""
        return int(np.ptp(self.scheme.tables.payoff, axis=0).argmax())

    @cached_property
    def _projects(self) -> bool:
        """Whether each guess's test is a projection, on one state or on a subspace."""
        if not self.scheme.game:
            return bool(self.scheme.saved.get("projects", False))
        return self.scheme.tested_states is not None or self._subspaces is not None

    @cached_property
    def _subspaces(self) -> list[np.ndarray] | None:
        """For each guess, an orthonormal basis of the states that pass; None if a test has none."""
        bases = []
        for guess in range(self.scheme.tables.payoff.shape[1]):
            values, vectors = np.linalg.eigh(self.scheme.circuits.effect(guess))
            if abs(values - values.round()).max() > _FIT_ERROR:
                return None
            bases.append(vectors.T[values > 0.5])
        return bases

    def _calibration_test(self, guess: int) -> Test | None:
        """None for a test that passes every state or none, since it has no two sides to compare."""
        if self.scheme.tested_states is not None or self._subspaces is None:
            return self._test(guess)
        basis = self._subspaces[guess]
        if not 0 < len(basis) < self.scheme.dim:
            return None
        return self._test(guess)._replace(state=basis[0], also_passing=lambda: basis[1:])

    def _test(self, guess: int) -> Test:
        scheme, tested = self.scheme, self.scheme.tested_states
        state = scheme.circuits.extremes(guess)[0][0] if tested is None else tested[guess]
        return Test(
            state,
            lambda wires: scheme.circuits.project(guess, state, wires),
            lambda states: scheme.circuits.probing(guess, states),
        )

    def _sampled(
        self,
        circuit: Callable[[int, int], Any],
        held: np.ndarray,
        revealed: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        """The mismatches of `circuit(held, guess)`, where each row of bits spells one number."""
        last_guess = self.scheme.tables.payoff.shape[1] - 1

        def build(rows: np.ndarray) -> list[Any]:
            held_bits, guess_bits = np.hsplit(rows, [held.shape[1]])
            states = from_bits(held_bits, held_bits.shape[1])[:, 0]
            guesses = from_bits(guess_bits, guess_bits.shape[1])[:, 0]
            guesses = guesses.clip(0, last_guess)  # any bits name a guess
            return list(map(circuit, states.tolist(), guesses.tolist()))

        return ~self.passes(runner.sample_rows(np.hstack([held, revealed]), build, shots)[:, 0])
