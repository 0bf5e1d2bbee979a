"""Check each of the paper's claims, and print the table that docs/claims.md holds."""

import itertools
import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
import pennylane as qml
from scipy import stats

import qsig_attack as qs
from qsig_attack.bounds import paper

RNG = np.random.default_rng(0)
TENTHS = [(Fraction(a, 10), Fraction(r, 10)) for a in range(11) for r in range(11 - a)]


def row(claim: str, method: str, extent: str, outcomes: Iterable[object]) -> None:
    held = [bool(outcome) for outcome in outcomes]
    verdict = (
        f"holds in all {len(held):,}"
        if all(held)
        else f"**fails in {held.count(False):,} of {len(held):,}**"
    )
    print(f"| {claim} | {method} | {extent} | {verdict} |", flush=True)


def ball_bounds_hold(size: int, radius: int) -> bool:
    volume, bound = (
        sum(math.comb(size, k) for k in range(radius + 1)),
        size * paper.entropy(radius / size),
    )
    return (
        bound - math.log2(8 * radius * (1 - radius / size)) / 2 - 1e-9 <= math.log2(volume) <= bound
    )


def chernoff_holds(size: int, rate: float, delta: float) -> bool:
    mean, law = size * rate, stats.binom(size, rate)
    above, below = law.sf(math.ceil(mean + mean * delta) - 1), law.cdf(mean - mean * delta)
    return above <= math.exp(-(delta**2) * mean / (2 + delta)) and below <= math.exp(
        -(delta**2) * mean / 2
    )


def overlap(key: np.ndarray, other: np.ndarray, symbols: int | None = None) -> float:
    """|⟨0|…|key⟩|² after undoing the key `other`, or after verifying its signature of 0."""
    wires = range(len(key).bit_length() - 1)

    @qml.qnode(qml.device("default.qubit"))
    def circuit() -> object:
        qs.fingerprint_key(key, wires)
        if symbols:
            qs.verifier(qs.reveal(other, 0, symbols), 0, wires)
        else:
            qml.adjoint(qs.fingerprint_key)(other, wires)
        return qml.probs(wires=wires)

    return circuit()[0]


def split(accept: Fraction, reject: Fraction, copies: int) -> Fraction:
    """Pr[a 1-ACC and a REJ], summed over every list of verdicts."""
    chances = (accept, reject, 1 - accept - reject)
    lists = (v for v in itertools.product(range(3), repeat=copies) if 0 in v and 1 in v)
    return sum((math.prod(chances[verdict] for verdict in v) for v in lists), Fraction(0))


print("| claim | how it was checked | range | outcome |\n|---|---|---|---|")
row(
    "volume of a Hamming ball",
    "exact volumes",
    "n ≤ 300, 1 ≤ r ≤ n/2",
    (ball_bounds_hold(n, r) for n in range(2, 301) for r in range(1, n // 2 + 1)),
)
row(
    "Chernoff bounds",
    "exact binomial tails",
    "n ≤ 10⁴, p ≤ 0.9, δ ≤ 4",
    itertools.starmap(
        chernoff_holds,
        itertools.product((1, 10, 100, 10**4), (0.01, 0.1, 0.5, 0.9), (0.01, 0.1, 0.5, 1, 4)),
    ),
)

pairs = [
    (RNG.integers(0, 2, (2, 2**n)), 2**b)
    for n in range(1, 9)
    for b in range(1, n + 1)
    for _ in range(3)
]
row(
    "overlap of fingerprints",
    "circuits, squared, to 1e-12",
    "random keys, d ≤ 256",
    (abs(overlap(x, y) - (1 - 2 * np.mean(x != y)) ** 2) < 1e-12 for (x, y), _ in pairs),
)

splits = [(a, r, t, split(a, r, t)) for a, r in TENTHS for t in range(1, 7)]
grid = ("all verdicts, exactly", "T ≤ 6, Q in tenths")
row(
    "the repudiation formula",
    *grid,
    (p == 1 - (1 - r) ** t - (1 - a) ** t + (1 - a - r) ** t for a, r, t, p in splits),
)
row(
    "its bounds",
    *grid,
    (
        p <= 1 - (1 - min(a, r)) ** t <= min(1 - max(a, r) ** t, t * min(a, r))
        for a, r, t, p in splits
    ),
)
row(
    "the step P ≤ T(1 − Q) for Q = Q_1 or Q_R",
    *grid,
    (p <= t * (1 - max(a, r)) for a, r, t, p in splits),
)

circuits = ("circuits, to 1e-12", "random keys, d ≤ 256, every S")
row(
    "a true signature's pass rate 1 − α",
    *circuits,
    (abs(overlap(x, x, s) - 1 + 1 / s) < 1e-12 for (x, _), s in pairs),
)
row(
    "pass rate of a wrong guess",
    *circuits,
    (
        abs(overlap(x, y, s) - (1 - 1 / s) * (1 - 2 * np.mean(qs.reveal(x ^ y, 0, s))) ** 2) < 1e-12
        for (x, y), s in pairs
    ),
)
row(
    "the conjecture that f(x, r) decreases in r",
    "fractions",
    "every r, for x ≤ 1000 and x = 2¹⁰, …, 2¹⁴",
    (
        a > b
        for x in [*range(4, 1001), *(2**n for n in range(10, 15))]
        for a, b in itertools.pairwise(paper.conjecture_values(x))
    ),
)

sizes = sorted({round(2 ** (n / 3)) for n in range(100)})
scan = [
    qs.Scheme(m * s, s, t)
    for s in (2, 3, 4, 8, 16, 100, 1000)
    for t in (1, 2, 3, 10, 100, 1000)
    for m in sizes
]
scan = [(scheme, p1) for scheme in scan if (p1 := paper.p1(scheme)) is not None]
extent = "S ≤ 1000, T ≤ 1000, m ≤ 2³³, where p1 is defined"
row(
    "the bound p1",
    "maximum confidence ≤ p1",
    extent,
    (qs.ceiling_rate(scheme) <= p1 for scheme, p1 in scan),
)
row(
    "p1 > 1 − 3α",
    "evaluated",
    extent,
    (p1 > 1 - 3 * scheme.alpha for scheme, p1 in scan),
)

schemes = [
    qs.Scheme(s * t * 2**n, s, t)
    for s in (4, 8, 16, 100)
    for t in (2, 10, 100)
    for n in (6, 8, 12, 20)
]
extent = "4 ≤ S ≤ 100, 2 ≤ T ≤ 100, d/ST from 2⁶ to 2²⁰"
edge = [(s, qs.Targets(nu=1.01 * s.alpha)) for s in schemes]
row(
    "z_rej > z_acc for every ν > α",
    "its formulas",
    f"{extent}, ν = 1.01α",
    (np.diff(paper.thresholds(s, t, paper.codeword_length(s, t)))[0] > 0 for s, t in edge),
)
results = [r for s in schemes for nu in (0.5, 1, 1.5) if (r := qs.bounds(s, nu=nu)).settings]
extent = "the same, ν = 0.5, 1, 1.5"
row(
    "its settings meet ε_c and ε_f",
    "exact tails, and our bound",
    extent,
    (r.log10_honest_failure <= -9 and r.log10_forgery_bound <= -12 for r in results),
)
row(
    "Lemma 5.5, product states",
    "proved bound",
    extent,
    (r.log10_product_bound <= r.log10_lemma for r in results),
)
row(
    "Lemma 5.5, any state",
    "the entangled attack",
    extent,
    (r.log10_entangled_repudiation <= r.log10_lemma for r in results),
)
