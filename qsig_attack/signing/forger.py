"""Forging a whole signature, position by position, measuring one copy at a time."""

from functools import singledispatch

import numpy as np

from qsig_attack.devices.runner import Runner
from qsig_attack.forgery.attacks.per_copy import voters
from qsig_attack.forgery.circuit import attack_circuit, voting_forger
from qsig_attack.model.packed_bits import BitRows, to_bits
from qsig_attack.model.signature import reveal, with_block
from qsig_attack.progress import report_share
from qsig_attack.schemes.game_circuits import GameCircuits
from qsig_attack.schemes.game_keys import GameKeys
from qsig_attack.schemes.gottesman_chuang import KeyFamily
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.schemes.skoric import Skoric
from qsig_attack.signing import tomography
from qsig_attack.signing.keys import Signature

Words = tuple[np.ndarray, np.ndarray]  # the signed symbols, and those that she wants


def forge_signature(
    scheme: SignatureScheme,
    keys: BitRows,
    signature: Signature,
    codewords: Words,
    copies: int,
    runner: Runner,
) -> Signature:
    """Turn a signature of the first codeword into one of the second.

    `keys` only prepares the forger's copies; her guesses come from the outcomes alone.
    """
    forged = BitRows(scheme.revealed)
    for part in runner.batches(keys.count, scheme.verifier.batch_wires, copies):
        revealed = signature.revealed[part]
        signed, wanted = (word[part] for word in codewords)
        changed = signed != wanted
        if changed.any():
            words = signed[changed], wanted[changed]
            revealed[changed] = guessed(scheme, keys[part][changed], words, copies, runner)
        forged.append(revealed)
        report_share(part.stop / keys.count)
    return Signature(forged)


@singledispatch
def guessed(
    scheme: SignatureScheme, keys: np.ndarray, words: Words, copies: int, runner: Runner
) -> np.ndarray:
    """What she announces at positions whose symbol she changes.

    She plays the position's game, unless the scheme registers a forger of its own.
    """
    game = scheme.position_game(with_circuits=True)
    wanted_keys = scheme.opened(keys, words[1])
    preparation = GameCircuits(game, None).preparation
    guesses = tomography.likeliest_guesses(game.tables, preparation, wanted_keys, copies, runner)
    return to_bits(guesses[:, None], scheme.revealed)


@guessed.register
def _by_vote(
    scheme: Skoric, keys: np.ndarray, words: Words, copies: int, runner: Runner
) -> np.ndarray:
    """She measures each copy alone, and takes a majority vote on each hidden sign."""
    forger = voting_forger(scheme, voters(copies))
    rows_of = {symbol: words[0] == symbol for symbol in np.unique(words[0]).tolist()}
    circuits = [attack_circuit(scheme, forger, keys[rows_of[symbol]], symbol) for symbol in rows_of]
    remaining = runner.sample_each(circuits, forger.runs)
    believed = np.empty_like(keys)
    for symbol, rows in rows_of.items():
        outcomes, remaining = np.split(remaining, [rows.sum()])
        known = reveal(keys[rows], symbol, scheme.symbols)
        believed[rows] = with_block(known, symbol, forger.decide(outcomes))
    return scheme.opened(believed, words[1])


@guessed.register
def _by_nearest_state(
    scheme: KeyFamily, keys: np.ndarray, words: Words, copies: int, runner: Runner
) -> np.ndarray:
    return tomography.nearest_keys(scheme, scheme.key_of(keys, words[1]), copies, runner)


@guessed.register
def _by_likelihood(
    scheme: GameKeys, keys: np.ndarray, words: Words, copies: int, runner: Runner
) -> np.ndarray:
    """A game's signature is a guess, which need not be the key."""
    wanted_keys, preparation = scheme.key_of(keys, words[1]), scheme.circuits.preparation
    guesses = tomography.likeliest_guesses(scheme.tables, preparation, wanted_keys, copies, runner)
    return scheme.announced(guesses)
