"""A signer who sends each verifier a product of states that surely pass or surely fail.

The attack is a pattern whose failing copies go to the first verifiers.
"""

from qsig_attack.optimiser.options import Found
from qsig_attack.repudiation.attacks.request import SHUFFLE, Request
from qsig_attack.repudiation.signer_patterns import even_pattern, midway_pattern


def search(request: Request) -> Found:
    """With nothing in her way she needs no search. Equal states are hers to send as well."""
    settings, copies = request.settings, request.scheme.copies
    midway = Found({"ordered": midway_pattern(settings, copies)})
    if request.guard == "none":
        return midway
    from qsig_attack.repudiation.attacks import product, symmetric

    plain = product.search(request)
    if request.guard == SHUFFLE:
        return symmetric.better_pattern(request, "ordered", midway.arrays["ordered"], plain)
    # Every odd copy risks a test, so she spoils only what one verifier needs to reject.
    sparing = Found({"ordered": even_pattern(settings.z_rej, settings.length, copies)})
    return request.best(plain, sparing)
