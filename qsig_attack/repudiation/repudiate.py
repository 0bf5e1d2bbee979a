"""`repudiate`: the best way found to split the verifiers, beside its bound and Lemma 5.5."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple, Unpack

from qsig_attack.bounds import paper
from qsig_attack.bounds.tails import MAX_VARIANCE
from qsig_attack.calibration.deployment import Deployment, DeviceOptions, deployment
from qsig_attack.defences.distributor import NO_DEFENCE, SWAP_TEST
from qsig_attack.defences.interface import Defence, defence_named
from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import InputError, NoCircuitError
from qsig_attack.inputs import checks
from qsig_attack.inputs.keywords import passes_on
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.guard import Guard
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import EPS_C, EPS_F, EPS_R, Settings, Targets
from qsig_attack.optimiser.options import Search
from qsig_attack.repudiation.attacks.request import (
    ADVERSARIES,
    SWAP_TESTS,
    Family,
    FoundStrategy,
    RepudiationRequest,
    Stage,
)
from qsig_attack.repudiation.evaluate import evaluate
from qsig_attack.repudiation.replay import (
    NOISY_SIMULATOR,
    replay_repudiation,
    repudiation_circuits,
    repudiation_runs,
)
from qsig_attack.repudiation.result import Outcome, RepudiateResult, evaluated_outcome, notes_on
from qsig_attack.repudiation.strategies import Strategy
from qsig_attack.results.notes import NoReplay, Note, NoteKind
from qsig_attack.results.records import (
    Replay,
    Thresholds,
    search_parts,
)
from qsig_attack.schemes.choice import DEFAULT_SCHEME, DEFAULT_VERIFIER, GivenScheme
from qsig_attack.schemes.interface import SignatureScheme, Sizes

_ANY_DEVICES = Note(
    "The device ranges change nothing here: with records, the bound holds for any devices.",
    NoteKind.WARNING,
)
_MOST_Z_REJ = int(MAX_VARIANCE / 100)  # keeps every tail that a search meets within its limit


class _CircuitRun(NamedTuple):
    """A strategy's run as circuits, as far as it has any. `setup` is the one that was used."""

    setup: DeviceSetup
    replay: Replay | None = None
    circuit_source: Callable[[], dict[str, Any]] | None = None
    notes: Sequence[str] = ()


