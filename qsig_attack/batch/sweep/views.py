"""What a sweep shows of each command. Findings, verdicts, shading and figures all read it here."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from qsig_attack.batch.commands import BOUNDS, FORGE, PLAN, REPUDIATE, SOLVE
from qsig_attack.batch.sweep.config import Point
from qsig_attack.bounds.repudiation.same_state import log_any_state_bound
from qsig_attack.bounds.tails import LN10
from qsig_attack.defences.interface import defence_named
from qsig_attack.model.parameters import EPS_F, EPS_R
from qsig_attack.results.records import counted
from qsig_attack.schemes.choice import DEFAULT_SCHEME
from qsig_attack.schemes.interface import SCHEMES, SignatureScheme


class SweepRow(NamedTuple):
    """A point, and its result's fields with dotted names; `error` is there if it failed."""

    point: Point
    fields: dict[str, Any]


class Scale(NamedTuple):
    """What a figure's vertical axis measures."""

    label: str
    is_log10: bool = False


PASS_RATE, QUBITS = Scale("pass rate"), Scale("qubits")
_ESCAPE = Scale("log₁₀ of the probability of no rejection", is_log10=True)
_SPLIT = Scale("log₁₀ of the probability that verifiers disagree", is_log10=True)


class Curve(NamedTuple):
    """A number of each point. It reads as None where it does not apply, and a log of 0 as −∞."""

    name: str
    kind: str
    read: Callable[[SweepRow], float | None]

    @property
    def heading(self) -> str:
        """Its words in a table and in a legend."""
        return f"{self.name} ({self.kind})"


class PointRemark(NamedTuple):
    """Something to say of a point: in its row, and among the findings, where {} is a count."""

    verdict: str
    finding: str
    shaded: bool = True


class View(NamedTuple):
    """One figure. It is drawn for the points at which its first curve applies.

    `assess` gives the remark that a point earns in this figure, if any.
    """

    name: str
    title: str
    scale: Scale
    curves: tuple[Curve, ...]
    assess: Callable[["View", SweepRow], PointRemark | None] = lambda view, row: None

    def applies_to(self, row: SweepRow) -> bool:
        """Whether this point is in the figure."""
        return self.curves[0].read(row) is not None

    def remark_on(self, row: SweepRow) -> PointRemark | None:
        """What the figure shows at this point, if that is worth saying."""
        return self.assess(self, row) if self.applies_to(row) else None

    def value(self, kind: str, row: SweepRow) -> float | None:
        """The attained, proved or claimed number, as it is drawn."""
        return next((curve.read(row) for curve in self.curves if curve.kind == kind), None)

    def exceeds_claim(self, row: SweepRow) -> bool:
        """Whether the attack is drawn above the claim."""
        attained, claimed = self.value("attained", row), self.value("claimed", row)
        return attained is not None and claimed is not None and attained > claimed


class Display(NamedTuple):
    """A command's figures, the further fields in its table, and a remark that needs no figure."""

    views: Iterable[View]
    fields: tuple[str, ...] = ()
    assess: Callable[[SweepRow], PointRemark | None] = lambda row: None


def _field(name: str, kind: str, field: str) -> Curve:
    """A curve that reads one field of the results."""
    return Curve(name, kind, lambda row: row.fields.get(field))


def _log(name: str, kind: str, field: str, given: str) -> Curve:
    """A curve of logarithms, for the results that have the field `given`.

    A result leaves out the logarithm of a probability of 0, which here reads as −∞.
    """

    def read(row: SweepRow) -> float | None:
        return row.fields.get(field, -math.inf) if given in row.fields else None

    return Curve(name, kind, read)


def _entangled(row: SweepRow) -> float | None:
    """log₁₀ of the entangled signer's rate. If a result lacks it, it follows from T."""
    if "log10_lemma" not in row.fields:
        return None
    exact = log_any_state_bound(row.point.values["copies"]) / LN10
    return row.fields.get("log10_entangled_repudiation", exact)


