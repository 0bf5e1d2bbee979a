"""A trainable circuit on the T opened copies, with the best guess for each outcome."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
import pennylane as qml

from qsig_attack.circuits.recording import unitary_gates
from qsig_attack.errors import TooLargeError
from qsig_attack.forgery.attacks.kinds import Searched, TrainedCircuit
from qsig_attack.forgery.attacks.on_device import device_search, train_on_device
from qsig_attack.forgery.attacks.request import Ansatz, ForgeryRequest
from qsig_attack.forgery.measurement import (
    MAX_LISTED_BITS,
    best_guesses,
    circuit_obstacle,
    opened_wires,
)
from qsig_attack.forgery.trials import simulated_problem
from qsig_attack.model import parity
from qsig_attack.model.isometries import with_ancillas
from qsig_attack.model.parameters import Scheme
from qsig_attack.optimiser.climb import Problem, float64, maximise, require_room
from qsig_attack.optimiser.options import Search

if TYPE_CHECKING:
    from qsig_attack.schemes.skoric import Skoric

_MAX_DEFAULT_DEPTH = 200


def ring_layer(angles: Any, wires: list[int]) -> None:
    """Real rotations and a ring of CNOTs: the states are real, so the best measurement is."""
    for angle, wire in zip(angles, wires, strict=True):
        qml.RY(angle, wire)
    for control, target in zip(wires, wires[1:] + wires[:1], strict=True):
        if control != target:
            qml.CNOT([control, target])


def default_ansatz(scheme: Scheme) -> Ansatz:
    """`ring_layer`, with twice the angles that it takes to place the span of the key states.

    An ancilla is added where guesses outnumber outcomes: without it the search stalls near 98 %.
    """
    ancillas = int(opened_wires(scheme) < scheme.hidden)
    wires = opened_wires(scheme) + ancillas
    size = parity.parity_size(scheme)
    freedoms = size * 2 ** min(wires, 20) - size * (size + 1) // 2
    depth = max(2, min(math.ceil(2 * freedoms / wires), _MAX_DEFAULT_DEPTH))
    return Ansatz(ring_layer, depth, ancillas=ancillas)


def evolve(layer: Any, angles: jax.Array, states: jax.Array) -> jax.Array:
    """Rows of states through the layers. A scan compiles one layer, whatever the depth."""
    wires = list(range(states.shape[1].bit_length() - 1))

    # Without a seed, even a device that never samples draws from NumPy's global generator.
    device = qml.device("default.qubit", wires=wires, seed=0)

    @qml.qnode(device, interface="jax", diff_method="backprop")
    def one_layer(states: jax.Array, layer_angles: jax.Array) -> Any:
        qml.StatePrep(states, wires)
        layer(layer_angles, wires)
        return qml.state()

    def step(states: jax.Array, layer_angles: jax.Array) -> tuple[jax.Array, None]:
        return one_layer(states, layer_angles), None

    final, _ = jax.lax.scan(step, states.astype(complex), angles)
    return final


@dataclass(frozen=True)
class Advantage:
    """The objective for one layer function; equal layers share their compiled loop."""

    layer: Any

    def __call__(self, angles: jax.Array, data: tuple[jax.Array, jax.Array]) -> jax.Array:
        states, gains = data
        final = evolve(self.layer, angles, states)
        return (gains @ (final.real**2 + final.imag**2)).max(axis=0).sum()


def prepare(scheme: Scheme, request: ForgeryRequest) -> Search:
    """Back-propagation keeps every key's state after every gate."""
    ansatz = request.ansatz or default_ansatz(scheme)
    wires = opened_wires(scheme) + ansatz.ancillas
    obstacle = circuit_obstacle(scheme, 2 ** min(wires, 64))
    if obstacle or scheme.hidden > MAX_LISTED_BITS:
        cause = obstacle or f"it lists every key, and m = {scheme.hidden} is past {MAX_LISTED_BITS}"
        raise TooLargeError(f"variational cannot run: {cause}; use --method per-copy or covariant")
    probe = np.linspace(0.1, 1, ansatz.angles_per_wire * wires)
    gates = len(unitary_gates(ansatz.layer, probe, wires=wires))
    if request.training != "simulator":
        return device_search(scheme, request)
    options = request.search.with_defaults("lbfgs", steps=1000, restarts=4)
    workspace = 6.0 * ansatz.depth * (gates + 1) * 2 ** (scheme.hidden + wires)
    remedy = "use a shallower ansatz, fewer --restarts or --method per-copy"
    angles = ansatz.depth * ansatz.angles_per_wire * wires
    require_room(options, angles, workspace, "this variational search", remedy)
    return options


def search(scheme: "Skoric", request: ForgeryRequest) -> Searched:
    """Train from random angles, and read the measurement off the trained circuit."""
    ansatz = request.ansatz or default_ansatz(scheme)
    shape = (ansatz.depth, ansatz.angles_per_wire * (opened_wires(scheme) + ansatz.ancillas))
    states, passes = simulated_problem(scheme)
    gains = (passes - passes.mean()) / (np.ptp(passes) * len(passes) or 1)
    if request.training == "simulator":
        data = (with_ancillas(states, ansatz.ancillas), gains)
        problem = Problem(Advantage(ansatz.layer), data, shape, start_scale=np.pi, tolerance=1e-7)
        angles, trace = maximise(problem, request.search, request.seed, f"variational {scheme}")
    else:
        angles, trace = train_on_device(scheme, request, ansatz, shape, gains)
    basis = with_ancillas(parity.embedding(scheme, scheme.hidden).T, ansatz.ancillas)
    with float64():
        vectors = np.asarray(_evolve(ansatz.layer, angles, basis)).T
    guesses = best_guesses(scheme, abs(parity.key_states(scheme) @ vectors.T) ** 2)
    return Searched(TrainedCircuit(vectors, guesses, angles), trace)


_evolve = jax.jit(evolve, static_argnums=0)
