"""Finding a device by name, and the service that runs its jobs."""

from functools import cached_property
from importlib import metadata
from typing import Any

import pennylane as qml

from qsig_attack.devices.failures import Failures
from qsig_attack.devices.hardware import IBM_PLUGIN, SIMULATORS, Hardware, device_name
from qsig_attack.devices.identity import OpaqueError, described, is_from
from qsig_attack.devices.plugin import PluginService, unwrapped
from qsig_attack.devices.service import Service
from qsig_attack.errors import InputError, NoCircuitError
from qsig_attack.inputs import checks

_EXTRAS = ("qiskit", "braket", "ionq")
_KNOWN_PACKAGES = ("pennylane", "pennylane_qiskit", "pennylane_ionq", "braket")
_BRAKET_PLUGINS = ("braket.aws.qubit", "braket.local.qubit")


class Target:
    """A device given as an object, as a name, or as `qiskit.remote:BACKEND`."""

    def __init__(self, device: Any, hardware: Hardware) -> None:
        self.name = device_name(device)
        self._hardware = hardware
        self._given = None if isinstance(device, str) else device
        if self._given is None:
            self.plugin, backend = _split(self.name)
        elif isinstance(device, qml.devices.Device | qml.devices.LegacyDevice):
            self.plugin, backend = getattr(device, "short_name", None) or self.name, ""
            if not isinstance(device, qml.devices.Device):
                self._given = qml.devices.LegacyDeviceFacade(device)
            if hardware.device_options:
                raise InputError(
                    "a device object takes no device_options; give them to qml.device instead"
                )
        else:
            raise InputError(
                f"device is a {type(device).__name__}; give a name or a PennyLane device"
            )
        if hardware.noise and self.plugin != "default.mixed":
            raise InputError(f"{self.name} takes no noise setting; use --device default.mixed")
        ours = self._given is None or type(device).__module__.startswith("pennylane")
        self.is_simulator = ours and self.plugin in SIMULATORS
        options = hardware.device_options if self._given is None else None
        self.failures = Failures(self.name, options)
        with self.failures.of_device(lambda: "nothing was sent, so check the account and device"):
            self.service = self._open(backend)

    @cached_property
    def identity(self) -> tuple[Any, ...] | None:
        """What tells this device's outcomes from another's, or None if nothing does for certain.

        A new token changes nothing.
        """
        try:
            return (
                self.name,
                self.service.machine,
                self._hardware.noise,
                described(self._settings()),
            )
        except OpaqueError:
            return None

    @property
    def former_identity(self) -> tuple[Any, ...] | None:
        """Release 0.2.0 named an object's jobs without its settings."""
        bare: tuple[Any, ...] = self.name, self.service.machine, self._hardware.noise, []
        return self.identity if self._given is None else bare

    @property
    def own_shots(self) -> int | None:
        """The shots that a device object was made with."""
        shots = getattr(self._given, "shots", None)
        return getattr(shots, "total_shots", shots)

    def require_wires(self, count: int) -> None:
        """Refuse a circuit that is too wide, before any job is sent."""
        if self.service.wires is not None and count > self.service.wires:
            raise NoCircuitError(
                f"the circuit needs {count} wires, and {self.name} has {self.service.wires}; "
                "use a smaller size, or a larger device"
            )

    def _settings(self) -> Any:
        if self._given is None:
            return _configured(self.plugin) | dict(self._hardware.device_options)
        device = unwrapped(self._given)
        label = getattr(device, "checkpoint_label", None)
        try:
            if is_from(device, *_KNOWN_PACKAGES):
                return label, described(self.service.settings())
        except OpaqueError:
            pass
        if label is None:
            raise OpaqueError(type(device).__name__)
        return [label]

    def _open(self, backend: str) -> Service:
        arguments = self._given, self._hardware, self.failures
        if self.plugin == IBM_PLUGIN:
            from qsig_attack.devices.ibm import IbmService

            return IbmService(backend, *arguments)
        if self.plugin in _BRAKET_PLUGINS:
            from qsig_attack.devices.amazon import BraketService

            return BraketService(self.plugin, *arguments)
        is_stock = self._given is None or is_from(unwrapped(self._given), "pennylane_ionq")
        if self.plugin.partition(".")[0] == "ionq" and is_stock:
            from qsig_attack.devices.ionq import IonqService

            return IonqService(self.plugin, *arguments)
        return PluginService(self.plugin, *arguments)


def _configured(plugin: str) -> dict[str, Any]:
    """The options that `qml.device` takes from PennyLane's own config.toml."""
    sections = ("main", f"{plugin.partition('.')[0]}.global", plugin)
    return {name: value for part in sections for name, value in qml.default_config[part].items()}


def _split(name: str) -> tuple[str, str]:
    """The plugin's name and the backend's. A fake IBM backend may be named on its own."""
    plugin, _, backend = name.partition(":")
    if name.startswith("Fake"):
        plugin, backend = IBM_PLUGIN, name
    installed = {entry.name for entry in metadata.entry_points(group="pennylane.plugins")}
    if plugin not in installed:
        remedy = f"did you mean {checks.nearest(plugin, installed)}? Else install its plugin"
        family = plugin.partition(".")[0]
        if family in _EXTRAS and not any(known.startswith(family) for known in installed):
            remedy = f"install qsig-attack's {family} extra"
        raise InputError(f"unknown device {name[:60]!r}; {remedy}")
    if (plugin == IBM_PLUGIN) != bool(backend):
        raise InputError(
            f"only {IBM_PLUGIN} takes a backend, and it needs one; "
            f"write {IBM_PLUGIN}:FakeManilaV2, or a device's name alone"
        )
    return plugin, backend
