"""An attack judged from its arrays alone, in float64 and without JAX, for `forge` and `check`."""

from typing import Any, NamedTuple

import numpy as np

from qsig_attack.bounds import majority, symbol
from qsig_attack.bounds.certificate import Certificate, certified_rate
from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks import kinds
from qsig_attack.forgery.attacks.options import chooser_rate, options_of
from qsig_attack.forgery.attacks.request import Request
from qsig_attack.forgery.measurement import measurement_rate, seed_rate
from qsig_attack.games.judge import ROUNDING
from qsig_attack.inputs import checks
from qsig_attack.model.block_loads import MAX_SCORE, scored_distribution
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.weights import payoff_bands
from qsig_attack.schemes.interface import SignatureScheme


class Judgement(NamedTuple):
    """`rate` is attained and `upper_bound` proved. `optimum` is for one who does not choose."""

    rate: float
    upper_bound: float
    optimum: float
    ceiling: float
    certificate: Certificate | None = None


def judge(request: Request, attack: kinds.Attack, stored: Certificate | None = None) -> Judgement:
    """An attack on Škorić's scheme, with the best certificate unless one is `stored`.

    Attacks and certificates are about the overlap with the key, whichever verifier tests it.
    """
    scheme, response = request.scheme, request.scheme.verifier.response
    overlap, keep = _rate_and_keep(scheme, attack)
    certificate = stored or symbol.best_certificate(scheme, keep)
    return Judgement(
        rate=response.pass_rate(overlap),
        upper_bound=response.pass_bound(certified_rate(scheme, certificate, keep)),
        optimum=response.pass_rate(symbol.optimum_rate(scheme, request.keep)),
        ceiling=scheme.ceiling,
        certificate=certificate,
    )


def game_judgement(
    scheme: SignatureScheme, request: Request, rate: float, upper_bound: float, ceiling: float
) -> Judgement:
    """The figures that games/judge.py gave a position's game, beside the scheme's own."""
    if request.copy_noise:  # no closed form is known, so the optimum is for perfect copies
        return Judgement(rate, upper_bound, scheme.optimum, ceiling)
    most = scheme.optimum if request.keep == 1 else scheme.ceiling
    return Judgement(rate, upper_bound, min(most, upper_bound), scheme.ceiling)


def figures(scheme: SignatureScheme, request: Request, judged: Judgement) -> dict[str, Any]:
    """The rates of a ForgeResult, by their names in it."""
    rate, gain = judged.rate, judged.optimum - scheme.blind
    rates = scheme.rates()
    has_share = gain > ROUNDING and not request.copy_noise
    return rates | {
        "rate": rate,
        "upper_bound": judged.upper_bound,
        "optimum": judged.optimum,
        "ceiling": judged.ceiling,
        "share": (rate - scheme.blind) / gain if has_share else None,
        "exceeds_p1": None if rates["p1"] is None else rate > rates["p1"],
    }


def _rate_and_keep(scheme: Scheme, attack: kinds.Attack) -> tuple[float, float]:
    """Her pass rate, and the share of the cases in which she forges one given block."""
    match attack:
        case kinds.Measurement(vectors, guesses):
            return measurement_rate(scheme, vectors, guesses), 1.0
        case kinds.CovariantSeed(seed, keep):
            return seed_rate(scheme, seed, keep), keep
        case kinds.Vote(voters):
            most = min(scheme.copies, majority.MAX_VOTERS)
            count = checks.whole("voters", voters.item(), 1, most)
            return majority.majority_rate(scheme, count), 1.0
        case kinds.ListedRule(rule, choose):
            # She pays for the load of one option at most, so the charge on all of them is enough.
            options = options_of(scheme, choose)
            return chooser_rate(scheme, options, rule), 1 / options.loads.shape[1]
        case kinds.SteeringRule(scores, rule):
            return _steered_rate(scheme, scores, rule), scheme.alpha
    raise TypeError(f"a {type(attack).__name__} is judged by its game")


def _steered_rate(scheme: Scheme, scores: np.ndarray, rule: np.ndarray | None) -> float:
    bands = payoff_bands(scheme)
    if scores.shape != bands.main.shape or not abs(scores).max() <= MAX_SCORE:
        raise InputError(f"not a rule: it needs a score within ±{MAX_SCORE:g} for each load")
    rate = bands.quadratic_form(np.sqrt(scored_distribution(scheme, scores)))
    listed = rate if rule is None else chooser_rate(scheme, options_of(scheme, "symbol"), rule)
    if abs(listed - rate) > ROUNDING:
        raise InputError(f"not one rule: its scores attain {rate!r}, and its list {listed!r}")
    return rate
