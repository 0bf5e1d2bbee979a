"""From the attacks' results to an audit's rows."""

import math
from collections.abc import Iterator
from enum import Enum
from itertools import groupby
from typing import Any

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

_OPTIMAL = 0.9999
_ON_DEVICES = {
    True: "proved within its allowed chance",
    False: "BROKEN on devices that differ",
    None: "not broken, and not shown safe",
}
_CHOOSING_MODEL = "one symbol, from all T copies, measured before and after its signature"
_SYMBOL_MODEL = "one symbol, from all T copies, measured after its signature"


class Remark(Enum):
    """A part of a verdict: its kind for code, and its words for the table."""

    HOLDS = "claim holds"
    BROKEN = "EXCEEDS the paper's claim"
    OPEN = "claim not proved"
    USELESS = "claim too weak"
    NO_CLAIM = "no claim here"
    OTHER_SIGNER = "no claim for this signer"
    OTHER_THRESHOLDS = "no claim for these thresholds"
    CHOICE_HELPS = "her choice helps"
    NAMED_PROOF = "({} bound)"


class AuditRow(Record):
    """One attack. The plain chances underflow to 0 where only their logarithms can be held."""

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
    is_shuffled: bool = Field(False, exclude=True)
    is_swap_tested: bool = Field(False, exclude=True)
    remarks: tuple[Remark, ...] = Field((), exclude=True)

    @property
    def point(self) -> str:
        """(d, S, T), or (keys, d, T) for Gottesman-Chuang."""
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
    def name(self) -> str:
        """The task and the attack."""
        return f"{self.task} {self.attack}"

    def figures(self) -> tuple[str, str, str]:
        """Attained, proved and claimed, as printed."""
        if self.blind is not None:
            claimed = "-" if self.claimed is None else f"{self.claimed:.6f}"
            return f"{self.attained:.6f}", f"{self.proved:.6f}", claimed
        claimed = "-" if self.claimed is None else magnitude(self.log10_claimed)
        return magnitude(self.log10_attained), magnitude(self.log10_proved), claimed


def rows_of(points: list[tuple[Any, Targets]], results: list[Any]) -> Iterator[AuditRow]:
    """A row for each attack; a point's best forgery also gets one for the whole message."""
    pairs = zip(points, results, strict=True)
    for ((scheme, targets), kind), group in groupby(pairs, lambda pair: (pair[0], type(pair[1]))):
        own = [result for _, result in group]
        if kind is RepudiateResult:
            yield from (_repudiation_row(scheme, result) for result in own)
            continue
        yield from (_symbol_row(scheme, result) for result in own)
        always = [r for r in own if r.inputs["keep"] == 1 and not r.inputs["choose"]]
        if always:
            yield from _message_row(scheme, targets, max(always, key=lambda result: result.rate))


def _row(
    scheme: SignatureScheme,
    logs: tuple[float | None, ...],
    result: AttackResult | None,
    verdict: str,
    **fields: Any,
) -> AuditRow:
    converged = result.search.converged if result and result.search else None
    attained, proved, claimed = logs
    plain: dict[str, Any] = {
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
        verdict=verdict + ("; NOT converged" if converged is False else ""),
        converged=converged,
        label=str(scheme),
        replay=result.replay if result else None,
        **scheme.inputs() | plain | fields,
    )


