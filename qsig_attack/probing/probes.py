"""The states that a calibration shows to a verifier, and their run."""

import math
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from scipy import linalg

from qsig_attack.bounds.intervals import CONFIDENCE, binomial_interval
from qsig_attack.devices.runner import Runner
from qsig_attack.model.parameters import Test
from qsig_attack.probing.product_states import prepared, random_paths, tetrahedral_states
from qsig_attack.probing.reference import ProbeErrors, probe_errors, reference_circuits
from qsig_attack.probing.tomography import Inversion
from qsig_attack.schemes.verifier import TrueSignature, Verifier

_PRODUCT_SHARE = 4  # the product states get this many times the shots of each other kind
_LEAST_PRODUCT_CIRCUITS = 64  # for each key, since the errors of their paths must average out


class ProbedKey:
    """One signature's test, with a basis that splits into states that should pass and fail."""

    def __init__(self, verifier: Verifier[Any], test: Test) -> None:
        self.verifier, self.test = verifier, test
        self.inside = test.passing_basis()
        self.outside = linalg.null_space(self.inside.conj()).T
        self.inversion = Inversion(self.inside, self.outside)

    def passes(self, counts: np.ndarray) -> np.ndarray:
        """Each circuit's passes, from its count of each outcome."""
        return counts[:, self.verifier.passes(np.arange(counts.shape[1]))].sum(axis=1)

    def after(self, preparation: list[Any]) -> Any:
        """The test's circuit, with these gates in the place of the key."""
        circuit = self.test.circuit(self.inside[:1])
        names = [gate.name for gate in circuit.operations]
        return circuit.copy(operations=preparation + circuit.operations[names.index("Barrier") :])


class Budget(NamedTuple):
    """How `shots` for each kind of state are shared among the keys and their circuits."""

    shots: int
    keys: int
    dim: int
    least_shots: int = 1

    @property
    def direct_shots(self) -> int:
        """For each circuit on a state of the test's own basis."""
        return max(self.shots // (self.keys * (self.dim - 1)), self.least_shots)

    @property
    def rounds(self) -> int:
        """How often each product state is prepared, by another path each time."""
        return max(math.ceil(_LEAST_PRODUCT_CIRCUITS / self.dim**2), 2)

    @property
    def product_shots(self) -> int:
        """For each circuit on a product state, and each reference circuit."""
        circuits = self.keys * self.rounds * self.dim**2
        return max(_PRODUCT_SHARE * self.shots // circuits, self.least_shots)


class DirectCounts(NamedTuple):
    """Failures of the states that should pass, and passes of the others, each with their shots."""

    failures: int
    inside_shots: int
    passes: int
    outside_shots: int


class ProductCounts(NamedTuple):
    """Pass rates by key, round and product state, with the shots behind each."""

    rates: np.ndarray
    shots: int
    errors: ProbeErrors


def run_direct(keys: list[ProbedKey], budget: Budget, runner: Runner) -> list[DirectCounts]:
    """Show each test the states of its own basis, as the device prepares them."""
    circuits, inside_rows = [], []
    for key in keys:
        repeats = max(len(key.outside) // len(key.inside), 1)
        inside = np.tile(key.inside, (repeats, 1))
        circuits.append(key.test.circuit(np.vstack([inside, key.outside])))
        inside_rows.append(len(inside))
    shots = budget.direct_shots
    found = []
    for key, rows, counts in zip(keys, inside_rows, runner.counts(circuits, shots), strict=True):
        inside, outside = np.split(key.passes(counts), [rows])
        failures = rows * shots - int(inside.sum())
        found.append(DirectCounts(failures, rows * shots, int(outside.sum()), len(outside) * shots))
    return found


def run_signatures(
    verifier: Verifier[Any], signatures: list[TrueSignature], budget: Budget, runner: Runner
) -> list[tuple[float, float]]:
    """An interval for each key's pass rate, as its own gates prepare it. They hold together."""
    if not signatures:
        return []
    shots = max(budget.shots // len(signatures), budget.least_shots)
    risk = (1 - CONFIDENCE) / (2 * len(signatures))
    intervals = []
    for (counts,) in runner.counts([signature.circuit for signature in signatures], shots):
        passes = counts[verifier.passes(np.arange(len(counts)))].sum()
        intervals.append(binomial_interval(passes, shots, risk))
    return intervals


@qml.QueuingManager.stop_recording()
def run_products(keys: list[ProbedKey], budget: Budget, runner: Runner, seed: int) -> ProductCounts:
    """Show each test the product states, and measure those states' own errors in the same job."""
    rng, wires = np.random.default_rng([seed, 5]), budget.dim.bit_length() - 1
    targets = np.tile(tetrahedral_states(wires), (budget.rounds, 1, 1))
    circuits = [key.after(prepared(random_paths(targets, rng))) for key in keys]
    shots = budget.product_shots
    counts = runner.counts(circuits + reference_circuits(wires, rng), shots)
    passes = [key.passes(of_key) for key, of_key in zip(keys, counts, strict=False)]
    rates = np.reshape(passes, (len(keys), budget.rounds, -1)) / shots
    return ProductCounts(rates, shots, probe_errors(np.vstack(counts[len(keys) :]), shots))
