"""`bounds`: every closed form at one point."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from qsig_attack.bounds import message, paper, symbol
from qsig_attack.bounds.repudiation import same_state
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.errors import TooLargeError
from qsig_attack.model.parameters import EPS_C, EPS_F, EPS_R, RealScheme, Settings, Targets
from qsig_attack.results.records import (
    CEILING,
    LoadCertificateRecord,
    Result,
    Thresholds,
    log10,
    magnitude,
)
from qsig_attack.schemes.choice import chosen_scheme, describe_scheme, scheme_inputs
from qsig_attack.schemes.gottesman_chuang import SKORIC, KeyFamily


class BoundsResult(Result):
    """Pass rates at one forged position, and whole-message chances at the paper's settings.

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

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "scheme", describe_scheme(self.inputs)
        yield "one position", "the chance that it passes the verifier"
        yield "  true signature", f"{self.honest:.9f}"
        yield "  blind guess", f"{self.blind:.9f}  attained without measuring"
        yield (
            "  optimum",
            f"{self.optimum:.9f}  attained, and proved for a position fixed beforehand",
        )
        yield "  ceiling", f"{self.ceiling:.9f}  {CEILING}"
        yield "  the paper's bound", self.claimed and f"{self.claimed:.9f}  claimed"
        if self.settings:
            yield "whole message", "the chance of each kind of failure"
            yield "  paper's settings", self.settings
        if self.log10_honest_failure is not None:
            eps_c, eps_f = (magnitude(math.log10(self.inputs[k])) for k in ("eps_c", "eps_f"))
            yield "  code distance", f"D = {self.distance:,}"
            honest = magnitude(self.log10_honest_failure)
            yield "  honest failure", f"{honest} exactly, {eps_c} claimed"
            forgery = _pair(self.log10_forgery_attack, self.log10_forgery_bound)
            proof = f"by the {self.forgery_proof} bound"
            yield "  forgery", f"{forgery} {proof}, {eps_f} claimed"
        if self.log10_lemma is not None:
            yield "repudiation", f"{magnitude(self.log10_lemma)} claimed by Lemma 5.5"
        if self.log10_honest_failure is not None:
            entangled = self.log10_entangled_repudiation
            yield (
                "  product states",
                _pair(self.log10_product_repudiation, self.log10_product_bound),
            )
            yield "  entangled states", _pair(entangled, entangled)
            yield (
                "  with the shuffle",
                f"{magnitude(self.log10_shuffle_bound)} proved for any signer",
            )


def bounds(
    scheme: RealScheme | KeyFamily | str = SKORIC,
    *,
    keys: str | None = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    nu: float = 1.0,
    eps_c: float = EPS_C,
    eps_f: float = EPS_F,
    eps_r: float = EPS_R,
) -> BoundsResult:
    """The paper's bounds and the exact rates. Loads neither JAX nor PennyLane.

    `scheme` is a Scheme, or a scheme's name with `keys`, `dim`, `symbols` and `copies`.

    >>> bounds(dim=4096, symbols=4, copies=3).settings.N
    12694
    >>> bounds("gottesman-chuang", copies=2).optimum
    0.75
    """
    targets = Targets(nu, eps_c, eps_f, eps_r)
    chosen = chosen_scheme(scheme, keys, dim, symbols, copies, RealScheme)
    inputs = {**scheme_inputs(chosen), **asdict(targets)}
    if isinstance(chosen, KeyFamily):
        whole = "For a whole message, run plan: it chooses this scheme's length and thresholds."
        notes = [claim_note(chosen), whole]
        return BoundsResult(inputs=inputs, notes=notes, honest=1, **family_rates(chosen))
    notes = p1_notes(chosen)
    fields: dict[str, Any] = {}
    try:
        settings = paper.settings(chosen, targets)
    except paper.UndefinedError as error:
        cause = "they rest on p1" if notes else error
        notes.append(f"The paper has no settings for a whole message here: {cause}.")
    else:
        lemma = paper.log_lemma(chosen.copies, targets)
        fields = {"settings": Thresholds.of(settings), "log10_lemma": log10(lemma)}
        notes.append(paper.LEMMA)
        if same_state.log_any_state_bound(chosen.copies) > lemma:
            notes.append("Finding: a state entangled over positions exceeds Lemma 5.5.")
        try:
            fields |= _message_fields(chosen, targets, settings)
        except (paper.UndefinedError, TooLargeError) as error:
            notes.append(f"No whole-message chances: {error}.")
    return BoundsResult(
        inputs=inputs,
        notes=notes,
        honest=1 - chosen.alpha,
        blind=symbol.blind_rate(chosen),
        optimum=symbol.optimum_rate(chosen),
        ceiling=symbol.ceiling_rate(chosen),
        p1=paper.p1(chosen),
        claimed=paper.p1(chosen),
        **fields,
    )


def family_rates(family: KeyFamily) -> dict[str, Any]:
    """Gottesman-Chuang's closed forms, under the names that results give them."""
    names = ("blind", "optimum", "ceiling", "claimed")
    return {name: getattr(family, name) for name in names} | {"p1": None}


def claim_note(family: KeyFamily) -> str:
    """How to read the paper's figure for these keys."""
    if family.claimed is None:
        return (
            "The paper makes no claim here, since T copies have as many qubits as a key has bits."
        )
    if family.keys == "fingerprint":
        return "The paper's bound is for these keys here. Its own use a code, to lie further apart."
    return (
        "For such keys the paper says only that a forger fails with a chance of the order of "
        "d^(−T/(d − 1)). The claim shown is 1 less that chance."
    )


def p1_notes(scheme: RealScheme) -> list[str]:
    """Why p1 says nothing here, if it does not."""
    try:
        paper.gap(scheme)
    except paper.UndefinedError as error:
        return [f"The paper claims nothing useful for a forger here: {error}."]
    return []


def _message_fields(scheme: RealScheme, targets: Targets, settings: Settings) -> dict[str, Any]:
    distance, copies = paper.distance(scheme, targets, settings.length), scheme.copies

    proved = message.forgery_bound(scheme, settings, distance)
    optimum = symbol.optimum_rate(scheme)
    logs = {
        "forgery_attack": message.log_message_forgery(scheme, settings, distance, optimum),
        "forgery_bound": proved.log_chance,
        "honest_failure": message.log_honest_failure(scheme, settings),
        "product_repudiation": same_state.log_equal_rates_repudiation(settings, copies),
        "product_bound": same_state.log_union_bound(settings, copies),
        "entangled_repudiation": same_state.log_any_state_bound(copies),
        "shuffle_bound": log_shuffle_bound(settings, copies),
    }
    return {
        "distance": distance,
        "forgery_proof": proved.proof,
        "load_certificate": proved.certificate and LoadCertificateRecord.of(proved.certificate),
    } | {f"log10_{name}": log10(log) for name, log in logs.items()}


def _pair(attained: float | None, proved: float | None) -> str:
    return f"{magnitude(attained)} attained, {magnitude(proved)} proved"
