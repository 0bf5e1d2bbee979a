"""The two sides of each benchmark. `benchmark.py` runs each in a process of its own.

A side takes its sizes, does its imports and set-up, and returns the work to be timed.
"""

import json
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

STARTED = time.perf_counter()
Work = Callable[[], Any]


def forge(method: str, *point: int) -> Work:
    import qsig_attack as qs

    return lambda: qs.forge(qs.Scheme(*point), method=method).rate


def povm_phase(phase: str) -> Work:
    """One part of the cost of `forge` at (24, 4, 2): seconds, or the optimiser's steps."""
    import jax

    import qsig_attack as qs

    forge, scheme = qs.forge, qs.Scheme(24, 4, 2)
    import optax  # noqa: F401

    spent = {"imports": time.perf_counter() - STARTED, "compiling": 0.0}

    def note(event: str, seconds: float, **_: Any) -> None:
        whole = "jaxpr_to_mlir" in event or "backend_compile" in event
        spent["compiling"] += seconds * whole

    jax.monitoring.register_event_duration_secs_listener(note)
    result = forge(scheme)
    spent["steps"] = result.search.steps
    spent["steps needed"] = (result.arrays["history"] < result.arrays["history"][-1] - 1e-7).sum()
    return lambda: spent[phase]


def payoff_operators(*point: int) -> Any:
    """The solvers get the problem in our parity basis, which is the smallest form of it."""
    from qsig_attack import Scheme
    from qsig_attack.scheme import parity

    states = parity.key_states(Scheme(*point))
    return [(states.T * row) @ states / len(row) for row in parity.pass_table(Scheme(*point))]


def toqito(*point: int) -> Work:
    from toqito.state_opt import state_distinguishability

    payoffs = payoff_operators(*point)
    total = sum(payoff.trace() for payoff in payoffs)
    states, priors = [p / p.trace() for p in payoffs], [p.trace() / total for p in payoffs]
    return lambda: total * state_distinguishability(states, priors)[0]


def cvxpy(*point: int) -> Work:
    """The primal program on SCS. The dual took five times as long, and Clarabel over 200 s."""
    import cvxpy as cp
    import numpy as np

    payoffs = payoff_operators(*point)

    def solve() -> float:
        effects = [cp.Variable(payoff.shape, PSD=True) for payoff in payoffs]
        gain = cp.sum([cp.vdot(e, payoff) for e, payoff in zip(effects, payoffs, strict=True)])
        complete = cp.sum(effects) == np.eye(len(payoffs[0]))
        return cp.Problem(cp.Maximize(gain), [complete]).solve(solver="SCS", eps=1e-7)

    return solve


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


def alternate(side: str, ours: list[Any], theirs: list[Any], rounds: int) -> Work:
    """The median of our time over theirs, in turns, so that a machine's drift hits both alike."""
    works = [globals()[side](*arguments) for arguments in (ours, theirs)]
    ratios = [timed(works[0])[1] / timed(works[1])[1] for _ in range(1 + rounds)]
    return lambda: statistics.median(ratios[1:])


def timed(work: Work) -> tuple[float, float]:
    start = time.perf_counter()
    return float(work()), time.perf_counter() - start


def verify_many(loop: bool) -> Work:
    import numpy as np
    import pennylane as qml

    import qsig_attack as qs

    keys = np.random.default_rng(0).integers(0, 2, (4096, 64))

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

    from qsig_attack import Scheme
    from qsig_attack.attacks.forgery.replay import simulated_problem
    from qsig_attack.attacks.forgery.variational import Advantage, ring_layer

    jax.config.update("jax_enable_x64", True)
    (states, passes), wires = simulated_problem(Scheme(16, 4, 2)), list(range(6))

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


def plan(size: str) -> Work:
    import qsig_attack as qs

    return lambda: qs.plan(size, copies=100).certified.qubits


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
    name, arguments, repeats = json.loads(sys.argv[1])
    work = globals()[name](*arguments)
    set_up = time.perf_counter() - STARTED
    values, times = zip(*(timed(work) for _ in range(1 + repeats)), strict=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    warm = statistics.median(times[1:] or times)
    print(json.dumps([values[-1], set_up + times[0], times[0], warm, peak / 1e6]))
