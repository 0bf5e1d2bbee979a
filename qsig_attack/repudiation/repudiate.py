"""`repudiate`: the best way found to split the verifiers, beside its bound and Lemma 5.5."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Any, Unpack

from qsig_attack.bounds import paper
from qsig_attack.bounds.repudiation import swap_tested
from qsig_attack.bounds.repudiation.defences import DEFENCES, require_defence
from qsig_attack.bounds.tails import LN10, MAX_VARIANCE
from qsig_attack.calibration.deployment import DeviceOptions, deployment
from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import BoundViolationError, InputError, NoCircuitError
from qsig_attack.inputs import checks
from qsig_attack.inputs.keywords import passes_on
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import EPS_C, EPS_F, EPS_R, Settings, Targets
from qsig_attack.optimiser.options import Found, Search
from qsig_attack.repudiation.attacks.request import (
    ADVERSARIES,
    SHUFFLE,
    SWAP_TESTS,
    Request,
    run_adversary,
)
from qsig_attack.repudiation.judge import evaluate, log_proved
from qsig_attack.repudiation.replay import (
    NOISY_SIMULATOR,
    replay_repudiation,
    repudiation_circuits,
    repudiation_runs,
)
from qsig_attack.results.notes import NoReplay
from qsig_attack.results.records import (
    AttackResult,
    RangesRecord,
    Record,
    Thresholds,
    log10,
    magnitude,
    search_parts,
)
from qsig_attack.schemes.choice import DEFAULT_SCHEME, GivenScheme, describe_scheme
from qsig_attack.schemes.interface import SignatureScheme, Sizes

_ROUNDING = 1e-9
_GUARDS = {
    "none": "none",
    SHUFFLE: "the copies of each position are shuffled in secret",
    "key": "none but one swap test on the whole key",
    "position": "a swap test on the copies of each position",
}
_TALLY_STATE = (
    "In the best state, |k fail⟩ means that exactly k positions fail and the others pass. Each "
    "verifier's measurement picks one such term at random, so his verdict is a toss of his own. "
    "docs/repudiation.md shows how a circuit prepares it."
)


class CatState(Record):
    """What a test at each position does to (all pass + all fail)/√2."""

    caught: float
    log10_rate_at_most: float


class RepudiateResult(AttackResult):
    """`log10_rate` is attained, `log10_upper_bound` proved, and `log10_lemma` claimed.

    A logarithm of None in the first two means a chance of exactly 0.
    """

    command: str = "repudiate"
    adversary: str
    model: str
    defence: str
    swap_test: str
    settings: Thresholds
    state: str
    rate: float
    log10_rate: float | None
    rate_is_exact: bool
    caught: float | None
    log10_upper_bound: float | None
    log10_lemma: float | None
    exceeds_lemma: bool | None
    cat_state: CatState | None
    device_ranges: RangesRecord

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "scheme", describe_scheme(self.inputs)
        yield "settings", self.settings
        yield "adversary", f"{self.adversary}: {self.model}"
        yield "defence", _GUARDS[guard_of(self.defence, self.swap_test)]
        yield "devices", "ideal" if self.device_ranges.ranges().is_ideal else self.device_ranges
        yield "best state", self.state
        yield "attained", "at least " * (not self.rate_is_exact) + magnitude(self.log10_rate)
        if self.caught is not None:
            yield "caught by a test", f"{self.caught:.6g}"
        covered = "every signer" if self.defence == SHUFFLE else "this adversary"
        yield "proved", f"{magnitude(self.log10_upper_bound)}, for {covered}"
        yield (
            "the paper claims",
            None if self.log10_lemma is None else magnitude(self.log10_lemma),
        )
        yield from self.run_lines(self.rate)


@passes_on(deployment)
def repudiate(
    scheme: GivenScheme = DEFAULT_SCHEME,
    *,
    keys: Any = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    adversary: str = checks.Usual("product"),
    swap_test: str = "none",
    defence: str = "none",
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
    """Search for a state on which one verifier says 1-ACC and another says REJ.

    `length`, `z_acc` and `z_rej` take the place of the paper's settings. With swap tests, the
    rate is the chance that every test passes and the verifiers disagree. The defence "swap-test"
    is `swap_test="position"`. With device ranges she also picks the verifiers' devices, and the
    adversary is "symmetric" unless one is given.

    Args:
    """
    deployed = deployment(**device_options)
    scheme, noise = deployed.scheme(scheme, Sizes(keys, dim, symbols, copies)), deployed.noise
    ranges = noise.usable_ranges(scheme.wires)
    targets, seed = Targets(nu, eps_c, eps_f, eps_r), checks.seed(seed)
    search = checks.optional("search", search, Search) or Search()
    inputs = {**scheme.inputs(), **asdict(targets), **search.inputs(), **deployed.inputs()}
    if isinstance(adversary, checks.Usual) and not ranges.is_ideal:
        adversary = "symmetric"
    adversary = checks.choice("adversary", adversary, ADVERSARIES)
    guard = guard_of(defence, swap_test)
    defence = {SHUFFLE: SHUFFLE, "position": "swap-test"}.get(guard, "none")
    swap_test = guard.replace(SHUFFLE, "none")
    require_defence(noise, defence)
    settings = chosen_settings(scheme, targets, length, z_acc, z_rej)
    setup = DeviceSetup(device, shots, hardware, seed)
    search.require_accelerator()

    found, replay, notes = Found({}), None, []
    if scheme.copies > 1:
        rate = partial(evaluate, scheme, settings, guard, ranges=ranges)
        request = Request(scheme, settings, guard, seed, search, lambda a: rate(a).log_rate, ranges)
        found = run_adversary(adversary, request)
    fields = judged_fields(scheme, settings, targets, adversary, guard, noise, found.arrays)
    record, history, warnings = search_parts(found.trace)

    circuits = partial(repudiation_circuits, scheme, settings, found.arrays, guard, ranges)
    if found.arrays:
        try:
            runs = repudiation_runs(scheme, settings, found.arrays, guard, ranges)
            if runs[0][0].devices and not setup.is_named and not (hardware and hardware.noise):
                setup = DeviceSetup(NOISY_SIMULATOR, shots, hardware, seed)
            replay = replay_repudiation(
                scheme, settings, runs, setup.runner(), guard, seed, shots is not None
            )
        except NoCircuitError as error:
            notes.append(NoReplay(error))
    is_assumed = fields["log10_upper_bound"] != 0 and not ranges.are_alike
    return RepudiateResult(
        inputs={**inputs, "length": length and settings.length, **setup.inputs()}
        | {"z_acc": None if z_acc is None else settings.z_acc, "z_rej": z_rej and settings.z_rej}
        | {"adversary": adversary, "swap_test": swap_test, "defence": defence},
        seed=seed,
        notes=[
            *_notes(adversary, guard, ranges, fields, found),
            *(deployed.notes(ranges, scheme.copies) if is_assumed else []),
            *warnings,
            *notes,
            *setup.notes(),
        ],
        arrays={**found.arrays, **history},
        adversary=adversary,
        model=ADVERSARIES[adversary].model,
        defence=defence,
        swap_test=swap_test,
        settings=Thresholds.of(settings),
        search=record,
        replay=replay,
        circuit_source=circuits if found.arrays else None,
        **fields,
    )


def guard_of(defence: str, swap_test: str) -> str:
    """What the signer's states go through, from the two options that can name it."""
    test = checks.choice("swap test", swap_test, SWAP_TESTS)
    named = checks.choice("defence", defence, DEFENCES).replace("swap-test", "position")
    if len({test, named} - {"none"}) > 1:
        raise InputError(f"--defence {defence} and --swap-test {test} differ; give one of them")
    return test if named == "none" else named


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
            if not scheme.paper_sizes:
                raise paper.UndefinedError("they are for Škorić's scheme")
            own_length = None if length is None else checks.whole("length", length, 1)
            usual = paper.settings(scheme.paper_sizes, targets, own_length)
        except paper.UndefinedError as error:
            raise InputError(
                f"the paper has no settings here ({error}); give --length, --z-acc and --z-rej, "
                "for example 3, 0 and 2 (in Python, length=3, z_acc=0, z_rej=2)"
            ) from None
        length = usual.length
        z_acc, z_rej = (
            usual.z_acc if z_acc is None else z_acc,
            usual.z_rej if z_rej is None else z_rej,
        )
    settings = Settings(length, z_acc, z_rej)
    checks.whole("z_rej", settings.z_rej, 1, int(MAX_VARIANCE / 100))
    return settings