def _symbol_row(scheme: SignatureScheme, result: ForgeResult) -> AuditRow:
    keep, choose = result.inputs["keep"], result.inputs["choose"]
    if result.claimed is None:
        claim = Remark.NO_CLAIM
    elif result.exceeds_p1:
        claim = Remark.BROKEN
    elif result.claimed >= 1 - scheme.failure_floor:
        claim = Remark.USELESS
    else:
        claim = Remark.HOLDS if result.upper_bound <= result.claimed else Remark.OPEN
    remarks = [claim]
    if choose and result.rate > result.optimum:
        remarks.append(Remark.CHOICE_HELPS)
        quality = Remark.CHOICE_HELPS.value
    elif result.share is None or result.share >= _OPTIMAL:
        quality = "best attack"
    else:
        quality = f"{math.floor(result.share * 1000) / 10}% of best gain"
    rates = {"attained": result.rate, "proved": result.upper_bound, "claimed": result.claimed}
    variant = f", keep {keep:g}" if keep < 1 else f", picks {choose}" if choose else ""
    return _row(
        scheme,
        tuple(math.log10(rate) if rate else None for rate in rates.values()),
        result,
        f"{claim.value}; {quality}",
        remarks=remarks,
        method=result.method,
        task=FORGE.name,
        attack=result.method + variant,
        model=_CHOOSING_MODEL if choose else _SYMBOL_MODEL,
        blind=result.blind,
        finding=bool(result.exceeds_p1),
        **rates,
    )


def _message_row(
    scheme: SignatureScheme, targets: Targets, result: ForgeResult
) -> Iterator[AuditRow]:
    try:
        settings, distance, message_symbols = scheme.claims.message(targets)
        if result.inputs["copy_noise"]:  # the steering forger is known for perfect copies alone
            forger = result.method
            attained = log_message_forgery(scheme, settings, distance, result.rate)
        else:
            forger = "steering"
            attained = scheme.log_forgery_attack(settings, distance, message_symbols)
        proved = scheme.forgery_bound(settings, distance)
    except (paper.UndefinedError, TooLargeError):
        return
    claimed = math.log(targets.eps_f)
    remarks = (
        [Remark.HOLDS, Remark.NAMED_PROOF] if proved.log_probability <= claimed else [Remark.OPEN]
    )
    remarks = [Remark.BROKEN] if attained > claimed else remarks
    yield _row(
        scheme,
        tuple(map(log10, (attained, proved.log_probability, claimed))),
        None,
        " ".join(remark.value for remark in remarks).format(proved.proof),
        remarks=remarks,
        task=FORGE.name,
        attack="whole message",
        model=f"the {forger} forger, who changes {distance:,} positions, at the paper's settings",
        finding=bool(attained > claimed),
    )


def _repudiation_row(scheme: SignatureScheme, result: RepudiateResult) -> AuditRow:
    proved, claimed = result.log10_upper_bound, result.log10_lemma
    defence = defence_named(result.defence)
    if claimed is None:
        is_beyond = result.adversary == "different" and defence is NO_DEFENCE
        claim = Remark.OTHER_SIGNER if is_beyond else Remark.OTHER_THRESHOLDS
    elif result.exceeds_lemma:
        claim = Remark.BROKEN
    elif claimed >= 0:
        claim = Remark.USELESS
    else:
        claim = Remark.HOLDS if proved is None or proved <= claimed else Remark.OPEN
    is_shuffled, is_tested = defence.guard == Guard.SHUFFLE, Guard(result.swap_test).is_swap_test
    tested, verdict = "", claim.value
    if is_tested:
        tested = f" + {result.swap_test} test"
    elif is_shuffled:
        tested = f" + {defence}"
        if claim is Remark.HOLDS:
            verdict += " for every signer"
    devices: dict[str, Any] = {}
    if not result.device_ranges.ranges().is_ideal:
        allowed, length = result.inputs["eps_r"], result.settings.N
        is_proved = proved is None or proved <= math.log10(allowed)
        is_safe = True if is_proved else False if result.rate > allowed else None
        devices = {"device_ranges": result.device_ranges, "length": length, "is_safe": is_safe}
        tested, verdict = f"{tested}, noisy, N = {length:,}", _ON_DEVICES[is_safe]
    return _row(
        scheme,
        (result.log10_rate, proved, claimed),
        result,
        verdict,
        task=REPUDIATE.name,
        attack=result.adversary + tested,
        model=result.model,
        method=result.adversary,
        is_shuffled=is_shuffled,
        is_swap_tested=is_tested,
        remarks=[] if devices else [claim],
        finding=bool(result.exceeds_lemma),
        **devices,
    )
