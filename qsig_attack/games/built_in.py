"""The games that `solve` knows by name. Each key is a qubit, given by its two Bloch angles."""

from collections.abc import Callable
from math import pi

from qsig_attack.games.game import Game

Angles = tuple[float, float]


def _prepare(key: Angles, wires: list[int]) -> None:
    import pennylane as qml

    qml.RY(key[0], wires)
    if key[1]:
        qml.RZ(key[1], wires)


def _project(guess: Angles, wires: list[int]) -> None:
    import pennylane as qml

    qml.adjoint(_prepare, lazy=False)(guess, wires)


def _eliminate(guess: Angles, wires: list[int]) -> None:
    """Half the time the verifier has measured in the other basis, and cannot rule the guess out."""
    import pennylane as qml

    _project(guess, wires)
    qml.AmplitudeDamping(0.5, wires)


def _ring(count: int) -> list[Angles]:
    return [(2 * pi * place / count, 0.0) for place in range(count)]


BUILT_IN: dict[str, Callable[[], Game]] = {
    "bb84": lambda: Game(_ring(4), _prepare, _eliminate),
    "ring": lambda: Game(_ring(6), _prepare, _project),
    "six-state": lambda: Game([*_ring(4), (pi / 2, pi / 2), (pi / 2, -pi / 2)], _prepare, _project),
    "trine": lambda: Game.from_states(Game(_ring(3), _prepare, _project).arrays[0]),
}
