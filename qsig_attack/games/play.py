"""Playing a game through circuits: a key, its copies, the measurement, a guess, the verifier."""

from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.devices.runner import Runner
from qsig_attack.errors import NoCircuitError
from qsig_attack.forgery.measurement import MAX_CIRCUIT_WIRES, MAX_MEASURED_WIRES
from qsig_attack.games.dilation import completed, purified, without_channels
from qsig_attack.games.game import Game
from qsig_attack.games.measurement import with_fewer_outcomes
from qsig_attack.games.space import Space, basis_in_copies


class Play:
    """The circuits of one measurement in one game; raises NoCircuitError if they are too wide."""

    def __init__(self, game: Game, space: Space, vectors: np.ndarray, guesses: np.ndarray) -> None:
        self.game, tables = game, game.tables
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
        # Naimark: one unitary takes the span of the copies, with ancillas in |0⟩, to the outcomes.
        basis = basis_in_copies(space, tables._replace(factors=self._factors))
        before = np.kron(basis, np.eye(1, 2 ** (self._measured - self._held))).T
        after = np.pad(vectors, [(0, len(before) - len(vectors)), (0, 0)])
        self._unitary = (completed(after) @ completed(before).conj().T).astype(complex)
        # Readings that only noise can give get the first outcome's guess.
        self.guess_of = np.pad(guesses, (0, len(before) - len(guesses)), constant_values=guesses[0])

    def attack(self, key: int) -> Any:
        """Prepare the copies for a key, and measure them."""
        width, steps = self.game.tables.qubits, self.game.steps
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
        steps, wires = self.game.steps, range(self.game.tables.qubits)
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
    tables, made, rate = play.game.tables, np.unique(play.guess_of), 0.0
    for key in np.flatnonzero(tables.priors).tolist():
        passing = tables.payoff[key].copy()
        for guess in made if play.game.steps else []:
            passing[guess] = runner.probabilities(play.verification(key, guess))[0, 0]
        chances = runner.probabilities(play.attack(key))[0]
        rate += tables.priors[key] * chances @ passing[play.guess_of]
    return float(rate)


def sampled_replay(play: Play, runner: Runner, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The passes and shots of trials with a random key each, which share the verifier's shots."""
    tables, rng = play.game.tables, np.random.default_rng([seed, 2])
    count = runner.trials(max(play.examples()["attack"].wires) + 1)
    shots = runner.shots // count + (np.arange(count) < runner.shots % count)
    keys, guesses = rng.choice(len(tables.priors), count, p=tables.priors), np.zeros(count, int)
    drawn, times = np.unique(keys, return_counts=True)
    readings = runner.sample_each([play.attack(key) for key in drawn], int(times.max()))
    for key, needed, row in zip(drawn, times, readings, strict=True):
        guesses[keys == key] = play.guess_of[rng.permutation(row)[:needed]]
    if not play.game.steps:
        return rng.binomial(shots, tables.payoff[keys, guesses]), shots
    passes = np.zeros(count, int)
    for share in np.unique(shots):
        trials = shots == share
        circuits = list(map(play.verification, keys[trials], guesses[trials]))
        passes[trials] = (runner.sample_each(circuits, int(share)) == 0).sum(axis=1)
    return passes, shots


def _circuit(gates: list[Any], measured: range) -> Any:
    circuit = qml.tape.QuantumScript(gates, [qml.probs(wires=measured)])
    if (wires := max(circuit.wires) + 1) > MAX_CIRCUIT_WIRES:
        raise NoCircuitError(
            f"with the wires that stand in for noise the circuit would have {wires}, past the "
            f"limit of {MAX_CIRCUIT_WIRES}"
        )
    return circuit
