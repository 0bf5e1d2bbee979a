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
from qsig_attack.forgery.attacks.request import Request
from qsig_attack.games.game import Game
from qsig_attack.inputs import checks
from qsig_attack.optimiser.options import Search
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.schemes.skoric import Skoric

_AUTO_POVM_BITS, _AUTO_POVM_COPIES = 6, 3


class Method(Protocol):
    """A module of attacks/."""

    def prepare(self, request: Request) -> Search:
        """The search's options with their defaults; raises, before any work, if it cannot run."""

    def search(self, request: Request) -> Searched:
        """The attack, from a random start."""


class Settled(NamedTuple):
    """A method that can run, the request with its defaults, and why it was picked, if it was."""

    method: str
    request: Request
    reason: str = ""


@singledispatch
def settled(scheme: SignatureScheme, request: Request, asked: str, is_simulator: bool) -> Settled:
    """The method for what was `asked`; raises, before any work, if it does not fit the request."""
    if request.choose or request.copy_noise or request.trains or asked not in ("auto", "povm"):
        raise InputError(
            f"{scheme.title}'s keys are attacked by --method povm alone; leave out --method, "
            "--copy-noise, --choose and --train"
        )
    return Settled("povm", request)


@singledispatch
def game_of(scheme: SignatureScheme, request: Request, with_circuits: bool = False) -> Game | None:
    """The game whose solution answers the request, or None where `run_method` does."""
    return scheme.position_game(with_circuits)


@settled.register
def _(scheme: Skoric, request: Request, asked: str, is_simulator: bool) -> Settled:
    method, reason = _picked(request, is_simulator) if asked == "auto" else (asked, "")
    _require_options(method, request)
    request.search.require_accelerator()
    search = _loaded(method, request).prepare(request)
    return Settled(method, replace(request, search=search), reason)


@game_of.register
def _(scheme: Skoric, request: Request, with_circuits: bool = False) -> Game | None:
    if not request.copy_noise:
        return None
    povm.prepare(request)  # refuses what is too large
    return povm.noisy_game(scheme, request.copy_noise, scheme.verifier.response)


def run_method(method: str, request: Request) -> Searched:
    """Search with what `settled` gave."""
    return _loaded(method, request).search(request)


def _picked(request: Request, is_simulator: bool) -> tuple[str, str]:
    hidden, copies = request.scheme.hidden, request.scheme.copies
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
    size = f"{hidden:,} hidden bits and T = {copies:,}"
    if hidden <= _AUTO_POVM_BITS and copies <= _AUTO_POVM_COPIES:
        return "povm", f"a free search is quick at {size}"
    return "covariant", f"a free search is slow at {size}"


def _require_options(method: str, request: Request) -> None:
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
        checks.whole("copies (T) for per-copy", request.scheme.copies, 1, majority.MAX_VOTERS)
        checks.whole("dim (d) for per-copy", request.scheme.dim, 2, majority.MAX_DIM)


def _loaded(method: str, request: Request) -> Method:
    """Only the one that is asked for, since JAX and PennyLane take seconds to load."""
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
