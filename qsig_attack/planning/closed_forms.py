"""`bounds`: every closed form at one point."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from qsig_attack.bounds import paper
from qsig_attack.bounds.message import log_honest_failure
from qsig_attack.bounds.repudiation import same_state
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.errors import TooLargeError
from qsig_attack.model.parameters import EPS_C, EPS_F, EPS_R, RealScheme, Targets
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import (
    CEILING,
    LoadCertificateRecord,
    Result,
    Thresholds,
    log10,
    magnitude,
)
from qsig_attack.schemes.choice import (
    DEFAULT_SCHEME,
    DEFAULT_VERIFIER,
    GivenScheme,
    chosen_scheme,
    describe_scheme,
)
from qsig_attack.schemes.interface import SignatureScheme


class BoundsResult(Result):
    """Pass rates at one forged position, and a whole message's errors at the paper's settings.

    `claimed` is the paper's figure for either scheme. For Škorić's it is `p1`.
    """

    command: str = "bounds"
    honest: float
    blind: float
    optimum: float
    ceiling: float
    p1: float | None
    claimed: float | None
    settings: Thresholds | None = None
    distance: int | None = None
    log10_lemma: float | None = None
    log10_honest_failure: float | None = None
    log10_forgery_attack: float | None = None
    log10_forgery_bound: float | None = None
    forgery_proof: str | None = None
    load_certificate: LoadCertificateRecord | None = None
    log10_product_repudiation: float | None = None
    log10_product_bound: float | None = None
    log10_entangled_repudiation: float | None = None
    log10_shuffle_bound: float | None = None

    def answer(self) -> str:
        forger = f"The best forger passes one position with probability {self.optimum:.6g}"
        entangled, claimed = self.log10_entangled_repudiation, self.log10_lemma
        if entangled is None or claimed is None or entangled <= claimed:
            return f"{forger}, and a true signature with {self.honest:.6g}."
        return (
            f"Lemma 5.5 fails here: a signer repudiates with probability {magnitude(entangled)}, "
            f"where it claims {magnitude(claimed)}. {forger}."
        )

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "scheme", describe_scheme(self.inputs)
        yield from self._one_position()
        if self.settings:
            yield "whole message", "the probability of each kind of failure"
            yield "  paper's settings", self.settings
        has_figures = self.log10_honest_failure is not None
        if has_figures:
            yield from self._correctness_and_forgery()
        if self.log10_lemma is not None:
            yield "repudiation", f"{magnitude(self.log10_lemma)} claimed by Lemma 5.5"
        if has_figures:
            yield from self._signers()

    def _one_position(self) -> Iterator[tuple[str, object]]:
        yield "one position", "the probability that it passes the verifier"
        yield "  true signature", f"{self.honest:.9f}"
        yield "  blind guess", f"{self.blind:.9f}  attained without measuring"
        fixed_position = "attained, and proved for a position fixed beforehand"
        yield "  optimum", f"{self.optimum:.9f}  {fixed_position}"
        yield "  ceiling", f"{self.ceiling:.9f}  {CEILING}"
        label = "  the paper's bound" if self.p1 is None else "  the paper's p1"
        yield label, self.claimed and f"{self.claimed:.9f}  claimed"

    def _correctness_and_forgery(self) -> Iterator[tuple[str, object]]:
        eps_c, eps_f = (magnitude(math.log10(self.inputs[name])) for name in ("eps_c", "eps_f"))
        yield "  code distance", f"D = {self.distance:,}"
        correctness = magnitude(self.log10_honest_failure)
        yield "  correctness error", f"{correctness} exactly, {eps_c} claimed"
        forgery = _pair(self.log10_forgery_attack, self.log10_forgery_bound)
        yield "  forgery", f"{forgery} by the {self.forgery_proof} bound, {eps_f} claimed"

    def _signers(self) -> Iterator[tuple[str, object]]:
        entangled = self.log10_entangled_repudiation
        yield "  product states", _pair(self.log10_product_repudiation, self.log10_product_bound)
        yield "  entangled states", _pair(entangled, entangled)
        yield "  with the shuffle", f"{magnitude(self.log10_shuffle_bound)} proved for any signer"


def bounds(
    scheme: GivenScheme = DEFAULT_SCHEME,
    *,
    keys: Any = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    verifier: str = DEFAULT_VERIFIER,
    nu: float = 1.0,
    eps_c: float = EPS_C,
    eps_f: float = EPS_F,
    eps_r: float = EPS_R,
) -> BoundsResult:
    """The best forger's exact rates at one size, beside what the paper claims.

    >>> bounds(dim=4096, symbols=4, copies=3).settings.N
    12694
    >>> bounds("gottesman-chuang", copies=2).optimum
    0.75

    Args:
        scheme: "skoric" or "gottesman-chuang". In Python, a `Scheme` or `RealScheme` may stand for
            name and sizes.
        keys: Gottesman-Chuang's key states: "uniform" (the default), "ring", "fingerprint", or any
            game that `solve` takes. A .py file is run as code.
        dim: The dimension d of one key state, a number like 1024 or 2**20.
        symbols: The number S of symbols that one of Škorić's positions can sign. It divides d.
        copies: The number T of verifiers, and so of key copies.
        verifier: The test of a position: "paper"; "sifting", for Škorić's keys; or "on-arrival",
            for those or a game.
        nu: The paper's safety margin ν.
        eps_c: The allowed correctness error: that a true signature is not fully accepted.
        eps_f: The allowed probability of forgery.
        eps_r: The allowed probability that one verifier accepts and another rejects.

    Returns:
        Pass rates at one position, and for Škorić's scheme the errors of a whole message.
    """
    targets = Targets(nu, eps_c, eps_f, eps_r)
    chosen = chosen_scheme(scheme, keys, dim, symbols, copies, RealScheme, verifier=verifier)
    notes = [*chosen.notes(), *chosen.claims.notes]
    fields = {}
    if chosen.claims.covers_messages:
        fields = _at_paper_settings(chosen, targets, notes)
    else:
        notes.append(
            "For a whole message, run plan: it chooses this scheme's length and thresholds."
        )
    return BoundsResult(
        inputs=chosen.inputs() | asdict(targets),
        notes=notes,
        arrays=chosen.arrays(),
        honest=1 - chosen.flaw,
        **chosen.rates(),
        **fields,
    )


def _at_paper_settings(
    scheme: SignatureScheme, targets: Targets, notes: list[str]
) -> dict[str, Any]:
    """The fields for a whole message, as far as there are any. `notes` learn what is missing."""
    claims = scheme.claims
    try:
        settings = claims.settings(targets)
    except paper.UndefinedError as error:
        cause = "they rest on p1" if claims.notes else error
        notes.append(f"The paper has no settings for a whole message here: {cause}.")
        return {}
    copies = scheme.copies
    lemma = paper.log_lemma(copies, targets)
    fields = {"settings": Thresholds.of(settings), "log10_lemma": log10(lemma)}
    notes.append(paper.LEMMA)
    if same_state.log_any_state_bound(copies) > lemma:
        finding = "Finding: a state entangled over positions exceeds Lemma 5.5."
        notes.append(Note(finding, NoteKind.FINDING))
    try:
        _, distance, message_symbols = claims.message(targets)
        proved = scheme.forgery_bound(settings, distance)
        logs = {
            "forgery_attack": scheme.log_forgery_attack(settings, distance, message_symbols),
            "forgery_bound": proved.log_probability,
            "honest_failure": log_honest_failure(scheme.flaw, settings),
            "product_repudiation": same_state.log_equal_rates_repudiation(settings, copies),
            "product_bound": same_state.log_union_bound(settings, copies),
            "entangled_repudiation": same_state.log_any_state_bound(copies),
            "shuffle_bound": log_shuffle_bound(settings, copies),
        }
    except (paper.UndefinedError, TooLargeError) as error:
        notes.append(f"No figures for a whole message: {error}.")
        return fields
    certificate = proved.load and LoadCertificateRecord.of(proved.load)
    proof = {"distance": distance, "forgery_proof": proved.proof, "load_certificate": certificate}
    return fields | proof | {f"log10_{name}": log10(log) for name, log in logs.items()}


def _pair(attained: float | None, proved: float | None) -> str:
    return f"{magnitude(attained)} attained, {magnitude(proved)} proved"
