"""A signer's pattern counts, for k = 0, ..., T, the positions at which k of the copies fail."""

import numpy as np

from qsig_attack.model.parameters import Settings


def even_pattern(failures: int, length: int, copies: int) -> np.ndarray:
    """The two values of k around the mean: spreading k only brings the verifiers closer.

    >>> even_pattern(failures=7, length=5, copies=2)
    array([0, 3, 2])
    """
    fewer, extra = divmod(failures, length)
    pattern = np.zeros(copies + 2, dtype=np.int64)
    pattern[fewer : fewer + 2] = length - extra, extra
    return pattern[:-1]


def midway_pattern(settings: Settings, copies: int) -> np.ndarray:
    """The mean tally lies midway between the thresholds.

    If the failing copies go to the first verifiers, the first rejects and the last accepts.
    """
    failures = copies * (settings.z_acc + settings.z_rej) // 2
    return even_pattern(failures, settings.length, copies)
