"""`repudiate`: the best way found to split the verifiers, beside its bound and Lemma 5.5."""

from dataclasses import asdict
from functools import partial
from typing import Any, Unpack

from qsig_attack.bounds import paper
from qsig_attack.bounds.tails import MAX_VARIANCE
from qsig_attack.calibration.deployment import DeviceOptions, deployment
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
    Attack,
    Request,
    Stage,
)
from qsig_attack.repudiation.judge import evaluate
from qsig_attack.repudiation.replay import (
    NOISY_SIMULATOR,
    replay_repudiation,
    repudiation_circuits,
    repudiation_runs,
)
from qsig_attack.repudiation.result import RepudiateResult, judged_outcome, notes_on
from qsig_attack.repudiation.strategies import Strategy
from qsig_attack.results.notes import NoReplay, Note, NoteKind
from qsig_attack.results.records import (
    Thresholds,
    search_parts,
)
from qsig_attack.schemes.choice import DEFAULT_SCHEME, DEFAULT_VERIFIER, GivenScheme
from qsig_attack.schemes.interface import SignatureScheme, Sizes

_ANY_DEVICES = Note(
    "The device ranges change nothing here: with records, the bound holds for any devices.",
    NoteKind.WARNING,
)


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
        Her exact chance, beside a proved bound and the paper's claim.
    """
    deployed = deployment(**device_options)
    scheme = deployed.scheme(scheme, Sizes(keys, dim, symbols, copies), verifier)
    noise = deployed.noise
    ranges = noise.usable_ranges(scheme.wires)
    targets, seed = Targets(nu, eps_c, eps_f, eps_r), checks.seed(seed)
    search = checks.optional("search", search, Search) or Search()
    inputs = {**scheme.inputs(), **asdict(targets), **search.inputs(), **deployed.inputs()}
    if noise.loss:
        raise InputError("the bound on repudiation holds whatever is lost; leave out --loss")
    named = deployed.defence(defence, scheme.verifier_name)
    defended_by, guard = defence_and_guard(named.name, swap_test)
    adversary, notes = _chosen_adversary(adversary, guard, ranges)
    defended_by.require_noise(noise)
    defence = defended_by.name
    swap_test = (guard if guard.is_swap_test else Guard.NONE).value
    settings = chosen_settings(scheme, targets, length, z_acc, z_rej)
    setup = DeviceSetup(device, shots, hardware, seed)
    search.require_accelerator()

    stage, family = staged(scheme, settings, guard, noise), ADVERSARIES[adversary].family
    strategy, trace = Attack(Strategy())  # one verifier cannot disagree with himself
    replay = circuits = None
    if scheme.copies > 1:
        from qsig_attack.repudiation.attacks import strongest

        request = Request(stage, seed, search, lambda own: evaluate(stage, own).log_rate)
        strategy, trace = strongest.search(family, request)
        try:
            if guard == Guard.EXCHANGE:
                raise NoCircuitError("it takes a whole key; simulate --cheat plays it on a device")
            circuits = partial(repudiation_circuits, stage, strategy)
            runs = repudiation_runs(stage, strategy)
            if runs[0][0].devices and not setup.is_named and not (hardware and hardware.noise):
                setup = DeviceSetup(NOISY_SIMULATOR, shots, hardware, seed)
            replay = replay_repudiation(stage, runs, setup.runner(), seed, shots is not None)
        except NoCircuitError as error:
            notes.append(NoReplay(error))
    outcome = judged_outcome(scheme, stage, targets, family, noise, strategy)
    record, history, warnings = search_parts(trace)
    is_assumed = outcome.log10_upper_bound != 0 and not stage.ranges.are_alike
    if scheme.verifier.keeps_records and not ranges.is_ideal:
        notes.append(_ANY_DEVICES)
    return RepudiateResult(
        inputs={**inputs, "length": length and settings.length, **setup.inputs()}
        | {"z_acc": None if z_acc is None else settings.z_acc, "z_rej": z_rej and settings.z_rej}
        | {"adversary": adversary, "swap_test": swap_test, "defence": defence},
        seed=seed,
        notes=[
            *notes_on(stage, family, outcome, strategy),
            *(deployed.notes(ranges, scheme.copies) if is_assumed else deployed.warnings()),
            *warnings,
            *notes,
            *setup.notes(),
        ],
        arrays=strategy.arrays() | history | scheme.arrays(),
        adversary=adversary,
        model=ADVERSARIES[adversary].model,
        defence=defence,
        swap_test=swap_test,
        settings=Thresholds.of(settings),
        search=record,
        replay=replay,
        circuit_source=circuits,
        **dict(outcome),
    )


def _chosen_adversary(given: str, guard: Guard, ranges: DeviceRanges) -> tuple[str, list[str]]:
    """The adversary who is played, and a warning if that is not the one who was asked for."""
    adversary = checks.choice("adversary", given, ADVERSARIES)
    is_default = isinstance(given, checks.Usual)
    if guard != Guard.EXCHANGE:
        return "symmetric" if is_default and not ranges.is_ideal else adversary, []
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
    test, named = Guard(checks.choice("swap test", swap_test, SWAP_TESTS)), defence_named(defence)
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
            own_length = None if length is None else checks.whole("length", length, 1)
            usual = scheme.claims.settings(targets, own_length)
        except paper.UndefinedError as error:
            raise InputError(
                f"the paper has no settings here ({error}); give --length, --z-acc and --z-rej, "
                "from plan or, for example, 3, 0 and 2 (in Python, length=3, z_acc=0, z_rej=2)"
            ) from None
        length = usual.length
        z_acc, z_rej = (
            usual.z_acc if z_acc is None else z_acc,
            usual.z_rej if z_rej is None else z_rej,
        )
    settings = Settings(length, z_acc, z_rej)
    checks.whole("z_rej", settings.z_rej, 1, int(MAX_VARIANCE / 100))
    return settings
