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
from qsig_attack.schemes.choice import describe_scheme, stored_verifier
from qsig_attack.schemes.skoric import Skoric
from qsig_attack.schemes.verifier import PAPER_VERIFIER

_OPTIMAL_WITHIN = 1e-6  # the last digit that the answer prints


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
    full_state_rate: float | None = None  # of an adaptive forger who is too large for a circuit

    def answer(self) -> str:
        attack = "Your attack" if self.method == "own" else "The best forgery found"
        bound = math.ceil(self.upper_bound * 1e6) / 1e6
        sentences = [
            f"{attack} passes one position with probability {self.rate:.6f}, and no "
            f"{self._covered_forger()} can exceed {bound:.6f}."
        ]
        if self.upper_bound - self.rate <= _OPTIMAL_WITHIN:
            sentences.append("This attack is optimal.")
        if comparison := self._comparison_with_p1():
            sentences.append(comparison)
        return " ".join(sentences)

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "scheme", describe_scheme(self.inputs)
        yield "method", self.method
        if noise := self.inputs.get("copy_noise"):
            yield "copy noise", f"{noise:g}; with perfect copies she attains {self.optimum:.10f}"
        if self.inputs.get("choose"):
            yield "she chooses", f"after measuring; without that she attains {self.optimum:.10f}"
        yield "blind guess", f"{self.blind:.10f}"
        attained = f"{self.rate:.10f}"
        if self.share is not None and not self.inputs.get("choose"):
            attained += f"  {self.share:.4%} of the best gain over guessing"
        yield "attained", attained
        yield "proved", f"{rounded_up(self.upper_bound)}  by a certificate that `check` verifies"
        yield "ceiling", f"{rounded_up(self.ceiling)}  {CEILING}"
        if self.p1 is not None:
            yield "the paper claims", f"{self.p1:.10f}  its bound p1"
        else:
            yield "the paper claims", self.claimed and f"{self.claimed:.10f}"
        yield from self.run_lines(self.rate, self.blind)
        if self.full_state_rate is not None:
            yield "on the full state", f"{self.full_state_rate:.9g}, from all her amplitudes"

    def details(self) -> Iterator[tuple[str, object]]:
        for point in self.curve or []:
            yield f"keep {point.keep:g}" if point.keep else "keep → 0", f"{point.rate:.10f}"

    def _covered_forger(self) -> str:
        """The forger for whom `upper_bound` holds, in words."""
        if choose := self.inputs.get("choose"):
            return f"forger who picks {CHOICES[choose]}"
        if self.inputs["keep"] < 1:
            return f"forger who post-selects with probability {self.inputs['keep']:g}"
        if self.inputs.get("copy_noise"):
            return "forger with such noisy copies"
        return "forger of one given position"

    def _comparison_with_p1(self) -> str | None:
        """A sentence on the paper's bound p1, or None for a scheme that p1 is not about."""
        if self.inputs["scheme"] != Skoric.name:
            return None
        if stored_verifier(self.inputs) != PAPER_VERIFIER:
            return "The paper's bound p1 is not about this verifier."
        if self.p1 is None:
            return "The paper's bound p1 is undefined at these sizes, so it promises nothing here."
        if self.exceeds_p1:
            return f"It EXCEEDS the paper's bound p1 = {self.p1:.6f}."
        honest_rate = 1 - 1 / self.inputs["symbols"]
        if self.p1 >= honest_rate:
            return (
                f"The paper's bound p1 = {self.p1:.6f} is not below an honest signature's "
                f"{honest_rate:.6g}, so it promises nothing here."
            )
        return f"It stays below the paper's bound p1 = {self.p1:.6f}."


def keep_curve(scheme: RealScheme) -> list[CurvePoint]:
    """The best rate against the post-selection probability.

    It runs from the optimum at 1 to the maximum-confidence bound at 0.

    Args:
        scheme: The sizes of Škorić's scheme.

    Returns:
        Points of `keep` and `rate`, with ever smaller `keep`. The last has `keep` = 0.
    """
    return curve_of(partial(symbol.optimum_rate, scheme), symbol.ceiling_rate(scheme), ROUNDING)
