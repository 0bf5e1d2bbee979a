"""A forgery judged: its exact rate, its certificate and its replay."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qsig_attack.bounds import majority, paper, symbol
from qsig_attack.bounds.certificate import certified_rate
from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import BoundViolationError, NoCircuitError
from qsig_attack.forgery.attacks.request import CHOICES, Request
from qsig_attack.forgery.covariant_measurement import seed_rate
from qsig_attack.forgery.measurement import measurement_rate
from qsig_attack.forgery.replay import forger_of, forgery_circuits, replay_forgery
from qsig_attack.games.judge import ROUNDING, rounded_up
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import RealScheme, Scheme
from qsig_attack.optimiser.options import Found
from qsig_attack.results.notes import NoReplay
from qsig_attack.results.records import CEILING, AttackResult, Record, search_parts
from qsig_attack.schemes.choice import describe_scheme
from qsig_attack.schemes.skoric import Skoric

_CURVE_KEEPS = (1, 0.8, 0.6, 0.4, 0.25, 0.1, 0.03, 0.01, 1e-3, 1e-6, 1e-12)
_CURVE_KEEPS_FAR = (1e-25, 1e-50, 1e-100, 1e-300)


class CurvePoint(Record):
    """The best rate for a forger who goes on in a share `keep` of the cases."""

    keep: float
    rate: float


class CertificateRecord(Record):
    """The certificate's λ. Its μ is the array `multipliers`."""

    level: float


class ForgeResult(AttackResult):
    """`rate` is attained and `upper_bound` proved. `claimed` is the paper's: for Škorić, `p1`."""

    command: str = "forge"
    method: str
    rate: float
    upper_bound: float
    certificate: CertificateRecord | None  # a game's certificate is the array `dual`
    blind: float
    optimum: float
    ceiling: float
    share: float | None
    p1: float | None
    claimed: float | None
    exceeds_p1: bool | None
    curve: list[CurvePoint] | None

    def summary(self) -> Iterator[tuple[str, object]]:
        keep, ceiling = self.inputs["keep"], rounded_up(self.ceiling)
        yield "scheme", describe_scheme(self.inputs)
        yield (
            "method",
            self.method + (f", going on in a share {keep:g} of cases" if keep < 1 else ""),
        )
        if noise := self.inputs.get("copy_noise"):
            yield "copy noise", f"{noise:g}; with perfect copies she attains {self.optimum:.10f}"
        if choose := self.inputs.get("choose"):
            chosen = f"{CHOICES[choose]} after measuring; without that she attains"
            yield "she chooses", f"{chosen} {self.optimum:.10f}"
        yield "blind guess", f"{self.blind:.10f}"
        share = "" if self.share is None else f"  {self.share:.4%} of the best gain over guessing"
        yield "attained", f"{self.rate:.10f}{share}"
        yield "proved", f"{rounded_up(self.upper_bound)}  by a certificate that `check` verifies"
        yield "ceiling", f"{ceiling}  {CEILING}"
        yield "the paper claims", self.claimed and f"{self.claimed:.10f}"
        yield from self.run_lines(self.rate, self.blind)
        for point in self.curve or []:
            yield f"keep {point.keep:g}" if point.keep else "keep → 0", f"{point.rate:.10f}"


def keep_curve(scheme: RealScheme) -> list[CurvePoint]:
    """The best rate against the share kept, from the optimum at 1 to the ceiling at 0."""
    ceiling, curve = symbol.ceiling_rate(scheme), []
    for keep in _CURVE_KEEPS + _CURVE_KEEPS_FAR:
        curve.append(CurvePoint(keep=keep, rate=symbol.optimum_rate(scheme, keep)))
        if curve[-1].rate > ceiling - ROUNDING:
            break
    return [*curve, CurvePoint(keep=0, rate=ceiling)]


def attained_rate(scheme: Scheme, keep: float, arrays: dict[str, np.ndarray]) -> float:
    """An attack's rate from its arrays alone, in float64 and without JAX."""
    if "seed" in arrays:
        return seed_rate(scheme, arrays["seed"], keep)
    if "voters" in arrays:
        voters = checks.whole(
            "voters", arrays["voters"].item(), 1, min(scheme.copies, majority.MAX_VOTERS)
        )
        return majority.majority_rate(scheme, voters)
    return measurement_rate(scheme, arrays["vectors"], arrays["guesses"])


def reference_rates(scheme: Scheme, keep: float, rate: float) -> dict[str, Any]:
    """The closed forms that an attained rate is set beside."""
    blind, optimum, p1 = (
        symbol.blind_rate(scheme),
        symbol.optimum_rate(scheme, keep),
        paper.p1(scheme),
    )
    return {
        "blind": blind,
        "optimum": optimum,
        "ceiling": symbol.ceiling_rate(scheme),
        "share": share_of(rate, blind, optimum),
        "p1": p1,
        "claimed": p1,
        "exceeds_p1": None if p1 is None else rate > p1,
    }


def share_of(rate: float, blind: float, optimum: float) -> float | None:
    """How much of the optimum's gain over a blind guess `rate` has, if there is any to gain."""
    return (rate - blind) / (optimum - blind) if optimum - blind > ROUNDING else None


def judged(
    method: str,
    request: Request,
    found: Found,
    setup: DeviceSetup,
    inputs: dict[str, Any],
    notes: list[str],
) -> ForgeResult:
    """The result for what a method found; raises if the rate is above the certificate."""
    scheme, keep = request.scheme, request.keep
    rate = attained_rate(scheme, keep, found.arrays)
    certificate = symbol.best_certificate(scheme, keep)
    upper_bound = certified_rate(scheme, certificate, keep)
    if rate > upper_bound + ROUNDING:
        raise BoundViolationError(f"{method} attained {rate!r}, above the proved {upper_bound!r}")
    record, history, warnings = search_parts(found.trace)
    notes = [*notes, *warnings, *Skoric.of(scheme).claim_notes()]
    references = reference_rates(scheme, keep, rate)
    if references["exceeds_p1"]:
        notes.append("Finding: the attained rate exceeds the paper's p1.")

    try:
        forger = forger_of(request, found.arrays)
        replay = replay_forgery(
            scheme, forger, setup.runner(), request.seed, sample=method == "per-copy"
        )
    except NoCircuitError as error:
        replay = None
        notes.append(NoReplay(error))
    return ForgeResult(
        inputs={**Skoric.of(scheme).inputs(), "keep": keep, **inputs, **setup.inputs()},
        seed=request.seed,
        notes=notes + setup.notes(),
        arrays={**found.arrays, "multipliers": certificate.multipliers.copy(), **history},
        method=method,
        rate=rate,
        upper_bound=upper_bound,
        certificate=CertificateRecord(level=certificate.level),
        search=record,
        replay=replay,
        curve=keep_curve(scheme) if keep < 1 else None,
        circuit_source=partial(forgery_circuits, replace(request, runner=None), found.arrays),
        **references,
    )
