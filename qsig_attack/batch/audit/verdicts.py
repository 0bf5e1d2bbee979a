"""From the attacks' results to an audit's rows."""

import math
from collections.abc import Iterator
from enum import Enum
from itertools import groupby
from typing import Any, NamedTuple

from pydantic import Field

from qsig_attack.batch.commands import FORGE, REPUDIATE
from qsig_attack.bounds import paper
from qsig_attack.bounds.message import log_message_forgery
from qsig_attack.defences.distributor import NO_DEFENCE
from qsig_attack.defences.interface import defence_named
from qsig_attack.errors import TooLargeError
from qsig_attack.forgery.result import ForgeResult
from qsig_attack.model.guard import Guard
from qsig_attack.model.parameters import Targets
from qsig_attack.repudiation.result import RepudiateResult
from qsig_attack.results.records import AttackResult, RangesRecord, Record, Replay, log10, magnitude
from qsig_attack.schemes.choice import DEFAULT_SCHEME, describe_scheme, stored_scheme
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.schemes.verifier import PAPER_VERIFIER

_OPTIMAL_SHARE = 0.9999  # of the best gain over guessing
_CHOOSING_MODEL = "one symbol, from all T copies, measured before and after its signature"
_SYMBOL_MODEL = "one symbol, from all T copies, measured after its signature"


class RowRemark(Enum):
    """A part of a row's verdict: its kind for code, and its words for the table."""

    # How the attack stands to the paper's claim.
    HOLDS = "claim holds"
    EXCEEDS = "EXCEEDS the paper's claim"
    NOT_PROVED = "claim not proved"
    EMPTY_CLAIM = "claim promises nothing"
    ABOVE_ESTIMATE = "above the paper's estimate"
    NO_CLAIM = "no claim here"
    OTHER_SIGNER = "no claim for this signer"
    OTHER_THRESHOLDS = "no claim for these thresholds"
    OTHER_VERIFIER = "no claim for this verifier"
    OTHER_DEFENCE = "no claim for this defence"
    # How it stands to the allowed probability of repudiation.
    SAFE = "proved safe"
    NOT_SAFE = "NOT SAFE"
    NOT_SAFE_ON_UNLIKE_DEVICES = "BROKEN on devices that differ"
    UNSETTLED = "not broken, and not shown safe"
    # More about the attack.
    CHOICE_HELPS = "her choice helps"
    NAMED_PROOF = "({} bound)"


_NOT_PROVED_SAFE = (RowRemark.NOT_SAFE, RowRemark.NOT_SAFE_ON_UNLIKE_DEVICES, RowRemark.UNSETTLED)


class AuditPoint(NamedTuple):
    """The scheme that an attack is on, and the errors that are allowed there."""

    scheme: SignatureScheme
    targets: Targets


class Figures(NamedTuple):
    """A row's three probabilities, as printed."""

    attained: str
    proved: str
    claimed: str


class AuditRow(Record):
    """One attack. The plain probabilities underflow to 0 where only their logarithms fit."""

    scheme: str = DEFAULT_SCHEME
    keys: str | None = None
    verifier: str = PAPER_VERIFIER
    dim: int
    symbols: int
    copies: int
    task: str
    attack: str
    model: str
    attained: float
    proved: float
    claimed: float | None
    log10_attained: float | None
    log10_proved: float | None
    log10_claimed: float | None
    blind: float | None = None
    finding: bool
    verdict: str
    converged: bool | None = None
    replay: Replay | None = None
    device_ranges: RangesRecord | None = None  # these three are for devices that are not ideal
    length: int | None = None
    is_safe: bool | None = None  # whether repudiation is within ε_r; None if that is not settled
    # What `attack` and `verdict` say in words, for the findings and the key to the table.
    label: str = Field("", exclude=True)
    method: str = Field("", exclude=True)  # the forger's method, or the signer's adversary
    guard: Guard = Field(Guard.NONE, exclude=True)
    is_about_p1: bool = Field(False, exclude=True)
    remarks: tuple[RowRemark, ...] = Field((), exclude=True)

    @property
    def point(self) -> str:
        """(d, S, T), or (keys, d, T) for Gottesman-Chuang; then any verifier but the paper's."""
        return self.label or str(stored_scheme(vars(self)))

    @property
    def heading(self) -> str:
        """The point in words."""
        return describe_scheme(vars(self))

    @property
    def is_signer(self) -> bool:
        """Whether the attacker is the signer, and no forger."""
        return self.task == REPUDIATE.name

    @property
    def is_one_position(self) -> bool:
        """Whether the row is a forgery of one position, and not about a whole message."""
        return self.blind is not None

    @property
    def is_shaded(self) -> bool:
        """Whether the attack exceeds a claim, or its key is not proved safe against it."""
        return self.finding or any(remark in _NOT_PROVED_SAFE for remark in self.remarks)

    @property
    def name(self) -> str:
        """The task and the attack."""
        return f"{self.task} {self.attack}"

    def figures(self) -> Figures:
        """Decimals for one position, and powers of ten for a whole message."""
        if self.is_one_position:
            claimed = "-" if self.claimed is None else f"{self.claimed:.6f}"
            return Figures(f"{self.attained:.6f}", f"{self.proved:.6f}", claimed)
        claimed = "-" if self.claimed is None else magnitude(self.log10_claimed)
        return Figures(magnitude(self.log10_attained), magnitude(self.log10_proved), claimed)


