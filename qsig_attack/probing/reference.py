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
    CNOTS = auto()  # CNOTs that leave the state as it is, but do not cancel
    CNOT_ECHO = auto()  # the same and their inverses, twice over


_TURNS = (Setting.X_IN_Z, Setting.Y_IN_Z, Setting.Y_IN_X)
TURN_CIRCUITS = 32
_WITH_CNOTS = (Setting.CNOTS, Setting.CNOT_ECHO)
_CIRCUITS = dict.fromkeys(Setting, 8) | dict.fromkeys((*_TURNS, Setting.Z_IN_Z), TURN_CIRCUITS)
_ECHO_LAYERS = 8  # each way, so that it has eight times a probe's gates, though at other angles


class ProbeErrors(NamedTuple):
    """How far the mean probe lies from the state that was meant, summed over the qubits.

    turn: the angle between the two states, in radians.
    turn_variance: the sampling variance of that angle, along any one direction.
    noise: the probability that a probe's own gates flip a qubit.
    noise_deviation: the standard deviation of that estimate.
    bare_flips: the probability that a qubit with no gate reads 1, by a bad start or readout.
    loses_barrier: whether many gates and their inverses had less noise than a few others.
    """

    turn: float
    turn_variance: float
    noise: float
    noise_deviation: float
    bare_flips: float = 0.0
    loses_barrier: bool = False


@qml.QueuingManager.stop_recording()
def reference_circuits(wires: int, rng: np.random.Generator) -> list[Any]:
    """A batch of circuits for each setting, in the order of `Setting`."""
    barrier, reading = qml.Barrier(range(wires)), qml.probs(wires=range(wires))
    fixed = _fixed_gates(wires, barrier)
    circuits = []
    for setting in _settings(wires):
        if setting in fixed:  # no angle, so no batch
            circuits += [qml.tape.QuantumScript(fixed[setting], [reading])] * _CIRCUITS[setting]
        else:
            circuits.append(qml.tape.QuantumScript(_gates(setting, wires, rng, barrier), [reading]))
    return circuits


def _settings(wires: int) -> list[Setting]:
    return [setting for setting in Setting if wires > 1 or setting not in _WITH_CNOTS]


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
        case _:  # the echo
            return _echo(rng.uniform(-np.pi, np.pi, (_ECHO_LAYERS, 2, count, wires)), barrier)


def _echo(angles: np.ndarray, barrier: Any) -> list[Any]:
    """Layers of RY and RZ, and then their inverses."""
    there: list[Any] = []
    back: list[Any] = []
    for polar, azimuth in angles:
        there += [*rotations(qml.RY, polar), *rotations(qml.RZ, azimuth), barrier]
        back = [*rotations(qml.RZ, -azimuth), *rotations(qml.RY, -polar), barrier, *back]
    return there + back


def _fixed_gates(wires: int, barrier: Any) -> dict[Setting, list[Any]]:
    """The settings that have no angle."""
    cnots = _idle_cnots(wires)
    return {
        Setting.BARE: [barrier],
        Setting.CNOTS: [*cnots, barrier],
        Setting.CNOT_ECHO: [*cnots, barrier, *cnots[::-1], barrier] * 2,
    }


def _idle_cnots(wires: int) -> list[Any]:
    """CNOTs on |0…0⟩ and then on |+…+⟩, which change neither. Each gate is its own inverse."""
    down = [qml.CNOT([wire, wire + 1]) for wire in range(wires - 1)]
    up = [qml.CNOT([wire + 1, wire]) for wire in range(wires - 1)]
    hadamards = [qml.Hadamard(wire) for wire in range(wires)]
    return [*down, *up, *hadamards, *up, *down, *hadamards]


def probe_errors(counts: np.ndarray, shots: int) -> ProbeErrors:
    """The errors, from each reference circuit's count of each outcome."""
    wires = counts.shape[1].bit_length() - 1
    bits = np.arange(2**wires)[:, None] >> np.arange(wires)[::-1] & 1
    settings = _settings(wires)
    ends = np.cumsum([_CIRCUITS[setting] for setting in settings])[:-1]

    def by_setting(shares: np.ndarray) -> dict[Setting, np.ndarray]:
        return dict(zip(settings, np.split(shares, ends), strict=True))

    qubits = [_one_qubit(by_setting(ones), shots) for ones in (counts @ bits / shots).T]
    loses_barrier = any(qubit.loses_barrier for qubit in qubits)
    if wires > 1:  # a CNOT spreads a flip, so what counts is whether any qubit has one
        flipped = by_setting(1 - counts[:, 0] / shots)
        loses_barrier |= _flips_less(flipped[Setting.CNOT_ECHO], flipped[Setting.CNOTS], shots)
    return ProbeErrors(
        turn=sum(qubit.turn for qubit in qubits),
        turn_variance=sum(qubit.turn_variance for qubit in qubits),
        noise=sum(qubit.noise for qubit in qubits),
        noise_deviation=float(np.linalg.norm([qubit.noise_deviation for qubit in qubits])),
        bare_flips=sum(qubit.bare_flips for qubit in qubits),
        loses_barrier=loses_barrier,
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

    bare = ones[Setting.BARE].mean()
    flips = max(up.mean(), ones[Setting.X_IN_X].mean())
    total_shots = _CIRCUITS[Setting.BARE] * shots
    deviation = float(np.sqrt((flips + bare + 1 / total_shots) / total_shots))
    # Coherent errors flip a qubit too, and an echo rightly undoes them. Their share is twice the
    # scatter beyond shot noise; it is doubled again, since few circuits show that scatter.
    coherent = 4 * (scatter - shot_variance) + 2 * turn**2
    return ProbeErrors(
        turn=turn,
        turn_variance=scatter / (TURN_CIRCUITS * contrast**2),
        noise=max(float(flips - bare), 0.0) / contrast,
        noise_deviation=deviation / contrast,
        bare_flips=float(bare),
        loses_barrier=_flips_less(ones[Setting.ECHO], up, shots, margin=coherent),
    )


def _flips_less(echo: np.ndarray, short: np.ndarray, shots: int, margin: float = 0.0) -> bool:
    """Whether an echo surely ends in a flip less often than a circuit with far fewer gates does."""
    variance = sum((ones.mean() + 1 / (shots * len(ones))) / len(ones) for ones in (echo, short))
    return bool(short.mean() - echo.mean() > margin + SURE * np.sqrt(variance / shots))
