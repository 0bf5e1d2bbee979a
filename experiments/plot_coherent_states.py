"""Phase-encoded coherent states as keys: the key's length against the photons in a pulse."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qsig_attack as qs

MESSAGE_BITS, COPIES = 256, 2
PHOTONS = np.geomspace(0.02, 2, 21)
PHASES = (4, 8)


def coherent_game(photons: float, phases: int) -> qs.Game:
    """The verifier displaces his pulse by the announced amplitude, and passes it on no click."""
    amplitudes = np.sqrt(photons) * np.exp(2j * np.pi * np.arange(phases) / phases)
    return qs.Game.from_coherent_states(amplitudes, "projection")


def positions(photons: float, phases: int) -> float:
    game = coherent_game(photons, phases)
    try:
        plan = qs.plan(MESSAGE_BITS, copies=COPIES, scheme="gottesman-chuang", keys=game)
    except qs.InputError:  # the pulses are so bright that no key is safe
        return np.nan
    return plan.certified_gottesman_chuang.N


def draw(figure: Figure) -> None:
    figure.set_size_inches(6.5, 4)
    axes = figure.subplots()
    for colour, (phases, lengths) in enumerate(LENGTHS.items()):
        best = np.nanargmin(lengths)
        label = f"{phases} phases: {lengths[best]:,.0f} at {PHOTONS[best]:.2g} photons"
        axes.plot(PHOTONS, lengths, "o-", color=f"C{colour}", markersize=3, label=label)
        axes.plot(PHOTONS[best], lengths[best], "o", color=f"C{colour}", markersize=8)
    axes.set(xscale="log", yscale="log", ylim=(2e3, 3e5), xlabel="mean photons in a pulse")
    axes.set(ylabel="positions, each of two pulses")
    axes.set_title(f"The shortest safe key for {MESSAGE_BITS} bits and {COPIES} verifiers")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend(title="shortest, with")


LENGTHS = {phases: [positions(photons, phases) for photons in PHOTONS] for phases in PHASES}
for phases, lengths in LENGTHS.items():
    print(f"| {phases} | {PHOTONS[np.nanargmin(lengths)]:.2g} | {np.nanmin(lengths):,.0f} |")
qs.save_figure(draw, Path(__file__).parent.parent / "docs/figures/coherent-states", ("png",))
