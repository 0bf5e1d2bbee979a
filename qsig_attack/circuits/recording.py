"""The gates that a user's function applies, each of them shown to be a gate or a channel."""

import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.physical import ROUGH, Gates, Inspector, is_noise, is_preparation
from qsig_attack.circuits.queues import arrays_copied, detached
from qsig_attack.errors import InputError
from qsig_attack.inputs.snapshots import Kept


def unitary_gates(function: Callable[..., object], *values: Any, wires: int) -> Gates:
    """What a forger's `function(*values, wires)` applies, if it is all unitary."""
    inspector = Inspector("the circuit", [], ROUGH)
    gates = gates_for(inspector, function, *values, wires=wires, option="ancillas")
    if not gates:
        raise InputError("the circuit applies no gate; give a plain function of gates")
    if any(is_noise(gate) or isinstance(gate, qml.operation.StatePrepBase) for gate in gates):
        raise InputError(
            "not a measurement of ours: the circuit resets or adds noise; apply only unitary gates"
        )
    return gates


def gates_for(
    inspector: Inspector,
    function: Callable[..., object],
    *values: Any,
    wires: int,
    used: frozenset[int] = frozenset(),
    option: str = "wires",
) -> Gates:
    """What `function(*values, wires)` applies, on wires of which the `used` have left |0⟩.

    `option` is the one by which the user gets more wires.
    """
    name = inspector.name
    with arrays_copied():
        queued = detached(_recorded(name, function, values, wires))
    with pennylane_explained(f"the gates of {name}"), qml.QueuingManager.stop_recording():
        checked_steps = [inspector.checked(step) for step in queued]
    gates = [gate for step_gates in checked_steps for gate in step_gates]
    strays = [wire for gate in gates for wire in gate.wires if wire not in range(wires)]
    if strays:
        raise InputError(
            f"{name} uses wire {strays[0]!r}; use the wires it is given, or raise {option}"
        )
    for step, step_gates in zip(queued, checked_steps, strict=True):
        # A template may use StatePrep as the unitary that it decomposes to, and means just that.
        resets = any(isinstance(gate, qml.QubitDensityMatrix) for gate in step_gates)
        if (resets or is_preparation(step)) and used.intersection(step.wires):
            raise InputError(
                f"{name} applies {step.name} to a wire that is in use, where it would not prepare "
                "that state; put it first on its wires, or undo a state with qml.adjoint"
            )
        used |= used_wires(step_gates)
    return gates


def used_wires(gates: Gates) -> frozenset[int]:
    """The wires that the gates may take out of |0⟩."""
    idle = (qml.Barrier, qml.Identity, qml.GlobalPhase)
    return frozenset(wire for gate in gates if not isinstance(gate, idle) for wire in gate.wires)


@contextmanager
def pennylane_explained(what: str) -> Iterator[None]:
    """An error from inside PennyLane becomes one line of ours. The user's own errors pass."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        frames = traceback.walk_tb(error.__traceback__)
        if not any(_is_pennylane(frame.f_globals) for frame, _ in frames):
            raise
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(
            f"PennyLane cannot run {what} ({type(error).__name__}: {cause}); "
            "apply gates and channels on qubits, with numbers as their parameters"
        ) from error


def _is_pennylane(namespace: Mapping[str, Any]) -> bool:
    return str(namespace.get("__name__")).partition(".")[0] == "pennylane"


def _recorded(name: str, function: Any, values: tuple[Any, ...], wires: int) -> list[Any]:
    """The steps that the user's function queues; raises if it measures, or returns any others."""
    if isinstance(function, qml.QNode | qml.operation.Operator) or not callable(function):
        raise InputError(
            f"{name} is a {type(function).__name__}; give a plain function of gates, not a QNode"
        )
    # qml.adjoint, qml.ctrl and transforms ignore what the function inside them returns.
    is_wrapper = _is_pennylane(getattr(function, "__globals__", {}))
    inner = getattr(function, "__wrapped__", None) if is_wrapper else None
    if inner is not None and not isinstance(inner, type):
        kept = [Kept(value) for value in values]
        _recorded(name, inner, values, wires)
        values = tuple(value.restored() for value in kept)
    with pennylane_explained(name), qml.queuing.AnnotatedQueue() as queue:
        try:
            returned = function(*values, list(range(wires)))
        except Exception as error:
            given = "".join(f", and the value {value!r}" for value in values)
            error.add_note(f"{name} was given wires={list(range(wires))}{given}")
            raise
    if any(isinstance(step, qml.measurements.MeasurementProcess) for step in queue.queue):
        raise Inspector(name, []).measuring()
    if inner is None:
        _require_applied(name, returned, queue.queue)
    return queue.queue


def _require_applied(name: str, returned: Any, steps: list[Any]) -> None:
    """Refuse whatever a function returns, unless it is gates that it has applied in that order.

    Running a returned gate would not be enough: a caller, such as qml.adjoint, drops it.
    """
    later_steps = iter(steps)
    for part in _parts(returned):
        if not any(part is step for step in later_steps):
            raise _unapplied(name, part)


def _parts(returned: Any) -> Iterator[Any]:
    if isinstance(returned, list | tuple):
        for entry in returned:
            yield from _parts(entry)
    elif returned is not None:
        yield returned


def _unapplied(name: str, part: Any) -> InputError:
    """The refusal of something that a function returned in place of applying gates."""
    if isinstance(part, qml.measurements.MeasurementProcess | qml.ops.MeasurementValue):
        return Inspector(name, []).measuring()
    if isinstance(part, qml.operation.Operator):
        what = f"a {part.name} that it has not applied at that point"
        remedy = "apply each gate in turn with qml.apply(gate)"
    elif isinstance(part, qml.tape.QuantumScript):
        what = "a tape"
        remedy = "apply each of its operations with qml.apply(gate)"
    elif isinstance(part, Iterator):
        what = "a generator, whose gates are never made"
        remedy = "apply them in a plain loop"
    elif callable(part):
        what = f"a {type(part).__name__} that it has not called"
        remedy = "apply its gates"
    else:
        is_array = isinstance(part, np.ndarray) or hasattr(part, "shape")
        what = "an array" if is_array else f"a {type(part).__name__}"
        remedy = "apply gates and return nothing, or give states and pay-off to Game.from_states"
    return InputError(f"{name} returns {what}; {remedy}")
