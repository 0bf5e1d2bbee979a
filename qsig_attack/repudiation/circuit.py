"""Each kind of repudiation as circuits: the signer's state, any swap tests, and the verifiers."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from qsig_attack.circuits.gates import hand_over, record
from qsig_attack.circuits.signs import MAX_WIRES
from qsig_attack.circuits.swap import ancilla_count, swap_test
from qsig_attack.errors import NoCircuitError
from qsig_attack.model.device_ranges import Device
from qsig_attack.model.guard import Guard
from qsig_attack.model.parameters import Test
from qsig_attack.repudiation.attacks.request import Stage, Verified
from qsig_attack.repudiation.strategies import (
    AimedPairs,
    AimedProduct,
    CountClasses,
    DickePattern,
    FlagState,
    OrderedPattern,
    ProductStates,
    Strategy,
    WholeState,
)


class Part(NamedTuple):
    """An independent part of the signer's state, which occurs `repeats` times.

    `prepare` gets wires indexed by verifier, position and qubit. A part for one verifier is
    given to each of them alike.
    """

    prepare: Callable[[np.ndarray], object]
    positions: int
    verifiers: int = 1
    repeats: int = 1
    devices: tuple[Device, ...] = ()  # one for each verifier, whose verdict is then one wire


def parts_of(stage: Stage, strategy: Strategy) -> list[Part]:
    """The attack in parts that no swap test joins."""
    copies = stage.scheme.copies
    parts = _independent_parts(stage, strategy)
    if stage.guard.is_swap_test:
        parts = [_for_everyone(part, copies) for part in parts]
    if stage.guard == Guard.KEY_TEST:
        parts = [_joined(parts)]
    devices = _devices(stage, strategy)
    return [part._replace(devices=devices[: part.verifiers]) for part in parts]


def _independent_parts(stage: Stage, strategy: Strategy) -> list[Part]:
    """The factors of the signer's state, before any test joins them."""
    scheme = stage.scheme
    length = stage.settings.length
    match strategy:
        case AimedPairs(pairs, counts):
            return _by_kinds(scheme, _load, pairs, counts)
        case AimedProduct(aims, counts):
            return _by_kinds(scheme, _turn, aims, counts)
        case DickePattern(pattern):
            return _by_kinds(scheme, _dicke, range(len(pattern)), pattern)
        case OrderedPattern(pattern):
            return _by_kinds(scheme, _first_fail, range(len(pattern)), pattern)
        case ProductStates(states):
            return [Part(partial(_load, state), 1) for state in states]
        case WholeState(state):
            return [Part(partial(_load, state), length)]
        case FlagState(flags):
            return [Part(partial(_from_flags, scheme, partial(_load, flags)), length)]
        case CountClasses(counts, amplitudes):
            set_flags = partial(count_class_flags, counts, amplitudes)
            return [Part(partial(_from_flags, scheme, set_flags), length)]
    raise NoCircuitError("this state is known only by its rates")


def _by_kinds(
    scheme: Verified, set_flags: Callable[..., None], kinds: Any, counts: np.ndarray
) -> list[Part]:
    """A part for each kind of position that occurs. `set_flags(kind, wires)` sets its T flags."""
    parts = []
    for kind, count in zip(kinds, counts, strict=True):
        if count:
            prepare = partial(_from_flags, scheme, partial(set_flags, kind))
            parts.append(Part(prepare, positions=1, verifiers=scheme.copies, repeats=int(count)))
    return parts


def _devices(stage: Stage, strategy: Strategy) -> tuple[Device, ...]:
    """The device that each verifier has against this strategy, or none where all are ideal."""
    if isinstance(strategy, AimedPairs | AimedProduct):
        return stage.ranges.halves(stage.scheme.copies)
    if stage.ranges.cleanest.is_ideal:
        return ()
    return (stage.ranges.cleanest,) * stage.scheme.copies


