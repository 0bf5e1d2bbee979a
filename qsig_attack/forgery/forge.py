"""`forge` and `score`: an attack on one symbol, found by a method or given by the user."""

from dataclasses import replace
from typing import Any

from qsig_attack.bounds import majority
from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks import user_attack
from qsig_attack.forgery.attacks.request import (
    CHOICES,
    METHODS,
    TRAININGS,
    Ansatz,
    Request,
    prepared,
    run_method,
)
from qsig_attack.forgery.chooser import choosing_forgery
from qsig_attack.forgery.gottesman_chuang import family_forgery
from qsig_attack.forgery.judge import ForgeResult, judged
from qsig_attack.forgery.noisy import noisy_forgery
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import Scheme
from qsig_attack.optimiser.options import Search
from qsig_attack.schemes.choice import DEFAULT_SCHEME, GivenScheme, chosen_scheme, require_kind
from qsig_attack.schemes.gottesman_chuang import KeyFamily

_AUTO_POVM_BITS, _AUTO_POVM_COPIES = 6, 3


def forge(
    scheme: GivenScheme = DEFAULT_SCHEME,
    *,
    keys: str | None = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    method: str = "auto",
    keep: float = 1.0,
    copy_noise: float = 0.0,
    choose: str | None = None,
    ansatz: Ansatz | None = None,
    train: str = "simulator",
    seed: int = 0,
    device: Any = None,
    shots: int | None = None,
    search: Search | None = None,
    hardware: Hardware | None = None,
) -> ForgeResult:
    """Search for a forgery from a random start, certify it, and replay it through circuits.

    `scheme` is a Scheme, or a scheme's name with `keys`, `dim`, `symbols` and `copies`. `device`
    is a PennyLane device or its name, and default.qubit if left out. `copy_noise` is the chance
    that white noise has taken the place of each of the forger's copies. With `choose`, she picks
    the signed "symbol", or one of two "position"s, after measuring.
    """
    chosen = chosen_scheme(scheme, keys, dim, symbols, copies)
    asked = checks.choice("method", method, ("auto", *METHODS))
    keep, seed = checks.probability("keep", keep, one=True), checks.seed(seed)
    training = checks.choice("training", train, TRAININGS)
    search = checks.optional("search", search, Search) or Search()
    ansatz = checks.optional("ansatz", ansatz, Ansatz)
    noise = checks.probability("copy-noise", copy_noise, zero=True, one=True)
    choose = None if choose is None else checks.choice("choice", choose, CHOICES)
    inputs = {"method": asked, "train": training, "copy_noise": noise, "choose": choose}
    inputs |= search.inputs()
    setup = DeviceSetup(device, shots, hardware, seed)
    is_plain = keep == 1 and not (noise or ansatz) and training == "simulator"
    if isinstance(chosen, KeyFamily):
        if choose or not is_plain or asked not in ("auto", "povm"):
            raise InputError(
                "Gottesman-Chuang's keys are attacked by --method povm alone; leave out --method, "
                "--keep, --copy-noise, --choose and --train"
            )
        return family_forgery(chosen, search, seed, setup, inputs)
    assert isinstance(chosen, Scheme)
    request = Request(chosen, seed, search, keep, ansatz, training, copy_noise=noise)
    if choose:
        if not is_plain or asked not in ("auto", "covariant"):
            raise InputError(
                "--choose is an attack of its own; leave out --method, --keep, --copy-noise and "
                "--train"
            )
        return choosing_forgery(request, choose, inputs | setup.inputs())
    method, reason = _pick(request, setup) if asked == "auto" else (asked, "")
    require_runnable(method, request)
    if training != "simulator":
        request = replace(request, runner=setup.runner())
    notes = [f"The method {method} was picked, since {reason}."] if reason else []
    if noise:
        return noisy_forgery(request, setup, inputs, notes)
    return judged(method, request, run_method(method, request), setup, inputs, notes)


def score(
    scheme: Scheme,
    attack: Any,
    guesses: Any = None,
    *,
    ancillas: int = 0,
    seed: int = 0,
    device: Any = None,
    shots: int | None = None,
    hardware: Hardware | None = None,
) -> ForgeResult:
    """Judge your own attack: a list of POVM elements, or a function of wires that applies gates.

    It acts on the T copies after the revealed signs are undone, with the last block hidden.
    `guesses` has m bits for each outcome; if left out, each outcome gets its best guess.

    >>> import numpy as np
    >>> round(score(Scheme(dim=8, symbols=4, copies=1), [np.eye(8)]).rate, 12)
    0.375
    """
    require_kind(scheme)
    request = Request(scheme, checks.seed(seed), Search())
    setup = DeviceSetup(device, shots, hardware, request.seed)
    if callable(attack):
        found = user_attack.from_circuit(scheme, attack, ancillas, guesses)
    else:
        found = user_attack.from_effects(scheme, attack, guesses)
    return judged("own", request, found, setup, {}, [])


def _pick(request: Request, setup: DeviceSetup) -> tuple[str, str]:
    hidden, copies = request.scheme.hidden, request.scheme.copies
    if request.copy_noise:
        return "povm", "it is the one that takes noisy copies"
    if request.ansatz or request.training != "simulator":
        return "variational", "it is the one with a circuit to train"
    if request.keep < 1:
        return "covariant", "it is the one that post-selects"
    if not setup.is_simulator:
        return "per-copy", "it has the fewest gates"
    size = f"{hidden:,} hidden bits and T = {copies:,}"
    if hidden <= _AUTO_POVM_BITS and copies <= _AUTO_POVM_COPIES:
        return "povm", f"a free search is quick at {size}"
    return "covariant", f"a free search is slow at {size}"


def require_runnable(method: str, request: Request) -> None:
    """Refuse, before any work, a method that does not fit the size or the other options."""
    if request.copy_noise and (method != "povm" or request.keep < 1):
        raise InputError("--copy-noise needs --method povm, and takes no --keep; drop one of them")
    if request.keep < 1 and method != "covariant":
        raise InputError(f"{method} never gives up, so it takes no --keep; use --method covariant")
    if (request.ansatz or request.training != "simulator") and method != "variational":
        raise InputError(f"{method} has no circuit to train; use --method variational")
    if method == "per-copy":
        checks.whole("copies (T) for per-copy", request.scheme.copies, 1, majority.MAX_VOTERS)
        checks.whole("dim (d) for per-copy", request.scheme.dim, 2, majority.MAX_DIM)
    request.search.require_accelerator()
    prepared(method, request)
