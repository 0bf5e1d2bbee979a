"""A stored field beside its fresh value."""

import math
from collections.abc import Iterator
from typing import Any

from qsig_attack.results.records import Record
from qsig_attack.results.storage import Document


def differences(saved: Document, fresh: dict[str, Any], tolerance: float) -> Iterator[str]:
    """Each field of `fresh` that was saved with another value."""
    for name, value in fresh.items():
        if isinstance(value, Record):
            yield from differences(saved[name], value.model_dump(mode="json"), tolerance)
        elif isinstance(value, float) and isinstance(saved[name], int | float):
            if not math.isclose(saved[name], value, rel_tol=1e-13, abs_tol=tolerance):
                yield f"{name} is saved as {saved[name]!r}, but evaluates to {float(value)!r}"
        elif isinstance(value, list) and len(saved[name]) == len(value):
            for stored, evaluated in zip(saved[name], value, strict=True):
                yield from differences({name: stored}, {name: evaluated}, tolerance)
        elif saved[name] != value:
            yield f"{name} is saved as {saved[name]!r}, but evaluates to {value!r}"


def overclaims(saved: Document, proved: dict[str, float | None], tolerance: float) -> Iterator[str]:
    """Each bound, as a logarithm, that was saved as lower than its proof gives.

    A higher one stands: it is still true, and an earlier release may have had a weaker proof.
    """
    for name, value in proved.items():
        if value is not None and (saved[name] is None or not saved[name] >= value - tolerance):
            yield f"{name} is saved as {saved[name]!r}, but only {value!r} is proved"
