"""Running a repudiation's circuits, and reading the verifiers' tallies from them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from qsig_attack.devices.runner import Runner
from qsig_attack.errors import NoCircuitError
from qsig_attack.model.parameters import Settings
from qsig_attack.repudiation.attacks.request import Verified
from qsig_attack.repudiation.circuit import Part

MAX_READINGS = 10**8


def tally_law(scheme: Verified, part: Part, circuit: Any, runner: Runner) -> np.ndarray:
    """Pr[the tests pass, and these tallies], with an axis for each verifier of the part."""
    chances = runner.probabilities(circuit)[0]
    failed, passed = _read(scheme, part, circuit, np.arange(len(chances), dtype=np.int32))
    law = np.zeros((part.positions + 1,) * part.verifiers)
    np.add.at(law, tuple(failed.sum(axis=2).T), chances * passed)
    return law


def sampled_splits(
    scheme: Verified,
    settings: Settings,
    runs: list[tuple[Part, Any]],
    runner: Runner,
    shuffle: np.random.Generator | None,
) -> int:
    """In how many of the runner's shots every test passes and the verifiers disagree.

    The verifiers all measure alike, so shuffling their readings is shuffling their copies.
    """
    shots = runner.shots
    if shots * scheme.copies * sum(part.repeats for part, _ in runs) > MAX_READINGS:
        raise NoCircuitError(f"it would take over {MAX_READINGS:,} readings; use fewer --shots")
    total, unnoticed = np.zeros((shots, scheme.copies), dtype=np.int32), np.ones(shots, dtype=bool)
    for part, circuit, readings in _sampled(scheme, runs, runner):
        for one_repeat in readings.reshape(part.repeats, -1):
            failed, passed = _read(scheme, part, circuit, one_repeat)
            failed = failed.reshape(shots, scheme.copies, part.positions)
            total += (shuffle.permuted(failed, axis=1) if shuffle else failed).sum(axis=2)
            unnoticed &= passed.reshape(shots, -1).all(axis=1)
    split = (total.min(axis=1) <= settings.z_acc) & (total.max(axis=1) >= settings.z_rej)
    return int((split & unnoticed).sum())


def _sampled(
    scheme: Verified, runs: list[tuple[Part, Any]], runner: Runner
) -> Iterator[tuple[Part, Any, np.ndarray]]:
    """Each part with its readings. Parts that need as many shots as each other share their jobs."""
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
    scheme: Verified, part: Part, circuit: Any, readings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each verifier's failed positions in each reading, and whether every test passed in it."""
    registers = part.verifiers * part.positions
    bits = 1 if part.devices else scheme.wires
    ancillas = len(circuit.measurements[0].wires) - registers * bits
    shifts = ancillas + bits * np.arange(registers, dtype=np.int32)[::-1]
    outcomes = (readings[:, None] >> shifts) % 2**bits
    # A device's verdict is one wire, which is 1 for a failure.
    failed = outcomes > 0 if part.devices else ~scheme.verifier.example_test().passes(outcomes)
    return failed.reshape(-1, part.verifiers, part.positions), readings % 2**ancillas == 0