@passes_on(deployment)
def repudiate(
    scheme: GivenScheme = DEFAULT_SCHEME,
    *,
    keys: Any = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    verifier: str = DEFAULT_VERIFIER,
    adversary: str = checks.Usual("product"),
    swap_test: str = "none",
    defence: str = checks.Usual("none"),
    length: int | None = None,
    z_acc: int | None = None,
    z_rej: int | None = None,
    nu: float = 1.0,
    eps_c: float = EPS_C,
    eps_f: float = EPS_F,
    eps_r: float = EPS_R,
    seed: int = 0,
    device: Any = None,
    shots: int | None = None,
    search: Search | None = None,
    hardware: Hardware | None = None,
    **device_options: Unpack[DeviceOptions],
) -> RepudiateResult:
    """Search for a signer who makes one verifier accept and another reject.

    With device ranges she also picks the verifiers' devices, and aims at their difference.

    Args:
        scheme: "skoric" or "gottesman-chuang". In Python, a `Scheme` may stand for name and sizes.
        keys: Gottesman-Chuang's key states: "uniform" (the default), "ring", "fingerprint", or any
            game that `solve` takes. A .py file is run as code.
        dim: The dimension d of one key state, a number like 1024 or 2**20.
        symbols: The number S of symbols that one of Škorić's positions can sign. It divides d.
        copies: The number T of verifiers, and so of key copies.
        verifier: The test of a position: "paper"; "sifting", for Škorić's keys; or "on-arrival",
            for those or a game. With calibrations it is theirs.
        adversary: What the signer may send: "product", "entangled", "symmetric" or "different".
            With device ranges it is "symmetric" unless given.
        swap_test: What is compared first: "none", the whole "key", or each "position", which is the
            defence "swap-test". The rate is then that of passing every test and splitting the
            verifiers.
        defence: How the copies are symmetrised: by a trusted distributor's "shuffle" or
            "swap-test", by an "exchange" among the verifiers, or "none". On arrival it is the
            exchange.
        length: The number N of positions, in place of the paper's.
        z_acc: The most failed positions that a verifier fully accepts, in place of the paper's.
        z_rej: The fewest at which he rejects, in place of the paper's.
        nu: The paper's safety margin ν.
        eps_c: The allowed correctness error: that a true signature is not fully accepted.
        eps_f: The allowed probability of forgery.
        eps_r: The allowed probability that one verifier accepts and another rejects.
        seed: The seed of everything random.
        device: The PennyLane device that runs the circuits; default.qubit if left out.
        shots: Sample the circuits with this many shots.
        search: Options for the optimiser.
        hardware: Options for runs on a device.

    Returns:
        Her exact probability, beside a proved bound and the paper's claim.
    """
    deployed = deployment(**device_options)
    scheme = deployed.scheme(scheme, Sizes(keys, dim, symbols, copies), verifier)
    noise = deployed.noise
    ranges = noise.usable_ranges(scheme.wires)
    targets = Targets(nu, eps_c, eps_f, eps_r)
    seed = checks.seed(seed)
    search = checks.optional("search", search, Search) or Search()
    defence, guard = _chosen_defence(deployed, scheme, defence, swap_test)
    adversary, adversary_notes = _chosen_adversary(adversary, guard, ranges)
    settings = chosen_settings(scheme, targets, length, z_acc, z_rej)
    setup = DeviceSetup(device, shots, hardware, seed)
    search.require_accelerator()

    stage = staged(scheme, settings, guard, noise)
    family = ADVERSARIES[adversary].family
    strategy, trace = _best_strategy(stage, family, seed, search)
    run = _run_as_circuits(stage, strategy, setup, shots, hardware, seed)
    outcome = evaluated_outcome(scheme, stage, targets, family, noise, strategy)
    record, history, search_notes = search_parts(trace)

    swap_test = (guard if guard.is_swap_test else Guard.NONE).value
    return RepudiateResult(
        inputs={
            **scheme.inputs(),
            **asdict(targets),
            **search.inputs(),
            **deployed.inputs(),
            "length": None if length is None else settings.length,
            **run.setup.inputs(),
            "z_acc": None if z_acc is None else settings.z_acc,
            "z_rej": None if z_rej is None else settings.z_rej,
            "adversary": adversary,
            "swap_test": swap_test,
            "defence": defence,
        },
        seed=seed,
        notes=[
            *notes_on(stage, family, outcome, strategy),
            *_notes_on_devices(deployed, scheme, stage, outcome),
            *search_notes,
            *adversary_notes,
            *run.notes,
            *run.setup.notes(),
        ],
        arrays=strategy.arrays() | history | scheme.arrays(),
        adversary=adversary,
        model=ADVERSARIES[adversary].model,
        defence=defence,
        swap_test=swap_test,
        settings=Thresholds.of(settings),
        search=record,
        replay=run.replay,
        circuit_source=run.circuit_source,
        **dict(outcome),
    )


def _best_strategy(stage: Stage, family: Family, seed: int, search: Search) -> FoundStrategy:
    """The best state that the searches find for a signer of this family."""
    if stage.scheme.copies < 2:  # one verifier cannot disagree with himself
        return FoundStrategy(Strategy())
    from qsig_attack.repudiation.attacks import strongest

    def log_rate(strategy: Strategy) -> float:
        return evaluate(stage, strategy).log_rate

    return strongest.search(family, RepudiationRequest(stage, seed, search, log_rate))


def _run_as_circuits(
    stage: Stage,
    strategy: Strategy,
    setup: DeviceSetup,
    shots: int | None,
    hardware: Hardware | None,
    seed: int,
) -> _CircuitRun:
    """Run the strategy on the user's device, or say why that cannot be done."""
    if stage.scheme.copies < 2:
        return _CircuitRun(setup)
    if stage.guard == Guard.EXCHANGE:
        reason = NoCircuitError("it takes a whole key; simulate --cheat plays it on a device")
        return _CircuitRun(setup, notes=[NoReplay(reason)])
    circuits = partial(repudiation_circuits, stage, strategy)
    is_device_chosen = setup.is_named or (hardware and hardware.noise)
    try:
        runs = repudiation_runs(stage, strategy)
        if any(part.devices for part, _ in runs) and not is_device_chosen:
            setup = DeviceSetup(NOISY_SIMULATOR, shots, hardware, seed)
        replay = replay_repudiation(stage, runs, setup.runner(), seed, has_shots=shots is not None)
    except NoCircuitError as error:
        return _CircuitRun(setup, circuit_source=circuits, notes=[NoReplay(error)])
    return _CircuitRun(setup, replay, circuits)


