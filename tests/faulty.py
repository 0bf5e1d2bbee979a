"""A simulated device with a fault on each kind of gate, and the true effects of its tests."""

import numpy as np
import pennylane as qml
from scipy import linalg

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
KINDS = ("RX", "RY", "RZ", "Hadamard", "PauliX", "CNOT")


class Faulty(qml.devices.Device):
    """Density matrices in plain NumPy.

    By a gate's name: `stretch` multiplies its angle, `kick` is a unitary that follows it, and
    `noise` has the Kraus matrices that follow on each of its wires. `misread` has the
    probabilities of reading 0 as 1, and 1 as 0. With `fuses`, gates cancel across a barrier.
    """

    name = "default.faulty"  # local, so that it is taken to keep barriers

    def __init__(self, stretch=None, kick=None, noise=None, misread=(0, 0), fuses=False, seed=0):
        super().__init__()
        self.stretch, self.kick, self.noise = stretch or {}, kick or {}, noise or {}
        self.misread, self.fuses, self.rng = misread, fuses, np.random.default_rng(seed)
        self._after = {}

    def execute(self, circuits, execution_config=None):
        return tuple(map(self._counts, circuits))

    def preprocess_transforms(self, execution_config=None):
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(
            qml.devices.preprocess.validate_measurements,
            sample_measurements=lambda m: isinstance(m, qml.measurements.CountsMP),
        )
        return pipeline

    def probabilities(self, gates, wires, state=None):
        """Of each outcome, after the gates on a density matrix or on |0…0⟩."""
        state = np.diag(np.eye(2**wires)[0]) if state is None else state
        for name, on, angle in self._compiled(gates):
            if angle is None:
                matrix = getattr(qml, name).compute_matrix()
            else:
                half = angle * (1 + self.stretch.get(name, 0)) / 2
                matrix = np.cos(half) * np.eye(2) - 1j * np.sin(half) * PAULIS["XYZ".index(name[1])]
            whole = _placed(matrix, on, wires)
            state = whole @ state @ whole.conj().T
            for kraus in self._faults(name, on, wires):
                state = (kraus @ state @ kraus.conj().mT).sum(axis=0)
        up, down = self.misread
        readout = np.ones((1, 1))
        for _ in range(wires):
            readout = np.kron(readout, [[1 - up, down], [up, 1 - down]])
        return readout @ state.diagonal()

    def pass_effect(self, gates, wires, passing=(0,)):
        """The matrix P with which a state from an exact source passes, by linearity."""
        units = np.eye(4**wires).reshape(-1, 2**wires, 2**wires)
        passes = [self.probabilities(gates, wires, unit)[list(passing)].sum() for unit in units]
        return np.reshape(passes, units.shape[1:]).T

    def _compiled(self, gates):
        steps = []
        for gate in gates:
            if gate.name == "Barrier":
                continue
            step = gate.name, tuple(gate.wires), float(gate.data[0]) if gate.data else None
            undone = steps and steps[-1][:2] == step[:2]
            if self.fuses and undone and abs((steps[-1][2] or 0) + (step[2] or 0)) < 1e-9:
                steps.pop()
            else:
                steps.append(step)
        return steps

    def _faults(self, name, on, wires):
        if (name, on, wires) not in self._after:
            kicks = [[_placed(self.kick[name], on, wires)]] if name in self.kick else []
            noisy = on if name in self.noise else ()
            noises = [[_placed(k, (wire,), wires) for k in self.noise[name]] for wire in noisy]
            self._after[name, on, wires] = [np.array(kraus) for kraus in kicks + noises]
        return self._after[name, on, wires]

    def _counts(self, circuit):
        wires = len(circuit.measurements[0].wires)
        shares = self.probabilities(circuit.operations, wires).real.clip(0)
        counts = self.rng.multinomial(circuit.shots.total_shots, shares / shares.sum())
        return {f"{outcome:0{wires}b}": count for outcome, count in enumerate(counts)}


def _placed(matrix, on, wires):
    if len(on) == wires == 1:
        return matrix
    order = np.argsort([*on, *(wire for wire in range(wires) if wire not in on)])
    whole = np.kron(matrix, np.eye(2 ** (wires - len(on)))).reshape([2] * 2 * wires)
    return whole.transpose([*order, *(order + wires)]).reshape(2**wires, -1)


def random_noise(rng, size):
    """Kraus matrices for damping, and then a Pauli error, each with a probability up to `size`."""
    damping, flips = size * rng.uniform(), size * rng.dirichlet(np.ones(4))[:3]
    damped = [np.diag([1, (1 - damping) ** 0.5]), np.diag([damping**0.5], 1)]
    flipped = [(1 - flips.sum()) ** 0.5 * np.eye(2), *(flips[:, None, None] ** 0.5 * PAULIS)]
    return [flip @ damp for flip in flipped for damp in damped]


def random_device(rng, coherent, incoherent):
    """Each kind of gate gets each kind of fault, up to these sizes."""

    def kick(dim):
        generator = rng.normal(size=(dim, dim, 2)) @ [1, 1j]
        generator += generator.conj().T
        return linalg.expm(1j * coherent * rng.uniform() * generator / np.linalg.norm(generator, 2))

    return Faulty(
        stretch={name: coherent * rng.uniform(-1, 1) for name in KINDS[:3]},
        kick={name: kick(4 if name == "CNOT" else 2) for name in KINDS},
        noise={name: random_noise(rng, incoherent) for name in KINDS},
        misread=3 * incoherent * rng.uniform(size=2),
        seed=rng.integers(2**31),
    )


def true_errors(effect, inside):
    """The false reject, false accept and tilt of a pass effect, for these ideally passing rows."""
    values, vectors = np.linalg.eigh(effect)
    rank = len(inside)
    tilt = linalg.subspace_angles(vectors[:, -rank:], inside.T).max()
    return np.array([1 - values[-rank], values[-rank - 1], tilt])
