"""Counting what a run would send, in place of sending it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Ledger:
    """Totals, and the largest circuit by each measure. None is what the device does not tell."""

    jobs: int = 0
    jobs_in_checkpoint: int = 0
    circuits: int = 0
    shots: int = 0
    wires: int = 0
    depth: int = 0
    two_qubit_gates: int = 0
    routed_depth: int | None = None
    routed_two_qubit_gates: int | None = None
    device_seconds: float | None = None
    shot_dollars: float | None = None

    def add(self, **amounts: float) -> None:
        """Add to the totals of these names."""
        for name, amount in amounts.items():
            setattr(self, name, (getattr(self, name) or 0) + amount)

    def reach(self, **sizes: int) -> None:
        """Raise the maxima of these names."""
        for name, size in sizes.items():
            setattr(self, name, max(getattr(self, name) or 0, size))


_ACTIVE: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


def active_ledger() -> Ledger | None:
    """The ledger of the dry run under way, if there is one."""
    return _ACTIVE.get()


@contextmanager
def counting() -> Iterator[Ledger]:
    """Within this block, runners count circuits and reach no device."""
    ledger = Ledger()
    token = _ACTIVE.set(ledger)
    try:
        yield ledger
    finally:
        _ACTIVE.reset(token)
