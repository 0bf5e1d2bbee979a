"""Checking a stored bound on forging a whole message, without a search."""

import numpy as np

from qsig_attack.bounds.certificate import Certificate, is_feasible
from qsig_attack.bounds.load_bound import LoadCertificate, log_load_bound, tangents
from qsig_attack.bounds.message import EitherScheme, ceiling_rate, log_message_forgery
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import RealScheme, Settings
from qsig_attack.results.storage import Document

TOLERANCE = 1e-6  # in a logarithm


def log_stored_forgery_bound(
    scheme: EitherScheme,
    settings: Settings,
    distance: int,
    saved: Document,
    ranges: DeviceRanges = IDEAL,
) -> float:
    """What the saved certificate proves, or the ceiling if there is none."""
    distance, stored = (
        checks.whole("distance", distance, 1, settings.length),
        saved["load_certificate"],
    )
    if stored is None:
        return log_message_forgery(scheme, settings, distance, ceiling_rate(scheme), ranges)
    symbol = Certificate(float(stored["level"]), np.array(stored["multipliers"], dtype=float))
    tangent = checks.whole("the certificate's tangent", stored["tangent"], 0)
    applies = tangent in tangents(settings, distance)
    if not (isinstance(scheme, RealScheme) and applies and is_feasible(scheme, symbol)):
        raise InputError("the load bound's certificate is not feasible, so it proves nothing")
    return log_load_bound(scheme, settings, distance, LoadCertificate(symbol, tangent), ranges)
