"""The device options of one study. PennyLane loads only when a circuit runs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qsig_attack.bounds.intervals import trial_estimate
from qsig_attack.devices.hardware import DEFAULT_DEVICE, Hardware, checked_shots, device_name
from qsig_attack.inputs import checks
from qsig_attack.results.records import Replay

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner
    from qsig_attack.devices.trials import Trials


class DeviceSetup:
    """The device options of one study. A named device is checked at once, before any search.

    With `repeats_verifier`, a verifier is compiled alike whatever precedes it. A calibration needs
    that, and so does each verification that relies on one.
    """

    def __init__(
        self,
        device: Any,
        shots: int | None,
        hardware: Hardware | None,
        seed: int | None,
        repeats_verifier: bool = False,
    ) -> None:
        self._repeats_verifier = repeats_verifier
        self._device = DEFAULT_DEVICE if device is None else device
        self.is_named = device is not None
        self._shots, self._seed = checked_shots(shots), seed
        self._hardware = checks.optional("hardware", hardware, Hardware) or Hardware()
        self._runner: Runner | None = None
        if device is not None or self._hardware.noise:
            self.runner()

    def runner(self) -> Runner:
        """The one runner of this study."""
        from qsig_attack.devices.runner import Runner

        self._runner = self._runner or Runner(
            self._device, self._shots, self._hardware, self._seed, self._repeats_verifier
        )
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


def measured_rate(runner: Runner, trials: Trials) -> Replay:
    """The record of a pass rate that was sampled in trials."""
    rate, interval = trial_estimate(*trials)
    shots, count = int(trials.shots[trials.kept].sum()), int(trials.kept.sum())
    return Replay.sampled(runner.target.name, rate, shots, interval, count)
