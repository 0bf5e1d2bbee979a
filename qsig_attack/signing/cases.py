"""One signature, and what the verifiers say to it and to each kind of attack."""

from collections.abc import Callable

import numpy as np

from qsig_attack.devices.runner import Runner
from qsig_attack.model.guard import Guard
from qsig_attack.model.parameters import Verdict
from qsig_attack.repudiation.strategies import midway_pattern
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.signing import insiders
from qsig_attack.signing.forger import forge_signature
from qsig_attack.signing.keys import DISCARDED, PrivateKey, Signature
from qsig_attack.signing.mismatches import mismatch_counts, require_device


class Cases:
    """Each case gets fresh copies of the key, and leaves its mismatches and its verdicts."""

    def __init__(
        self, key: PrivateKey, message: bytes, runner: Runner, advance: Callable[[int], object]
    ) -> None:
        require_device(key.parameters.scheme, runner)
        self._parameters = key.parameters
        self._held = key.hand_out_all()
        self._signature = key.sign(message)
        self._message = message
        self._runner = runner
        self._advance = advance
        self.tallies: dict[str, list[int]] = {}
        self.bundles: dict[str, list[list[int]]] = {}
        self.counts: dict[str, dict[str, int]] = {}
        self.notes: list[str] = []
        self.log_attained: dict[str, float] = {}  # by case, for attacks on an exchange
        if self._held.is_discarded(self._parameters.link):
            self.notes.append(Note(DISCARDED, NoteKind.WARNING))

    def verify(self, name: str, message: bytes) -> None:
        """Show the verifiers a message with the true signature."""
        self._judge(name, self._measured(message, self._signature))

    def forge(self, other: bytes, copies: int) -> None:
        """A forger with this many copies turns the signature into one of `other`."""
        signed, wanted = map(self._parameters.symbols, (self._message, other))
        scheme, keys = self._parameters.scheme, self._held.keys
        forgery = forge_signature(
            scheme, keys, self._signature, (signed, wanted), copies, self._runner
        )
        self._advance(1)
        self.notes.append(
            f"The forger measured her copies ({copies:,}) one at a time, at the "
            f"{(signed != wanted).sum():,} positions where the two files' codewords differ."
        )
        counts = self._measured(other, forgery)
        if self._is_exchanged:
            counts = insiders.with_forgers_bundles(counts)
            self.log_attained["forged"] = insiders.log_best_forgery(
                self._parameters, self._held, signed != wanted, wanted
            )
            self.notes.append(
                "Each verifier was the victim in turn. The forgers were as many of the others as "
                "the plan allows, and their own bundles to him had no mismatch."
            )
        self._judge("forged", counts)

    def cheat(self) -> None:
        """The signer sends the first verifiers states that fail, and the last ones that pass."""
        if self._is_exchanged:
            self._cheat_at_one_source()
            return
        copies = self._parameters.scheme.copies
        pattern = midway_pattern(self._parameters.settings, copies)
        self.notes.append(
            "The cheating signer sent states that surely fail to some verifiers, and states that "
            "surely pass to the others. She wins if one says 1-ACC and another REJ. An entangled "
            "signer can split them even while she sends all of them the same state."
        )
        if self._held.handout.catches(pattern):
            self.notes.append(
                "A swap test caught her, so the key was dropped. The tests were drawn from their "
                "exact probabilities, and not run as circuits."
            )
            self._count("repudiated", [Verdict.REJECTED] * copies)
        else:
            spoiled = np.repeat(np.arange(copies + 1), pattern)
            self._judge("repudiated", self._measured(self._message, self._signature, spoiled))

    def _cheat_at_one_source(self) -> None:
        spoiled, self.log_attained["repudiated"] = insiders.aim_at_first_source(self._parameters)
        counts = self._measured(self._message, self._signature, spoiled)
        length = self._parameters.settings.length
        self._judge("repudiated", insiders.with_helpers_bundles(counts, length))
        self.notes.append(
            "The cheating signer spoiled some of the first verifier's states, so that his bundles "
            "lie between the thresholds. As many verifiers as the plan allows helped her, by "
            "sending the second one bad bundles. Only the honest verifiers' verdicts are counted."
        )

    @property
    def _is_exchanged(self) -> bool:
        return self._parameters.defence.guard == Guard.EXCHANGE

    def _measured(
        self, message: bytes, signature: Signature, spoiled: np.ndarray | None = None
    ) -> list[list[int]]:
        """Each verifier's mismatches, by bundle."""
        parameters, symbols = self._parameters, self._parameters.symbols(message)
        return mismatch_counts(parameters, self._held, symbols, signature, self._runner, spoiled)

    def _judge(self, name: str, counts: list[list[int]]) -> None:
        self.tallies[name] = [max(bundles) for bundles in counts]
        self.bundles[name] = counts
        verdicts = [self._parameters.verdict(bundles) for bundles in counts]
        if self._held.is_discarded(self._parameters.link):
            verdicts = [Verdict.REJECTED] * len(counts)
        self._count(name, verdicts)

    def _count(self, name: str, verdicts: list[Verdict]) -> None:
        self.counts[name] = {str(verdict): verdicts.count(verdict) for verdict in Verdict}
        self._advance(1)
