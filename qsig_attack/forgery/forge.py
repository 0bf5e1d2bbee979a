"""`forge` and `score`: an attack on one symbol, found by a method or given by the user."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import BoundViolationError, NoCircuitError
from qsig_attack.forgery.attacks import kinds, user_attack
from qsig_attack.forgery.attacks.request import CHOICES, METHODS, TRAININGS, Ansatz, ForgeryRequest
from qsig_attack.forgery.evaluate import ForgeryRates, evaluate, figures, game_rates
from qsig_attack.forgery.full_state import fits_in_full, full_state_rate
from qsig_attack.forgery.methods import game_of, run_method, settled
from qsig_attack.forgery.replay import forger_of, forgery_circuits, replay_forgery
from qsig_attack.forgery.result import CertificateRecord, ForgeResult, keep_curve
from qsig_attack.games.attack import attack_game
from qsig_attack.games.game import Game
from qsig_attack.games.judge import ROUNDING
from qsig_attack.games.search.restarts import TOLERANCE
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import Scheme
from qsig_attack.optimiser.options import Search
from qsig_attack.results.keep_curve import CurvePoint
from qsig_attack.results.notes import NoReplay, Note, NoteKind
from qsig_attack.results.records import Replay, SearchRecord, search_parts
from qsig_attack.results.storage import Arrays
from qsig_attack.schemes.choice import (
    DEFAULT_SCHEME,
    DEFAULT_VERIFIER,
    GivenScheme,
    chosen_scheme,
    require_kind,
)
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.schemes.skoric import Skoric

_FINDING = Note("Finding: the attained rate exceeds the paper's p1.", NoteKind.FINDING)


class _EvaluatedForgery(NamedTuple):
    """An attack that was evaluated, and run as circuits. `replay_notes` come last in a result."""

    rates: ForgeryRates
    arrays: Arrays
    search: SearchRecord | None
    replay: Replay | None
    circuit_source: Callable[[], dict[str, Any]]
    curve: list[CurvePoint] | None
    notes: list[str]
    replay_notes: Sequence[str] = ()
    full_state_rate: float | None = None


def forge(
    scheme: GivenScheme = DEFAULT_SCHEME,
    *,
    keys: Any = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    verifier: str = DEFAULT_VERIFIER,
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

    Args:
        scheme: "skoric" or "gottesman-chuang". In Python, a `Scheme` may stand for name and sizes.
        keys: Gottesman-Chuang's key states: "uniform" (the default), "ring", "fingerprint", or any
            game that `solve` takes. A .py file is run as code.
        dim: The dimension d of one key state, a number like 1024 or 2**20.
        symbols: The number S of symbols that one of Škorić's positions can sign. It divides d.
        copies: The number T of copies that the forger holds.
        verifier: The test of a position: "paper"; "sifting", for Škorić's keys; or "on-arrival",
            for those or a game.
        method: The search: "povm", "moment", "covariant", "variational" or "per-copy"; "auto"
            picks one.
        keep: The post-selection probability. In the other cases her outcome is inconclusive.
        copy_noise: The probability that each of her copies is replaced by white noise.
        choose: What she picks only after measuring: the signed "symbol", or a "position" of two.
        ansatz: Your own trainable circuit, for the variational method.
        train: How the variational attack is trained: on the "simulator", or from the device's
            measurement outcomes by "parameter-shift" or "spsa".
        seed: The seed of everything random.
        device: The PennyLane device that runs the circuits; default.qubit if left out.
        shots: Sample the circuits with this many shots. Without it, a simulator gives exact
            probabilities if it can.
        search: The optimiser, its steps and its restarts.
        hardware: Noise for a simulator, and the options of a plugin's device.

    Returns:
        The attained `rate` at one position, the proved `upper_bound`, and the `replay`.
    """
    chosen = chosen_scheme(scheme, keys, dim, symbols, copies, verifier=verifier)
    asked = checks.choice("method", method, ("auto", *METHODS))
    request = ForgeryRequest(
        keep=checks.probability("keep", keep, one=True),
        seed=checks.seed(seed),
        training=checks.choice("training", train, TRAININGS),
        search=checks.optional("search", search, Search) or Search(),
        ansatz=checks.optional("ansatz", ansatz, Ansatz),
        copy_noise=checks.probability("copy-noise", copy_noise, zero=True, one=True),
        choose=None if choose is None else checks.choice("choice", choose, CHOICES),
    )
    setup = DeviceSetup(device, shots, hardware, request.seed)
    inputs = {"method": asked, **request.inputs()}
    method, request, reason = settled(chosen, request, asked, setup.is_simulator)
    run = _attacked(chosen, method, request, setup)
    notes = [f"The method {method} was picked, since {reason}."] if reason else []
    if run.search is None:
        given = [name for name, value in request.search.inputs().items() if value is not None]
        notes += [_unused(f"--{name}", f"{method} needs no search") for name in given]
    return _result(chosen, method, request, run, inputs | setup.inputs(), notes)


