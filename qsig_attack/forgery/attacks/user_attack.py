"""A user's own POVM or circuit, checked and brought into the parity basis."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks.kinds import Measurement
from qsig_attack.forgery.measurement import best_guesses
from qsig_attack.inputs import checks
from qsig_attack.model import parity
from qsig_attack.model.isometries import exact_isometry, with_ancillas
from qsig_attack.model.parameters import Scheme

_TOLERANCE = 1e-5  # lets in single precision, which is JAX's default
_ZERO_WEIGHT = 1e-14  # an effect's eigenvalue below this is rounding


def from_effects(scheme: Scheme, effects: Any, guesses: Any) -> Measurement:
    """POVM elements on the d^T dimensions of the copies, or on their parity basis."""
    try:
        effects = np.asarray(effects, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(
            "not a measurement: give square matrices of one size, or a function"
        ) from None
    sizes = {parity.parity_size(scheme), min(scheme.dim**scheme.copies, 2**64)}
    if effects.ndim != 3 or not effects.size or effects.shape[1:] not in {(n, n) for n in sizes}:
        raise InputError(
            f"not a measurement: the effects have shape {effects.shape}; give K square matrices "
            f"of size d^T, or of size {min(sizes)} in the parity basis"
        )
    _require_povm(effects)
    if effects.shape[1] != parity.parity_size(scheme):
        basis = parity.embedding(scheme, scheme.revealed)
        effects = basis.T @ effects @ basis
    weights, directions = np.linalg.eigh(effects)
    owners, columns = np.nonzero(weights > _ZERO_WEIGHT)
    vectors = np.sqrt(weights[owners, columns])[:, None] * directions[owners, :, columns].conj()
    return _with_guesses(scheme, vectors, owners, len(effects), guesses)


def from_circuit(
    scheme: Scheme, gates: Callable[[list[int]], object], ancillas: int, guesses: Any
) -> Measurement:
    """`gates(wires)` acts on the copies and then the ancillas; every wire is read."""
    import pennylane as qml

    from qsig_attack.circuits.fingerprints import require_qubits
    from qsig_attack.circuits.recording import unitary_gates

    require_qubits(scheme)
    wires = list(range(scheme.copies * scheme.wires + checks.whole("ancillas", ancillas, 0, 20)))
    size = 160.0 * 2 ** min(len(wires), 64) * parity.parity_size(scheme) * scheme.copies
    checks.require_memory(size, f"a circuit on {len(wires)} wires", "use a smaller d or T")
    steps = unitary_gates(gates, wires=len(wires))
    basis = with_ancillas(parity.embedding(scheme, scheme.revealed).T, ancillas)
    circuit = qml.tape.QuantumScript([qml.StatePrep(basis, wires), *steps], [qml.state()])
    (states,) = qml.execute([circuit], qml.device("default.qubit", wires=wires, seed=0))
    vectors = np.asarray(states).T
    defect = abs(vectors.conj().T @ vectors - np.eye(len(basis))).max()
    if not defect < _TOLERANCE:
        raise InputError(f"not a measurement: the circuit misses being unitary by {defect:.2g}")
    return _with_guesses(scheme, vectors, np.arange(len(vectors)), len(vectors), guesses)


def _require_povm(effects: np.ndarray) -> None:
    if not np.isfinite(effects).all():
        raise InputError("not a measurement: an effect holds NaN or infinity")
    for index, effect in enumerate(effects):
        if abs(effect - effect.conj().T).max() > _TOLERANCE:
            raise InputError(f"not a measurement: effect {index} is not Hermitian")
        least = np.linalg.eigvalsh(effect)[0]
        if least < -_TOLERANCE:
            raise InputError(
                f"not a measurement: effect {index} has the negative eigenvalue {least:.2g}; "
                "make each one positive semidefinite"
            )
    defect = abs(effects.sum(axis=0) - np.eye(effects.shape[1])).max()
    if defect > _TOLERANCE:
        raise InputError(
            f"not a measurement: the effects miss the identity by {defect:.2g}; "
            f"make them sum to it within {_TOLERANCE:g}"
        )


def _with_guesses(
    scheme: Scheme, vectors: np.ndarray, owners: np.ndarray, outcomes: int, guesses: Any
) -> Measurement:
    """The measurement, with the best guesses unless given. Vector k is of outcome `owners[k]`."""
    # What the tolerance let through is rounded away, so that it cannot lift the rate.
    vectors = exact_isometry(vectors if vectors.imag.any() else vectors.real)
    if guesses is None:
        keys = 2.0 ** min(scheme.hidden, 64)
        what = f"choosing among 2^{scheme.hidden} guesses"
        checks.require_memory(40 * keys * (keys + len(vectors)), what, "pass `guesses`")
        probabilities = np.zeros((outcomes, int(keys)))
        np.add.at(probabilities, owners, abs(vectors @ parity.key_states(scheme).T) ** 2)
        guesses = best_guesses(scheme, probabilities.T)
    guesses = np.asarray(guesses)
    if guesses.shape != (outcomes, scheme.hidden) or not np.isin(guesses, (0, 1)).all():
        raise InputError(
            f"the guesses do not fit; give {scheme.hidden} bits, 0 or 1, for each of the "
            f"{outcomes} outcomes"
        )
    return Measurement(vectors, guesses[owners].astype(np.uint8))
