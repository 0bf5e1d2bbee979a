"""PennyLane's record of gates, kept apart for each thread and safe from later changes to arrays.

PennyLane has one stack of queues for the whole process. A gate that any thread makes lands in
the queue that another is recording, and `stop_recording` in one thread stops them all. No lock
of ours could cover the user's own threads, so each thread gets a stack of its own.
"""

import copy
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pennylane as qml


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.queues: list[Any] = []
        # While arrays are copied: each gate that got copies, with the parameters that it had.
        self.originals: dict[int, tuple[Any, Any]] | None = None


_state = _ThreadState()


def separate_threads() -> None:
    """Give each thread its own stack of queues, from now on."""
    manager: Any = qml.QueuingManager
    if hasattr(manager, "_of_thread"):
        return
    # Whoever records holds one of these, so with both no other thread is recording.
    locks: list[Any] = [qml.tape.QuantumTape._lock, qml.queuing.AnnotatedQueue._lock]
    is_in_a_recording = any(lock._is_owned() for lock in locks)
    with locks[0], locks[1]:
        manager.append = staticmethod(_append)
        # A recording that is paused around us will resume on the old stack, so this has to wait.
        is_paused = is_in_a_recording and not manager._active_contexts
        if is_paused or hasattr(manager, "_of_thread"):
            return
        _state.queues = list(manager._active_contexts)
        manager._of_thread = _state
        manager.add_active_queue = staticmethod(lambda queue: _state.queues.append(queue))
        manager.remove_active_queue = staticmethod(lambda: _state.queues.pop())
        manager.recording = staticmethod(lambda: bool(_state.queues))
        manager.active_context = staticmethod(_active_queue)
        # Functions that are decorated already hold the old generator, so its code is replaced.
        manager.stop_recording.__wrapped__.__code__ = _stop_recording.__code__


@contextmanager
def arrays_copied() -> Iterator[None]:
    """In this block a gate takes a copy of its arrays when it is applied.

    Afterwards it has its own again, since the user may apply it once more. `detached` keeps the
    copies.
    """
    separate_threads()
    outer = _state.originals
    originals: dict[int, tuple[Any, Any]] = {}
    _state.originals = originals
    try:
        yield
    finally:
        _state.originals = outer
        for gate, data in originals.values():
            gate.data = data


def detached(steps: list[Any]) -> list[Any]:
    """Copies of the gates, which nothing that the user holds can change."""
    with qml.QueuingManager.stop_recording():
        return [copy.deepcopy(s) if isinstance(s, qml.operation.Operator) else s for s in steps]


def _active_queue() -> Any:
    return _state.queues[-1] if _state.queues else None


def _append(obj: Any, **info: Any) -> None:
    queue = qml.QueuingManager.active_context()
    if queue is not None:
        if _state.originals is not None:
            _copy_arrays(obj, _state.originals)
        queue.append(obj, **info)


def _stop_recording(cls: Any) -> Iterator[None]:
    """This code runs among PennyLane's globals, so it may use nothing but `cls`."""
    state = cls._of_thread
    previous, state.queues = state.queues, []
    try:
        yield
    finally:
        state.queues = previous


def _copy_arrays(gate: Any, originals: dict[int, tuple[Any, Any]]) -> None:
    if not isinstance(gate, qml.operation.Operator) or id(gate) in originals:
        return
    data = vars(gate).get("data")
    if data is None:  # it is made of other gates, which hold the parameters
        parts = [gate.base] if hasattr(gate, "base") else getattr(gate, "operands", ())
        for part in parts:
            _copy_arrays(part, originals)
    elif any(isinstance(value, np.ndarray) for value in data):
        originals[id(gate)] = gate, data
        gate.data = tuple(v.copy() if isinstance(v, np.ndarray) else v for v in data)