def _notes_on_devices(
    deployed: Deployment, scheme: SignatureScheme, stage: Stage, outcome: Outcome
) -> list[Note]:
    """What the bound assumes of the devices, if it rests on their ranges, and any warnings."""
    ranges = deployed.noise.ranges(scheme.wires)
    rests_on_ranges = outcome.log10_upper_bound != 0 and not stage.ranges.are_alike
    notes = list(deployed.notes(ranges, scheme.copies) if rests_on_ranges else deployed.warnings())
    if scheme.verifier.keeps_records and not ranges.is_ideal:
        notes.append(_ANY_DEVICES)
    return notes


def _chosen_defence(
    deployed: Deployment, scheme: SignatureScheme, defence: str, swap_test: str
) -> tuple[str, Guard]:
    """The defence's name and its guard; raises if they do not go with the devices."""
    if deployed.noise.loss:
        raise InputError("the bound on repudiation holds whatever is lost; leave out --loss")
    named = deployed.defence(defence, scheme.verifier_name)
    chosen, guard = defence_and_guard(named.name, swap_test)
    chosen.require_noise(deployed.noise)
    return chosen.name, guard


def _chosen_adversary(given: str, guard: Guard, ranges: DeviceRanges) -> tuple[str, list[str]]:
    """The adversary who is played, and a warning if that is not the one who was asked for."""
    adversary = checks.choice("adversary", given, ADVERSARIES)
    is_default = isinstance(given, checks.Usual)
    if guard != Guard.EXCHANGE:
        if is_default and not ranges.is_ideal:
            return "symmetric", []
        return adversary, []
    if is_default or adversary == "different":
        return "different", []
    warning = (
        f"--adversary {adversary} is not used. Against the exchange we play the strongest signer, "
        "who sends each verifier states of his own."
    )
    return "different", [Note(warning, NoteKind.WARNING)]


def staged(scheme: SignatureScheme, settings: Settings, guard: Guard, noise: Noise) -> Stage:
    """What the signer is up against."""
    ranges = scheme.verifier.aimable_ranges(noise.attacked_ranges(scheme.wires))
    return Stage(scheme, settings, guard, ranges.after(scheme.verifier.own_errors))


def defence_and_guard(defence: str, swap_test: str) -> tuple[Defence, Guard]:
    """The defence, and what the signer's states go through, from the two options that name them.

    One swap test on the whole key is a guard that no defence uses, since it does not stop her.
    """
    test = Guard(checks.choice("swap test", swap_test, SWAP_TESTS))
    named = defence_named(defence)
    if test in (Guard.NONE, named.guard):
        return named, named.guard
    if named is not NO_DEFENCE:
        raise InputError(f"--defence {defence} and --swap-test {test} differ; give one of them")
    return (SWAP_TEST if test == SWAP_TEST.guard else NO_DEFENCE), test


def chosen_settings(
    scheme: SignatureScheme,
    targets: Targets,
    length: int | None,
    z_acc: int | None,
    z_rej: int | None,
) -> Settings:
    """The user's settings, with the paper's in any gaps."""
    if length is None or z_acc is None or z_rej is None:
        try:
            given_length = None if length is None else checks.whole("length", length, 1)
            usual = scheme.claims.settings(targets, given_length)
        except paper.UndefinedError as error:
            raise InputError(
                f"the paper has no settings here ({error}); give --length, --z-acc and --z-rej, "
                "from plan or, for example, 3, 0 and 2 (in Python, length=3, z_acc=0, z_rej=2)"
            ) from None
        length = usual.length
        z_acc = usual.z_acc if z_acc is None else z_acc
        z_rej = usual.z_rej if z_rej is None else z_rej
    settings = Settings(length, z_acc, z_rej)
    checks.whole("z_rej", settings.z_rej, 1, _MOST_Z_REJ)
    return settings
