"""The forger who chooses after measuring, between the optimum and her bound."""

from typing import Any

from qsig_attack.bounds import symbol
from qsig_attack.bounds.certificate import certified_rate
from qsig_attack.errors import BoundViolationError
from qsig_attack.forgery.attacks.request import Request
from qsig_attack.forgery.choices import chooser_rate, options_of
from qsig_attack.forgery.judge import CertificateRecord, ForgeResult, reference_rates
from qsig_attack.games.judge import ROUNDING
from qsig_attack.results.notes import NoReplay
from qsig_attack.results.records import search_parts
from qsig_attack.schemes.skoric import Skoric


def choosing_forgery(request: Request, choose: str, inputs: dict[str, Any]) -> ForgeResult:
    """Her best rule from a random start."""
    scheme, options = request.scheme, options_of(request.scheme, choose)
    from qsig_attack.forgery.attacks.chooser import search

    found, keep = search(request, options), 1 / options.loads.shape[1]
    rate = chooser_rate(scheme, options, found.arrays["rule"])
    # She pays for the load of one option at most, so the charge on all of them is enough.
    certificate = symbol.best_certificate(scheme, keep)
    upper_bound = certified_rate(scheme, certificate, keep)
    if rate > upper_bound + ROUNDING:
        raise BoundViolationError(f"a chooser attained {rate!r}, above the proved {upper_bound!r}")
    record, history, warnings = search_parts(found.trace)
    return ForgeResult(
        inputs={**Skoric.of(scheme).inputs(), "keep": 1.0, **inputs},
        seed=request.seed,
        notes=[
            *warnings,
            *Skoric.of(scheme).claim_notes(),
            NoReplay("we have none for her choice"),
        ],
        arrays={**found.arrays, "multipliers": certificate.multipliers.copy(), **history},
        method="covariant",
        rate=rate,
        upper_bound=upper_bound,
        certificate=CertificateRecord(level=certificate.level),
        search=record,
        replay=None,
        curve=None,
        circuit_source=None,
        **reference_rates(scheme, 1.0, rate),
    )
