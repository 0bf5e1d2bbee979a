"""A forgery's rate from its arrays alone, in float64 and without JAX, for `forge` and `check`."""

from typing import Any, NamedTuple

import numpy as np

from qsig_attack.bounds import majority, symbol
from qsig_attack.bounds.certificate import Certificate, certified_rate
from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks import kinds
from qsig_attack.forgery.attacks.choices import choices_of, chooser_rate
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.forgery.measurement import measurement_rate, seed_rate
from qsig_attack.games.judge import ROUNDING
from qsig_attack.inputs import checks
from qsig_attack.model.block_loads import MAX_SCORE, scored_distribution
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.weights import payoff_bands
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.schemes.skoric import Skoric


class ForgeryRates(NamedTuple):
    """`rate` is attained and `upper_bound` proved. `optimum` is for one who does not choose."""

    rate: float
    upper_bound: float
    optimum: float
    ceiling: float
    certificate: Certificate | None = None


def evaluate(
    scheme: Skoric, request: ForgeryRequest, attack: kinds.Attack, stored: Certificate | None = None
) -> ForgeryRates:
    """The rates of an attack on Škorić's scheme, by the best certificate unless one is `stored`.

    Attacks and certificates are about the overlap with the key, whichever verifier tests it.
    """
    response = scheme.verifier.response
    overlap, keep = _rate_and_keep(scheme, attack)
    certificate = stored or symbol.best_certificate(scheme, keep)
    return ForgeryRates(
        rate=response.pass_rate(overlap),
        upper_bound=response.pass_bound(certified_rate(scheme, certificate, keep)),
        optimum=response.pass_rate(symbol.optimum_rate(scheme, request.keep)),
        ceiling=scheme.ceiling,
        certificate=certificate,
    )


def game_rates(
    scheme: SignatureScheme,
    request: ForgeryRequest,
    rate: float,
    upper_bound: float,
    ceiling: float,
) -> ForgeryRates:
    """The figures of a position's game, beside the scheme's own."""
    if request.copy_noise:  # no closed form is known, so the optimum is for perfect copies
        return ForgeryRates(rate, upper_bound, scheme.optimum, ceiling)
    most = scheme.optimum if request.keep == 1 else scheme.ceiling
    return ForgeryRates(rate, upper_bound, min(most, upper_bound), scheme.ceiling)


def figures(
    scheme: SignatureScheme, request: ForgeryRequest, rates: ForgeryRates
) -> dict[str, Any]:
    """The rates of a ForgeResult, by their names in it."""
    best_gain = rates.optimum - scheme.blind
    has_share = best_gain > ROUNDING and not request.copy_noise
    closed_forms = scheme.rates()
    p1 = closed_forms["p1"]
    return closed_forms | {
        "rate": rates.rate,
        "upper_bound": rates.upper_bound,
        "optimum": rates.optimum,
        "ceiling": rates.ceiling,
        "share": (rates.rate - scheme.blind) / best_gain if has_share else None,
        "exceeds_p1": None if p1 is None else rates.rate > p1,
    }


def _rate_and_keep(scheme: Scheme, attack: kinds.Attack) -> tuple[float, float]:
    """Her pass rate, and the probability with which she forges one given block."""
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
            choices = choices_of(scheme, choose)
            return chooser_rate(scheme, choices, rule), 1 / choices.loads.shape[1]
        case kinds.SteeringRule(scores, rule):
            return _steered_rate(scheme, scores, rule), scheme.alpha
    raise TypeError(f"a {type(attack).__name__} is evaluated by its game")


def _steered_rate(scheme: Scheme, scores: np.ndarray, rule: np.ndarray | None) -> float:
    """The rate that the scores attain; raises if a listed `rule` is not theirs."""
    bands = payoff_bands(scheme)
    if scores.shape != bands.main.shape or not abs(scores).max() <= MAX_SCORE:
        raise InputError(f"not a rule: it needs a score within ±{MAX_SCORE:g} for each load")
    rate = bands.quadratic_form(np.sqrt(scored_distribution(scheme, scores)))
    listed = rate if rule is None else chooser_rate(scheme, choices_of(scheme, "symbol"), rule)
    if abs(listed - rate) > ROUNDING:
        raise InputError(f"not one rule: its scores attain {rate!r}, and its list {listed!r}")
    return rate
