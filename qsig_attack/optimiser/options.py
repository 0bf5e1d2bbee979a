"""What a user can set about a search, and what a search says of itself. No JAX is loaded here."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks

FIXED_POINT = "fixed-point"  # the engine for games, which knows when it is done
OPTIMISERS = ("lbfgs", "adam", FIXED_POINT)
ACCELERATORS = ("auto", "cpu", "gpu")


@dataclass(frozen=True)
class Search:
    """Options for the optimiser. Each attack has its own default for those left as None.

    Args:
        optimiser: In place of the attack's choice: "lbfgs", "adam", or for a game "fixed-point".
        steps: The most steps of the optimiser.
        restarts: The number of random starts.
        accelerator: Where the search runs: "auto", "cpu" or "gpu".
        progress: Show a progress bar.
    """

    optimiser: str | None = None
    steps: int | None = None
    restarts: int | None = None
    accelerator: str = "auto"
    progress: bool = False

    def __post_init__(self) -> None:
        checked: dict[str, str | int] = {}
        checked["accelerator"] = checks.choice("accelerator", self.accelerator, ACCELERATORS)
        if self.optimiser is not None:
            checked["optimiser"] = checks.choice("optimiser", self.optimiser, OPTIMISERS)
        if self.steps is not None:
            checked["steps"] = checks.whole("steps", self.steps, 1, 10**6)
        if self.restarts is not None:
            checked["restarts"] = checks.whole("restarts", self.restarts, 1, 10**4)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def inputs(self) -> dict[str, str | int | None]:
        """The options that can change a result."""
        return {"optimiser": self.optimiser, "steps": self.steps, "restarts": self.restarts}

    def require_accelerator(self) -> None:
        """Refuse a missing GPU at once, also where the attack turns out to need no search."""
        if self.accelerator == "gpu":
            from qsig_attack.optimiser.accelerator import find_devices

            find_devices(self.accelerator)

    def with_defaults(self, optimiser: str, steps: int, restarts: int) -> "Search":
        """These options, with an attack's defaults in the gaps."""
        if self.optimiser == FIXED_POINT and optimiser != FIXED_POINT:
            raise InputError(
                f"{FIXED_POINT} searches only for solve and forge --method povm; use lbfgs or adam"
            )
        return replace(
            self,
            optimiser=self.optimiser or optimiser,
            steps=self.steps or steps,
            restarts=self.restarts or restarts,
        )


def asks_for_optax(search: Search) -> bool:
    """Whether the user chose a gradient method, which does not aim at a game's proof."""
    return search.optimiser not in (None, FIXED_POINT)


class Trace(NamedTuple):
    """How a search went. `history` is the best objective so far, after each step."""

    optimiser: str
    steps: int
    restarts: int
    converged: bool
    accelerator: str
    history: np.ndarray


class Found(NamedTuple):
    """A game's measurement, as the arrays that define it, and how the search for it went."""

    arrays: dict[str, np.ndarray]
    trace: Trace | None = None
