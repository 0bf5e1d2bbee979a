"""Forging a whole signature, position by position, measuring one copy at a time."""

import numpy as np

from qsig_attack.devices.runner import Runner
from qsig_attack.forgery.attacks.per_copy import voters
from qsig_attack.forgery.attacks.tomography import guess_keys
from qsig_attack.forgery.circuit import attack_circuit, voting_forger
from qsig_attack.model.packed_bits import BitRows
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.signature import reveal, with_block
from qsig_attack.schemes.gottesman_chuang import KeyFamily
from qsig_attack.signing.keys import Signature, reveal_each


def forge_signature(
    scheme: Scheme | KeyFamily,
    keys: BitRows,
    signature: Signature,
    codewords: tuple[np.ndarray, np.ndarray],
    copies: int,
    runner: Runner,
) -> Signature:
    """Turn a signature of the first codeword into one of the second.

    `keys` only prepares the forger's copies; her guesses come from the readings alone.
    """
    forged = BitRows(scheme.revealed)
    for part in runner.batches(keys.count, batch_wires(scheme), copies):
        revealed, (signed, wanted) = signature.revealed[part], (word[part] for word in codewords)
        if (changed := signed != wanted).any():
            own, signed, wanted = keys[part][changed], signed[changed], wanted[changed]
            if isinstance(scheme, KeyFamily):
                unopened = reveal_each(own, wanted, scheme)
                revealed[changed] = guess_keys(scheme, unopened, copies, runner)
            else:
                believed = _voted_keys(scheme, own, signed, copies, runner)
                revealed[changed] = reveal_each(believed, wanted, scheme)
        forged.append(revealed)
    return Signature(forged)


def batch_wires(scheme: Scheme | KeyFamily) -> int:
    """The wires that a position is as large as in memory. A state's key has many bits a number."""
    return scheme.wires + 2 * isinstance(scheme, KeyFamily)


def _voted_keys(
    scheme: Scheme, keys: np.ndarray, signed: np.ndarray, copies: int, runner: Runner
) -> np.ndarray:
    """The keys as the per-copy attack believes them to be."""
    forger, believed = voting_forger(scheme, voters(copies)), np.empty_like(keys)
    groups = {seen: signed == seen for seen in np.unique(signed).tolist()}
    circuits = [attack_circuit(scheme, forger, keys[rows], seen) for seen, rows in groups.items()]
    readings = runner.sample_each(circuits, forger.runs)
    for seen, rows in groups.items():
        own, readings = np.split(readings, [rows.sum()])
        known = reveal(keys[rows], seen, scheme.symbols)
        believed[rows] = with_block(known, seen, forger.decide(own))
    return believed