def rows_of(points: list[AuditPoint], results: list[Any]) -> Iterator[AuditRow]:
    """A row for each attack; a point's best forgery also gets one for the whole message."""
    pairs = zip(points, results, strict=True)
    for (point, kind), group in groupby(pairs, lambda pair: (pair[0], type(pair[1]))):
        at_point = [result for _, result in group]
        if kind is RepudiateResult:
            yield from (_repudiation_row(point.scheme, result) for result in at_point)
        else:
            yield from _forgery_rows(point, at_point)


def _forgery_rows(point: AuditPoint, results: list[ForgeResult]) -> Iterator[AuditRow]:
    unconditional = []  # forgers who neither post-select nor choose where to forge
    for result in results:
        yield _position_row(point.scheme, result)
        if result.inputs["keep"] == 1 and not result.inputs["choose"]:
            unconditional.append(result)
    if unconditional:
        best = max(unconditional, key=lambda result: result.rate)
        if row := _message_row(point, best):
            yield row


def _row(
    scheme: SignatureScheme,
    log10_figures: tuple[float | None, ...],
    result: AttackResult | None,
    verdict: str,
    **fields: Any,
) -> AuditRow:
    """A row from the logarithms of attained, proved and claimed. `fields` have the last word."""
    converged = result.search.converged if result and result.search else None
    if converged is False:
        verdict += "; NOT converged"
    attained, proved, claimed = log10_figures
    derived: dict[str, Any] = {
        "dim": scheme.dim,
        "symbols": scheme.symbols,
        "attained": 0.0 if attained is None else 10**attained,
        "proved": 0.0 if proved is None else 10**proved,
        "claimed": None if claimed is None else 10**claimed,
    }
    return AuditRow(
        log10_attained=attained,
        log10_proved=proved,
        log10_claimed=claimed,
        verdict=verdict,
        converged=converged,
        label=str(scheme),
        replay=result.replay if result else None,
        **scheme.inputs() | derived | fields,
    )


def _position_row(scheme: SignatureScheme, result: ForgeResult) -> AuditRow:
    """The row of a forgery of one position."""
    keep, choose = result.inputs["keep"], result.inputs["choose"]
    claim = _forgery_against_claim(scheme, result)
    remarks = [claim]
    if choose and result.rate > result.optimum:
        remarks.append(RowRemark.CHOICE_HELPS)
        quality = RowRemark.CHOICE_HELPS.value
    elif result.share is None or result.share >= _OPTIMAL_SHARE:
        quality = "optimal attack"
    else:
        quality = f"{math.floor(result.share * 1000) / 10}% of best gain"
    attack = result.method
    if keep < 1:
        attack += f", keep {keep:g}"
    elif choose:
        attack += f", picks {choose}"
    rates = {"attained": result.rate, "proved": result.upper_bound, "claimed": result.claimed}
    return _row(
        scheme,
        tuple(math.log10(rate) if rate else None for rate in rates.values()),
        result,
        f"{claim.value}; {quality}",
        remarks=remarks,
        method=result.method,
        task=FORGE.name,
        attack=attack,
        model=_CHOOSING_MODEL if choose else _SYMBOL_MODEL,
        blind=result.blind,
        finding=bool(result.exceeds_p1),
        is_about_p1=result.p1 is not None,
        **rates,
    )


def _forgery_against_claim(scheme: SignatureScheme, result: ForgeResult) -> RowRemark:
    if result.claimed is None:
        is_papers = scheme.verifier_name == PAPER_VERIFIER
        return RowRemark.NO_CLAIM if is_papers else RowRemark.OTHER_VERIFIER
    if result.exceeds_p1:
        return RowRemark.EXCEEDS
    if result.claimed >= 1 - scheme.failure_floor:
        return RowRemark.EMPTY_CLAIM
    if result.rate > result.claimed:  # which is then no p1, but only an order of magnitude
        return RowRemark.ABOVE_ESTIMATE
    return RowRemark.HOLDS if result.upper_bound <= result.claimed else RowRemark.NOT_PROVED


