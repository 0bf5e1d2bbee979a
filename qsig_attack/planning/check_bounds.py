"""Checking the proved figures of a stored `bounds`, without a search."""

from collections.abc import Iterator

from qsig_attack.bounds.message import ceiling_rate, optimum_rate
from qsig_attack.model.parameters import RealScheme, Settings
from qsig_attack.planning.check_message import TOLERANCE, log_stored_forgery_bound
from qsig_attack.results.compare import differences, overclaims
from qsig_attack.results.records import log10
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.choice import stored_scheme


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    scheme = stored_scheme(saved["inputs"], RealScheme)
    rates = {"optimum": optimum_rate(scheme), "ceiling": ceiling_rate(scheme)}
    yield from differences(saved, rates, 1e-10)
    if saved["log10_forgery_bound"] is not None:
        settings = Settings(*(saved["settings"][name] for name in ("N", "z_acc", "z_rej")))
        proved = log_stored_forgery_bound(scheme, settings, saved["distance"], saved)
        yield from overclaims(saved, {"log10_forgery_bound": log10(proved)}, TOLERANCE)
