"""Škorić's scheme (arXiv:2012.15493): one state of d signs, of which a signature hides a block."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qsig_attack.bounds import load_bound, steering, symbol
from qsig_attack.bounds.certificate import Certificate, is_feasible
from qsig_attack.bounds.message import forged_groups
from qsig_attack.bounds.tails import mean_mismatches
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import RealScheme, Scheme, Settings
from qsig_attack.model.randomness import Randomness
from qsig_attack.model.response import Response
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.claims import Claims, SkoricClaims
from qsig_attack.schemes.interface import PLANNED_DIMS, ForgeryBound, SignatureScheme, Sizes
from qsig_attack.schemes.verifier import PAPER_VERIFIER


@dataclass(frozen=True)
class Skoric(Scheme, SignatureScheme):
    """The sizes that users give as a Scheme, with all that follows from them."""

    name = "skoric"
    title = "Škorić"
    needs = takes = ("dim", "symbols", "copies")
    claimed_field = "paper"
    most_simulated_wires = 20  # a fingerprint takes far fewer gates than an arbitrary state

    def __str__(self) -> str:
        if self.verifier_name == PAPER_VERIFIER:
            return super().__str__()
        return f"{super().__str__()} with the {self.verifier_name} verifier"

    @classmethod
    def of(cls, sizes: RealScheme) -> Skoric:
        """Sizes that are not whole serve for the closed forms alone."""
        kind = Skoric if isinstance(sizes, Scheme) else _RealSkoric
        return kind(sizes.dim, sizes.symbols, sizes.copies)  # type: ignore[arg-type]

    @classmethod
    def chosen(cls, sizes: Sizes) -> Skoric:
        return Skoric(sizes.dim, sizes.symbols, sizes.copies)  # type: ignore[arg-type]

    @classmethod
    def candidate_sizes(cls, keys: Any, copies: int) -> list[list[SignatureScheme]]:
        return [[cls(d, size, copies) for d in PLANNED_DIMS if d >= size] for size in PLANNED_DIMS]

    @classmethod
    def stored(cls, inputs: Document, arrays: Arrays) -> Skoric:
        dim, symbols, copies = (inputs[name] for name in cls.takes)
        is_whole = symbols >= 2 and symbols % 1 == dim % symbols == 0
        return (Skoric if is_whole else _RealSkoric)(dim, symbols, copies)

    @classmethod
    def plan_field(cls) -> str:
        return "certified"

    @classmethod
    def describe(cls, inputs: Document) -> str:
        return f"{super().describe(inputs)}, S = {inputs['symbols']:,} symbols"

    @property
    def claims(self) -> Claims:
        if self.verifier_name == PAPER_VERIFIER:
            return SkoricClaims(self)
        return Claims(None, "The paper's p1 and Lemma 5.5 are claims about its own verifier only.")

    # One position

    @property
    def failure_floor(self) -> float:
        return self._response.failure_floor(self.alpha)

    @property
    def blind(self) -> float:
        return self._response.pass_rate(symbol.blind_rate(self._sizes))

    @property
    def optimum(self) -> float:
        return self._response.pass_rate(symbol.optimum_rate(self._sizes))

    @property
    def ceiling(self) -> float:
        return self._response.pass_bound(symbol.ceiling_rate(self._sizes))

    @property
    def rough_optimum(self) -> float:
        learnt = self.copies * self.alpha * math.sqrt(math.log(self.symbols) + 2)
        learnt = min(learnt, self.hidden / 2)
        overlap = self.revealed - self.hidden + 2 * math.sqrt(learnt * (self.hidden - learnt))
        return self._response.pass_rate(overlap**2 / (self.revealed * self.dim))

    # A whole message

    @property
    def assumes(self) -> str:
        return "uniformly random key bits"

    def log_forgery_attack(
        self,
        settings: Settings,
        distance: int,
        message_symbols: float,
        ranges: DeviceRanges = IDEAL,
    ) -> float:
        return steering.log_steered_forgery(
            self._sizes, settings, distance, message_symbols, ranges, self._response
        )

    def forgery_bound(
        self,
        settings: Settings,
        distance: int,
        ranges: DeviceRanges = IDEAL,
        message_bits: int | None = None,
    ) -> ForgeryBound:
        """The smaller of the load bound and the ceiling's tail."""
        log_bound, certificate = load_bound.best_load_bound(
            self._sizes, settings, distance, ranges, self._response
        )
        load = ForgeryBound(log_bound, "load", certificate)
        groups = forged_groups(self, settings.length, distance, self.ceiling, ranges)
        if mean_mismatches(groups) + 2 < settings.z_rej and log_bound < -1:
            return load  # the ceiling's tail is above ½, and slow to sum
        ceiling = super().forgery_bound(settings, distance, ranges)
        return load if log_bound < ceiling.log_probability else ceiling

    def log_stored_bound(
        self,
        saved: Document,
        settings: Settings,
        distance: int,
        ranges: DeviceRanges = IDEAL,
        message_bits: int | None = None,
    ) -> float:
        stored = saved["load_certificate"]
        if stored is None:
            return super().log_stored_bound(saved, settings, distance, ranges)
        dual = Certificate(float(stored["level"]), np.array(stored["multipliers"], dtype=float))
        tangent = checks.whole("the certificate's tangent", stored["tangent"], 0)
        tangents = load_bound.tangents(settings, distance, self._response)
        if not (tangent in tangents and is_feasible(self, dual)):
            raise InputError("the load bound's certificate is not feasible, so it proves nothing")
        certificate = load_bound.LoadCertificate(dual, tangent)
        return load_bound.log_load_bound(
            self._sizes, settings, distance, certificate, ranges, self._response
        )

    # Keys

    @property
    def key_bits(self) -> int:
        return self.dim

    def private_keys(self, count: int, randomness: Randomness) -> np.ndarray:
        return randomness.bits(count, self.dim)

    def opened(self, keys: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        blocks = keys.reshape(len(keys), self.symbols, -1)
        return blocks[np.arange(self.symbols) != symbols[:, None]].reshape(len(keys), -1)

    @cached_property
    def _response(self) -> Response:
        return self.verifier.response

    @cached_property
    def _sizes(self) -> RealScheme:
        """All verifiers share the closed forms, which are cached by their argument."""
        return self.with_verifier(PAPER_VERIFIER)


class _RealSkoric(Skoric):
    __post_init__, __str__ = RealScheme.__post_init__, RealScheme.__repr__
    hidden, revealed = RealScheme.hidden, RealScheme.revealed  # type: ignore[assignment]
