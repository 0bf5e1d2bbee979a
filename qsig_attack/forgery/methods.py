"""Which method suits a request, and whether it can run.

Any scheme is attacked through its position's game. Škorić's has methods of its own besides.
"""

from dataclasses import replace
from functools import singledispatch
from typing import NamedTuple, Protocol

from qsig_attack.bounds import majority
from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks import per_copy, povm
from qsig_attack.forgery.attacks.kinds import Searched
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.games.game import Game
from qsig_attack.inputs import checks
from qsig_attack.optimiser.options import Search
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.schemes.skoric import Skoric

# The most hidden bits and copies at which "auto" picks a free POVM.
_AUTO_POVM_BITS = 6
_AUTO_POVM_COPIES = 3


class Method(Protocol):
    """A module of attacks/."""

    def prepare(self, scheme: Skoric, request: ForgeryRequest) -> Search:
        """The search's options with their defaults; raises, before any work, if it cannot run."""

    def search(self, scheme: Skoric, request: ForgeryRequest) -> Searched:
        """The attack, from a random start."""


class Settled(NamedTuple):
    """A method that can run, the request with its defaults, and why it was picked, if it was."""

    method: str
    request: ForgeryRequest
    reason: str = ""


@singledispatch
def settled(
    scheme: SignatureScheme, request: ForgeryRequest, asked: str, is_simulator: bool
) -> Settled:
    """The method for what was `asked`; raises, before any work, if it does not fit the request."""
    if request.choose or request.copy_noise or request.trains or asked not in ("auto", "povm"):
        raise InputError(
            f"{scheme.title}'s keys are attacked by --method povm alone; leave out --method, "
            "--copy-noise, --choose and --train"
        )
    return Settled("povm", request)


@singledispatch
def game_of(
    scheme: SignatureScheme, request: ForgeryRequest, with_circuits: bool = False
) -> Game | None:
    """The game whose solution answers the request, or None where `run_method` does."""
    return scheme.position_game(with_circuits)


@settled.register
def _settled_for_skoric(
    scheme: Skoric, request: ForgeryRequest, asked: str, is_simulator: bool
) -> Settled:
    method, reason = _picked(scheme, request, is_simulator) if asked == "auto" else (asked, "")
    _require_options(method, scheme, request)
    request.search.require_accelerator()
    search = _loaded(method, request).prepare(scheme, request)
    return Settled(method, replace(request, search=search), reason)


@game_of.register
def _game_of_skoric(
    scheme: Skoric, request: ForgeryRequest, with_circuits: bool = False
) -> Game | None:
    if not request.copy_noise:
        return None
    povm.prepare(scheme, request)  # refuses what is too large
    return povm.noisy_game(scheme, request.copy_noise, scheme.verifier.response)


def run_method(method: str, scheme: Skoric, request: ForgeryRequest) -> Searched:
    """Search with what `settled` gave."""
    return _loaded(method, request).search(scheme, request)


def _picked(scheme: Skoric, request: ForgeryRequest, is_simulator: bool) -> tuple[str, str]:
    """The method that "auto" stands for, and the reason."""
    if request.choose:
        return "covariant", ""
    if request.copy_noise:
        return "povm", "it is the one that takes noisy copies"
    if request.trains:
        return "variational", "it is the one with a circuit to train"
    if request.keep < 1:
        return "covariant", "it is the one that post-selects"
    if not is_simulator:
        return "per-copy", "it has the fewest gates"
    size = f"{scheme.hidden:,} hidden bits and T = {scheme.copies:,}"
    if scheme.hidden <= _AUTO_POVM_BITS and scheme.copies <= _AUTO_POVM_COPIES:
        return "povm", f"a free search is quick at {size}"
    return "covariant", f"a free search is slow at {size}"


def _require_options(method: str, scheme: Skoric, request: ForgeryRequest) -> None:
    """Refuse the options and the sizes that this method does not take."""
    is_plain = request.keep == 1 and not (request.copy_noise or request.trains)
    if request.choose and not (is_plain and method == "covariant"):
        raise InputError(
            "--choose is an attack of its own; leave out --method, --keep, --copy-noise and --train"
        )
    if request.copy_noise and (method != "povm" or request.keep < 1):
        raise InputError("--copy-noise needs --method povm, and takes no --keep; drop one of them")
    if request.keep < 1 and method != "covariant":
        raise InputError(f"{method} never gives up, so it takes no --keep; use --method covariant")
    if request.trains and method != "variational":
        raise InputError(f"{method} has no circuit to train; use --method variational")
    if method == "per-copy":
        checks.whole("copies (T) for per-copy", scheme.copies, 1, majority.MAX_VOTERS)
        checks.whole("dim (d) for per-copy", scheme.dim, 2, majority.MAX_DIM)


def _loaded(method: str, request: ForgeryRequest) -> Method:
    """The method's module and no other, since JAX and PennyLane take seconds to load."""
    match request.choose or method:
        case "symbol":
            from qsig_attack.forgery.attacks import steering

            return steering
        case "position":
            from qsig_attack.forgery.attacks import listed_rule

            return listed_rule
        case "povm":
            return povm
        case "moment":
            from qsig_attack.forgery.attacks import moment

            return moment
        case "covariant":
            from qsig_attack.forgery.attacks import covariant

            return covariant
        case "variational":
            from qsig_attack.forgery.attacks import variational

            return variational
    return per_copy
