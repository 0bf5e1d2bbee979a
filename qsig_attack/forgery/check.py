"""Checking a stored forgery and its certificate."""

from collections.abc import Iterator

from qsig_attack.bounds.certificate import Certificate, is_feasible
from qsig_attack.forgery.attacks import kinds
from qsig_attack.forgery.attacks.request import CHOICES, Request
from qsig_attack.forgery.judge import figures, game_judgement, judge
from qsig_attack.forgery.methods import game_of
from qsig_attack.games.check import game_problems
from qsig_attack.games.judge import ROUNDING, game_ceiling
from qsig_attack.inputs import checks
from qsig_attack.optimiser.options import Search
from qsig_attack.results.compare import differences
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.choice import stored_scheme

_GAME_FIGURES = ("rate", "upper_bound", "ceiling")


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    inputs = saved["inputs"]
    scheme, choose = stored_scheme(inputs, arrays), inputs.get("choose")
    request = Request(
        scheme,
        0,
        Search(),
        checks.probability("keep", inputs["keep"], one=True),
        copy_noise=checks.probability(
            "copy-noise", inputs.get("copy_noise") or 0, zero=True, one=True
        ),
        choose=choose and checks.choice("choice", choose, CHOICES),
    )
    match stored_attack(request, arrays):
        case kinds.GameMeasurement(tables, own):
            judged = game_judgement(scheme, request, *(saved[name] for name in _GAME_FIGURES))
            is_own = request.copy_noise  # else the scheme's ceiling stands in place of the game's
            shown = saved if is_own else saved | {"ceiling": game_ceiling(tables)}
            yield from game_problems(shown | {"keep": request.keep}, tables, own, request.keep)
        case attack:
            certificate = Certificate(saved["certificate"]["level"], arrays["multipliers"])
            if not is_feasible(request.scheme, certificate):
                yield "the certificate is not feasible, so it proves nothing"
                return
            judged = judge(request, attack, certificate)
    rates = figures(scheme, request, judged)
    yield from differences(saved, {"share": rates.pop("share")}, 1e-4)
    yield from differences(saved, {"upper_bound": rates.pop("upper_bound")}, 1e-13)
    yield from differences(saved, rates, ROUNDING)


def stored_attack(request: Request, arrays: Arrays) -> kinds.Attack:
    """The inverse of `Attack.arrays`, and the one place that tells a kind from arrays' names."""
    if game := game_of(request.scheme, request):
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
