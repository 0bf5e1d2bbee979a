"""One honest verification on a fake IBM backend: our gates beside Qiskit's StatePreparation.

Both get the same keys, compiler, seeds and shots, and keep the barrier between key and verifier.
The last column is the package's own path, `calibrate`. It needs the qiskit extra.
"""

import sys

import numpy as np
import pennylane as qml
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import StatePreparation
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from scipy import stats

import qsig_attack as qs

SYMBOLS, KEYS, SHOTS, LEVEL = 4, 32, 2000, 3


def ours(key: np.ndarray, symbol: int) -> QuantumCircuit:
    wires = range(len(key).bit_length() - 1)
    with qml.queuing.AnnotatedQueue() as queue:
        qs.fingerprint_key(key, wires, lean=True)
        qml.Barrier(wires)
        qs.verifier(qs.reveal(key, symbol, SYMBOLS), symbol, wires, lean=True)
        qml.probs(wires=wires)
    return qasm2.loads(qs.to_qasm(qml.tape.QuantumScript.from_queue(queue)))


def qiskits(key: np.ndarray, symbol: int) -> QuantumCircuit:
    signs = 1.0 - 2 * key
    vouched = np.where(np.arange(len(key)) * SYMBOLS // len(key) == symbol, 0, signs)
    wires = range(len(key).bit_length() - 1)
    circuit = QuantumCircuit(len(wires), len(wires))
    circuit.append(StatePreparation(signs / np.linalg.norm(signs)), wires)
    circuit.barrier()
    circuit.append(StatePreparation(vouched / np.linalg.norm(vouched)).inverse(), wires)
    circuit.measure(wires, wires)
    return circuit


def pass_rates(circuits: list[QuantumCircuit], simulator: BackendV2) -> np.ndarray:
    result = simulator.run(circuits, shots=SHOTS, seed_simulator=0).result()
    counts = (result.get_counts(place).int_outcomes() for place in range(len(circuits)))
    return np.array([count.get(0, 0) / SHOTS for count in counts])


def measure(circuits: list[QuantumCircuit], backend: BackendV2) -> tuple[str, np.ndarray]:
    """The most CNOTs before routing and their mean after it, and each circuit's pass rate."""
    plain = transpile(circuits, basis_gates=["u", "cx"], optimization_level=0, num_processes=1)
    ideal = pass_rates(plain, AerSimulator()).mean()
    if abs(ideal - (1 - 1 / SYMBOLS)) > 0.01:
        raise SystemExit(f"these circuits are no verification: without noise they pass {ideal}")
    routed = transpile(
        circuits, backend, optimization_level=LEVEL, seed_transpiler=0, num_processes=1
    )
    before, after = ([c.num_nonlocal_gates() for c in group] for group in (plain, routed))
    # The backend's own noise, which `calibrate` meets. AerSimulator.from_backend builds another.
    return f"{max(before)}, {np.mean(after):.1f}", pass_rates(routed, backend)


def mean(values: np.ndarray) -> str:
    """With the half-width of a 99 % interval over the keys."""
    return f"{values.mean():.3f} ± {stats.t.ppf(0.995, KEYS - 1) * stats.sem(values):.3f}"


def main(name: str = "FakeManilaV2") -> None:
    backend = getattr(fake_provider, name)()
    print(
        f"On `{name}` with S = {SYMBOLS}: {KEYS} keys, {SHOTS:,} shots for each, and Qiskit's "
        f"compiler at level {LEVEL}.\nA perfect device passes with probability {1 - 1 / SYMBOLS}. "
        "The ± is a 99 % interval over the keys.\n"
    )
    print("| d | our CNOTs | Qiskit's CNOTs | we pass | Qiskit passes | our lead | `calibrate` |")
    print("|---" * 7 + "|")
    for dim in (4, 8, 16, 32):
        keys = np.random.default_rng(dim).integers(0, 2, (KEYS, dim))
        (our_gates, our_rates), (their_gates, their_rates) = (
            measure([build(key, place % SYMBOLS) for place, key in enumerate(keys)], backend)
            for build in (ours, qiskits)
        )
        hardware = qs.Hardware(trials=KEYS)
        sent = qs.calibrate(
            qs.Scheme(dim, SYMBOLS, 1), device=name, shots=KEYS * SHOTS, hardware=hardware
        )
        rates = map(mean, (our_rates, their_rates, our_rates - their_rates))
        cells = [str(dim), our_gates, their_gates, *rates, f"{sent.replay.rate:.3f}"]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
