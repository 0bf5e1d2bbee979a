"""What is asked of anything that runs jobs. A job is circuits that all get the same shots."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.devices.doubts import DeviceDoubt
from qsig_attack.devices.dry_run_counts import Ledger
from qsig_attack.devices.templates import Template

MOST_SHOTS = 100_000


class Limits(NamedTuple):
    """The shots that one circuit may get, and what one job may hold. The defaults suit IBM."""

    least_shots: int = 1
    most_shots: int = MOST_SHOTS
    circuits: int = 10**7
    least_total_shots: int = 1
    total_shots: int = 10**7
    gates: int = 2_500_000


class Job(NamedTuple):
    """The seed is for simulators, and tells a job from its own repetition."""

    templates: list[Template]
    shots: int
    seed: int

    @property
    def circuits(self) -> int:
        """How many circuits the job holds."""
        return sum(template.rows for template in self.templates)

    @property
    def width(self) -> int:
        """The wires of its widest circuit."""
        return max(template.width for template in self.templates)


class Submitted(NamedTuple):
    """A job under way. It has a ticket if another process could find it again."""

    handle: Any
    ticket: str | None = None


class Service(ABC):
    """A device, as far as jobs go."""

    limits = Limits()
    wires: int | None = None
    machine = ""  # tells apart device objects of one name
    is_local = False  # runs in this process, and so costs nothing
    repeats_verifier = False  # compile a verifier alike in every circuit, where we compile
    doubts: frozenset[DeviceDoubt] = frozenset()
    cautions: tuple[str, ...] = ()

    @abstractmethod
    def settings(self) -> Any:
        """All that decides the outcomes of a device object. Raises `OpaqueError` if unknown."""

    def added_settings(self, job: Job) -> tuple[str, ...]:
        """What we set for this job beyond the user's options, if it changes the outcomes."""
        return ()

    @abstractmethod
    def submit(self, job: Job) -> Submitted:
        """Send a job."""

    @abstractmethod
    def collect(self, job: Job, handle: Any) -> list[np.ndarray]:
        """Wait for each circuit's outcomes, which may be of any number and in any order."""

    @abstractmethod
    def rehearse(self, job: Job, ledger: Ledger) -> None:
        """Refuse what `submit` would refuse, and enter what only this service knows of the cost."""

    def qubits(self, job: Job) -> set[int] | None:
        """The physical qubits that the job would use if sent now, or None if that is not known."""
        return None

    def place_verifier(self, template: Template) -> list[int]:
        """Settle each wire's qubit by this circuit. The list is empty if we do not compile."""
        return []

    def recover(self, ticket: str) -> Any:
        """The handle of a job that an earlier run sent, or None if it came to nothing."""
        return None


def mixed_seed(seed: int, users_seed: Any) -> int:
    """A job's seed joined with the user's, which alone would give every job the same draws."""
    entropy = [seed, abs(users_seed)] if isinstance(users_seed, int) else [seed]
    return int(np.random.default_rng(entropy).integers(1, 2**31))
