"""The probes' own errors, measured with no verifier: docs/proofs.md, "What a calibration shows"."""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from qsig_attack.probing.product_states import prepared, random_paths, rotations

SURE = 5.0  # standard deviations, past which data are taken to contradict the model
_X, _Y, _Z = np.eye(3)


class Setting(Enum):
    """What a reference circuit measures, on every qubit at once."""

    X_IN_Z = auto()  # probes along ±x, read along z: a turn about y
    Y_IN_Z = auto()  # a turn about x
    Y_IN_X = auto()  # a turn about z
    Z_IN_Z = auto()  # the probes' noise, and the readout's contrast
    X_IN_X = auto()  # their noise on the equator
    ECHO = auto()  # gates and their inverses, which vanish if the barrier is lost
    BARE = auto()  # no gate at all


_TURNS = (Setting.X_IN_Z, Setting.Y_IN_Z, Setting.Y_IN_X)
TURN_CIRCUITS = 32
_CIRCUITS = dict.fromkeys(Setting, 8) | dict.fromkeys(_TURNS, TURN_CIRCUITS) | {Setting.Z_IN_Z: 16}
_LEAST_ECHO_NOISE = 1 / 8  # as a share of a probe's; it has as many gates, at other angles


class ProbeErrors(NamedTuple):
    """How far the mean probe lies from the state that was meant, summed over the qubits.

    turn: the angle between the two states, in radians.
    turn_variance: the sampling variance of that angle, along any one direction.
    noise: the probability that a probe's own gates flip a qubit.
    noise_deviation: the standard deviation of that estimate.
    loses_barrier: whether gates and their inverses had far less noise than as many others.
    """

    turn: float
    turn_variance: float
    noise: float
    noise_deviation: float
    loses_barrier: bool = False


@qml.QueuingManager.stop_recording()
def reference_circuits(wires: int, rng: np.random.Generator) -> list[Any]:
    """A batch of circuits for each setting, in the order of `Setting`."""
    barrier, reading = qml.Barrier(range(wires)), qml.probs(wires=range(wires))
    circuits = []
    for setting in Setting:
        gates = _gates(setting, wires, rng, barrier)
        copies = _CIRCUITS[setting] if setting is Setting.BARE else 1  # no angle, so no batch
        circuits += [qml.tape.QuantumScript(gates, [reading])] * copies
    return circuits


def _gates(setting: Setting, wires: int, rng: np.random.Generator, barrier: Any) -> list[Any]:
    count = _CIRCUITS[setting]

    def probes(axis: np.ndarray, signs: np.ndarray) -> list[Any]:
        targets = np.tile(signs[:, None, None] * axis, (1, wires, 1))
        return [*prepared(random_paths(targets, rng)), barrier]

    def read_along_x(signs: np.ndarray) -> list[Any]:
        return rotations(qml.RY, np.outer(-signs * np.pi / 2, np.ones(wires)))

    signs = np.resize([1, -1], count)
    sides = np.resize([1, 1, -1, -1], count)  # a quarter turn each way, so that its errors cancel
    match setting:
        case Setting.X_IN_Z:
            return probes(_X, signs)
        case Setting.Y_IN_Z:
            return probes(_Y, signs)
        case Setting.Z_IN_Z:
            return probes(_Z, signs)
        case Setting.Y_IN_X:
            return [*probes(_Y, signs * sides), *read_along_x(sides)]
        case Setting.X_IN_X:
            return [*probes(_X, sides), *read_along_x(sides)]
        case Setting.ECHO:
            polar, azimuth = rng.uniform(-np.pi, np.pi, (2, count, wires))
            there = [*rotations(qml.RY, polar), *rotations(qml.RZ, azimuth)]
            return [*there, barrier, *rotations(qml.RZ, -azimuth), *rotations(qml.RY, -polar)]
        case Setting.BARE:
            return [barrier]


def probe_errors(counts: np.ndarray, shots: int) -> ProbeErrors:
    """The errors, from each reference circuit's count of each outcome."""
    wires = counts.shape[1].bit_length() - 1
    bits = np.arange(2**wires)[:, None] >> np.arange(wires)[::-1] & 1
    ends = np.cumsum([_CIRCUITS[setting] for setting in Setting])[:-1]
    qubits = [
        _one_qubit(dict(zip(Setting, np.split(ones, ends), strict=True)), shots)
        for ones in (counts @ bits / shots).T
    ]
    return ProbeErrors(
        turn=sum(qubit.turn for qubit in qubits),
        turn_variance=sum(qubit.turn_variance for qubit in qubits),
        noise=sum(qubit.noise for qubit in qubits),
        noise_deviation=float(np.linalg.norm([qubit.noise_deviation for qubit in qubits])),
        loses_barrier=any(qubit.loses_barrier for qubit in qubits),
    )


def _one_qubit(ones: dict[Setting, np.ndarray], shots: int) -> ProbeErrors:
    """`ones` has, for each circuit of each setting, the share of its shots that read 1."""
    up, down = ones[Setting.Z_IN_Z][::2], ones[Setting.Z_IN_Z][1::2]
    contrast = max(down.mean() - up.mean(), 1 / shots)
    shot_variance = 1 / (4 * shots)

    # A state that is turned by a small angle reads 1 more often by that angle times the contrast.
    turns, scatters = [], []
    for setting in _TURNS:
        plus, minus = ones[setting][::2], ones[setting][1::2]
        turns.append((minus.mean() - plus.mean()) / (2 * contrast))
        scatters.append((plus.var(ddof=1) + minus.var(ddof=1)) / 2)
    scatter = max(float(np.mean(scatters)), shot_variance)
    turn = float(np.linalg.norm(turns))

    bare, echo = ones[Setting.BARE].mean(), ones[Setting.ECHO].mean()
    flips = max(up.mean(), ones[Setting.X_IN_X].mean())
    total_shots = _CIRCUITS[Setting.BARE] * shots
    deviation = float(np.sqrt((flips + bare + 1 / total_shots) / total_shots))
    # Coherent errors flip a qubit too, and an echo rightly undoes them. Their share is twice the
    # scatter beyond shot noise; it is doubled again, since few circuits show that scatter.
    coherent = 4 * (scatter - shot_variance) + 2 * turn**2
    incoherent = up.mean() - bare - coherent - SURE * deviation
    echo_noise = echo - bare + SURE * np.sqrt((echo + bare + 1 / total_shots) / total_shots)
    return ProbeErrors(
        turn=turn,
        turn_variance=scatter / (TURN_CIRCUITS * contrast**2),
        noise=max(float(flips - bare), 0.0) / contrast,
        noise_deviation=deviation / contrast,
        loses_barrier=bool(echo_noise < _LEAST_ECHO_NOISE * incoherent),
    )
