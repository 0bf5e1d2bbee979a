"""From checked gates to states and a pay-off. JAX can differentiate all of it."""

import warnings
from functools import reduce
from typing import Any

import pennylane as qml

from qsig_attack.circuits.physical import Doubt, Gates, is_noise
from qsig_attack.circuits.recording import used_wires
from qsig_attack.games.payoff import squared_overlaps
from qsig_attack.inputs.arrays import as_array, is_traced

_FROM_AMPLITUDES = qml.StatePrep | qml.MottonenStatePreparation


def is_noisy(circuits: list[Gates]) -> bool:
    """Whether any of the circuits can make a mixed state."""
    return any(is_noise(gate) for gates in circuits for gate in gates)


def states_of(circuits: list[Gates], wires: int, doubts: list[Doubt]) -> Any:
    """What each circuit makes of |0…0⟩: vectors, or density matrices if there is noise."""
    name = "default.mixed" if is_noisy(circuits) else "default.qubit"
    device = qml.device(name, wires=wires, seed=0)  # unseeded, it draws on NumPy's global generator
    reordered = [_state_first(gates, doubts) for gates in circuits]
    tapes = [qml.tape.QuantumScript(gates, [qml.state()]) for gates in reordered]
    with warnings.catch_warnings():  # PennyLane asks for double precision, however JAX is set
        warnings.filterwarnings("ignore", "Explicitly requested dtype")
        states = qml.execute(tapes, device, diff_method="backprop", cache=False)
        return as_array("states", list(states)) if is_traced(states) else qml.math.stack(states)


def passing_states(circuits: list[Gates], wires: int, doubts: list[Doubt]) -> Any:
    """The state that each unitary circuit takes to |0…0⟩."""
    inverses = [[_undone(gate) for gate in reversed(gates)] for gates in circuits]
    return states_of(inverses, wires, doubts)


def pass_probabilities(states: Any, verifiers: list[Gates], wires: int, doubts: list[Doubt]) -> Any:
    """Pr[all zeros], for each state and each verifier. Each is simulated once, backwards."""
    cuts = [_after_last_channel(gates) for gates in verifiers]
    ends = [gates[cut:] for gates, cut in zip(verifiers, cuts, strict=True)]
    passing = passing_states(ends, wires, doubts)
    if any(cuts):
        parts = zip(verifiers, cuts, passing, strict=True)
        passing = qml.math.stack([_pass_operator(v[:cut], end, doubts) for v, cut, end in parts])
    if states.ndim == passing.ndim == 2:
        return squared_overlaps(states, passing)
    return (_flat_operators(states) @ _flat_operators(passing).conj().T).real


def _after_last_channel(gates: Gates) -> int:
    """The place from which the circuit is unitary."""
    return max((place + 1 for place, gate in enumerate(gates) if is_noise(gate)), default=0)


def _state_first(gates: Gates, doubts: list[Doubt]) -> Gates:
    """All the states on fresh wires as one at the start, where a device takes it as it is."""
    states: Gates = []
    rest: Gates = []
    used = frozenset[int]()
    for gate in gates:
        is_fresh = isinstance(gate, _FROM_AMPLITUDES) and not used.intersection(gate.wires)
        if is_fresh:
            states.append(gate)
        else:
            rest.append(gate)
        used |= used_wires([gate])
    _doubt_angles(rest, doubts)
    if not states:
        return rest
    amplitudes = reduce(lambda a, b: (a[:, None] * b).ravel(), (gate.data[0] for gate in states))
    return [qml.StatePrep(amplitudes + 0j, [w for gate in states for w in gate.wires]), *rest]


def _doubt_angles(gates: Gates, doubts: list[Doubt]) -> None:
    """Add a doubt for each traced state that PennyLane turns into angles, which is not smooth."""
    for gate in gates:
        while hasattr(gate, "base"):  # under adjoints and controls
            gate = gate.base
        if isinstance(gate, _FROM_AMPLITUDES) and is_traced(gate.data):
            message = (
                f"the gradient may be NaN or wrong, since {gate.name} must run as rotations here; "
                "put it first on its wires and its adjoint last, or use rotation gates"
            )
            doubts.append(Doubt(True, message, is_fatal=False))


def _undone(gate: Any) -> Any:
    if isinstance(gate, qml.Barrier):
        return gate
    return gate.base if isinstance(gate, qml.ops.Adjoint) else qml.adjoint(gate)


def _pass_operator(gates: Gates, end: Any, doubts: list[Doubt]) -> Any:
    """The projector on the state `end`, carried back through the gates."""
    order = list(range(len(end).bit_length() - 1))
    operator = end[:, None] * end.conj()
    _doubt_angles(gates, doubts)
    for gate in gates[::-1]:
        if is_noise(gate):
            parts = [qml.math.expand_matrix(k, gate.wires, order) for k in gate.kraus_matrices()]
        else:
            parts = [qml.matrix(gate, wire_order=order)] if used_wires([gate]) else []
        operator = sum(part.conj().T @ operator @ part for part in parts) if parts else operator
    return operator


def _flat_operators(states: Any) -> Any:
    matrices = states[:, :, None] * states[:, None].conj() if states.ndim == 2 else states
    return matrices.reshape(len(states), -1)