def judged_fields(
    scheme: SignatureScheme,
    settings: Settings,
    targets: Targets,
    adversary: str,
    guard: str,
    noise: Noise,
    arrays: dict,
) -> dict[str, Any]:
    """An attack's exact rate, beside what is proved and what is claimed."""
    family, ranges = ADVERSARIES[adversary].family, noise.attacked_ranges(scheme.wires)
    attained = evaluate(scheme, settings, guard, arrays, ranges)
    proved, claimed, cat = log_proved(scheme, settings, family, guard, noise), None, None
    if attained.log_rate > proved + _ROUNDING:
        raise BoundViolationError(
            f"{adversary} attained e^{attained.log_rate}, above the proved e^{proved}"
        )
    attained = attained._replace(log_rate=min(attained.log_rate, proved))
    with suppress(paper.UndefinedError):
        if (
            scheme.paper_sizes
            and ranges.is_ideal
            and settings == paper.settings(scheme.paper_sizes, targets)
            and not _is_unclaimed(family, guard)
        ):
            claimed = paper.log_lemma(scheme.copies, targets)
    if (family, guard) == ("same", "position") and scheme.copies > 1 and ranges.is_ideal:
        caught, log_survival = swap_tested.swap_tested_cat(settings.length, scheme.copies)
        cat = CatState(caught=caught, log10_rate_at_most=log_survival / LN10)
    return {
        "state": attained.state,
        "rate": math.exp(attained.log_rate),
        "log10_rate": log10(attained.log_rate),
        "rate_is_exact": attained.exact,
        "caught": None if guard in ("none", SHUFFLE) else attained.caught,
        "log10_upper_bound": log10(proved),
        "log10_lemma": None if claimed is None else log10(claimed),
        "exceeds_lemma": None if claimed is None else bool(attained.log_rate > claimed),
        "cat_state": cat,
        "device_ranges": RangesRecord.of(ranges),
    }


