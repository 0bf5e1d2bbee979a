"""A device's settings in a form that is the same in every process, to name its jobs by."""

from collections.abc import Mapping
from datetime import date
from enum import Enum
from typing import Any

import numpy as np

from qsig_attack.devices.failures import SECRET_NAME


class OpaqueError(Exception):
    """A setting that cannot be read in full, so that two devices may differ in it unseen."""


def is_from(value: Any, *packages: str) -> bool:
    """Whether the value's own class is from one of these packages. A user's subclass is not."""
    return type(value).__module__.partition(".")[0] in packages


def described(setting: Any) -> Any:
    """Plain data, without credentials. For JSON's types it is as in release 0.2.0."""
    if isinstance(setting, Mapping):
        names = sorted((name for name in setting if not SECRET_NAME.search(str(name))), key=str)
        return [(name, described(setting[name])) for name in names]
    if isinstance(setting, list | tuple | range):
        return [described(inner) for inner in setting]
    if isinstance(setting, str | int | float | complex):
        return setting
    if setting is None:
        return "NoneType"
    if isinstance(setting, np.ndarray | np.generic):
        return described(setting.tolist())
    if isinstance(setting, Enum | date):
        return repr(setting)
    if isinstance(setting, set | frozenset):
        return sorted(map(described, setting), key=repr)
    return type(setting).__name__, described(_contents(setting))


def _contents(setting: Any) -> Any:
    """The libraries are optional, so their classes are known by name."""
    kinds = {kind.__name__ for kind in type(setting).__mro__}
    if is_from(setting, "braket") and "NoiseModel" in kinds:
        return setting.to_dict()
    if is_from(setting, "qiskit", "qiskit_aer", "qiskit_ibm_runtime"):
        if "NoiseModel" in kinds:
            return _qiskit_noise(setting)
        if "BackendV2" in kinds:
            return _qiskit_backend(setting, kinds)
        if "CouplingMap" in kinds:
            return sorted(setting.get_edges())
    raise OpaqueError(type(setting).__name__)


def _qiskit_noise(model: Any) -> Any:
    # Each error has a random ID, and `to_dict` leaves out the passes that model idle qubits.
    errors = {repr(described({**error, "id": None})) for error in model.to_dict()["errors"]}
    passes = model._custom_noise_passes
    if any(type(step).__name__ != "RelaxationNoisePass" for step in passes):
        raise OpaqueError("NoiseModel")
    idling = [
        (step._t1s, step._t2s, step._p1s, step._dt, {kind.__name__ for kind in step._ops})
        for step in passes
    ]
    return errors, set(model.basis_gates), idling


def _qiskit_backend(backend: Any, kinds: set[str]) -> Any:
    """A machine is known by its name. A simulator's name says nothing of its noise."""
    if "IBMBackend" in kinds:
        return backend.name, dict(backend.options), getattr(backend, "calibration_id", None)
    target = backend.target
    gates = {
        name: {on: step and (step.error, step.duration) for on, step in target[name].items()}
        for name in target
    }
    qubits = [qubit and (qubit.t1, qubit.t2) for qubit in target.qubit_properties or ()]
    # A fake backend runs a simulator of its own, whose noise comes from its stored properties.
    simulator = (backend.sim, backend.properties().to_dict()) if "FakeBackendV2" in kinds else None
    return (
        backend.name,
        dict(backend.options),
        gates,
        qubits,
        simulator,
        getattr(backend, "_noise_info", 0),
    )
