"""Measuring the verifiers' copies against a signature, through circuits."""

import numpy as np

from qsig_attack.devices.runner import Runner
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.signing.keys import Held, Signature


def require_device(scheme: SignatureScheme, runner: Runner) -> None:
    """Refuse a device that cannot verify these keys."""
    runner.require(scheme.true_signatures(0)(1)[0])


def tallies(
    scheme: SignatureScheme,
    held: Held,
    codeword: np.ndarray,
    signature: Signature,
    runner: Runner,
    spoiled: np.ndarray | None = None,
) -> list[int]:
    """Each verifier's failed positions, a batch of positions at a time and a shot for each copy.

    A cheating signer has sent no key states. At each position her first `spoiled` copies fail
    this signature as surely as can be, and the others pass it.
    """
    verifiers = held.sources(slice(0, 1)).shape[1]
    failures = np.zeros(verifiers, dtype=int)
    for part in runner.batches(held.keys.count, scheme.batch_wires, verifiers):
        revealed, symbols = signature.revealed[part], codeword[part]
        if spoiled is None:  # the copies are all alike, so it is no matter who got which
            readings = scheme.verified(held.keys[part], revealed, symbols, runner, verifiers)
        else:
            fails = np.repeat([0, 1], len(symbols)).astype(np.uint8)
            twice = np.tile(revealed, (2, 1)), np.tile(symbols, 2)
            passing, failing = np.split(scheme.flagged(fails, *twice, runner, verifiers), 2)
            readings = np.where(held.sources(part) < spoiled[part, None], failing, passing)
        failures += (readings > 0).sum(axis=0)
    return failures.tolist()
