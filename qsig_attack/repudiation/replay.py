"""From a repudiation to its record of a run through circuits."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.bounds import intervals
from qsig_attack.bounds.repudiation import patterns
from qsig_attack.bounds.repudiation.same_state import log_count_repudiation
from qsig_attack.errors import NoCircuitError
from qsig_attack.model.guard import Guard
from qsig_attack.repudiation.attacks.request import Stage
from qsig_attack.repudiation.strategies import Strategy
from qsig_attack.results.records import Replay

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner
    from qsig_attack.repudiation.circuit import Part

NOISY_SIMULATOR = "default.mixed"
_MOST_LISTING_COST = 1e9  # operations


def repudiation_runs(stage: Stage, strategy: Strategy) -> list[tuple[Part, Any]]:
    """Each independent part of a repudiation with its circuit; raises where there is none."""
    if not stage.fits_circuits:
        need = "d and N of at most 256" if stage.scheme.fits_qubits else "d to be a power of two"
        raise NoCircuitError(f"a signer's circuits need {need}")
    from qsig_attack.repudiation.circuit import part_circuit, parts_of

    parts = parts_of(stage, strategy)
    return [(part, part_circuit(stage.scheme, part, stage.guard)) for part in parts]


def repudiation_circuits(stage: Stage, strategy: Strategy) -> dict[str, Any]:
    """A repudiation's circuits, named by how often each part occurs."""
    runs = enumerate(repudiation_runs(stage, strategy), 1)
    return {f"part-{place}-times-{part.repeats}": circuit for place, (part, circuit) in runs}


def replay_repudiation(
    stage: Stage, runs: list[tuple[Part, Any]], runner: Runner, seed: int, has_shots: bool = False
) -> Replay:
    """Run a repudiation as circuits: exactly where the device and the size allow, or with shots."""
    from qsig_attack.repudiation.mismatches import sampled_splits

    for _, circuit in runs:
        runner.require(circuit)
    part, _ = runs[0]
    name = runner.target.name
    # An aimed state is its own shuffle, and the outcomes of unlike devices cannot be exchanged.
    is_aimed = len(set(part.devices)) > 1
    is_shuffled = stage.guard == Guard.SHUFFLE and not is_aimed
    is_exact = runner.is_exact or (part.devices and name == NOISY_SIMULATOR and not has_shots)
    is_listable = patterns.listing_cost(stage.settings, part.verifiers) < _MOST_LISTING_COST
    if is_exact and is_listable and not is_shuffled:
        return Replay(device=name, rate=_exact_rate(stage, runs, runner))
    shuffle = np.random.default_rng([seed, 5]) if is_shuffled else None
    splits = sampled_splits(stage.scheme, stage.settings, runs, runner, shuffle)
    interval = intervals.binomial_interval(splits, runner.shots)
    return Replay.sampled(name, splits / runner.shots, runner.shots, interval, runner.shots)


def _exact_rate(stage: Stage, runs: list[tuple[Part, Any]], runner: Runner) -> float:
    """The rate from the exact outcome probabilities of each part's circuit."""
    from qsig_attack.repudiation.mismatches import joint_count_distribution

    parts = [
        (joint_count_distribution(stage.scheme, part, circuit, runner), part.repeats)
        for part, circuit in runs
    ]
    first_part, _ = runs[0]
    if first_part.verifiers > 1:
        return patterns.disagreement(parts, stage.settings)
    distribution = patterns.convolve_parts(parts)  # of each verifier's count, independently
    counts = np.arange(len(distribution))
    log_rate = log_count_repudiation(counts, distribution, stage.settings, stage.scheme.copies)
    return math.exp(log_rate)
