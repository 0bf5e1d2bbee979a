"""From the attacks' results to an audit's rows."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from qsig_attack.bounds import paper
from qsig_attack.bounds.message import log_message_forgery
from qsig_attack.errors import TooLargeError
from qsig_attack.forgery.result import ForgeResult
from qsig_attack.model.parameters import Targets
from qsig_attack.repudiation.result import RepudiateResult
from qsig_attack.results.records import AttackResult, RangesRecord, Record, Replay, log10, magnitude
from qsig_attack.schemes.choice import DEFAULT_SCHEME, describe_scheme, stored_scheme
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.schemes.skoric import Skoric

_OPTIMAL = 0.9999
_HOLDS, _BROKEN = "claim holds", "EXCEEDS the paper's claim"
_OPEN, _USELESS = "claim not proved", "claim too weak"
_ON_DEVICES = {
    True: "proved within its allowed chance",
    False: "BROKEN on devices that differ",
    None: "not broken, and not shown safe",
}
_SYMBOL_MODEL = "one symbol, from all T copies, measured after its signature"


class AuditRow(Record):
    """One attack. The plain chances underflow to 0 where only their logarithms can be held."""

    scheme: str = DEFAULT_SCHEME
    keys: str | None = None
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

    @property
    def point(self) -> str:
        """(d, S, T), or (keys, d, T) for Gottesman-Chuang."""
        return str(stored_scheme(vars(self)))

    @property
    def heading(self) -> str:
        """The point in words."""
        return describe_scheme(vars(self))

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
    for ((scheme, targets), command), group in groupby(
        pairs, lambda pair: (pair[0], pair[1].command)
    ):
        own = [result for _, result in group]
        if command == "repudiate":
            yield from (_repudiation_row(scheme, result) for result in own)
            continue
        yield from (_symbol_row(scheme, result) for result in own)
        always = [r for r in own if r.inputs["keep"] == 1 and not r.inputs["choose"]]
        if always and isinstance(scheme, Skoric):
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
        replay=result.replay if result else None,
        **scheme.inputs() | plain | fields,
    )


def _symbol_row(scheme: SignatureScheme, result: ForgeResult) -> AuditRow:
    keep, choose = result.inputs["keep"], result.inputs["choose"]
    if result.claimed is None:
        claim = "no claim here"
    elif result.exceeds_p1:
        claim = _BROKEN
    elif result.claimed >= 1 - scheme.alpha:
        claim = _USELESS
    else:
        claim = _HOLDS if result.upper_bound <= result.claimed else _OPEN
    if choose and result.rate > result.optimum:
        quality = "her choice helps"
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
        f"{claim}; {quality}",
        task="forge",
        attack=result.method + variant,
        model=_SYMBOL_MODEL,
        blind=result.blind,
        finding=bool(result.exceeds_p1),
        **rates,
    )


def _message_row(scheme: Skoric, targets: Targets, result: ForgeResult) -> Iterator[AuditRow]:
    try:
        settings = paper.settings(scheme, targets)
        distance = paper.distance(scheme, targets, settings.length)
        attained = log_message_forgery(scheme, settings, distance, result.rate)
        proved = scheme.forgery_bound(settings, distance)
    except (paper.UndefinedError, TooLargeError):
        return
    claimed = math.log(targets.eps_f)
    verdict = f"{_HOLDS} ({proved.proof} bound)" if proved.log_chance <= claimed else _OPEN
    yield _row(
        scheme,
        tuple(map(log10, (attained, proved.log_chance, claimed))),
        None,
        _BROKEN if attained > claimed else verdict,
        task="forge",
        attack="whole message",
        model=f"{result.method} at each of {distance:,} positions, at the paper's settings",
        finding=bool(attained > claimed),
    )


def _repudiation_row(scheme: SignatureScheme, result: RepudiateResult) -> AuditRow:
    proved, claimed = result.log10_upper_bound, result.log10_lemma
    if claimed is None:
        is_beyond = result.adversary == "different" and result.defence == "none"
        verdict = f"no claim for {'this signer' if is_beyond else 'these thresholds'}"
    elif result.exceeds_lemma:
        verdict = _BROKEN
    elif claimed >= 0:
        verdict = _USELESS
    else:
        verdict = _HOLDS if proved is None or proved <= claimed else _OPEN
    tested = "" if result.swap_test == "none" else f" + {result.swap_test} test"
    if result.defence == "shuffle":
        tested, verdict = " + shuffle", verdict.replace(_HOLDS, f"{_HOLDS} for every signer")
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
        task="repudiate",
        attack=result.adversary + tested,
        model=result.model,
        finding=bool(result.exceeds_lemma),
        **devices,
    )
