"""What the paper's three figures range over, by their captions."""

import numpy as np

import qsig_attack as qs
from qsig_attack.bounds import gottesman_chuang

# For each T and α, the range of d.
RANGES = {
    100: {0.001: (3e6, 8e8), 0.01: (3e5, 8e7), 0.04: (4e4, 3e7), 0.08: (2e4, 5e6), 0.1: (2e4, 7e6)},
    1000: {
        0.001: (3e7, 5e9),
        0.01: (2e6, 4e9),
        0.04: (5e5, 8e8),
        0.08: (2e5, 8e7),
        0.1: (2e5, 2e9),
    },
}
# The paper gives neither. It says that θ is about α/2, which takes a small ν above every α.
TARGETS, BETA = qs.Targets(nu=0.2), 0.01


def schemes(copies: int, alpha: float, count: int = 80) -> list[qs.RealScheme]:
    dims = np.geomspace(*RANGES[copies][alpha], count)
    return [qs.RealScheme(float(dim), 1 / alpha, copies) for dim in dims]


def gottesman_chuang_curve(copies: int) -> tuple[np.ndarray, np.ndarray]:
    """The gap and the qubits spent on a bit, from the smallest d that hides anything."""
    dims = copies * np.geomspace(5, 200, 3000)
    points = [
        (gottesman_chuang.best_gap(d, copies), gottesman_chuang.qubits_per_bit(d, BETA))
        for d in dims
    ]
    gaps, costs = np.array([point for point in points if 0 < point[0] < 0.999]).T
    return gaps, costs
