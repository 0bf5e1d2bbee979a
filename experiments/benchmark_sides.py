"""The sides of each benchmark. `benchmark.py` runs each in a process of its own.

A side takes its sizes, does its imports and set-up, and returns the work to be timed.
"""

import itertools
import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

CLOCK = time.process_time if os.environ.get("BENCHMARK_CPU_TIME") else time.perf_counter
STARTED = CLOCK()
Work = Callable[[], Any]


def game_arrays(kind: str, *sizes: int) -> tuple[Any, Any]:
    """States and pay-off. Škorić's are in our parity basis, which is the game's smallest form."""
    import numpy as np

    if kind == "skoric":
        from qsig_attack import Scheme
        from qsig_attack.model import parity

        return parity.key_states(Scheme(*sizes)), parity.pass_table(Scheme(*sizes))
    keys, rank, dim = sizes
    parts = np.random.default_rng(0).standard_normal((2, keys, rank, dim))
    rows = parts[0] + 1j * parts[1]
    if kind == "exclusion":  # states far apart can always be ruled out
        rows = np.eye(rank, dim) + rows / 32
    rows /= np.linalg.norm(rows, axis=(1, 2), keepdims=True)
    payoff = 1 - np.eye(keys) if kind == "exclusion" else np.eye(keys)
    return rows[:, 0] if rank == 1 else rows.mT @ rows.conj(), payoff


def game_operators(*game: Any) -> Any:
    """The W_g, which the solvers are given ready-made."""
    import numpy as np

    states, payoff = game_arrays(*game)
    matrices = states if states.ndim == 3 else states[:, :, None] * states[:, None].conj()
    return np.tensordot(payoff.T / len(states), matrices, axes=1)


def solve(tolerance: float, *game: Any) -> Work:
    """From the raw arrays to the proof and the ceiling, each time from another random start."""
    import qsig_attack as qs

    arrays, seeds = game_arrays(*game), itertools.count()

    def work() -> float:
        found = qs.solve(qs.Game.from_states(*arrays), tolerance=tolerance, seed=next(seeds))
        if not found.upper_bound - found.rate <= tolerance:
            raise SystemExit(f"{game} is not certified to {tolerance}")
        return found.rate

    return work


def hard_game(kind: str, size: int) -> tuple[Any, int, float]:
    """The states that the forger must name, her copies, and the share in which she goes on."""
    import numpy as np
    from scipy import stats

    if kind == "coherent":
        counts = np.arange(30)
        turns = np.exp(2j * np.pi * np.outer(np.arange(size), counts) / size)
        return np.sqrt(stats.poisson.pmf(counts, 1)) * turns, 1, 0.5
    angles = np.pi * np.arange(4) / 4
    kets = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return 0.9 * kets[:, :, None] * kets[:, None] + 0.05 * np.eye(2), size, 1.0


def solve_hard(*game: Any) -> Work:
    import qsig_attack as qs

    (states, copies, keep), seeds = hard_game(*game), itertools.count()

    def work() -> float:
        found = qs.solve(qs.Game.from_states(states, None, copies), keep=keep, seed=next(seeds))
        if not found.optimal:
            raise SystemExit(f"{game} is not solved")
        return found.rate

    return work


def cvxpy_hard(form: str, solver: str, is_compiled: bool, *game: Any) -> Work:
    """cvxpy gets the operators ready-made, in our smallest space or our blocks."""
    import benchmark_hard

    import qsig_attack as qs
    from qsig_attack.games.spin_blocks import reduced_space
    from qsig_attack.games.tables import densities

    states, copies, keep = hard_game(*game)
    space = reduced_space(qs.Game.from_states(states, None, copies).tables)
    blocks = [densities(block.factors) / len(states) for block in space.blocks]
    program = partial(getattr(benchmark_hard, form), blocks, keep)
    if is_compiled:
        return partial(benchmark_hard.solved, program(), solver)
    return lambda: benchmark_hard.solved(program(), solver)


def forge(method: str, *point: int) -> Work:
    import qsig_attack as qs

    return lambda: qs.forge(qs.Scheme(*point), method=method).rate


def game_factors(*game: Any) -> Any:
    """The rows whose projectors sum to each W_g, which SCS is given ready-made."""
    import numpy as np

    rank, (weights, vectors) = game[2], np.linalg.eigh(game_operators(*game))
    return (vectors[..., -rank:] * np.sqrt(weights[:, None, -rank:])).mT


def scs(settings: str, *game: Any) -> Work:
    import benchmark_scs

    factors = game_factors(*game)
    return lambda: benchmark_scs.best_rate(factors, getattr(benchmark_scs, settings))


def floor(*game: Any) -> Work:
    """The products and eigenvalues of as many steps as our search takes, and nothing else."""
    import numpy as np

    import qsig_attack as qs

    steps = qs.solve(qs.Game.from_states(*game_arrays(*game))).search.steps
    factors = game_factors(*game)
    stack, conjugate = factors.reshape(-1, factors.shape[2]), factors.conj()

    def work() -> int:
        for _ in range(steps):
            squares, basis = np.linalg.eigh(stack.conj().T @ stack)
            vectors = stack @ (basis * squares**-0.5 @ basis.conj().T)
            vectors.reshape(factors.shape) @ factors.mT @ conjugate
        return steps

    return work


def after_another(side: str, setting: Any, *game: Any) -> Work:
    """A side that has been used before, but only on a tiny game of another shape."""
    globals()[side](setting, "random", 3, game[2], 5)()
    return globals()[side](setting, *game)


def save_game(folder: str, *game: Any) -> Work:
    import numpy as np

    np.save(f"{folder}/states.npy", game_arrays(*game)[0])
    np.save(f"{folder}/factors.npy", game_factors(*game))
    return float


