"""`forge` and `score`: an attack on one symbol, found by a method or given by the user."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import BoundViolationError, NoCircuitError
from qsig_attack.forgery.attacks import kinds, user_attack
from qsig_attack.forgery.attacks.request import CHOICES, METHODS, TRAININGS, Ansatz, Request
from qsig_attack.forgery.full_state import fits_in_full, full_state_rate
from qsig_attack.forgery.judge import Judgement, figures, game_judgement, judge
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

_FINDING = Note("Finding: the attained rate exceeds the paper's p1.", NoteKind.FINDING)


class _Run(NamedTuple):
    """An attack that was judged and replayed. `replay_notes` come last in a result."""

    judged: Judgement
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
    keep, seed = checks.probability("keep", keep, one=True), checks.seed(seed)
    training = checks.choice("training", train, TRAININGS)
    search = checks.optional("search", search, Search) or Search()
    ansatz = checks.optional("ansatz", ansatz, Ansatz)
    noise = checks.probability("copy-noise", copy_noise, zero=True, one=True)
    choose = None if choose is None else checks.choice("choice", choose, CHOICES)
    inputs = {"method": asked, "train": training, "copy_noise": noise, "choose": choose}
    inputs |= search.inputs()
    setup = DeviceSetup(device, shots, hardware, seed)
    request = Request(chosen, seed, search, keep, ansatz, training, None, noise, choose)
    method, request, reason = settled(chosen, request, asked, setup.is_simulator)
    if training != "simulator":
        request = replace(request, runner=setup.runner())
    if game := game_of(chosen, request, with_circuits=True):
        run = _played(request, game, setup)
    else:
        run = _replayed(request, run_method(method, request), setup)
    notes = [f"The method {method} was picked, since {reason}."] if reason else []
    return _result(method, request, run, inputs | setup.inputs(), notes)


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
    """Judge your own attack: a list of POVM elements, or a function of wires that applies gates.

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
        shots: How often the replay samples. Without it, a simulator gives exact chances if it can.
        hardware: Noise for a simulator, and the options of a plugin's device.

    Returns:
        The attack's exact `rate`, beside the proved `upper_bound` and the `replay`.

    >>> import numpy as np
    >>> round(score(Scheme(dim=8, symbols=4, copies=1), [np.eye(8)]).rate, 12)
    0.375
    """
    require_kind(scheme)
    request = Request(chosen_scheme(scheme, verifier=verifier), checks.seed(seed), Search())
    setup = DeviceSetup(device, shots, hardware, request.seed)
    if callable(attack):
        found = user_attack.from_circuit(scheme, attack, ancillas, guesses)
    else:
        found = user_attack.from_effects(scheme, attack, guesses)
    run = _replayed(request, kinds.Searched(found), setup)
    return _result("own", request, run, setup.inputs(), [])


def _played(request: Request, game: Game, setup: DeviceSetup) -> _Run:
    scheme = request.scheme
    label, ceiling = f"povm {scheme}", None if request.copy_noise else scheme.ceiling
    own = attack_game(
        game, request.search, request.seed, setup, TOLERANCE, label, ceiling, request.keep
    )
    judged = game_judgement(scheme, request, own.rate, own.upper_bound, own.ceiling)
    return _Run(
        judged, own.arrays, own.search, own.replay, own.circuit_source, own.curve, own.notes
    )


def _replayed(request: Request, searched: kinds.Searched, setup: DeviceSetup) -> _Run:
    attack, trace = searched
    judged, (record, history, warnings) = judge(request, attack), search_parts(trace)
    response = request.scheme.verifier.response
    replay = in_full = curve = None
    notes = []
    try:
        forger, sample = forger_of(request, attack), isinstance(attack, kinds.Vote)
        replay = replay_forgery(request.scheme, forger, setup.runner(), request.seed, sample=sample)
    except NoCircuitError as error:
        notes.append(NoReplay(error))
        if isinstance(attack, kinds.SteeringRule) and fits_in_full(request.scheme):
            overlap = full_state_rate(request.scheme, attack.scores, request.seed)
            in_full = response.pass_rate(overlap)
    circuits = partial(forgery_circuits, replace(request, runner=None), attack)
    arrays = attack.arrays() | history
    if request.keep < 1:
        curve = [
            CurvePoint(keep=point.keep, rate=response.pass_rate(point.rate))
            for point in keep_curve(request.scheme)
        ]
    return _Run(
        judged, arrays, record, replay, circuits, curve, warnings, [*notes, *setup.notes()], in_full
    )


def _result(
    method: str, request: Request, run: _Run, inputs: dict[str, Any], notes: list[str]
) -> ForgeResult:
    """Raises if the rate is above what is proved."""
    scheme, (rate, upper_bound, optimum, _, certificate) = request.scheme, run.judged
    if rate > (proved := upper_bound if request.choose else min(upper_bound, optimum)) + ROUNDING:
        raise BoundViolationError(f"{method} attained {rate!r}, above the proved {proved!r}")
    rates = figures(scheme, request, run.judged)
    notes = [*notes, *run.notes, *scheme.notes(), *scheme.claims.notes]
    notes += [_FINDING] * bool(rates["exceeds_p1"])
    proof = {"multipliers": certificate.multipliers.copy()} if certificate else {}
    return ForgeResult(
        inputs={**scheme.inputs(), "keep": request.keep, **inputs},
        seed=request.seed,
        notes=list(dict.fromkeys([*notes, *run.replay_notes])),
        arrays=scheme.arrays() | run.arrays | proof,
        method=method,
        certificate=certificate and CertificateRecord(level=certificate.level),
        search=run.search,
        replay=run.replay,
        full_state_rate=run.full_state_rate,
        curve=run.curve,
        circuit_source=run.circuit_source,
        **rates,
    )
