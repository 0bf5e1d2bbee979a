"""Verifiers with no quantum memory. Each measures a state on arrival, and keeps a classical record.

A signature is later compared with the records: docs/proofs.md, "Measuring on arrival". A simulation
makes each record only when it is compared, which changes no probability.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.errors import InputError, NoCircuitError
from qsig_attack.games.verifier import require_verifier
from qsig_attack.model.device_ranges import IDEAL, Device, DeviceRanges
from qsig_attack.model.packed_bits import from_bits
from qsig_attack.model.pair_records import batch_mismatches
from qsig_attack.model.parameters import Test
from qsig_attack.model.randomness import Randomness
from qsig_attack.model.response import Response
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.schemes.game_keys import GameKeys
from qsig_attack.schemes.skoric import Skoric
from qsig_attack.schemes.verifier import Verifier
from qsig_attack.schemes.verifiers.fingerprint import FingerprintVerifier

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner
    from qsig_attack.devices.trials import Round

ON_ARRIVAL = "on-arrival"
_MOST_LISTED_SHIFTS = 255  # an exact pass rate takes a circuit for each

_SINGLE_PHOTONS = Note(
    "Each key state must be one photon in d modes, since a laser pulse holds more than one copy. "
    "The verifier draws a secret shift afresh for each state. Any difference in detection between "
    "the modes counts towards --false-pass.",
    NoteKind.ASSUMPTION,
)
_TABLE = Note(
    "The pay-off is taken as given, as 1 minus the probability that the record rules a guess out. "
    "It must hold while the key is sent, so a verifier discards a key with too few clicks. The "
    "forger learns nothing of a record but from the key. A lost single photon would tell her "
    "more, so give such loss as --loss and not in the table.",
    NoteKind.ASSUMPTION,
)
_NO_SUCH_RECORD = Note(
    "NOT SAFE unless a device really has this pay-off: no single measurement of one state gives "
    "it. Give the table that you measured on arrival, and the states that the signer really sends.",
    NoteKind.WARNING,
)


class _KeepsRecords:
    """What all verifiers who measure on arrival have in common."""

    keeps_records = True

    def aimable_ranges(self, ranges: DeviceRanges) -> DeviceRanges:
        """Records are fixed before the exchange, so she gains nothing from any device."""
        return IDEAL

    def calibration_tests(self, count: int, randomness: Randomness) -> tuple[list[Test], bool]:
        return [], False


class PairVerifier(_KeepsRecords, FingerprintVerifier):
    """He learns the product of two random signs. On average that is a diluted sifting verifier."""

    name = ON_ARRIVAL
    serves = Skoric

    @property
    def response(self) -> Response:
        contrast = self.scheme.revealed / (2 * (self.scheme.dim - 1))
        return Response(set_aside=self.scheme.alpha, contrast=contrast)

    @property
    def own_errors(self) -> Device:
        if self.scheme.revealed < 2:  # one sign makes no pair
            return Device(false_pass=1.0)
        return Device(false_pass=1 - self.response.contrast)

    @property
    def has_exact_rates(self) -> bool:
        return self.scheme.dim - 1 <= _MOST_LISTED_SHIFTS

    def notes(self) -> list[str]:
        return [_SINGLE_PHOTONS]

    def example_circuit(self, keys: np.ndarray, revealed: np.ndarray, symbol: int) -> Any:
        return self.circuits.on_arrival(keys, self.scheme.dim - 1)

    def pass_probabilities(
        self, keys: np.ndarray, revealed: np.ndarray, symbol: int, runner: Runner
    ) -> np.ndarray:
        dim, symbols = self.scheme.dim, np.full(len(keys), symbol)
        outcomes = np.tile(np.arange(dim), (len(keys), 1))
        failures = np.zeros(len(keys))
        for shift in range(1, dim):
            probabilities = runner.probabilities(self.circuits.on_arrival(keys, shift))
            is_mismatch = self._compared(np.array([[shift]]), outcomes, revealed, symbols)
            failures += (probabilities * is_mismatch).sum(axis=1)
        return 1 - failures / (dim - 1)

    def trials(
        self, keys: np.ndarray, revealed: np.ndarray, symbols: np.ndarray, rng: np.random.Generator
    ) -> Round:
        """The shots of one trial share a shift, as they share a key."""
        from qsig_attack.devices.trials import Round

        shifts = rng.integers(1, self.scheme.dim, len(keys))
        circuits = list(map(self.circuits.on_arrival, keys, shifts.tolist()))
        return Round(
            circuits,
            passes=lambda outcomes: ~self._compared(shifts[:, None], outcomes, revealed, symbols),
        )

    def mismatches(
        self,
        keys: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        return self._measured(self.circuits.on_arrival, keys, revealed, symbols, runner, shots)

    def planted_mismatches(
        self,
        fails: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        is_revealed = np.arange(self.scheme.dim) // self.scheme.hidden != symbols[:, None]
        amplitudes = (1.0 - 2.0 * revealed) / math.sqrt(self.scheme.revealed)
        # Two revealed indices with the wrong relative sign fail as often as any state can.
        wrong_pair = np.pad([1, -1], (0, self.scheme.revealed - 2))
        amplitudes[fails > 0] *= wrong_pair * math.sqrt(self.scheme.revealed / 2)
        states = np.zeros(is_revealed.shape)
        states[is_revealed] = amplitudes.ravel()
        build = self.circuits.states_on_arrival
        return self._measured(build, states, revealed, symbols, runner, shots)

    def _measured(
        self,
        build: Callable[[np.ndarray, int], Any],
        held: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        """Each copy gets a shift of its own. The gates follow the shift, so each is one batch."""
        shifts = runner.draws.integers(1, self.scheme.dim, (len(held), shots))
        circuits = [
            build(held[np.nonzero(shifts == shift)[0]], shift)
            for shift in np.unique(shifts).tolist()
        ]
        outcomes = np.empty(shifts.size, dtype=np.int64)
        outcomes[np.argsort(shifts, axis=None, kind="stable")] = runner.sample_each(circuits, 1)[
            :, 0
        ]
        return self._compared(shifts, outcomes.reshape(shifts.shape), revealed, symbols)

    def _compared(
        self, shifts: np.ndarray, outcomes: np.ndarray, revealed: np.ndarray, symbols: np.ndarray
    ) -> np.ndarray:
        return batch_mismatches(shifts, outcomes, revealed, symbols, self.scheme.hidden)


class TableVerifier(_KeepsRecords, Verifier[GameKeys]):
    """His measurement is known only by its cost matrix, from which a simulation draws."""

    name = ON_ARRIVAL
    serves = GameKeys
    has_circuits = False

    @property
    def own_errors(self) -> Device:
        """Those between the key that a guess suits best, and the key that it suits least."""
        payoff = self.scheme.tables.payoff
        sharpest = payoff[:, np.ptp(payoff, axis=0).argmax()]
        return Device(false_fail=1 - float(sharpest.max()), false_pass=float(sharpest.min()))

    @property
    def most_mismatches(self) -> float:
        return 1 - float(self.scheme.tables.payoff.min())

    @property
    def batch_wires(self) -> int:
        return 1

    def require_ranges(self, ranges: DeviceRanges) -> None:
        if ranges.tilt:
            raise InputError(
                "a table says nothing of misaligned states, so no bound covers a tilt; measure "
                "the table on your link as it is aligned"
            )

    def notes(self) -> list[str]:
        return [_TABLE] if self.is_realisable() else [_NO_SUCH_RECORD, _TABLE]

    def require_circuits(self) -> None:
        raise NoCircuitError(
            "on arrival, a game's verifier is known only by its table, and has no circuit; "
            "measure that table on your link"
        )

    def true_signatures(self, seed: int) -> Callable[[int], list[Any]]:
        return lambda count: []

    def mismatches(
        self,
        keys: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        sent = self.scheme.numbers(self.scheme.key_of(keys, symbols))
        return _drawn(self.scheme.tables.payoff[sent, self._guesses(revealed)], runner, shots)

    def planted_mismatches(
        self,
        fails: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        payoff, guesses = self.scheme.tables.payoff, self._guesses(revealed)
        passing = np.where(fails, payoff.min(axis=0)[guesses], payoff.max(axis=0)[guesses])
        return _drawn(passing, runner, shots)

    def example_test(self) -> Test:
        raise NoCircuitError("on arrival, a game's verifier has no circuit")

    def is_realisable(self) -> bool:
        """False where the table is plainly that of a verifier who waits for the signature."""
        scheme = self.scheme
        if scheme.game is None:
            return True
        try:
            require_verifier(scheme.tables)
        except InputError:
            return False
        if (tested := scheme.tested_states) is None:
            return True
        overlaps = abs(tested.conj() @ tested.T)  # projections are compatible only if they commute
        return bool(np.allclose(overlaps, overlaps.round(), atol=1e-6))

    def _guesses(self, revealed: np.ndarray) -> np.ndarray:
        last = self.scheme.tables.payoff.shape[1] - 1
        return from_bits(revealed, revealed.shape[1])[:, 0].clip(0, last)  # any bits name a guess


def _drawn(pass_probabilities: np.ndarray, runner: Runner, shots: int) -> np.ndarray:
    """Mismatches by position and copy."""
    return runner.draws.random((len(pass_probabilities), shots)) >= pass_probabilities[:, None]
