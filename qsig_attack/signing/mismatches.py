"""Measuring the verifiers' copies against a signature, through circuits."""

import numpy as np

from qsig_attack.devices.hardware import DEFAULT_DEVICE
from qsig_attack.devices.runner import Runner
from qsig_attack.progress import report_share
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.signing.keys import Held, Parameters, Signature


def require_device(scheme: SignatureScheme, runner: Runner) -> None:
    """Refuse a device that cannot verify these keys, and settle the verifier's qubits."""
    if runner.target.name != DEFAULT_DEVICE:
        scheme.verifier.require_circuits()
    scheme.verifier.place_on(runner)


def mismatch_counts(
    parameters: Parameters,
    held: Held,
    symbols: np.ndarray,
    signature: Signature,
    runner: Runner,
    spoiled: np.ndarray | None = None,
) -> list[list[int]]:
    """For each verifier of `held`, the mismatches in each of his bundles. A state is one shot.

    With `spoiled`, a cheating signer has sent no key states. At position i her first `spoiled[i]`
    copies fail this signature as surely as can be, and the others pass it.
    """
    verifier = parameters.scheme.verifier
    counts = np.zeros((parameters.scheme.copies, parameters.parts), dtype=int)
    shots = held.routes(slice(0, 1)).copy.shape[1]
    for rows in runner.batches(held.keys.count, verifier.batch_wires, shots):
        routes = held.routes(rows)
        failed = held.detected(rows, symbols[rows], routes)
        run = failed.any(axis=1)  # a lost state is no mismatch, and needs no circuit
        revealed, opened = signature.revealed[rows][run], symbols[rows][run]
        if not run.any():
            continue
        if spoiled is None:  # the copies are all alike, so it is no matter who got which
            failed[run] &= verifier.mismatches(
                held.keys[rows][run], revealed, opened, runner, shots
            )
        else:
            # Each position is run twice: on the state that passes, and on the one that fails.
            fails = np.repeat([0, 1], len(revealed)).astype(np.uint8)
            both = verifier.planted_mismatches(
                fails, np.tile(revealed, (2, 1)), np.tile(opened, 2), runner, shots
            )
            if_sound, if_spoiled = np.split(both, 2)
            is_spoiled = (routes.copy < spoiled[rows, None])[run]
            failed[run] &= np.where(is_spoiled, if_spoiled, if_sound)
        np.add.at(counts, (routes.verifier[failed], routes.bundle[failed]), 1)
        report_share(rows.stop / held.keys.count)
    return counts[list(held.verifiers)].tolist()