def _unambiguous_share(row: SweepRow) -> float | None:
    """How often a forger who is never wrong gets a conclusive outcome."""
    return row.fields["keep"] if "keep_bound" in row.fields else None


def _forgery_target(row: SweepRow) -> float | None:
    return math.log10(row.point.values.get("eps_f", EPS_F))


def _excess(attack: str, claim: str) -> Callable[[View, SweepRow], PointRemark | None]:
    """An assessment that flags an attack above its claim. `attack` may name a {field}."""

    def assess(view: View, row: SweepRow) -> PointRemark | None:
        if not view.exceeds_claim(row):
            return None
        who = attack.format_map(row.fields)
        return PointRemark(
            f"{who} EXCEEDS {claim}", f"The {who} exceeds the paper's {claim} at {{}}."
        )

    return assess


def _forgery(view: View, row: SweepRow) -> PointRemark | None:
    """A remark on a forger above the paper's figure, which is a bound only if it is p1."""
    if "p1" in row.fields or not view.exceeds_claim(row):
        return _excess("forger", "p1")(view, row)
    return PointRemark(
        "above the paper's estimate, which is no bound",
        "The forger is above the paper's figure for Gottesman and Chuang's keys at {}. That "
        "figure gives only an order of magnitude, so no claim is broken.",
        shaded=False,
    )


def _signer(row: SweepRow) -> PointRemark | None:
    """A remark on a signer who breaks the key, although she exceeds no claim of the paper."""
    allowed = row.point.values.get("eps_r", EPS_R)
    if row.fields["rate"] <= allowed or row.fields.get("exceeds_lemma"):
        return None
    return PointRemark(
        "NOT SAFE: the signer exceeds ε_r",
        "A signer repudiates with more than the allowed probability at {}.",
    )


def _unsafe_plan(row: SweepRow) -> PointRemark | None:
    """A remark on a plan that has no defence, or a table that no verifier can have."""
    if row.fields.get("is_realisable") is False:
        return PointRemark(
            "NOT SAFE: no such measurement",
            "No measurement on arrival has the table behind the key at {}.",
        )
    if defence_named(row.fields["defence"]).is_safe(row.point.values["copies"]):
        return None
    return PointRemark(
        "NOT SAFE: no defence",
        "The key has no defence at {}, and an entangled signer breaks such a key.",
    )


class _KeySizeViews:
    """A figure for each scheme, including those that are registered after this is imported."""

    def __iter__(self) -> Iterator[View]:
        return map(_key_size, SCHEMES.values())


def _key_size(kind: type[SignatureScheme]) -> View:
    whose = kind.possessive()
    curves = [_field(f"{whose} qubits", "proved", f"{kind.plan_field()}.qubits")]
    if kind.claimed_field:
        curves.append(_field(f"{whose} qubits", "claimed", f"{kind.claimed_field}.qubits"))
    name = "plan" if kind.name == DEFAULT_SCHEME else f"plan-{kind.name}"
    title = f"Size of {whose} public key"
    return View(name, title, QUBITS, tuple(curves), lambda view, row: _unsafe_plan(row))


_PAPER = _field("the paper's rate", "claimed", "claimed")
_LEMMA = _field("Lemma 5.5", "claimed", "log10_lemma")
_ATTACK = (_field("attack", "attained", "rate"), _field("certificate", "proved", "upper_bound"))
_SHARE = Scale("probability of a conclusive outcome")
_UNAMBIGUOUS = (
    Curve("share", "attained", _unambiguous_share),
    _field("share", "proved", "keep_bound"),
)
_RUN = ("search.converged", "replay.device", "replay.rate", "replay.low", "replay.high")
_RANGES = tuple(f"device_ranges.{name}" for name in ("false_fail", "false_pass", "tilt"))
_SKORIC_KEY = tuple(f"certified.{name}" for name in ("d", "S", "N", "forgery_proof"))

