"""The states that a calibration shows to a verifier, and their run."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from scipy import linalg

from qsig_attack.calibration.estimate import Counts, coupling_error
from qsig_attack.circuits import state_keys
from qsig_attack.circuits.gates import hand_over, record
from qsig_attack.circuits.real_state import queue
from qsig_attack.circuits.verifier import pass_or_fail
from qsig_attack.devices.runner import Runner
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.randomness import Randomness
from qsig_attack.model.signature import with_block
from qsig_attack.schemes.gottesman_chuang import KeyFamily

KEYS = 8
_QUBIT_SHOTS, _WIDER_SHOTS = 100_000, 16_000
_SHOTS_A_KEY = 2000  # with fewer, the ranges are mostly the estimate's own margin
_USEFUL_ERROR = 0.1  # past this, false fail alone bounds the tilt about as well as turned states
_AXES = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / 2**0.5


class Test(NamedTuple):
    """One key's test: the state that it vouches for, and its circuit on a batch of states."""

    state: np.ndarray
    circuit: Callable[[np.ndarray], Any]


def probe(
    scheme: Scheme | KeyFamily, runner: Runner, shots: int | None, seed: int
) -> tuple[Counts, bool]:
    """The passes of each kind of state, and whether every key of the scheme was tried."""
    shots = (
        shots or runner.target.own_shots or (_QUBIT_SHOTS if scheme.wires == 1 else _WIDER_SHOTS)
    )
    count = min(runner.hardware.trials or KEYS, max(shots // _SHOTS_A_KEY, len(_AXES)))
    tests, is_complete = _tests(scheme, count, Randomness(seed + 1))
    others = scheme.dim - 1
    each = max(shots // (len(tests) * others), runner.least_shots)
    turns = coupling_error(len(tests), others, each) < _USEFUL_ERROR
    circuits = [test.circuit(part) for test in tests for part in _states(test.state, turns)]
    passes = [
        (runner.sample_each(circuits[part], each) == 0).sum(axis=1)
        for part in runner.batches(len(circuits), 2 * scheme.wires + 2, 4 * others * each)
    ]
    table = np.concatenate(passes).reshape(len(tests), -1, others)
    turned = table[:, 2:].mT.reshape(len(tests), others, 2, 2) if turns else None
    return Counts(table[:, 0].sum(axis=1), others * each, table[:, 1], turned, each), is_complete


def _states(own: np.ndarray, turns: bool) -> list[np.ndarray]:
    """Groups of d − 1 states. The real ones stand apart, since they may take fewer gates."""
    others = linalg.null_space(own[None].conj()).T
    groups = [[np.tile(own, (len(others), 1)), others]]
    if turns:
        groups[0] += [(own + sign * others) / math.sqrt(2) for sign in (1, -1)]
        groups += [[(own + sign * others) / math.sqrt(2) for sign in (1j, -1j)]]
    return list(map(np.vstack, groups))


def _tests(
    scheme: Scheme | KeyFamily, count: int, randomness: Randomness
) -> tuple[list[Test], bool]:
    if isinstance(scheme, Scheme):
        signatures = randomness.bits(count, scheme.revealed)
        symbols = [place % scheme.symbols for place in range(count)]
        return [
            _signature_test(scheme, *one) for one in zip(signatures, symbols, strict=True)
        ], False
    # The keys for one copy are only a stand-in for those of a plan, which has more.
    is_complete = scheme.copies > 1 and scheme.log2_count <= math.log2(count)
    states = scheme.states(scheme.listed()[0] if is_complete else scheme.draw(count, randomness))
    if scheme.dim == 2 and not is_complete:  # damping is worst at a pole, which draws would miss
        states = np.vstack([_AXES, states])[:count]
    verify = state_keys.verification_circuit
    return [Test(state, partial(verify, revealed=state)) for state in states], is_complete


def _signature_test(scheme: Scheme, revealed: np.ndarray, symbol: int) -> Test:
    wires = range(scheme.wires)

    def circuit(states: np.ndarray) -> Any:
        def gates() -> None:
            if np.isrealobj(states):
                qml.StatePrep(states, wires)
            else:
                queue(state_keys.preparation(states))
            hand_over(wires)
            pass_or_fail(revealed, symbol, wires)

        return record(gates, wires)

    signs = with_block(1.0 - 2.0 * revealed[None], symbol, np.zeros((1, scheme.hidden)))[0]
    return Test(signs / math.sqrt(scheme.revealed), circuit)
