"""Whether an operator can happen: a unitary, a channel that keeps the trace, or a state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from qsig_attack.errors import InputError, NoCircuitError
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import as_array, is_traced, slack_for
from qsig_attack.model.isometries import isometry_defect, nearest_isometry
from qsig_attack.model.states import CUT_ADVICE, checked_factors

Gates = list[Any]

ROUGH = 1e-5  # the defect that a matrix may have where no proof rests on it
_EXACT = 1e-11  # a defect below this is left as it is
_WIDE = 6  # wires, past which a gate is checked by its decomposition
_ALWAYS_UNITARY = (
    "pennylane.ops.qubit.parametric_ops",
    "pennylane.ops.qubit.non_parametric_ops",
    "pennylane.ops.identity",
)


class Doubt(NamedTuple):
    """A fault that shows only once JAX has values. If not fatal, it spoils only the gradient."""

    is_real: Any
    message: str
    is_fatal: bool


def is_noise(gate: Any) -> bool:
    """Whether the gate can make a pure state mixed."""
    return isinstance(gate, qml.operation.Channel | qml.QubitDensityMatrix)


def is_preparation(gate: Any) -> bool:
    """Whether the gate has its meaning only on wires in |0⟩. A BasisState is X gates anywhere."""
    kinds = qml.operation.StatePrepBase | qml.QubitDensityMatrix
    return isinstance(gate, kinds) and not isinstance(gate, qml.BasisState)


def require_unitary(step: Any) -> float:
    """How far a matrix or a diagonal is from unitary, if that is mere rounding."""
    values = np.asarray(qml.math.unwrap(step.data)[0])
    is_diagonal = isinstance(step, qml.DiagonalQubitUnitary)
    defect = isometry_defect(values[..., None, None] if is_diagonal else values)
    if not defect <= ROUGH:  # also where it is NaN
        raise NoCircuitError(f"a {step.name} is not unitary, so no gates make it; mend its entries")
    return float(defect)


class Inspector(NamedTuple):
    """Checks the steps of the user's function `name`. A matrix may be off by `slack` at least."""

    name: str
    doubts: list[Doubt]
    slack: float = 0.0

    def measuring(self) -> InputError:
        """The refusal of a measurement."""
        return InputError(
            f"{self.name} measures; apply only gates, with controlled gates in place of qml.cond: "
            "every wire is read at the end, where all zeros passes a verifier"
        )

    def checked(self, step: Any) -> Gates:
        """The step as gates and channels that any device can take, with slight rounding mended."""
        self._require_gate(step)
        if isinstance(step, qml.Snapshot | qml.WireCut):
            return []
        if isinstance(step, qml.ops.Adjoint | qml.ops.Controlled | qml.ops.Pow):
            return self._modified(step)
        gate = self._on_host(step)
        if gate.batch_size:
            raise InputError(f"{self.name} gives a gate a batch of parameters; give it one key's")
        if isinstance(gate, qml.Barrier | qml.BasisState) or _is_rotation(gate):
            return [gate]
        if isinstance(gate, qml.StatePrep | qml.MottonenStatePreparation):
            return [self._state(gate)]
        if isinstance(gate, qml.QubitDensityMatrix):
            return [self._density(gate)]
        if _is_checked_by_parts(gate):
            return self._by_parts(gate)
        return [self._by_matrices(gate)]

    def _by_parts(self, gate: Any) -> Gates:
        """The gate itself if its decomposition needs no mending, and else the mended parts."""
        parts = gate.decomposition()
        gates = [checked for part in parts for checked in self.checked(part)]
        is_unchanged = list(map(id, gates)) == list(map(id, parts))
        is_unitary = not any(is_noise(part) or is_preparation(part) for part in gates)
        if is_unchanged and is_unitary and not is_traced(gate.data):
            return [gate]
        return gates

    def _require_gate(self, step: Any) -> None:
        if isinstance(step, qml.tape.QuantumScript):
            raise InputError(f"{self.name} records a tape of its own; apply the gates directly")
        measuring = qml.ops.MidMeasure | qml.ops.PauliMeasure | qml.ops.Conditional | qml.Projector
        if isinstance(step, measuring) or not isinstance(step, qml.operation.Operator):
            raise self.measuring()
        if "qutrit" in type(step).__module__ or isinstance(step, qml.operation.CV):
            raise InputError(
                f"{self.name} applies {step.name}, which is no gate on qubits; give states of any "
                "dimension to Game.from_states"
            )

    def _on_host(self, gate: Any) -> Any:
        """Fixed parameters as NumPy's, and angles in double precision, whatever held them."""
        data = [self._parameter(value) for value in gate.data]
        if all(new is old for new, old in zip(data, gate.data, strict=True)):
            return gate
        if isinstance(gate, qml.StatePrep):  # rebinding would pad or normalise it again
            return qml.StatePrep(_normalised_on_request(gate, data[0].ravel()), gate.wires)
        return qml.ops.functions.bind_new_parameters(gate, data)

    def _parameter(self, value: Any) -> Any:
        if isinstance(value, float | int) or is_traced(value):
            return value
        array = as_array(f"parameters in {self.name}", value)
        if array.dtype.kind not in "biufc":
            raise InputError(
                f"{self.name} gives a gate a {type(value).__name__} as a parameter; give numbers"
            )
        if array.ndim == 0 and array.dtype.kind == "f":
            return float(array)
        return array if array is value else array.copy()  # a tensor would share its memory

    def _modified(self, gate: Any) -> Gates:
        """An adjoint, a power or a controlled form, with its base checked."""
        base = self.checked(gate.base)
        noise = [part for part in base if is_noise(part)]
        if noise:
            raise InputError(
                f"{self.name} takes the adjoint, a power or a controlled form of "
                f"{noise[0].name}, and noise has none; write {self.name} as a "
                "function of its own, with any noise outside qml.adjoint, qml.pow and qml.ctrl"
            )
        if isinstance(gate, qml.ops.Pow) and not isinstance(gate.z, int):
            return [self._by_matrices(self._on_host(gate))]
        if len(base) == 1 and base[0] is gate.base:
            return [gate]
        if isinstance(gate, qml.ops.Adjoint):
            return [qml.adjoint(part) for part in base[::-1]]
        if isinstance(gate, qml.ops.Controlled):
            return [qml.ctrl(part, gate.control_wires, gate.control_values) for part in base]
        return [self._by_matrices(self._on_host(gate))]

    def _state(self, gate: Any) -> Any:
        """The preparation of a pure state, exactly normalised."""
        state = _normalised_on_request(gate, gate.data[0])
        norm = qml.math.linalg.norm(state)
        message = (
            f"the state in {self.name}'s {gate.name} is not normalised; divide it by "
            "numpy.linalg.norm(state), or give normalize=True to StatePrep. " + CUT_ADVICE
        )
        self._require(abs(norm - 1), slack_for(state), message)
        if not is_traced(state):
            state = state.astype(np.result_type(state, float))
            state = state / np.linalg.norm(state)
        kind = qml.StatePrep if isinstance(gate, qml.StatePrep) else type(gate)
        return kind(state, gate.wires)

    def _density(self, gate: Any) -> Any:
        """The preparation of a mixed state, if its matrix is one."""
        matrix = gate.data[0]
        dim = 2 ** len(gate.wires)
        if self.name == "verify":
            raise InputError("verify applies QubitDensityMatrix; apply only gates and channels")
        if matrix.shape != (dim, dim):
            raise InputError(
                f"{self.name}'s QubitDensityMatrix has shape {matrix.shape}; give {dim} by {dim}"
            )
        if not is_traced(matrix):
            try:
                checked_factors(matrix[None])
            except InputError as error:
                raise InputError(f"in {self.name}'s QubitDensityMatrix, {error}") from None
        return gate

    def _by_matrices(self, gate: Any) -> Any:
        """The gate or channel, if its Kraus matrices stack up to an isometry. A unitary has one."""
        dim = 2 ** len(gate.wires)
        is_channel = is_noise(gate)
        work = f"{gate.name} on {len(gate.wires)} wires in {self.name}"
        checks.require_memory(64.0 * dim**2, work, "build it from smaller gates")

        def stacked(*data: Any) -> Any:
            bound = qml.ops.functions.bind_new_parameters(gate, data) if data else gate
            return qml.math.vstack(bound.kraus_matrices()) if is_channel else qml.matrix(bound)

        stack = stacked()
        if stack.shape[1] != dim:
            raise InputError(f"the matrices of {work} do not fit; give {dim} by {dim}")
        defect = isometry_defect(stack)
        fault = "does not keep the trace" if is_channel else "is not unitary"
        remedy = "Kraus matrices with ΣK†K = 1" if is_channel else "a unitary, or else a channel,"
        slack = max(self.slack, *map(slack_for, (stack, *gate.data)))
        message = f"{gate.name} in {self.name} {fault}; give {remedy} to at least seven digits"
        self._require(defect, slack, message)
        if is_traced(stack):
            self._probe_derivative(stacked, gate)
        elif defect > _EXACT:
            stack = nearest_isometry(stack.astype(complex))
            if is_channel:
                return qml.QubitChannel(list(stack.reshape(-1, dim, dim)), gate.wires)
            return qml.QubitUnitary(stack, gate.wires)
        is_gate = isinstance(gate, qml.operation.Operation)  # devices apply no observable
        return gate if is_gate else qml.QubitUnitary(stack, gate.wires)

    def _require(self, defect: Any, slack: float, message: str) -> None:
        if is_traced(defect):
            self.doubts.append(Doubt(~(defect <= slack), message, is_fatal=True))
        elif np.isnan(defect):
            raise InputError(f"there is a NaN in a gate of {self.name}; give finite numbers")
        elif defect > slack:
            raise InputError(message)

    def _probe_derivative(self, matrix_of: Callable[..., Any], gate: Any) -> None:
        """Doubt a gate that has no derivative at its parameters.

        The NaN would arise on the way back from best_rate, where nothing of ours can see it.
        """
        import jax

        if all(qml.math.ndim(value) == 2 for value in gate.data):
            return  # the matrices are the parameters
        data = [jax.lax.stop_gradient(1.0 * jax.numpy.asarray(value)) for value in gate.data]
        _, change = jax.jvp(matrix_of, data, [jax.numpy.ones_like(value) for value in data])
        message = (
            f"the gradient may be NaN or wrong, since {gate.name} in {self.name} has no derivative "
            "at these values; move them off the edge of their range"
        )
        self.doubts.append(Doubt(~jax.numpy.isfinite(change).all(), message, is_fatal=False))


def _is_checked_by_parts(gate: Any) -> bool:
    """Whether the gate has a decomposition, and a matrix that is missing or too large to build."""
    is_given_whole = isinstance(gate, qml.QubitUnitary | qml.DiagonalQubitUnitary)
    is_wide = len(gate.wires) > _WIDE and not is_given_whole
    return gate.has_decomposition and (is_wide or not gate.has_matrix)


def _is_rotation(gate: Any) -> bool:
    is_real = all(qml.math.ndim(value) == 0 and not np.iscomplexobj(value) for value in gate.data)
    return is_real and type(gate).__module__.startswith(_ALWAYS_UNITARY)


def _normalised_on_request(gate: Any, state: Any) -> Any:
    """The state, divided by its norm if the gate asks for that.

    PennyLane skips the division where the norm is 1 already, which leaves the gradient wrong.
    """
    options = gate.hyperparameters
    is_asked = options.get("normalize") or options.get("pad_with") is not None
    return state / qml.math.linalg.norm(state) if is_asked else state
