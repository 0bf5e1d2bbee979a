"""One signature, and what the verifiers say to it and to each kind of attack."""

from collections.abc import Callable

import numpy as np

from qsig_attack.devices.runner import Runner
from qsig_attack.model.parameters import Verdict
from qsig_attack.repudiation.strategies import midway_pattern
from qsig_attack.signing.forger import forge_signature
from qsig_attack.signing.keys import PrivateKey, Signature
from qsig_attack.signing.tallies import mismatch_counts, require_device


class Cases:
    """Each case gets fresh copies of the key, and leaves its `tallies` and `counts` of verdicts."""

    def __init__(
        self, key: PrivateKey, message: bytes, runner: Runner, advance: Callable[[int], object]
    ) -> None:
        require_device(key.parameters.scheme, runner)
        self._parameters = key.parameters
        self._held, self._signature = key.hand_out_all(), key.sign(message)
        self._message, self._runner, self._advance = message, runner, advance
        self.tallies: dict[str, list[int]] = {}
        self.counts: dict[str, dict[str, int]] = {}
        self.notes: list[str] = []

    def verify(
        self,
        name: str,
        message: bytes,
        signature: Signature | None = None,
        spoiled: np.ndarray | None = None,
    ) -> None:
        """Show the verifiers a message with the true signature, or with another."""
        parameters, shown = self._parameters, signature or self._signature
        symbols = parameters.symbols(message)
        counts = mismatch_counts(parameters, self._held, symbols, shown, self._runner, spoiled)
        self.tallies[name] = [max(bundles) for bundles in counts]
        self._count(name, [parameters.verdict(bundles) for bundles in counts])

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
        self.verify("forged", other, forgery)

    def cheat(self) -> None:
        """The signer sends the first verifiers states that fail, and the last ones that pass."""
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
                "exact chances, and not run as circuits."
            )
            self._count("repudiated", [Verdict.REJECTED] * copies)
        else:
            spoiled = np.repeat(np.arange(copies + 1), pattern)
            self.verify("repudiated", self._message, spoiled=spoiled)

    def _count(self, name: str, verdicts: list[Verdict]) -> None:
        self.counts[name] = {str(verdict): verdicts.count(verdict) for verdict in Verdict}
        self._advance(1)
