"""From a forgery to its record of a run through circuits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.devices.setup import measured_rate
from qsig_attack.errors import NoCircuitError
from qsig_attack.forgery.attacks.request import Request
from qsig_attack.forgery.covariant_measurement import seed_outcomes
from qsig_attack.forgery.measurement import MAX_LISTED_BITS, circuit_obstacle
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.parity import all_blocks
from qsig_attack.results.records import Replay

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner
    from qsig_attack.forgery.circuit import Forger

_MAX_EXACT_WIRES_AND_BITS = 24
_LEAST_KEEP = 1e-12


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
    from qsig_attack.forgery import circuit

    if "voters" in arrays:
        return circuit.voting_forger(scheme, int(arrays["voters"]))
    if "angles" in arrays:
        from qsig_attack.forgery.attacks.variational import default_ansatz

        ansatz = request.ansatz or default_ansatz(scheme)
        return circuit.trained_forger(scheme, ansatz, arrays["angles"], arrays["guesses"])
    if "seed" in arrays:
        vectors = seed_outcomes(scheme, arrays["seed"], request.keep)
        return circuit.measuring_forger(scheme, vectors, all_blocks(scheme))
    return circuit.measuring_forger(scheme, arrays["vectors"], arrays["guesses"])


def forgery_circuits(request: Request, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """A forgery's circuits by name."""
    from qsig_attack.forgery.trials import example_circuits

    return example_circuits(request.scheme, forger_of(request, arrays), request.seed)


def replay_forgery(
    scheme: Scheme, forger: Forger, runner: Runner, seed: int, *, sample: bool
) -> Replay:
    """Exactly where the device allows it and every key can be listed, and else with shots."""
    from qsig_attack.forgery import trials

    for circuit in trials.example_circuits(scheme, forger, seed).values():
        runner.require(circuit)
    size = forger.wires(scheme) + scheme.hidden
    listable = scheme.hidden <= MAX_LISTED_BITS and size <= _MAX_EXACT_WIRES_AND_BITS
    if runner.is_exact and listable and not sample:
        return Replay(
            device=runner.target.name, rate=trials.exact_replay(scheme, forger, runner, seed)
        )
    return measured_rate(runner, trials.forged_trials(scheme, forger, runner, seed))
