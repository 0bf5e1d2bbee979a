"""A rotation whose angle is chosen by other wires, as plain gates."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pennylane as qml
from pennylane.templates.state_preparations.mottonen import compute_theta


def multiplexed(
    rotation: Callable[..., Any], angles: Any, wires: Sequence[Any], *, closed: bool = True
) -> Iterator[Any]:
    """RY or RZ on the last wire, by `angles[..., j]` where the wires before it read j.

    Unlike `qml.SelectPauliRot` this keeps zero angles, so the gates do not depend on the values.
    Unless `closed`, the last CNOT is left out, which flips the target where the first wire is 1.
    """
    *controls, target = wires
    turns = compute_theta(angles, num_qubits=len(controls))
    count = 2 ** len(controls)
    for step in range(1, count + 1):
        yield rotation(turns[..., step - 1], target)
        if step < count:
            lowest_set_bit = (step & -step).bit_length()  # which a Gray code changes next
            yield qml.CNOT([controls[-lowest_set_bit], target])
    if closed and controls:
        yield qml.CNOT([controls[0], target])