def score(
    scheme: Scheme,
    attack: Any,
    guesses: Any = None,
    *,
    ancillas: int = 0,
    verifier: str = DEFAULT_VERIFIER,
    seed: int = 0,
    device: Any = None,
    shots: int | None = None,
    hardware: Hardware | None = None,
) -> ForgeResult:
    """Evaluate your own attack: a list of POVM elements, or a function of wires that applies gates.

    It acts on the T copies after the revealed signs are undone, with the last block hidden.

    Args:
        scheme: The sizes of Škorić's scheme.
        attack: Square matrices of size d^T or `parity_size(scheme)`, or a function of the wires of
            the copies and then the ancillas. All wires are read.
        guesses: m bits for each outcome. If left out, each outcome gets its best guess.
        ancillas: Further wires in |0⟩, for a function.
        verifier: The test of a position: "paper", "sifting" or "on-arrival".
        seed: Fixes the replay.
        device: A PennyLane device or its name, for the replay. The default is default.qubit.
        shots: How often the replay samples. Without it, a simulator gives exact probabilities
            if it can.
        hardware: Noise for a simulator, and the options of a plugin's device.

    Returns:
        The attack's exact `rate`, beside the proved `upper_bound` and the `replay`.

    >>> import numpy as np
    >>> round(score(Scheme(dim=8, symbols=4, copies=1), [np.eye(8)]).rate, 12)
    0.375
    """
    require_kind(scheme)
    chosen = chosen_scheme(scheme, verifier=verifier)
    assert isinstance(chosen, Skoric)
    request = ForgeryRequest(checks.seed(seed), Search())
    setup = DeviceSetup(device, shots, hardware, request.seed)
    notes = []
    if callable(attack):
        found = user_attack.from_circuit(scheme, attack, ancillas, guesses)
    else:
        found = user_attack.from_effects(scheme, attack, guesses)
        if ancillas:
            notes.append(_unused("ancillas", "the attack is given as POVM elements"))
    run = _evaluated_and_run(chosen, request, kinds.Searched(found), setup)
    return _result(chosen, "own", request, run, setup.inputs(), notes)


def _unused(option: str, reason: str) -> str:
    return Note(f"{option} is not used, since {reason}.", NoteKind.WARNING)


def _attacked(
    scheme: SignatureScheme, method: str, request: ForgeryRequest, setup: DeviceSetup
) -> _EvaluatedForgery:
    """Solve the position's game, or else search with one of the methods for Škorić's keys."""
    if request.training != "simulator":
        request = replace(request, runner=setup.runner())
    game = game_of(scheme, request, with_circuits=True)
    if game:
        return _solved(scheme, request, game, setup)
    assert isinstance(scheme, Skoric)
    return _evaluated_and_run(scheme, request, run_method(method, scheme, request), setup)


