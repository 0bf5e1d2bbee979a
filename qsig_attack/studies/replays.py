"""From an attack to its record of a run through circuits. PennyLane loads only when one runs."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.attacks.forgery.measurement import MAX_LISTED_BITS, circuit_obstacle
from qsig_attack.attacks.forgery.request import Request
from qsig_attack.attacks.forgery.seed import seed_outcomes
from qsig_attack.attacks.repudiation.request import fits_circuits
from qsig_attack.bounds import dicke, intervals
from qsig_attack.bounds.repudiation import log_tally_repudiation
from qsig_attack.circuits.options import DEFAULT_DEVICE, Hardware, checked_shots, device_name
from qsig_attack.errors import NoCircuitError
from qsig_attack.inputs import checks
from qsig_attack.scheme.parameters import Scheme, Settings
from qsig_attack.scheme.parity import all_blocks
from qsig_attack.studies.result import Replay

if TYPE_CHECKING:
    from qsig_attack.attacks.forgery.circuit import Forger
    from qsig_attack.circuits.runner import Runner

_MAX_EXACT_WIRES_AND_BITS = 24
_LEAST_KEEP = 1e-12


class Bench:
    """The device options of one study. A named device is checked at once, before any search."""

    def __init__(
        self, device: Any, shots: int | None, hardware: Hardware | None, seed: int | None
    ) -> None:
        self._device = DEFAULT_DEVICE if device is None else device
        self._shots, self._seed = checked_shots(shots), seed
        self._hardware = checks.optional("hardware", hardware, Hardware) or Hardware()
        self._runner: Runner | None = None
        if device is not None or self._hardware.noise:
            self.runner()

    def runner(self) -> Runner:
        """The one runner of this study."""
        from qsig_attack.circuits.runner import Runner

        self._runner = self._runner or Runner(self._device, self._shots, self._hardware, self._seed)
        return self._runner

    @property
    def is_simulator(self) -> bool:
        """Whether the device is one of the two exact simulators."""
        return self._runner is None or self._runner.target.is_simulator

    def inputs(self) -> dict[str, Any]:
        """What a result records: never the device's options, which may hold credentials."""
        sampling = {"trials": self._hardware.trials, "noise": self._hardware.noise}
        return {"device": device_name(self._device), "shots": self._shots, **sampling}

    def notes(self) -> list[str]:
        """What a reader should know about the run."""
        return self._runner.notes() if self._runner else []


def forger_of(request: Request, arrays: dict[str, np.ndarray]) -> Forger:
    """A forgery's circuit; raises NoCircuitError where it has none."""
    scheme = request.scheme
    if request.keep < _LEAST_KEEP:
        raise NoCircuitError(f"outcomes rarer than {_LEAST_KEEP:g} drown in a simulator's rounding")
    if "voters" not in arrays:
        outcomes = len(arrays["vectors"]) if "vectors" in arrays else 2 ** min(scheme.hidden, 64)
        if obstacle := circuit_obstacle(scheme, outcomes):
            raise NoCircuitError(
                f"{obstacle}; --method per-copy needs far fewer" if scheme.fits_qubits else obstacle
            )
    from qsig_attack.attacks.forgery import circuit

    if "voters" in arrays:
        return circuit.voting_forger(scheme, int(arrays["voters"]))
    if "angles" in arrays:
        from qsig_attack.attacks.forgery.variational import default_ansatz

        ansatz = request.ansatz or default_ansatz(scheme)
        return circuit.trained_forger(scheme, ansatz, arrays["angles"], arrays["guesses"])
    if "seed" in arrays:
        vectors = seed_outcomes(scheme, arrays["seed"], request.keep)
        return circuit.measuring_forger(scheme, vectors, all_blocks(scheme))
    return circuit.measuring_forger(scheme, arrays["vectors"], arrays["guesses"])


def forgery_circuits(request: Request, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """A forgery's circuits by name."""
    from qsig_attack.attacks.forgery.replay import example_circuits

    return example_circuits(request.scheme, forger_of(request, arrays), request.seed)


def replay_forgery(
    scheme: Scheme, forger: Forger, runner: Runner, seed: int, *, sample: bool
) -> Replay:
    """Exactly where the device allows it and every key can be listed, and else with shots."""
    from qsig_attack.attacks.forgery import replay

    for circuit in replay.example_circuits(scheme, forger, seed).values():
        runner.require(circuit)
    size = forger.wires(scheme) + scheme.hidden
    listable = scheme.hidden <= MAX_LISTED_BITS and size <= _MAX_EXACT_WIRES_AND_BITS
    if runner.is_exact and listable and not sample:
        return Replay(
            device=runner.target.name, rate=replay.exact_replay(scheme, forger, runner, seed)
        )
    return sampled_forgery(scheme, forger, runner, seed)


def sampled_forgery(scheme: Scheme, forger: Forger | None, runner: Runner, seed: int) -> Replay:
    """The pass rate over random keys; with no forger, that of honest signatures."""
    from qsig_attack.attacks.forgery.replay import sampled_replay

    passes, shots = sampled_replay(scheme, forger, runner, seed)
    interval = intervals.trial_interval(passes, shots)
    rate = passes.sum() / shots.sum()
    return Replay.sampled(runner.target.name, rate, int(shots.sum()), interval, len(shots))


def repudiation_runs(
    scheme: Scheme, settings: Settings, arrays: dict[str, np.ndarray], swap_test: str
) -> list[tuple[Any, Any]]:
    """Each independent part of a repudiation with its circuit; raises where there is none."""
    if not fits_circuits(scheme, settings):
        raise NoCircuitError(
            "repudiation circuits need d to be a power of two, and d and N at most 256"
        )
    from qsig_attack.attacks.repudiation.circuit import part_circuit, parts_of

    parts = parts_of(scheme, settings, arrays, swap_test)
    return [(part, part_circuit(scheme, part, swap_test)) for part in parts]


def repudiation_circuits(
    scheme: Scheme, settings: Settings, arrays: dict[str, np.ndarray], swap_test: str
) -> dict[str, Any]:
    """A repudiation's circuits, named by how often each part occurs."""
    runs = enumerate(repudiation_runs(scheme, settings, arrays, swap_test), 1)
    return {f"part-{place}-times-{part.repeats}": circuit for place, (part, circuit) in runs}


def replay_repudiation(
    scheme: Scheme, settings: Settings, runs: list[tuple[Any, Any]], runner: Runner
) -> Replay:
    """Exactly where the device allows it and the tallies can be listed, and else with shots."""
    from qsig_attack.attacks.repudiation import replay

    for _, circuit in runs:
        runner.require(circuit)
    verifiers, name = runs[0][0].verifiers, runner.target.name
    if runner.is_exact and dicke.table_work(settings, verifiers) < 1e9:
        laws = [(replay.tally_law(scheme, part, c, runner), part.repeats) for part, c in runs]
        if verifiers > 1:
            return Replay(device=name, rate=dicke.disagreement(laws, settings))
        law = dicke.add_tallies(laws)
        rate = log_tally_repudiation(np.arange(len(law)), law, settings, scheme.copies)
        return Replay(device=name, rate=math.exp(rate))
    splits, shots = replay.sampled_splits(scheme, settings, runs, runner), runner.shots
    return Replay.sampled(
        name, splits / shots, shots, intervals.binomial_interval(splits, shots), shots
    )
