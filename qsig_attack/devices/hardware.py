"""How circuits are sent to a device. Importing this loads no PennyLane."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike

DEFAULT_DEVICE = "default.qubit"
SIMULATORS = (DEFAULT_DEVICE, "lightning.qubit")
MAX_SHOTS = 10**7
IBM_PLUGIN = "qiskit.remote"
QISKIT_SIMULATORS = ("qiskit.aer", "qiskit.basicsim")
CIRQ_SIMULATORS = ("cirq.simulator", "cirq.mixedsimulator")
_LOCAL = ("default.", "lightning.", "braket.local.", *QISKIT_SIMULATORS, *CIRQ_SIMULATORS)


@dataclass(frozen=True)
class Hardware:
    """Options for sampled runs.

    Args:
        trials: The number of random keys among which the shots are shared.
        noise: The probability of a depolarising error on each wire of each gate, on default.mixed.
        batch_size: The most circuits in one job; by default the service's limit, or 64 if unknown.
        checkpoint: A folder that keeps the jobs, so that a second run does not pay for them again.
        device_options: Keywords for `qml.device`. They may hold credentials, and are never
            recorded.
    """

    trials: int | None = None
    noise: float = 0.0
    batch_size: int | None = None
    checkpoint: PathLike | None = None
    device_options: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.trials is not None:
            object.__setattr__(self, "trials", checks.whole("trials", self.trials, 2, 10**6))
        if self.batch_size is not None:
            object.__setattr__(self, "batch_size", checks.whole("batch-size", self.batch_size, 1))
        object.__setattr__(self, "noise", checks.probability("noise", self.noise, zero=True))


def checked_shots(shots: int | None) -> int | None:
    """Shots within the limit, or None for exact probabilities."""
    return None if shots is None else checks.whole("shots", shots, 1, MAX_SHOTS)


def device_name(device: Any) -> str:
    """A device's name, and nothing else of it."""
    return device.strip() if isinstance(device, str) else str(getattr(device, "name", "device"))


def is_simulated(name: str) -> bool:
    """Whether the device of this name runs in the process that asks, and so costs nothing."""
    return name.startswith((*_LOCAL, "Fake", f"{IBM_PLUGIN}:Fake"))
