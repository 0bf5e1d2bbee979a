"""Jobs that are finished or under way, kept so that a failure does not cost them."""

import hashlib
import json
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from qsig_attack.devices.service import Job
from qsig_attack.inputs.files import PathLike, atomic_file, prepare_folder, write_text


class Checkpoint:
    """Outcomes by job. Without a folder they stay in memory until `flush` makes one."""

    def __init__(self, folder: PathLike | None) -> None:
        self.folder = None if folder is None else prepare_folder(folder)
        self._unsaved: dict[str, list[np.ndarray]] = {}
        self._unsaved_qubits: dict[str, set[int]] = {}
        self.finished = 0
        self.reused = 0

    @staticmethod
    def name(job: Job, device: tuple[Any, ...]) -> str:
        """A name that changes with the device, and with any gate, angle or measured wire."""
        digest = hashlib.sha256(repr((device, job.shots, job.seed)).encode())
        for gates, measured, angles in job.templates:
            digest.update(repr((gates, measured, angles.shape)).encode())
            # Rounded, since another machine's linear algebra may differ in the last digits.
            digest.update((angles.round(7) + 0.0).tobytes())
        return digest.hexdigest()[:32]

    @property
    def outdated(self) -> int:
        """The jobs that release 0.1.0 left in the folder, whose circuits are no longer sent."""
        return len(list(self.folder.glob(f"{'[0-9a-f]' * 32}.npy"))) if self.folder else 0

    def holds(self, name: str) -> bool:
        """Whether anything is kept of this job."""
        return self.folder is not None and any(
            (self.folder / f"{name}.{kind}").exists() for kind in ("npz", "ticket")
        )

    def load(self, name: str) -> list[np.ndarray] | None:
        """Each circuit's outcomes in a job that an earlier run finished."""
        if self.folder is None:
            return None
        try:
            with np.load(self.folder / f"{name}.npz", allow_pickle=False) as saved:
                outcomes = np.split(saved["readings"], saved["ends"][:-1])
        except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
            return None
        if not any(map(len, outcomes)):  # release 0.2.0 kept failed jobs too
            return None
        self.finished, self.reused = self.finished + 1, self.reused + 1
        return outcomes

    def save(self, name: str, outcomes: list[np.ndarray]) -> None:
        """Keep a finished job."""
        self.finished += 1
        self._unsaved[name] = outcomes
        if self.folder is not None:
            self.flush()

    def ticket(self, name: str) -> str | None:
        """The service's own name for a job that was sent."""
        if self.folder is None or not (path := self.folder / f"{name}.ticket").exists():
            return None
        return path.read_text(errors="replace").strip()

    def save_ticket(self, name: str, ticket: str) -> None:
        """Note that a job was sent. The note stays, so even lost outcomes can be fetched again."""
        write_text(self.flush() / f"{name}.ticket", ticket + "\n")

    def drop_ticket(self, name: str) -> None:
        """Forget a job that ended without an outcome, so that it is sent again."""
        if self.folder is not None:
            (self.folder / f"{name}.ticket").unlink(missing_ok=True)

    def qubits(self, name: str) -> set[int] | None:
        """The physical qubits of a job that was sent. Release 0.2.0 did not note them."""
        if self.folder is None:
            return self._unsaved_qubits.get(name)
        try:
            return set(map(int, json.loads((self.folder / f"{name}.qubits").read_text())))
        except (OSError, ValueError, TypeError):
            return None

    def save_qubits(self, name: str, qubits: set[int]) -> None:
        """Note where a job runs, since the compiler may choose otherwise on another day."""
        self._unsaved_qubits[name] = qubits
        if self.folder is not None:
            self.flush()

    def flush(self) -> Path:
        """Put every finished job on disk, and return the folder."""
        self.folder = self.folder or Path(tempfile.mkdtemp(prefix="qsig-attack-jobs-"))
        while self._unsaved_qubits:
            name, qubits = self._unsaved_qubits.popitem()
            write_text(self.folder / f"{name}.qubits", f"{sorted(qubits)}\n")
        for name, outcomes in list(self._unsaved.items()):
            with atomic_file(self.folder / f"{name}.npz") as file:
                ends = np.cumsum([len(row) for row in outcomes])
                np.savez(file, readings=np.concatenate(outcomes), ends=ends)
            del self._unsaved[name]
        return self.folder