def cvxpy(*game: Any) -> Work:
    import benchmark_solvers

    problem = benchmark_solvers.textbook(game_operators(*game))
    return lambda: benchmark_solvers.solved(problem)


def save_operators(path: str, *game: Any) -> Work:
    import numpy as np

    np.save(path, gains := game_operators(*game))
    return lambda: len(gains)


def toqito(*game: Any) -> Work:
    from toqito.state_opt import state_distinguishability, state_exclusion

    if game[0] == "exclusion":
        states = list(game_arrays(*game)[0])
        return lambda: 1 - state_exclusion(states, [1 / len(states)] * len(states))[0]
    gains = game_operators(*game)
    total = sum(gain.trace() for gain in gains)
    states, priors = [g / g.trace() for g in gains], [g.trace() / total for g in gains]
    return lambda: total * state_distinguishability(states, priors)[0]


def share_of(side: str, *arguments: Any) -> Work:
    """A side's rate as a share of the optimum's advantage; the last three arguments are d, S, T."""
    import qsig_attack as qs

    scheme, work = qs.Scheme(*arguments[-3:]), globals()[side](*arguments)
    blind = qs.blind_rate(scheme)
    return lambda: (work() - blind) / (qs.optimum_rate(scheme) - blind)


def verify_wide(device: str, bare: bool, wires: int = 20) -> Work:
    import numpy as np
    import pennylane as qml

    import qsig_attack as qs

    key = np.random.default_rng(0).integers(0, 2, 2**wires, dtype=np.uint8)
    state, revealed = (1.0 - 2.0 * key) / 2 ** (wires / 2), qs.reveal(key, 5, 16)

    @qml.qnode(qml.device(device, wires=wires))
    def circuit() -> Any:
        if bare:
            qml.StatePrep(state, range(wires))
            for wire in range(wires):
                qml.Hadamard(wire)
        else:
            qs.fingerprint_key(key, range(wires))
            qs.verifier(revealed, 5, range(wires))
        return qml.probs(wires=range(wires))

    return lambda: circuit()[0]


def timed(work: Work) -> tuple[float, float]:
    start = CLOCK()
    return float(work()), CLOCK() - start


def verify_many(loop: bool) -> Work:
    import numpy as np
    import pennylane as qml

    import qsig_attack as qs

    keys = np.random.default_rng(0).integers(0, 2, (1024, 64))

    @qml.qnode(qml.device("default.qubit", wires=6))
    def circuit(keys: Any) -> Any:
        qs.fingerprint_key(keys, range(6))
        qs.verifier(qs.reveal(keys, 1, 4), 1, range(6))
        return qml.probs(wires=range(6))

    return lambda: np.mean([circuit(key)[0] for key in keys] if loop else circuit(keys)[:, 0])


def variational_step(unrolled: bool, depth: int) -> Work:
    """The value and gradient at (16, 4, 2), on six wires. The first call compiles it."""
    import jax
    import numpy as np
    import pennylane as qml

    from qsig_attack.forgery.attacks.variational import Advantage, ring_layer
    from qsig_attack.forgery.trials import simulated_problem
    from qsig_attack.schemes.skoric import Skoric

    jax.config.update("jax_enable_x64", True)
    (states, passes), wires = simulated_problem(Skoric(16, 4, 2)), list(range(6))

    @qml.qnode(qml.device("default.qubit", wires=wires), interface="jax")
    def circuit(angles: Any, states: Any) -> Any:
        qml.StatePrep(states, wires)
        for layer_angles in angles:
            ring_layer(layer_angles, wires)
        return qml.probs(wires=wires)

    def plain(angles: Any, data: Any) -> Any:
        return (data[1] @ circuit(angles, data[0])).max(axis=0).sum()

    step = jax.jit(jax.value_and_grad(plain if unrolled else Advantage(ring_layer)))
    angles = np.random.default_rng(0).normal(size=(depth, 6))
    return lambda: jax.block_until_ready(step(angles, (states, passes / 16)))[0]


def repudiate(length: int) -> Work:
    import qsig_attack as qs

    return lambda: qs.repudiate(qs.Scheme(2**20, 16, 100), length=length).log10_rate


def plan(size: str | int, copies: int = 100, options: dict[str, Any] | None = None) -> Work:
    from qsig_attack import plan

    return lambda: plan(size, copies=copies, **options or {}).certified.qubits


def simulate(size: int) -> Work:
    import qsig_attack as qs

    def work() -> int:
        with tempfile.NamedTemporaryFile() as file:
            file.write(bytes(size))
            file.flush()
            return qs.simulate(file.name, seed=0).honest["1-ACC"]

    return work


def sweep(points: int) -> Work:
    import qsig_attack as qs

    dims = {"from": 4000, "to": 3996 + 4 * points, "step": 4}

    def work() -> int:
        with tempfile.TemporaryDirectory() as folder:
            result = qs.sweep(
                {"command": "bounds", "symbols": 4, "copies": 2, "dim": dims}, out=folder
            )
            qs.write_report(result, folder)
            return result.points - result.failed

    return work


if __name__ == "__main__":
    sides, repeats = json.loads(sys.argv[1])
    works = [globals()[name](*arguments) for name, *arguments in sides]
    set_up = CLOCK() - STARTED
    rounds = [[timed(work) for work in works] for _ in range(1 + repeats)]
    figures = []
    for calls in zip(*rounds, strict=True):
        values, times = zip(*calls, strict=True)
        warm = statistics.median(times[1:] or times)
        figures.append([values[-1], set_up + times[0], times[0], warm])
    print(json.dumps(figures))
