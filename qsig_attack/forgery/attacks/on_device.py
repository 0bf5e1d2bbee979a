"""Training the variational attack from a device's own measurement outcomes."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from qsig_attack.circuits.gates import record, to_gates
from qsig_attack.devices.runner import Runner
from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.forgery.attacks.request import Ansatz, ForgeryRequest
from qsig_attack.forgery.circuit import SEEN, ForgerCircuit, attack_circuit, trained_forger
from qsig_attack.forgery.trials import every_key
from qsig_attack.model.parameters import Scheme
from qsig_attack.optimiser.climb import float64
from qsig_attack.optimiser.options import Search, Trace
from qsig_attack.progress import progress_bar

_DEFAULT_STEPS = {"parameter-shift": 60, "spsa": 600}
_LEARNING_RATE = 0.2
_SPSA_SHIFT = 0.15
_SETTLED = 1e-3
_MAX_HIDDEN = 4


def device_search(scheme: Scheme, request: ForgeryRequest) -> Search:
    """The options of a run on the device."""
    if request.search.optimiser == "lbfgs" or (request.search.restarts or 1) > 1:
        raise InputError("training on a device is one run of adam; drop --optimiser and --restarts")
    if scheme.hidden > _MAX_HIDDEN:
        raise TooLargeError(
            f"each step on a device runs all 2^m keys, and m is past {_MAX_HIDDEN}; "
            "use --train simulator, or --method per-copy"
        )
    return request.search.with_defaults("adam", _DEFAULT_STEPS[request.training], restarts=1)


def train_on_device(
    scheme: Scheme,
    request: ForgeryRequest,
    ansatz: Ansatz,
    shape: tuple[int, int],
    gains: np.ndarray,
) -> tuple[np.ndarray, Trace]:
    """Adam from one random start. The device is in the loop, so the loop runs on the host."""
    steps = request.search.steps or 1
    rng = np.random.default_rng(request.seed)
    angles = np.pi * rng.standard_normal(shape)
    history = []
    optimiser = optax.adam(optax.cosine_decay_schedule(_LEARNING_RATE, steps, alpha=0.1))
    with float64(), progress_bar(request.training, steps, request.search.progress) as advance:
        probe = _Probe(scheme, request, ansatz, angles, gains)
        state = optimiser.init(angles)
        for _ in range(steps):
            if request.training == "spsa":
                value, gradient = probe.spsa(angles, rng)
            else:
                value, gradient = probe.parameter_shift(angles)
            updates, state = optimiser.update(-gradient, state)
            angles = angles + np.asarray(updates)
            history.append(value)
            advance(1)
    curve = np.array(history)
    name = f"adam, {request.training}"
    return angles, Trace(name, steps, 1, _has_settled(curve), "device", curve)


def _has_settled(history: np.ndarray) -> bool:
    """Whether the last tenth of the run gained no more on the tenth before it than shot noise."""
    tenth = len(history) // 10
    if tenth < 3:
        return False
    before = history[-2 * tenth : -tenth]
    last = history[-tenth:]
    noise = np.diff(last).std() / np.sqrt(tenth)
    return bool(last.mean() - before.mean() < _SETTLED + 2 * noise)


class _Probe:
    """Estimates of the objective and its gradient, from batches of circuits."""

    def __init__(
        self,
        scheme: Scheme,
        request: ForgeryRequest,
        ansatz: Ansatz,
        angles: np.ndarray,
        gains: np.ndarray,
    ) -> None:
        self._scheme = scheme
        self._ansatz = ansatz
        self._gains = gains
        self._runner = request.runner or Runner()
        self._keys = every_key(self._scheme, np.random.default_rng([request.seed, 3]))
        # The ansatz as plain gates: each one's kind, its wires, and whether it takes an angle.
        self._template: list[tuple[Any, list[int], bool]] = []
        self._rotations = jax.jit(self._rotation_angles)
        self._rotations(angles)

    def parameter_shift(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        """Shift each plain rotation by ±π/2, and carry the gradient back to the ansatz's angles."""
        rotations, pull_back = jax.vjp(self._rotations, angles)
        shifts = np.pi / 2 * np.eye(len(rotations))
        values = self._values(np.asarray(rotations) + np.vstack([0 * shifts[:1], shifts, -shifts]))
        plus, minus = np.split(values[1:], 2)
        return values[0], np.asarray(pull_back((plus - minus) / 2)[0])

    def spsa(self, angles: np.ndarray, rng: np.random.Generator) -> tuple[float, np.ndarray]:
        """The objective, and its gradient as estimated along one random direction."""
        shift = _SPSA_SHIFT * rng.choice([-1.0, 1.0], angles.shape)
        values = self._values(np.stack([self._rotations(angles + k * shift) for k in (0, 1, -1)]))
        return values[0], (values[1] - values[2]) / (2 * shift)

    def _rotation_angles(self, angles: jax.Array) -> jax.Array:
        """The angles of the plain rotations that the ansatz becomes. It also sets the template."""
        wires = list(range(angles.shape[1] // self._ansatz.angles_per_wire))
        forger = trained_forger(self._scheme, self._ansatz, angles, np.zeros(0))
        gates = to_gates(record(lambda: forger.gates(wires), wires)).operations
        self._template = [(type(gate), gate.wires.tolist(), bool(gate.data)) for gate in gates]
        return jnp.stack([gate.data[0] for gate in gates if gate.data])

    def _values(self, settings: np.ndarray) -> np.ndarray:
        """The objective for each row of rotation angles, with the guesses that suit the first."""
        keys = np.tile(self._keys, (len(settings), 1))
        settings = np.repeat(settings, len(self._keys), axis=0)
        wires = self._scheme.copies * self._scheme.wires + self._ansatz.ancillas
        shots = 1 if self._runner.is_exact else self._runner.shots
        parts = self._runner.batches(len(keys), wires, shots)
        probabilities = np.vstack(
            [self._probabilities(keys[part], settings[part]) for part in parts]
        )
        payoffs = self._gains @ probabilities.reshape(-1, len(self._keys), probabilities.shape[1])
        best_guesses = payoffs[0].argmax(axis=0)
        return payoffs[:, best_guesses, np.arange(len(best_guesses))].sum(axis=1)

    def _probabilities(self, keys: np.ndarray, settings: np.ndarray) -> np.ndarray:
        def gates(wires: list[int]) -> None:
            columns = iter(settings.T)
            for gate, places, rotates in self._template:
                angles = [next(columns)] if rotates else []
                gate(*angles, wires=[wires[place] for place in places])

        forger = ForgerCircuit(self._scheme.copies, self._ansatz.ancillas, gates)
        circuit = attack_circuit(self._scheme, forger, keys, SEEN)
        if self._runner.is_exact:
            return self._runner.probabilities(circuit)
        outcomes = self._runner.sample(circuit, self._runner.shots)
        possible = 2 ** len(circuit.measurements[0].wires)
        counts = np.stack([np.bincount(row, minlength=possible) for row in outcomes])
        return counts / outcomes.shape[1]
