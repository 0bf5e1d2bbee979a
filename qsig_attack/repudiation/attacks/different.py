"""A signer who sends each verifier a product of states that surely pass or surely fail.

The attack is a pattern whose failing copies go to the first verifiers.
"""

from qsig_attack.model.guard import Guard
from qsig_attack.repudiation.attacks import product, symmetric
from qsig_attack.repudiation.attacks.request import FoundStrategy, RepudiationRequest
from qsig_attack.repudiation.strategies import (
    OrderedPattern,
    even_pattern,
    midway_pattern,
)


def search(request: RepudiationRequest) -> FoundStrategy:
    """With nothing in her way she needs no search. Equal states are hers to send as well."""
    settings = request.stage.settings
    copies = request.stage.scheme.copies
    midway = midway_pattern(settings, copies)
    if request.stage.guard == Guard.NONE:
        # A test that may pass a wrong state needs more of them, so one verifier may get them all.
        lavish = even_pattern(settings.length, settings.length, copies)
        return request.best(
            FoundStrategy(OrderedPattern(midway)), FoundStrategy(OrderedPattern(lavish))
        )
    plain = product.search(request)
    if request.stage.guard == Guard.SHUFFLE:
        return symmetric.better_pattern(request, OrderedPattern, midway, plain)
    # Every odd copy risks a test, so she spoils only what one verifier needs to reject.
    sparing = FoundStrategy(OrderedPattern(even_pattern(settings.z_rej, settings.length, copies)))
    return request.best(plain, sparing)
