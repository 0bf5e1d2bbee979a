"""What `forge` and `score` return."""

import math
from collections.abc import Iterator
from functools import partial

from qsig_attack.bounds import symbol
from qsig_attack.forgery.attacks.request import CHOICES
from qsig_attack.games.judge import ROUNDING
from qsig_attack.model.parameters import RealScheme
from qsig_attack.results.keep_curve import CurvePoint, curve_of
from qsig_attack.results.probabilities import rounded_up
from qsig_attack.results.records import CEILING, AttackResult, Record
from qsig_attack.schemes.choice import describe_scheme


class CertificateRecord(Record):
    """The certificate's λ. Its μ is the array `multipliers`. Both are for the paper's verifier."""

    level: float


class ForgeResult(AttackResult):
    """`rate` is attained and `upper_bound` proved. `claimed` is the paper's: for Škorić, `p1`."""

    command: str = "forge"
    method: str
    rate: float
    upper_bound: float
    certificate: CertificateRecord | None  # a game's certificate is the array `dual`
    blind: float
    optimum: float
    ceiling: float
    share: float | None
    p1: float | None
    claimed: float | None
    exceeds_p1: bool | None
    curve: list[CurvePoint] | None
    full_state_rate: float | None = None  # of a steering forger who is too large for a circuit

    def answer(self) -> str:
        keep, choose = self.inputs["keep"], self.inputs.get("choose")
        attack = "Your attack" if self.method == "own" else "The best forgery found"
        rival = "forger who does not choose where to forge"
        if choose:
            rival = f"forger who picks {CHOICES[choose]}"
        elif keep < 1:
            rival = f"forger who goes on in a share {keep:g} of the cases"
        elif self.inputs.get("copy_noise"):
            rival = "forger with such noisy copies"
        most = math.ceil(self.upper_bound * 1e6) / 1e6
        return (
            f"{attack} passes one position with chance {self.rate:.6f}, and no {rival} can "
            f"exceed {most:.6f}."
        )

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "scheme", describe_scheme(self.inputs)
        yield "method", self.method
        if noise := self.inputs.get("copy_noise"):
            yield "copy noise", f"{noise:g}; with perfect copies she attains {self.optimum:.10f}"
        if self.inputs.get("choose"):
            yield "she chooses", f"after measuring; without that she attains {self.optimum:.10f}"
        yield "blind guess", f"{self.blind:.10f}"
        share = ""
        if self.share is not None and not self.inputs.get("choose"):
            share = f"  {self.share:.4%} of the best gain over guessing"
        yield "attained", f"{self.rate:.10f}{share}"
        yield "proved", f"{rounded_up(self.upper_bound)}  by a certificate that `check` verifies"
        yield "ceiling", f"{rounded_up(self.ceiling)}  {CEILING}"
        yield "the paper claims", self.claimed and f"{self.claimed:.10f}"
        yield from self.run_lines(self.rate, self.blind)
        if self.full_state_rate is not None:
            yield "on the full state", f"{self.full_state_rate:.9g}, from all her amplitudes"

    def details(self) -> Iterator[tuple[str, object]]:
        for point in self.curve or []:
            yield f"keep {point.keep:g}" if point.keep else "keep → 0", f"{point.rate:.10f}"


def keep_curve(scheme: RealScheme) -> list[CurvePoint]:
    """The best rate against the share kept, from the optimum at 1 to the ceiling at 0.

    Args:
        scheme: The sizes of Škorić's scheme.

    Returns:
        Points of `keep` and `rate`, with ever smaller shares. The last has `keep` = 0.
    """
    return curve_of(partial(symbol.optimum_rate, scheme), symbol.ceiling_rate(scheme), ROUNDING)
