"""Mismatch counts of explicit states, in plain NumPy and without the verifier's circuit."""

import itertools
from functools import cache
from typing import Any

import numpy as np

from qsig_attack.model.device_ranges import Device
from qsig_attack.model.parameters import Settings
from qsig_attack.repudiation.attacks.request import Verified


def failure_rates(scheme: Verified, states: np.ndarray) -> np.ndarray:
    """The probability that each row of one-position states fails."""
    passing = _passing_projector(scheme)
    return (abs(states - states @ passing) ** 2).sum(axis=1).clip(0, 1)


def count_distribution(scheme: Verified, state: np.ndarray, length: int) -> np.ndarray:
    """The distribution of the mismatch count, for a joint state of all N positions."""
    passing = _passing_projector(scheme)
    parts = state.reshape(1, *[scheme.dim] * length)  # by the number of failures so far
    for axis in range(1, length + 1):
        passed = np.moveaxis(np.tensordot(parts, passing, (axis, 0)), -1, axis)
        nothing = np.zeros_like(parts[:1])
        parts = np.concatenate([passed, nothing]) + np.concatenate([nothing, parts - passed])
    return (abs(parts) ** 2).reshape(length + 1, -1).sum(axis=1)


def _passing_projector(scheme: Verified) -> np.ndarray:
    """The matrix that takes a row vector to its part in the subspace that passes."""
    basis = scheme.verifier.example_test().passing_basis()
    return basis.conj().T @ basis


def joint_effects(first: Device, second: Device) -> np.ndarray:
    """For two verifiers' results, 0 for pass and 1 for fail, the effect on their two copies."""
    firsts = np.eye(2) - first.effect(), first.effect()
    seconds = np.eye(2) - second.effect(), second.effect()
    return np.array([[np.kron(one, other) for other in seconds] for one in firsts])


@cache
def symmetriser(copies: int) -> np.ndarray:
    """The projector onto the symmetric subspace of T qubits."""
    weights = np.bitwise_count(np.arange(2**copies))
    alike = weights[:, None] == weights
    return alike / alike.sum(axis=0)


def disagreeing(settings: Settings, copies: int) -> np.ndarray:
    """Which pass/fail patterns of all verifiers, position by position, split the verdicts."""
    flags = np.array(list(itertools.product((0, 1), repeat=settings.length * copies)))
    counts = flags.reshape(-1, settings.length, copies).sum(axis=1)
    return settings.splits(counts, axis=1)


def guarded_probabilities(flags: Any, projector: Any, is_shuffled: bool) -> Any:
    """Pr[no test fails, and this pattern is seen], in the order of `disagreeing`.

    Each verifier gets the state `flags`, over a pass/fail qubit for each position. A swap test
    averages the amplitudes over the orders of a position's copies, and a shuffle the probabilities.
    NumPy and JAX arrays both serve.
    """
    length = len(flags).bit_length() - 1
    copies = len(projector).bit_length() - 1
    one = flags.real**2 + flags.imag**2 if is_shuffled else flags
    joint = one
    for _ in range(copies - 1):
        joint = (joint[:, None] * one).ravel()
    by_position = np.arange(length * copies).reshape(copies, length).T.ravel()
    joint = joint.reshape((2,) * (length * copies)).transpose(by_position.tolist())
    for _ in range(length):  # each pass averages the first position and moves it to the end
        joint = (projector @ joint.reshape(len(projector), -1)).T
    return (joint if is_shuffled else joint.real**2 + joint.imag**2).ravel()