_OPTIMUM = (_field("best forger", "attained", "optimum"), _field("ceiling", "proved", "ceiling"))
_MESSAGE = (
    _log("forged message", "attained", "log10_forgery_attack", "distance"),
    _log("forged message", "proved", "log10_forgery_bound", "distance"),
    Curve("forged message", "claimed", _forgery_target),
)
_PRODUCT = (
    _log("product signer", "attained", "log10_product_repudiation", "distance"),
    _log("product signer", "proved", "log10_product_bound", "distance"),
)
_SIGNER = (
    _log("attack", "attained", "log10_rate", "adversary"),
    _log("bound", "proved", "log10_upper_bound", "adversary"),
)

DISPLAYS = {
    BOUNDS.name: Display(
        (
            View(
                "entangled-repudiation",
                "Repudiation with a state entangled over positions",
                _SPLIT,
                (Curve("entangled signer", "attained", _entangled), _LEMMA),
                _excess("entangled signer", "Lemma 5.5"),
            ),
            View(
                "product-repudiation",
                "Repudiation with product states",
                _SPLIT,
                (*_PRODUCT, _LEMMA),
                _excess("product signer", "Lemma 5.5"),
            ),
            View(
                "bounds", "Bounds on forging one position", PASS_RATE, (*_OPTIMUM, _PAPER), _forgery
            ),
            View(
                "message-forgery",
                "Forging a whole message",
                _ESCAPE,
                _MESSAGE,
                _excess("forger of a message", "ε_f"),
            ),
        ),
    ),
    FORGE.name: Display(
        (View("forge", "Forging one position", PASS_RATE, (*_ATTACK, _PAPER), _forgery),),
        ("share", *_RUN),
    ),
    SOLVE.name: Display(
        (
            View("solve", "The best forger in a game", PASS_RATE, _ATTACK),
            View("solve-unambiguous", "A forger who is never wrong", _SHARE, _UNAMBIGUOUS),
        ),
        ("ceiling", "optimal", *_RUN),
    ),
    REPUDIATE.name: Display(
        (
            View(
                "repudiate",
                "Repudiation",
                _SPLIT,
                (*_SIGNER, _LEMMA),
                _excess("{adversary} signer", "Lemma 5.5"),
            ),
        ),
        ("adversary", "defence", "caught", *_RANGES, *_RUN),
        _signer,
    ),
    PLAN.name: Display(
        _KeySizeViews(),
        ("defence", *_SKORIC_KEY, *_RANGES),
        _unsafe_plan,
    ),
}
FAILED = PointRemark("FAILED", "The command failed at {}; the table gives each cause.")
_STALLED = PointRemark("search NOT converged", "The search did not converge at {}.", shaded=False)


def remarks_on(row: SweepRow) -> list[PointRemark]:
    """All that there is to say of a point, each thing once."""
    if "error" in row.fields:
        return [FAILED]
    display = DISPLAYS[row.point.command]
    remarks = [view.remark_on(row) for view in display.views]
    remarks.append(display.assess(row))
    if row.fields.get("search.converged") is False:
        remarks.append(_STALLED)
    return list(dict.fromkeys(filter(None, remarks)))


def findings_in(rows: list[SweepRow]) -> dict[PointRemark, str]:
    """Each remark as a sentence that counts its points, the gravest first."""
    counts = Counter(remark for row in rows for remark in remarks_on(row))
    remarks = sorted(counts, key=lambda remark: not remark.shaded)
    return {remark: remark.finding.format(counted(counts[remark], "point")) for remark in remarks}


def verdict_on(row: SweepRow) -> str:
    """A point's remarks, or else why it has none."""
    if remarks := remarks_on(row):
        return "; ".join(remark.verdict for remark in remarks)
    views = [view for view in DISPLAYS[row.point.command].views if view.applies_to(row)]
    if all(view.value("attained", row) is None for view in views):
        return "meets its targets"
    if all(view.value("claimed", row) is None for view in views):
        return "no claim here"
    return "no claim exceeded"
