"""Running a repudiation's circuits, and reading the verifiers' mismatch counts from them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from qsig_attack.devices.runner import Runner
from qsig_attack.errors import NoCircuitError
from qsig_attack.model.parameters import Settings
from qsig_attack.repudiation.attacks.request import Verified
from qsig_attack.repudiation.circuit import Part

MAX_OUTCOMES = 10**8


def joint_count_distribution(
    scheme: Verified, part: Part, circuit: Any, runner: Runner
) -> np.ndarray:
    """Pr[the tests pass, and these mismatch counts], with an axis for each verifier."""
    probabilities = runner.probabilities(circuit)[0]
    failed, passed = _read(scheme, part, circuit, np.arange(len(probabilities), dtype=np.int32))
    distribution = np.zeros((part.positions + 1,) * part.verifiers)
    np.add.at(distribution, tuple(failed.sum(axis=2).T), probabilities * passed)
    return distribution


def sampled_splits(
    scheme: Verified,
    settings: Settings,
    runs: list[tuple[Part, Any]],
    runner: Runner,
    shuffle: np.random.Generator | None,
) -> int:
    """In how many of the runner's shots every test passes and the verifiers disagree.

    The verifiers all measure alike, so shuffling their outcomes is shuffling their copies.
    """
    shots = runner.shots
    if shots * scheme.copies * sum(part.repeats for part, _ in runs) > MAX_OUTCOMES:
        raise NoCircuitError(f"it would take over {MAX_OUTCOMES:,} outcomes; use fewer --shots")
    total = np.zeros((shots, scheme.copies), dtype=np.int32)
    unnoticed = np.ones(shots, dtype=bool)
    for part, circuit, outcomes in _sampled(scheme, runs, runner):
        for one_repeat in outcomes.reshape(part.repeats, -1):
            failed, passed = _read(scheme, part, circuit, one_repeat)
            failed = failed.reshape(shots, scheme.copies, part.positions)
            if shuffle:
                failed = shuffle.permuted(failed, axis=1)
            total += failed.sum(axis=2)
            unnoticed &= passed.reshape(shots, -1).all(axis=1)
    return int((settings.splits(total, axis=1) & unnoticed).sum())


def _sampled(
    scheme: Verified, runs: list[tuple[Part, Any]], runner: Runner
) -> Iterator[tuple[Part, Any, np.ndarray]]:
    """Each part with its outcomes. Parts that need as many shots as each other share their jobs."""
    by_shots = defaultdict(list)
    for part, circuit in runs:
        shots = part.repeats * runner.shots * scheme.copies // part.verifiers
        by_shots[shots].append((part, circuit))
    for shots, alike in by_shots.items():
        wires = max(len(circuit.wires) for _, circuit in alike)
        for batch in runner.batches(len(alike), wires, shots):
            parts, circuits = zip(*alike[batch], strict=True)
            yield from zip(parts, circuits, runner.sample_each(list(circuits), shots), strict=True)


def _read(
    scheme: Verified, part: Part, circuit: Any, outcomes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each verifier's failed positions in each outcome, and whether every test passed in it."""
    registers = part.verifiers * part.positions
    bits = 1 if part.devices else scheme.wires
    ancillas = len(circuit.measurements[0].wires) - registers * bits
    shifts = ancillas + bits * np.arange(registers, dtype=np.int32)[::-1]
    by_register = (outcomes[:, None] >> shifts) % 2**bits
    if part.devices:  # a verdict is one wire, which is 1 for a failure
        failed = by_register > 0
    else:
        failed = ~scheme.verifier.example_test().passes(by_register)
    return failed.reshape(-1, part.verifiers, part.positions), outcomes % 2**ancillas == 0
