"""The states that a calibration shows to a verifier, and their run."""

import math

import numpy as np
from scipy import linalg

from qsig_attack.calibration.estimate import Counts, coupling_error
from qsig_attack.devices.runner import Runner
from qsig_attack.model.randomness import Randomness
from qsig_attack.schemes.interface import SignatureScheme

KEYS = 8
_QUBIT_SHOTS, _WIDER_SHOTS = 100_000, 16_000
_SHOTS_A_KEY = 2000  # with fewer, the ranges are mostly the estimate's own margin
_USEFUL_ERROR = 0.1  # past this, false fail alone bounds the tilt about as well as turned states
_LEAST_KEYS = 6  # as many as a qubit has states on its axes


def probe(
    scheme: SignatureScheme, runner: Runner, shots: int | None, seed: int
) -> tuple[Counts | None, bool]:
    """The passes of each kind of state, and whether every key of the scheme was tried."""
    shots = (
        shots or runner.target.own_shots or (_QUBIT_SHOTS if scheme.wires == 1 else _WIDER_SHOTS)
    )
    count = min(runner.hardware.trials or KEYS, max(shots // _SHOTS_A_KEY, _LEAST_KEYS))
    tests, is_complete = scheme.calibration_tests(count, Randomness(seed + 1))
    if not tests:
        return None, False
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
