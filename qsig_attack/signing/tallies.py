"""Measuring the verifiers' copies against a signature, through circuits."""

import numpy as np

from qsig_attack.devices.runner import Runner
from qsig_attack.progress import report_share
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.signing.keys import Held, Parameters, Signature


def require_device(scheme: SignatureScheme, runner: Runner) -> None:
    """Refuse a device that cannot verify these keys."""
    runner.require(scheme.verifier.true_signatures(0)(1)[0])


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
        routes, revealed = held.routes(rows), signature.revealed[rows]
        if spoiled is None:  # the copies are all alike, so it is no matter who got which
            failed = verifier.mismatches(held.keys[rows], revealed, symbols[rows], runner, shots)
        else:
            # Each position is run twice: on the state that passes, and on the one that fails.
            fails = np.repeat([0, 1], len(revealed)).astype(np.uint8)
            both = verifier.planted_mismatches(
                fails, np.tile(revealed, (2, 1)), np.tile(symbols[rows], 2), runner, shots
            )
            if_sound, if_spoiled = np.split(both, 2)
            failed = np.where(routes.copy < spoiled[rows, None], if_spoiled, if_sound)
        np.add.at(counts, (routes.verifier[failed], routes.bundle[failed]), 1)
        report_share(rows.stop / held.keys.count)
    return counts[list(held.verifiers)].tolist()
