"""From a model of an optical link to the best photon number, the thresholds and the length.

A key is one of four phases of a laser pulse, and two verifiers measure each pulse on arrival.
The link is a model, and no experiment's own. Change the constants to describe yours.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from manual_figure import save
from matplotlib.figure import Figure
from scipy import optimize, special

import qsig_attack as qs

DARK_COUNTS, VISIBILITY = 3e-6, 0.93  # the first is a probability for each pulse
LOSSES = [0, 6, 12, 18, 24, 30, 36, 42, 48]  # in dB, from the source to a click
ERROR = 1e-4  # for each of the correctness error, forgery and repudiation
PHASES = np.arange(4) * np.pi / 2


class Row(NamedTuple):
    """Lengths are the pulses that each verifier is sent for one value of the bit."""

    loss: float
    photons: float
    z_acc: int
    z_rej: int
    proved: int
    chernoff: float
    hoeffding: float


def link(loss: float, photons: float) -> qs.Game:
    """The cost is the probability of a click that rules the announced phase out."""
    interference = (1 - VISIBILITY * np.cos(PHASES[:, None] - PHASES)) / 2
    no_click = (1 - DARK_COUNTS) * np.exp(-(10 ** (-loss / 10)) * photons * interference)
    return qs.Game.from_coherent_states(math.sqrt(photons) * np.exp(1j * PHASES), no_click)


def planned(loss: float, photons: float) -> Row:
    """Our key for one bit, beside the two usual estimates."""
    game = link(loss, photons)
    errors = {"eps_c": ERROR, "eps_f": ERROR, "eps_r": ERROR}
    plan = qs.plan(1, copies=2, keys=game, verifier="on-arrival", **errors)
    key = plan.certified_gottesman_chuang
    honest = 1 - game.tables.payoff[0, 0]
    forged = 1 - qs.solve(game, copies=2).upper_bound
    return Row(loss, photons, key.z_acc, key.z_rej, key.parts * key.N, *estimates(honest, forged))


def estimates(honest: float, forged: float) -> tuple[float, float]:
    """By Chernoff's and by Hoeffding's inequality, with the gap of the two rates in quarters."""
    steps = pairwise(np.linspace(honest, forged, 5))
    divergence = min(special.rel_entr([p, 1 - p], [q, 1 - q]).sum() for p, q in steps)
    log_odds = math.log(2 / ERROR)
    return 2 * log_odds / divergence, 16 * log_odds / (forged - honest) ** 2


def best(loss: float) -> Row:
    """Dim pulses seldom click, and bright ones give their phase away."""
    search = optimize.minimize_scalar(
        lambda photons: planned(loss, photons).proved, bounds=(0.02, 1), options={"xatol": 0.01}
    )
    return planned(loss, round(search.x, 2))


def draw(figure: Figure) -> None:
    axes = figure.subplots()
    losses = [row.loss for row in ROWS]
    axes.plot(losses, [row.hoeffding for row in ROWS], "x--", color="C1", label="by Hoeffding")
    axes.plot(losses, [row.chernoff for row in ROWS], "x--", color="C2", label="by Chernoff")
    axes.plot(losses, [row.proved for row in ROWS], "o-", color="C0", label="proved here")
    axes.set(yscale="log", xlabel="loss from source to click, in dB")
    axes.set(ylabel="pulses for each verifier and bit value")
    axes.set_title("Signing one bit over a model of a link")
    axes.legend()


ROWS = [best(loss) for loss in LOSSES]
print("| loss | best photon number | z_acc, z_rej | pulses | by Chernoff | by Hoeffding |")
for row in ROWS:
    lengths = " | ".join(f"{length:.2e}" for length in row[-3:])
    print(f"| {row.loss} dB | {row.photons} | {row.z_acc:,}, {row.z_rej:,} | {lengths} |")
save(draw, "link", height=3.5)
