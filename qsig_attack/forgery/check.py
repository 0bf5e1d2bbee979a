"""Checking a stored forgery and its certificate."""

from collections.abc import Iterator

from qsig_attack.bounds.certificate import Certificate, is_feasible
from qsig_attack.forgery.attacks import kinds
from qsig_attack.forgery.attacks.request import CHOICES, ForgeryRequest
from qsig_attack.forgery.evaluate import evaluate, figures, game_rates
from qsig_attack.forgery.methods import game_of
from qsig_attack.games.check import game_problems
from qsig_attack.games.judge import ROUNDING, game_ceiling
from qsig_attack.inputs import checks
from qsig_attack.optimiser.options import Search
from qsig_attack.results.compare import differences
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.choice import stored_scheme
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.schemes.skoric import Skoric

_SHARE_TOLERANCE = 1e-4  # the share is a ratio of two small differences
_BOUND_TOLERANCE = 1e-13  # a bound is worked out again from the very same certificate


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    scheme = stored_scheme(saved["inputs"], arrays)
    request = _stored_request(saved["inputs"])
    attack = stored_attack(scheme, request, arrays)
    if isinstance(attack, kinds.GameMeasurement):
        yield from _game_problems(saved, request, attack)
        rates = game_rates(scheme, request, saved["rate"], saved["upper_bound"], saved["ceiling"])
    else:
        assert isinstance(scheme, Skoric)  # any other is attacked through its game
        certificate = Certificate(saved["certificate"]["level"], arrays["multipliers"])
        if not is_feasible(scheme, certificate):
            yield "the certificate is not feasible, so it proves nothing"
            return
        rates = evaluate(scheme, request, attack, certificate)
    found = figures(scheme, request, rates)
    yield from differences(saved, {"share": found.pop("share")}, _SHARE_TOLERANCE)
    yield from differences(saved, {"upper_bound": found.pop("upper_bound")}, _BOUND_TOLERANCE)
    yield from differences(saved, found, ROUNDING)


def _stored_request(inputs: Document) -> ForgeryRequest:
    """The stored options that an attack's rate depends on."""
    keep = checks.probability("keep", inputs["keep"], one=True)
    noise = checks.probability("copy-noise", inputs.get("copy_noise") or 0, zero=True, one=True)
    choose = checks.choice("choice", inputs["choose"], CHOICES) if inputs.get("choose") else None
    return ForgeryRequest(0, Search(), keep, copy_noise=noise, choose=choose)


def _game_problems(
    saved: Document, request: ForgeryRequest, attack: kinds.GameMeasurement
) -> Iterator[str]:
    """What the engine for games finds wrong with the stored measurement and its proof."""
    shown = saved | {"keep": request.keep}
    if not request.copy_noise:  # the result has the scheme's ceiling in place of the game's
        shown["ceiling"] = game_ceiling(attack.tables)
    yield from game_problems(shown, attack.tables, attack.stored, request.keep)


def stored_attack(scheme: SignatureScheme, request: ForgeryRequest, arrays: Arrays) -> kinds.Attack:
    """The inverse of `Attack.arrays`, and the one place that tells a kind from arrays' names."""
    game = game_of(scheme, request)
    if game:
        return kinds.GameMeasurement(game.tables, arrays)
    if request.choose == "symbol" and "scores" in arrays:
        return kinds.SteeringRule(arrays["scores"], arrays.get("rule"))
    if request.choose:
        return kinds.ListedRule(arrays["rule"], request.choose)
    if "seed" in arrays:
        return kinds.CovariantSeed(arrays["seed"], request.keep)
    if "voters" in arrays:
        return kinds.Vote(arrays["voters"])
    if "angles" in arrays:
        return kinds.TrainedCircuit(arrays["vectors"], arrays["guesses"], arrays["angles"])
    return kinds.Measurement(arrays["vectors"], arrays["guesses"])
