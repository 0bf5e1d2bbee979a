"""Running a forgery from end to end: a key, the attack, a guess, and the verifier."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pennylane as qml

from qsig_attack.devices.runner import Runner
from qsig_attack.devices.trials import Round, Trials, run_trials, shots_a_trial, usable_strata
from qsig_attack.forgery.circuit import FORGED, INCONCLUSIVE, SEEN, ForgerCircuit, attack_circuit
from qsig_attack.model import parity
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.signature import reveal, with_block

if TYPE_CHECKING:
    from qsig_attack.schemes.skoric import Skoric
    from qsig_attack.schemes.verifiers.fingerprint import FingerprintVerifier

# Luck adds about 2/d of a shot's variance for each shot that shares one guess.
_GUESSES_A_SHOT_TIMES_DIM = 32
_MOST_ATTACK_SHOTS_A_SHOT = 16


def every_key(scheme: Scheme, rng: np.random.Generator) -> np.ndarray:
    """A key for each hidden block in counting order, with random known bits."""
    blocks = parity.all_blocks(scheme)
    known = rng.integers(0, 2, (len(blocks), scheme.revealed), dtype=np.uint8)
    return with_block(known, SEEN, blocks)


def simulated_problem(scheme: Skoric) -> tuple[np.ndarray, np.ndarray]:
    """From the circuits: the T opened copies for each hidden block, and the pass table."""
    keys = every_key(scheme, np.random.default_rng(0))
    circuit = attack_circuit(scheme, ForgerCircuit(copies=1, ancillas=0, gates=list), keys, SEEN)
    (states,) = qml.execute(
        [circuit.copy(measurements=[qml.state()])],
        qml.device("default.qubit", wires=scheme.wires, seed=0),
    )
    opened = np.real(states[:, : 2 * scheme.hidden])
    copies = np.stack([reduce(np.kron, [state] * scheme.copies) for state in opened])
    return copies, _pass_table(scheme, keys, Runner.local())


def has_exact_replay(scheme: Skoric) -> bool:
    """Whether the verifier's exact pass rates can be listed."""
    return _verifier(scheme).has_exact_rates


def exact_replay(scheme: Skoric, forger: ForgerCircuit, runner: Runner, seed: int) -> float:
    """The pass rate from exact probabilities, over every hidden block."""
    keys = every_key(scheme, np.random.default_rng([seed, 2]))
    parts = runner.batches(len(keys), forger.wires(scheme))
    probabilities = np.vstack(
        [runner.probabilities(attack_circuit(scheme, forger, keys[p], SEEN)) for p in parts]
    )
    guesses = forger.decide(np.arange(probabilities.shape[1])[:, None])
    kept = guesses[:, 0] != INCONCLUSIVE
    guessed = guesses[kept] @ (1 << np.arange(scheme.hidden)[::-1])
    passing = _pass_table(scheme, keys, runner)[:, guessed] * probabilities[:, kept]
    return float(passing.sum() / probabilities[:, kept].sum())


def forged_trials(scheme: Skoric, forger: ForgerCircuit, runner: Runner, seed: int) -> Trials:
    """Attack random keys, stratified by their hidden blocks, and verify one guess for each.

    The attack is repeated on fresh copies, which shows how lucky the verified guess was.
    """
    rng = np.random.default_rng([seed, 2])
    wires = forger.wires(scheme)
    kinds = usable_strata(runner, wires, 2**scheme.hidden)
    share = min(1, _GUESSES_A_SHOT_TIMES_DIM / scheme.dim, _MOST_ATTACK_SHOTS_A_SHOT / forger.runs)
    repeats = max(round(share * shots_a_trial(runner, wires)), runner.least_shots // forger.runs, 1)

    def play(strata: np.ndarray) -> Round:
        keys = rng.integers(0, 2, (len(strata), scheme.dim), dtype=np.uint8)
        if kinds > 1:
            _hidden_blocks(scheme, keys)[:] = parity.all_blocks(scheme)[strata]
        outcomes = runner.sample(attack_circuit(scheme, forger, keys, SEEN), repeats * forger.runs)
        guesses = forger.decide(outcomes.reshape(-1, forger.runs)).reshape(len(keys), repeats, -1)
        first = guesses[:, 0]
        kept = first[:, 0] != INCONCLUSIVE
        verified = Round([])
        if kept.any():
            announced = _announced(scheme, keys[kept], first[kept])
            symbols = np.full(kept.sum(), FORGED)
            verified = _verifier(scheme).trials(keys[kept], announced, symbols, rng)
        luck = scheme.verifier.response.contrast * _luck(scheme, keys, guesses)
        return verified._replace(kept=kept, luck=luck)

    return run_trials(runner, wires, play, kinds, repeats * forger.runs)


def example_circuits(scheme: Skoric, forger: ForgerCircuit, seed: int) -> dict[str, Any]:
    """The attack on one random key, and the verifier on that key's honest signature."""
    key = np.random.default_rng([seed, 2]).integers(0, 2, scheme.dim, dtype=np.uint8)
    honest = reveal(key, FORGED, scheme.symbols)
    return {
        "attack": attack_circuit(scheme, forger, key, SEEN),
        "verifier": _verifier(scheme).example_circuit(key, honest, FORGED),
    }


def _verifier(scheme: Skoric) -> FingerprintVerifier:
    return cast("FingerprintVerifier", scheme.verifier)


def _hidden_blocks(scheme: Scheme, keys: np.ndarray) -> np.ndarray:
    return keys[:, SEEN * scheme.hidden : (SEEN + 1) * scheme.hidden]


def _luck(scheme: Scheme, keys: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    """How much likelier each key's first guess is to pass than its mean guess, without noise."""
    wrong = (guesses != _hidden_blocks(scheme, keys)[:, None]).sum(axis=2)
    probabilities = (scheme.revealed - 2.0 * wrong) ** 2 / (scheme.revealed * scheme.dim)
    conclusive = guesses[:, :, 0] != INCONCLUSIVE
    mean = (probabilities * conclusive).sum(axis=1) / np.maximum(conclusive.sum(axis=1), 1)
    return probabilities[:, 0] - mean


def _announced(scheme: Skoric, keys: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    """The forged signatures, with her guesses for the block that stayed hidden."""
    believed = with_block(reveal(keys, SEEN, scheme.symbols), SEEN, guesses)
    return reveal(believed, FORGED, scheme.symbols)


def _pass_table(scheme: Skoric, keys: np.ndarray, runner: Runner) -> np.ndarray:
    """The pass probability of each guess on each hidden block, from the verifier's circuit.

    Passing depends only on which bits are wrong, so one circuit for each error pattern does.
    """
    order = np.arange(len(keys))
    keys = keys[np.random.default_rng(0).permutation(order)]
    guesses = _hidden_blocks(scheme, keys) ^ parity.all_blocks(scheme)
    parts = runner.batches(len(keys), scheme.wires)
    announced = _announced(scheme, keys, guesses)
    verifier = _verifier(scheme)
    by_error = [verifier.pass_probabilities(keys[p], announced[p], FORGED, runner) for p in parts]
    return np.concatenate(by_error)[order[:, None] ^ order]
