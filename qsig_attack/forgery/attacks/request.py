"""What a forgery method is asked for, and the list of methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.optimiser.options import Search

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner

METHODS = ("povm", "moment", "covariant", "variational", "per-copy")
# What a forger may leave open until she has measured.
CHOICES = {"symbol": "which symbol is signed", "position": "which of two positions to forge"}
TRAININGS = ("simulator", "parameter-shift", "spsa")


@dataclass(frozen=True)
class Ansatz:
    """A trainable circuit: `layer(angles, wires)`, repeated `depth` times.

    Each copy of the key is first opened onto 1 + log₂m wires: a flag that is 1 on the hidden
    block, and the index within a block. All of those and the ancillas are measured at the end.

    Args:
        layer: Applies one layer's gates. It gets a vector of angles, and the opened wires, copy by
            copy, followed by the ancillas.
        depth: The number of layers. Each has its own angles.
        angles_per_wire: How many angles a layer gets for each wire.
        ancillas: Further wires, which start in |0⟩.
    """

    layer: Callable[[Any, list[int]], object]
    depth: int
    angles_per_wire: int = 1
    ancillas: int = 0

    def __post_init__(self) -> None:
        if not callable(self.layer):
            raise InputError("the ansatz's layer cannot be called; give a function (angles, wires)")
        limits = {"depth": (1, 10**4), "angles_per_wire": (1, 100), "ancillas": (0, 10)}
        for name, (least, most) in limits.items():
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), least, most))


@dataclass(frozen=True)
class ForgeryRequest:
    """The options of one forgery, as `forge` has them. `runner` is for training on a device."""

    seed: int
    search: Search
    keep: float = 1.0
    ansatz: Ansatz | None = None
    training: str = "simulator"
    runner: Runner | None = None
    copy_noise: float = 0.0
    choose: str | None = None

    def inputs(self) -> dict[str, Any]:
        """What a result records of the options that only `forge` takes."""
        options = {"train": self.training, "copy_noise": self.copy_noise, "choose": self.choose}
        return options | self.search.inputs()

    @property
    def trains(self) -> bool:
        """Whether it asks for a circuit to be trained."""
        return bool(self.ansatz) or self.training != "simulator"