def _is_unclaimed(family: str, guard: str) -> bool:
    """The paper takes it for granted that no signer can simply send different states."""
    return family == "different" and guard in ("none", "key")


def _notes(
    adversary: str, guard: str, ranges: DeviceRanges, fields: dict[str, Any], found: Found
) -> Iterator[str]:
    if fields["exceeds_lemma"] and adversary == "entangled":
        yield (
            "Finding: this exceeds Lemma 5.5, the paper's bound. The paper calls its definition a "
            "heuristic, and its proof sketch treats product states, for which the lemma holds. "
            "--defence shuffle stops this attack: see docs/repudiation.md."
        )
    elif fields["exceeds_lemma"]:
        yield "Finding: this exceeds Lemma 5.5, the paper's bound."
    if adversary in ("symmetric", "different"):
        yield "The paper does not consider this signer: it has every verifier get the same state."
    if guard == SHUFFLE:
        yield (
            "The proved bound covers every state, different states for different verifiers, and "
            "verifiers who help the signer. It trusts whoever shuffles to keep the order secret."
            + " It needs devices that are exactly alike: give ranges for real ones."
            * ranges.are_alike
        )
    elif guard == "position" and ranges.are_alike:
        yield "The bound is for verifiers who do not help the signer. The shuffle's covers all."
    elif adversary == "symmetric" and guard != "position":
        yield "The bound is for this signer alone: --adversary different always wins here."
    if not ranges.are_alike:
        yield "She picks the verifiers' devices from the ranges, so two given ones may fare better."
    if "tallies" in found.arrays:
        yield _TALLY_STATE
    if cat := fields["cat_state"]:
        yield (
            f"The tests catch (all pass + all fail)/√2 with chance {cat.caught:.6g}, "
            f"and hold its rate to at most {magnitude(cat.log10_rate_at_most)}. "
            "The proved bound covers every state."
        )
    if fields["log10_lemma"] is not None:
        yield paper.LEMMA
    elif not _is_unclaimed(adversary, guard):
        yield "The paper makes no claim for this key on these devices."
