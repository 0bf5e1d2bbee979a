"""A signer who aims at one source's bundles, where the verifiers exchange among themselves."""

import numpy as np

from qsig_attack.repudiation.attacks import aimed, symmetric
from qsig_attack.repudiation.attacks.request import FoundStrategy, RepudiationRequest
from qsig_attack.repudiation.strategies import AimedProduct, OrderedPattern, even_pattern


def search(request: RepudiationRequest) -> FoundStrategy:
    """The best state for all of his parts alike, and then the best way to spoil only some."""
    stage = request.stage
    copies = stage.scheme.copies
    plain = aimed.search(request, is_joint=False)
    assert isinstance(plain.strategy, AimedProduct)
    failures = round(copies * float(plain.strategy.counts @ np.sin(plain.strategy.aims) ** 2))
    start = even_pattern(failures, stage.settings.length, copies)
    best = symmetric.better_pattern(request, OrderedPattern, start, plain)
    if copies == 2 and not stage.ranges.are_alike:
        return request.best(best, aimed.search(request, is_joint=True))
    return best
