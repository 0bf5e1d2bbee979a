"""A verifier for Škorić's keys who sets the outcomes in the hidden block aside.

The paper's verifier counts those as failures, though they say nothing about the signature. Without
them a true signature never fails: docs/proofs.md, "The sifting verifier".
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.model.parameters import Test, is_among
from qsig_attack.model.response import Response
from qsig_attack.model.sifting import passing_outcomes
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.schemes.skoric import Skoric
from qsig_attack.schemes.verifiers.fingerprint import FingerprintVerifier

if TYPE_CHECKING:
    from qsig_attack.circuits.fingerprints import FingerprintCircuits

_DELIVERY = Note(
    "The sifting verifier passes any state in the hidden block, so accepting does not show that a "
    "key was delivered. He must get his copy unaltered, and count a missing state as a mismatch.",
    NoteKind.ASSUMPTION,
)


class SiftingVerifier(FingerprintVerifier):
    """A mismatch has the effect P − |ψ⟩⟨ψ|, where P projects on the revealed indices."""

    name = "sifting"
    serves = Skoric

    @property
    def response(self) -> Response:
        return Response(set_aside=self.scheme.alpha)

    def notes(self) -> list[str]:
        return [_DELIVERY]

    @property
    def circuits(self) -> FingerprintCircuits:
        from qsig_attack.circuits.fingerprints import FingerprintCircuits
        from qsig_attack.circuits.sifting import sift_at_end, sifting_verifier

        return FingerprintCircuits(self.scheme, sifting_verifier, sift_at_end)

    def passes(self, outcomes: np.ndarray) -> np.ndarray:
        return is_among(outcomes, passing_outcomes(self.scheme))

    def test_of(self, revealed: np.ndarray, symbol: int) -> Test:
        hidden, dim = self.scheme.hidden, self.scheme.dim
        if dim == 2:
            raise InputError(
                "at d = 2 a signature reveals one sign, and the sifting verifier passes every "
                "state; use a larger d"
            )
        projection = super().test_of(revealed, symbol)
        return projection._replace(
            also_passing=lambda: np.eye(hidden, dim, symbol * hidden),  # the hidden block
            passing_outcomes=passing_outcomes(self.scheme),
        )
