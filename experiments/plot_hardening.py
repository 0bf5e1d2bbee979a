"""Harden six random qubit keys against their best forger, who holds one copy, and draw them.

Her rate falls to 2/3: she then does no better than against a qubit that may be in any state.
"""

from functools import partial

import jax
import numpy as np
import optax
import pennylane as qml
from manual_figure import save
from matplotlib.figure import Figure

import qsig_attack as qs

KEYS, STEPS = 6, 100


def prepare(key: jax.Array, wires: list[int]) -> None:
    qml.RY(key[0], wires)
    qml.RZ(key[1], wires)


def game(keys: jax.Array) -> qs.Game:
    return qs.Game(keys, prepare, qml.adjoint(prepare))


def harden(seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The keys' angles and the best forger's rate, at each step."""
    keys = np.random.default_rng(seed).uniform(0, [np.pi, 2 * np.pi], (KEYS, 2))
    rate_and_gradient = jax.jit(jax.value_and_grad(lambda keys: qs.best_rate(game(keys))))
    optimiser = optax.adam(optax.cosine_decay_schedule(0.05, STEPS))
    state, path, rates = optimiser.init(keys), [], []
    for _ in range(STEPS):
        rate, gradient = rate_and_gradient(keys)
        path.append(keys)
        rates.append(rate)
        change, state = optimiser.update(gradient, state)
        keys = optax.apply_updates(keys, change)
    return np.array(path), np.array(rates)


def draw(path: np.ndarray, rates: np.ndarray, figure: Figure) -> None:
    sphere, curve = figure.add_subplot(121, projection="3d"), figure.add_subplot(122)

    def bloch(polar: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
        radius = np.sin(polar)
        return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), np.cos(polar)])

    grid = bloch(*np.meshgrid(np.linspace(0, np.pi, 37), np.linspace(0, 2 * np.pi, 73)))
    sphere.plot_wireframe(*grid, rstride=6, cstride=6, color="0.85", linewidth=0.5)
    points = bloch(*path.T)
    for trail in points.swapaxes(0, 1):
        sphere.plot(*trail, ":", color="C6")
        sphere.plot(*np.outer(trail[:, -1], [0, 1]), color="C0")
    sphere.plot(*points[..., 0], "x", color="C1", label="random keys")
    sphere.plot(*points[..., -1], "o", color="C0", label="hardened keys")
    sphere.set(title="The Bloch sphere")
    sphere.set_box_aspect((1, 1, 1), zoom=1.4)
    sphere.set_axis_off()
    curve.plot(rates, color="C0", label="best forger (attained)")
    curve.axhline(2 / 3, color="black", linewidth=0.8, label="2/3")
    curve.set(title="Her pass probability", xlabel="steps of Adam")
    figure.legend(loc="outside lower center", ncols=2)


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    path, rates = harden()
    print(f"{rates[0]:.6f} at the start, and now:\n{qs.solve(game(path[-1]))}")
    save(partial(draw, path, rates), "hardening", height=3)
