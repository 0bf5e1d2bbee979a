"""Sharing circuits and shots out among as few jobs as a service's limits allow."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qsig_attack.devices.service import Limits
from qsig_attack.devices.templates import Template


class Load(NamedTuple):
    """What one job carries. `owners` numbers its circuits, counting through all the templates."""

    templates: list[Template]
    shots: int
    owners: list[int]


def packed(
    templates: list[Template], wanted: np.ndarray, shots: int, limits: Limits
) -> Iterator[Load]:
    """Jobs that give at least `shots` to each circuit that is `wanted`.

    A circuit that needs more shots than the service gives at once is listed several times.
    """
    repeats = -(-shots // limits.most_shots)
    shots = max(-(-shots // repeats), limits.least_shots)
    most_circuits = max(1, min(limits.circuits, limits.total_shots // shots))
    held: list[Template] = []
    owners: list[int] = []
    gates = start = 0

    def load() -> Load:
        return Load(held, max(shots, -(-limits.least_total_shots // len(owners))), owners)

    for template in templates:
        rows = np.repeat(np.flatnonzero(wanted[start : start + template.rows]), repeats)
        size = max(1, len(template.gates))
        while len(rows):
            room = min(most_circuits - len(owners), (limits.gates - gates) // size)
            if room < 1 and owners:
                yield load()
                held, owners, gates = [], [], 0
                continue
            taken, rows = np.split(rows, [max(room, 1)])
            held.append(template.take(taken))
            owners += (start + taken).tolist()
            gates += size * len(taken)
        start += template.rows
    if owners:
        yield load()