def _solved(
    scheme: SignatureScheme, request: ForgeryRequest, game: Game, setup: DeviceSetup
) -> _EvaluatedForgery:
    """The best measurement in a position's game, from the engine for games."""
    ceiling = None if request.copy_noise else scheme.ceiling
    label = f"povm {scheme}"
    solution = attack_game(
        game, request.search, request.seed, setup, TOLERANCE, label, ceiling, request.keep
    )
    return _EvaluatedForgery(
        rates=game_rates(scheme, request, solution.rate, solution.upper_bound, solution.ceiling),
        arrays=solution.arrays,
        search=solution.search,
        replay=solution.replay,
        circuit_source=solution.circuit_source,
        curve=solution.curve,
        notes=solution.notes,
    )


def _evaluated_and_run(
    scheme: Skoric, request: ForgeryRequest, searched: kinds.Searched, setup: DeviceSetup
) -> _EvaluatedForgery:
    """An attack on Škorić's keys with its exact rates, and its run as circuits if it has any."""
    attack, trace = searched
    rates = evaluate(scheme, request, attack)
    record, history, warnings = search_parts(trace)
    replay = None
    in_full = None
    replay_notes = []
    try:
        forger = forger_of(scheme, attack, request.ansatz)
        is_vote = isinstance(attack, kinds.Vote)
        replay = replay_forgery(scheme, forger, setup.runner(), request.seed, sample=is_vote)
    except NoCircuitError as error:
        replay_notes.append(NoReplay(error))
        in_full = _rate_on_full_state(scheme, attack, request.seed)
    return _EvaluatedForgery(
        rates=rates,
        arrays=attack.arrays() | history,
        search=record,
        replay=replay,
        circuit_source=partial(forgery_circuits, scheme, attack, request.ansatz, request.seed),
        curve=_curve_at_verifier(scheme) if request.keep < 1 else None,
        notes=warnings,
        replay_notes=[*replay_notes, *setup.notes()],
        full_state_rate=in_full,
    )


def _rate_on_full_state(scheme: Skoric, attack: kinds.Attack, seed: int) -> float | None:
    """An independent rate for an adaptive forger without a circuit, where her state fits."""
    if not isinstance(attack, kinds.SteeringRule) or not fits_in_full(scheme):
        return None
    return scheme.verifier.response.pass_rate(full_state_rate(scheme, attack.scores, seed))


def _curve_at_verifier(scheme: Skoric) -> list[CurvePoint]:
    """`keep_curve`, in pass rates at this scheme's verifier."""
    pass_rate = scheme.verifier.response.pass_rate
    return [CurvePoint(keep=point.keep, rate=pass_rate(point.rate)) for point in keep_curve(scheme)]


def _require_within_bound(method: str, request: ForgeryRequest, rates: ForgeryRates) -> None:
    """An attained rate above a proved one is our bug."""
    proved = rates.upper_bound if request.choose else min(rates.upper_bound, rates.optimum)
    if rates.rate > proved + ROUNDING:
        raise BoundViolationError(f"{method} attained {rates.rate!r}, above the proved {proved!r}")


def _result(
    scheme: SignatureScheme,
    method: str,
    request: ForgeryRequest,
    run: _EvaluatedForgery,
    inputs: dict[str, Any],
    notes: list[str],
) -> ForgeResult:
    """The result of a run; raises if its rate is above what is proved."""
    _require_within_bound(method, request, run.rates)
    found = figures(scheme, request, run.rates)
    notes = [*notes, *run.notes, *scheme.notes(), *scheme.claims.notes]
    if found["exceeds_p1"]:
        notes.append(_FINDING)
    arrays = scheme.arrays() | run.arrays
    certificate = None
    if run.rates.certificate:
        certificate = CertificateRecord(level=run.rates.certificate.level)
        arrays["multipliers"] = run.rates.certificate.multipliers.copy()
    return ForgeResult(
        inputs={**scheme.inputs(), "keep": request.keep, **inputs},
        seed=request.seed,
        notes=list(dict.fromkeys([*notes, *run.replay_notes])),
        arrays=arrays,
        method=method,
        certificate=certificate,
        search=run.search,
        replay=run.replay,
        full_state_rate=run.full_state_rate,
        curve=run.curve,
        circuit_source=run.circuit_source,
        **found,
    )
