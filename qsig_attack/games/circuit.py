"""Playing a game through circuits: a key, its copies, the measurement, a guess, the verifier."""

from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.devices.runner import Runner
from qsig_attack.devices.trials import Round, Trials, run_trials
from qsig_attack.errors import NoCircuitError
from qsig_attack.games.game import Game
from qsig_attack.games.measurement import with_fewer_outcomes
from qsig_attack.games.space import Space, basis_in_copies
from qsig_attack.model.isometries import (
    MAX_CIRCUIT_WIRES,
    MAX_MEASURED_WIRES,
    completed,
    measuring_unitary,
)
from qsig_attack.model.states import checked_factors


class Play:
    """The circuits of one measurement in one game; raises NoCircuitError if they are too wide."""

    def __init__(self, game: Game, space: Space, vectors: np.ndarray, guesses: np.ndarray) -> None:
        self.game = game
        tables = game.tables
        vectors, guesses = with_fewer_outcomes(space, vectors, guesses)
        self._held = tables.copies * tables.qubits
        self._measured = max(self._held, (len(vectors) - 1).bit_length())
        if self._measured > MAX_MEASURED_WIRES:
            raise NoCircuitError(
                f"the circuit would measure {self._measured:,} wires jointly, past the limit of "
                f"{MAX_MEASURED_WIRES}"
            )
        padding = 2**tables.qubits - tables.factors.shape[2]
        self._factors = np.pad(tables.factors, [(0, 0), (0, 0), (0, padding)])
        basis = basis_in_copies(space, tables._replace(factors=self._factors))
        self._unitary = measuring_unitary(basis, self._measured - self._held, vectors)
        # Outcomes that only noise can give get the first outcome's guess.
        self.guess_of = np.r_[guesses, np.full(2**self._measured - len(guesses), guesses[0])]

    def attack(self, key: int) -> Any:
        """Prepare the copies for a key, and measure them."""
        width = self.game.tables.qubits
        steps = self.game.steps
        one = without_channels(steps.leak[key], width) if steps else purified(self._factors[key])
        spare = max((wire + 1 - width for gate in one for wire in gate.wires), default=0)
        gates = []
        for copy in range(self.game.copies):
            places = {wire: copy * width + wire for wire in range(width)}
            places |= {width + k: self._measured + copy * spare + k for k in range(spare)}
            gates += [gate.map_wires(places) for gate in one]
        measured = range(self._measured)
        gates += [qml.Barrier(range(self._held)), qml.QubitUnitary(self._unitary, measured)]
        return _circuit(gates, measured)

    def verification(self, key: int, guess: int) -> Any:
        """Verify a guess on a fresh copy. Only a game from circuits has this one."""
        assert self.game.steps is not None
        steps = self.game.steps
        wires = range(self.game.tables.qubits)
        gates = [*steps.prepare[key], qml.Barrier(wires), *steps.verify[guess]]
        return _circuit(without_channels(gates, len(wires)), wires)

    def examples(self) -> dict[str, Any]:
        """The circuits for the likeliest key, and for the guess that suits it best."""
        key = int(self.game.tables.priors.argmax())
        circuits = {"attack": self.attack(key)}
        if self.game.steps:
            circuits["verifier"] = self.verification(key, self.game.tables.payoff[key].argmax())
        return circuits


def exact_replay(play: Play, runner: Runner) -> float:
    """The pass rate from exact probabilities, over every key and every guess that is made."""
    tables = play.game.tables
    is_conclusive = play.guess_of < tables.payoff.shape[1]
    guesses = play.guess_of[is_conclusive]
    kept = 0.0
    passed = 0.0
    for key in np.flatnonzero(tables.priors).tolist():
        passing = tables.payoff[key].copy()
        if play.game.steps:
            for guess in np.unique(guesses):
                passing[guess] = runner.probabilities(play.verification(key, guess))[0, 0]
        joint = tables.priors[key] * runner.probabilities(play.attack(key))[0, is_conclusive]
        kept += joint.sum()
        passed += joint @ passing[guesses]
    return float(passed if is_conclusive.all() else passed / kept)


def game_trials(play: Play, runner: Runner, seed: int) -> Trials:
    """Attack random keys, and verify one guess for each whose outcome is conclusive."""
    tables = play.game.tables
    rng = np.random.default_rng([seed, 2])

    def one_round(strata: np.ndarray) -> Round:
        keys = rng.choice(len(tables.priors), len(strata), p=tables.priors)
        guesses = np.zeros_like(keys)
        drawn, times = np.unique(keys, return_counts=True)
        outcomes = runner.sample_each([play.attack(key) for key in drawn], int(times.max()))
        for key, needed, row in zip(drawn, times, outcomes, strict=True):
            guesses[keys == key] = play.guess_of[rng.permutation(row)[:needed]]
        kept = guesses < tables.payoff.shape[1]
        keys, guesses = keys[kept], guesses[kept]
        if play.game.steps:
            return Round(list(map(play.verification, keys, guesses)), kept)
        return Round(
            [], kept, stand_in=lambda shots: rng.binomial(shots, tables.payoff[keys, guesses])
        )

    return run_trials(runner, max(play.examples()["attack"].wires) + 1, one_round)


def without_channels(gates: list[Any], first_spare: int) -> list[Any]:
    """The gates, with each channel as a unitary on its wires and on new ones, never read."""
    plain = []
    for gate in gates:
        if isinstance(gate, qml.QubitDensityMatrix):  # its wires are fresh
            (state,) = purified(checked_factors(gate.data[0][None])[0][0])
            extra = len(state.wires) - len(gate.wires)
            spare = range(first_spare, first_spare + extra)
            plain.append(qml.StatePrep(state.data[0], [*gate.wires, *spare]))
            first_spare += len(spare)
        elif isinstance(gate, qml.operation.Channel):
            kraus = np.array(gate.kraus_matrices(), dtype=complex)
            spare = range(first_spare, first_spare + (len(kraus) - 1).bit_length())
            kraus = np.pad(kraus, [(0, 2 ** len(spare) - len(kraus)), (0, 0), (0, 0)])
            plain.append(qml.QubitUnitary(completed(np.vstack(list(kraus))), [*spare, *gate.wires]))
            first_spare += len(spare)
        else:
            plain.append(gate)
    return plain


def purified(factor: np.ndarray) -> list[Any]:
    """Gates that leave the first wires in the state Σ|f⟩⟨f|, over the rows f of `factor`."""
    rows = np.pad(factor, [(0, 2 ** (len(factor) - 1).bit_length() - len(factor)), (0, 0)])
    return [qml.StatePrep(rows.T.ravel(), range(rows.size.bit_length() - 1))]


def _circuit(gates: list[Any], measured: range) -> Any:
    circuit = qml.tape.QuantumScript(gates, [qml.probs(wires=measured)])
    wires = max(circuit.wires) + 1
    if wires > MAX_CIRCUIT_WIRES:
        raise NoCircuitError(
            f"with the wires that stand in for noise the circuit would have {wires}, past the "
            f"limit of {MAX_CIRCUIT_WIRES}"
        )
    return circuit