def _message_row(point: AuditPoint, result: ForgeResult) -> AuditRow | None:
    """The row of a forged message at the paper's settings, or None where it has none."""
    scheme, targets = point
    try:
        settings, distance, message_symbols = scheme.claims.message(targets)
        if result.inputs["copy_noise"]:  # the adaptive forger is known for perfect copies alone
            forger = result.method
            log_attained = log_message_forgery(scheme, settings, distance, result.rate)
        else:
            forger = "adaptive chosen-message"
            log_attained = scheme.log_forgery_attack(settings, distance, message_symbols)
        proved = scheme.forgery_bound(settings, distance)
    except (paper.UndefinedError, TooLargeError):
        return None
    log_claimed = math.log(targets.eps_f)
    if log_attained > log_claimed:
        remarks = [RowRemark.EXCEEDS]
        verdict = RowRemark.EXCEEDS.value
    elif proved.log_probability > log_claimed:
        remarks = [RowRemark.NOT_PROVED, RowRemark.UNSETTLED]
        verdict = RowRemark.NOT_PROVED.value
    else:
        remarks = [RowRemark.HOLDS, RowRemark.NAMED_PROOF]
        verdict = f"{RowRemark.HOLDS.value} {RowRemark.NAMED_PROOF.value.format(proved.proof)}"
    return _row(
        scheme,
        (log10(log_attained), log10(proved.log_probability), log10(log_claimed)),
        None,
        verdict,
        remarks=remarks,
        task=FORGE.name,
        attack="whole message",
        model=f"the {forger} forger, who changes {distance:,} positions, at the paper's settings",
        finding=bool(log_attained > log_claimed),
    )


def _repudiation_row(scheme: SignatureScheme, result: RepudiateResult) -> AuditRow:
    """The row of a cheating signer. The paper claims nothing for devices that are not ideal."""
    defence = defence_named(result.defence)
    guard = Guard.KEY_TEST if result.swap_test == Guard.KEY_TEST else defence.guard
    attack = result.adversary
    if guard.is_swap_test:
        attack += f" + {guard} test"
    elif defence is not NO_DEFENCE:
        attack += f" + {defence.name}"

    safety = _safety(scheme, result)
    on_real_devices: dict[str, Any] = {}
    if result.device_ranges.ranges().is_ideal:
        claim = _repudiation_against_claim(scheme, result)
        remarks = [claim]
        if claim is not RowRemark.EXCEEDS and safety is not RowRemark.SAFE:
            remarks.append(safety)
    else:
        remarks = [safety]
        attack += f", noisy, N = {result.settings.N:,}"
        on_real_devices = {
            "device_ranges": result.device_ranges,
            "length": result.settings.N,
            "is_safe": None if safety is RowRemark.UNSETTLED else safety is RowRemark.SAFE,
        }
    verdict = "; ".join(remark.value for remark in remarks)
    if remarks == [RowRemark.HOLDS] and guard.covers_every_signer:
        verdict += " for every signer"
    return _row(
        scheme,
        (result.log10_rate, result.log10_upper_bound, result.log10_lemma),
        result,
        verdict,
        task=REPUDIATE.name,
        attack=attack,
        model=result.model,
        method=result.adversary,
        guard=guard,
        remarks=remarks,
        finding=bool(result.exceeds_lemma),
        **on_real_devices,
    )


def _repudiation_against_claim(scheme: SignatureScheme, result: RepudiateResult) -> RowRemark:
    """How a signer on ideal devices stands to Lemma 5.5, or why the lemma is not about her."""
    proved, claimed = result.log10_upper_bound, result.log10_lemma
    if claimed is None:
        defence = defence_named(result.defence)
        if scheme.verifier_name != PAPER_VERIFIER:
            return RowRemark.OTHER_VERIFIER
        if not scheme.claims.covers_messages:
            return RowRemark.NO_CLAIM
        if defence.guard == Guard.EXCHANGE:
            return RowRemark.OTHER_DEFENCE
        if result.adversary == "different" and defence is NO_DEFENCE:
            return RowRemark.OTHER_SIGNER
        return RowRemark.OTHER_THRESHOLDS
    if result.exceeds_lemma:
        return RowRemark.EXCEEDS
    if claimed >= 0:
        return RowRemark.EMPTY_CLAIM
    return RowRemark.HOLDS if proved is None or proved <= claimed else RowRemark.NOT_PROVED


def _safety(scheme: SignatureScheme, result: RepudiateResult) -> RowRemark:
    """How a signer stands to the allowed probability of repudiation, ε_r."""
    allowed, proved = result.inputs["eps_r"], result.log10_upper_bound
    if proved is None or proved <= math.log10(allowed):
        return RowRemark.SAFE
    if result.rate <= allowed:
        return RowRemark.UNSETTLED
    if scheme.verifier.aimable_ranges(result.device_ranges.ranges()).are_alike:
        return RowRemark.NOT_SAFE
    return RowRemark.NOT_SAFE_ON_UNLIKE_DEVICES
