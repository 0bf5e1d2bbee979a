"""The search for each family of signers. Importing this loads JAX."""

from qsig_attack.model.guard import Guard
from qsig_attack.repudiation.attacks import (
    aimed,
    different,
    entangled,
    one_source,
    product,
    symmetric,
)
from qsig_attack.repudiation.attacks.request import Family, FoundStrategy, RepudiationRequest

_SEARCHES = {
    Family.PRODUCT: product.search,
    Family.SAME: entangled.search,
    Family.SYMMETRIC: symmetric.search,
    Family.DIFFERENT: different.search,
}


def search(family: Family, request: RepudiationRequest) -> FoundStrategy:
    """Her best state. On devices that are not ideal she may also aim at their difference."""
    if request.stage.guard == Guard.EXCHANGE:
        return one_source.search(request)
    stage = request.stage
    found = _SEARCHES[family](request)
    if stage.ranges.is_ideal:
        return found
    candidates = [found, aimed.search(request, is_joint=False)]
    if stage.scheme.copies == 2 and family in (Family.SYMMETRIC, Family.DIFFERENT):
        candidates.append(aimed.search(request, is_joint=True))
    return request.best(*candidates)
