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
from qsig_attack.repudiation.attacks.request import Attack, Family, Request

_SEARCHES = {
    Family.PRODUCT: product.search,
    Family.SAME: entangled.search,
    Family.SYMMETRIC: symmetric.search,
    Family.DIFFERENT: different.search,
}


def search(family: Family, request: Request) -> Attack:
    """Her best state. On devices that are not ideal she may also aim at their difference."""
    if request.stage.guard == Guard.EXCHANGE:
        return one_source.search(request)
    found, stage = _SEARCHES[family](request), request.stage
    if stage.ranges.is_ideal:
        return found
    may_join = stage.scheme.copies == 2 and family in (Family.SYMMETRIC, Family.DIFFERENT)
    return request.best(found, *(aimed.search(request, joint) for joint in {False, may_join}))
