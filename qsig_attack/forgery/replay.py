"""From a forgery to its record of a run through circuits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qsig_attack.devices.setup import measured_rate
from qsig_attack.errors import NoCircuitError
from qsig_attack.forgery.attacks import kinds
from qsig_attack.forgery.attacks.request import Ansatz
from qsig_attack.forgery.measurement import MAX_LISTED_BITS, circuit_obstacle, seed_outcomes
from qsig_attack.model.isometries import MAX_MEASURED_WIRES
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.parity import all_blocks
from qsig_attack.results.records import Replay

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner
    from qsig_attack.forgery.circuit import ForgerCircuit
    from qsig_attack.schemes.skoric import Skoric

_MAX_EXACT_WIRES_AND_BITS = 24
_LEAST_KEEP = 1e-12


def forger_of(scheme: Scheme, attack: kinds.Attack, ansatz: Ansatz | None = None) -> ForgerCircuit:
    """An attack's circuit; raises NoCircuitError where it has none."""
    match attack:
        case kinds.Vote(voters):
            return _circuits().voting_forger(scheme, int(voters))
        case kinds.TrainedCircuit(_, guesses, angles):
            from qsig_attack.forgery.attacks.variational import default_ansatz

            ansatz = ansatz or default_ansatz(scheme)
            return _circuits().trained_forger(scheme, ansatz, angles, guesses)
        case kinds.Measurement(vectors, guesses):
            _require_circuit(scheme, len(vectors))
            return _circuits().measuring_forger(scheme, vectors, guesses)
        case kinds.CovariantSeed(seed, keep):
            if keep < _LEAST_KEEP:
                raise NoCircuitError(
                    f"outcomes rarer than {_LEAST_KEEP:g} drown in a simulator's rounding"
                )
            _require_circuit(scheme, 2 ** min(scheme.hidden, 64))
            vectors = seed_outcomes(scheme, seed, keep)
            return _circuits().measuring_forger(scheme, vectors, all_blocks(scheme))
        case kinds.SteeringRule(scores, _):
            _require_steering_circuit(scheme)
            return _circuits().steering_forger(scheme, scores)
    raise NoCircuitError("we have none for her choice")


def _require_circuit(scheme: Scheme, outcomes: int) -> None:
    obstacle = circuit_obstacle(scheme, outcomes)
    if not obstacle:
        return
    if scheme.fits_qubits:
        obstacle += "; --method per-copy needs far fewer"
    raise NoCircuitError(obstacle)


def _require_steering_circuit(scheme: Scheme) -> None:
    wires = max(scheme.copies * scheme.wires, scheme.hidden) + scheme.symbols.bit_length() - 1
    if not scheme.fits_qubits:
        raise NoCircuitError(f"circuits need d to be a power of two, and d = {scheme.dim}")
    if wires > MAX_MEASURED_WIRES:
        raise NoCircuitError(
            f"she would measure {wires:,} wires jointly, past the limit of {MAX_MEASURED_WIRES}"
        )


def _circuits() -> Any:
    """Imported on demand, since an attack without a circuit must not wait for PennyLane."""
    from qsig_attack.forgery import circuit

    return circuit


def forgery_circuits(
    scheme: Skoric, attack: kinds.Attack, ansatz: Ansatz | None, seed: int
) -> dict[str, Any]:
    """A forgery's circuits by name."""
    from qsig_attack.forgery.trials import example_circuits

    return example_circuits(scheme, forger_of(scheme, attack, ansatz), seed)


def replay_forgery(
    scheme: Skoric, forger: ForgerCircuit, runner: Runner, seed: int, *, sample: bool
) -> Replay:
    """Run a forgery as circuits: exactly where the device and the size allow, or with shots."""
    from qsig_attack.forgery import trials

    for circuit in trials.example_circuits(scheme, forger, seed).values():
        runner.require(circuit)
    size = forger.wires(scheme) + scheme.hidden
    listable = scheme.hidden <= MAX_LISTED_BITS and size <= _MAX_EXACT_WIRES_AND_BITS
    if runner.is_exact and listable and trials.has_exact_replay(scheme) and not sample:
        return Replay(
            device=runner.target.name, rate=trials.exact_replay(scheme, forger, runner, seed)
        )
    return measured_rate(runner, trials.forged_trials(scheme, forger, runner, seed))
