"""Symmetrisation among the verifiers themselves, with no trusted distributor.

After Wallden, Dunjko, Kent and Andersson (arXiv:1403.5551), and Arrazola, Wallden and Andersson
(arXiv:1505.07509). docs/proofs.md, "The exchange", has the bounds.
"""

from collections.abc import Sequence

import numpy as np

from qsig_attack.bounds.repudiation.exchange import most_forgers, most_helpers
from qsig_attack.defences.distributor import SecretOrders, Shuffle
from qsig_attack.defences.interface import DEFENCES, Handout, Routes, UnionFactors
from qsig_attack.model.guard import Guard
from qsig_attack.model.parameters import Settings, Verdict
from qsig_attack.model.randomness import Randomness
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import counted


class _Exchanged(Handout):
    """At each place in the codeword, each source sends his T parts out in a secret order."""

    def __init__(self, length: int, copies: int, randomness: Randomness) -> None:
        self._length, self._copies = length, copies
        self._orders = SecretOrders(length * copies, copies, randomness)

    def routes(self, positions: slice, verifiers: Sequence[int]) -> Routes:
        length, copies = self._length, self._copies
        recipients = []
        for part in range(positions.start // length, -(-positions.stop // length)):
            first = max(positions.start - part * length, 0)
            last = min(positions.stop - part * length, length)
            orders = self._orders[first * copies : last * copies]  # a row for each place and source
            recipients.append(orders[:, part].reshape(-1, copies))
        recipient = np.vstack(recipients)
        source = np.broadcast_to(np.arange(copies), recipient.shape)
        return Routes(copy=source, verifier=recipient, bundle=source)


class Exchange(Shuffle):
    """Each verifier ends up with T bundles, one from each source, and counts each on its own.

    One pooled count would not do: a helper of the signer could spoil it for one verifier alone.
    """

    name = "exchange"
    description = "the verifiers exchange parts of their copies in secret"
    guard = Guard.EXCHANGE
    takes_records = True

    def trust(self, copies: int) -> Note:
        helpers, forgers = most_helpers(copies), most_forgers(copies)
        harm = "even have it rejected" if copies == 2 else "but not have it rejected"
        if forgers > helpers and copies > 2:
            harm = f"and {helpers + 1:,} together can have it rejected"
        return Note(
            "No distributor is trusted. The verifiers exchange bundles over channels that must be "
            "secret and authentic, and no forger may touch the signer's link to any honest "
            f"verifier. Up to {counted(forgers, 'verifier')} may forge, and "
            f"{f'up to {helpers:,}' if helpers else 'none'} may help the signer. One who cheats "
            f"can still stop a true signature from being accepted, {harm}.",
            NoteKind.ASSUMPTION,
        )

    def parts(self, copies: int) -> int:
        return copies

    def union_factors(self, copies: int) -> UnionFactors:
        honest_sources = most_helpers(copies) + 1
        return UnionFactors(honest_failure=copies, forgery=honest_sources, repudiation=copies)

    def hand_out(self, length: int, copies: int, randomness: Randomness) -> Handout:
        return _Exchanged(length, copies, randomness)

    def verdict(self, settings: Settings, counts: Sequence[int]) -> Verdict:
        if max(counts) <= settings.z_acc:
            return Verdict.TRANSFERABLE
        bad_bundles = sum(count >= settings.z_rej for count in counts)
        return Verdict.REJECTED if bad_bundles > most_helpers(len(counts)) else Verdict.VALID

    def rule(self, z_acc: int, z_rej: int, copies: int) -> str:
        if copies == 1:
            return super().rule(z_acc, z_rej, copies)
        accept = f"at most {z_acc:,} mismatches" if z_acc else "no mismatch"
        bad_bundles = most_helpers(copies) + 1
        reject = "one has" if bad_bundles == 1 else f"{bad_bundles:,} bundles each have"
        return (
            f"accept if each of the {copies:,} bundles has {accept}; reject if {reject} "
            f"{z_rej:,} or more. In between, accept the message but do not forward it."
        )


EXCHANGE = DEFENCES[Exchange.name]