def part_circuit(scheme: Verified, part: Part, guard: Guard) -> Any:
    """One part from preparation to verification. The tests' ancillas are read last."""
    held = part.verifiers * part.positions * scheme.wires
    tests = {Guard.KEY_TEST: 1, Guard.POSITION_TEST: part.positions}.get(guard, 0)
    pairs = ancilla_count(part.verifiers)
    width = held + tests * pairs
    verdicts = range(width, width + len(part.devices) * part.positions)
    total = verdicts.stop
    if total > MAX_WIRES:
        raise NoCircuitError(f"the circuit would have {total} wires, past the limit of {MAX_WIRES}")
    wires = np.arange(held).reshape(part.verifiers, part.positions, scheme.wires)
    test = scheme.verifier.example_test()

    def build() -> None:
        part.prepare(wires)
        hand_over(range(held))
        for place, ancillas in enumerate(np.arange(held, width).reshape(tests, pairs)):
            tested = wires if guard == Guard.KEY_TEST else wires[:, place]
            swap_test(tested.reshape(part.verifiers, -1).tolist(), ancillas.tolist())
        for place, register in enumerate(wires.reshape(-1, scheme.wires).tolist()):
            test.project(register)
            if part.devices:
                _write_verdict(
                    part.devices[place // part.positions], test, register, verdicts[place]
                )

    return record(build, [*(verdicts or range(held)), *range(held, width)])


def _write_verdict(device: Device, test: Test, register: list[int], verdict: int) -> None:
    """Tilt the test, and write to a fresh wire a failure that is wrong as often as the device's."""
    qml.RY(-2 * device.tilt, register[-1])
    if_failed, if_passed = 2 * np.arcsin(np.sqrt([1 - device.false_pass, device.false_fail]))
    qml.RY(if_failed, verdict)
    for outcomes in test.passing_outcomes:
        shared = len(register) - (len(outcomes) - 1).bit_length()  # the bits that they all share
        bits = [int(bit) for bit in format(outcomes.start, f"0{len(register)}b")[:shared]]
        qml.ctrl(qml.RY, register[:shared], bits)(if_passed - if_failed, verdict)


def count_class_flags(counts: np.ndarray, amplitudes: np.ndarray, flags: np.ndarray) -> None:
    """Σ_c amplitude_c·|the first count_c flags are 1⟩, with one rotation for each class."""
    wires = flags.ravel().tolist()
    for place, (start, stop) in enumerate(pairwise(counts.tolist())):
        angle = 2 * math.atan2(np.linalg.norm(amplitudes[place + 1 :]), amplitudes[place])
        if start == 0:
            qml.RY(angle, wires[0])
        else:
            qml.CRY(angle, [wires[start - 1], wires[start]])
        for wire in wires[start + 1 : stop]:
            qml.CNOT([wires[start], wire])


def _load(state: np.ndarray, wires: np.ndarray) -> None:
    qml.StatePrep(state, wires.ravel().tolist())


def _turn(aim: float, flags: np.ndarray) -> None:
    for wire in flags.ravel().tolist():
        qml.RY(2 * aim, wire)


def _dicke(failing: int, flags: np.ndarray) -> None:
    chosen = np.bitwise_count(np.arange(2**flags.size)) == failing
    _load(chosen / math.sqrt(chosen.sum()), flags)


def _first_fail(failing: int, flags: np.ndarray) -> None:
    for wire in flags.ravel()[:failing].tolist():
        qml.PauliX(wire)


def _from_flags(
    scheme: Verified, set_flags: Callable[[np.ndarray], None], wires: np.ndarray
) -> None:
    """The verifier run backwards turns |0…0⟩ into "pass", and |0…01⟩ into a sure "fail"."""
    set_flags(wires[..., -1])
    for register in wires.reshape(-1, scheme.wires).tolist():
        qml.adjoint(scheme.verifier.example_test().project, lazy=False)(register)


def _for_everyone(part: Part, copies: int) -> Part:
    """The part on all T verifiers' wires."""

    def prepare(wires: np.ndarray) -> None:
        for one_verifier in wires:
            part.prepare(one_verifier[None])

    return part if part.verifiers > 1 else part._replace(prepare=prepare, verifiers=copies)


def _joined(parts: list[Part]) -> Part:
    """All parts with their repeats as one, side by side."""

    def prepare(wires: np.ndarray) -> None:
        start = 0
        for part in (kind for kind in parts for _ in range(kind.repeats)):
            part.prepare(wires[:, start : start + part.positions])
            start += part.positions

    return Part(prepare, sum(part.positions * part.repeats for part in parts), parts[0].verifiers)
