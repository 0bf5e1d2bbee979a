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

NOISY_SIMULATOR = "default.mixed"


def repudiation_runs(stage: Stage, strategy: Strategy) -> list[tuple[Any, Any]]:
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
    stage: Stage, runs: list[tuple[Any, Any]], runner: Runner, seed: int, has_shots: bool = False
) -> Replay:
    """Exactly where nothing is shuffled and the device and the size allow it, or with shots."""
    from qsig_attack.repudiation import tallies

    scheme, settings, guard = stage.scheme, stage.settings, stage.guard
    for _, circuit in runs:
        runner.require(circuit)
    verifiers, name = runs[0][0].verifiers, runner.target.name
    # An aimed state is its own shuffle, and the readings of unlike devices cannot be exchanged.
    is_aimed = len(set(runs[0][0].devices)) > 1
    shuffle = np.random.default_rng([seed, 5]) if guard == Guard.SHUFFLE and not is_aimed else None
    is_exact = runner.is_exact or (runs[0][0].devices and name == NOISY_SIMULATOR and not has_shots)
    if is_exact and not shuffle and patterns.listing_cost(settings, verifiers) < 1e9:
        laws = [(tallies.tally_law(scheme, part, c, runner), part.repeats) for part, c in runs]
        if verifiers > 1:
            return Replay(device=name, rate=patterns.disagreement(laws, settings))
        law = patterns.convolve_parts(laws)
        rate = log_count_repudiation(np.arange(len(law)), law, settings, scheme.copies)
        return Replay(device=name, rate=math.exp(rate))
    splits, shots = tallies.sampled_splits(scheme, settings, runs, runner, shuffle), runner.shots
    return Replay.sampled(
        name, splits / shots, shots, intervals.binomial_interval(splits, shots), shots
    )
