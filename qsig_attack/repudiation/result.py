"""A repudiation's result: what is attained, what is proved, and what the paper claims."""

import math
from collections.abc import Iterator

from qsig_attack.bounds import paper
from qsig_attack.bounds.repudiation import swap_tested
from qsig_attack.bounds.tails import LN10
from qsig_attack.defences.exchange import EXCHANGE
from qsig_attack.defences.interface import defence_named
from qsig_attack.errors import BoundViolationError
from qsig_attack.model.guard import Guard
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import Targets
from qsig_attack.repudiation.attacks.request import Family, Stage
from qsig_attack.repudiation.evaluate import evaluate, log_proved
from qsig_attack.repudiation.strategies import CountClasses, Strategy
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import (
    AttackResult,
    RangesRecord,
    Record,
    Thresholds,
    is_almost_sure,
    log10,
    magnitude,
)
from qsig_attack.schemes.choice import describe_scheme
from qsig_attack.schemes.interface import SignatureScheme

_ROUNDING = 1e-9  # by which an attained rate, or its logarithm, may pass one that it equals
SIGNERS_IN_WORDS = {
    "product": "sends product states",
    "entangled": "entangles the positions",
    "symmetric": "entangles the verifiers' copies",
    "different": "sends different states to different verifiers",
}
_STRONGER_ADVERSARY = {
    (Guard.NONE, "product"): "entangled",
    (Guard.NONE, "entangled"): "different",
    (Guard.NONE, "symmetric"): "different",
    (Guard.KEY_TEST, "product"): "entangled",
    (Guard.KEY_TEST, "symmetric"): "entangled",
    (Guard.KEY_TEST, "different"): "entangled",
    (Guard.POSITION_TEST, "product"): "symmetric",
    (Guard.POSITION_TEST, "entangled"): "symmetric",
    (Guard.POSITION_TEST, "different"): "symmetric",
    (Guard.SHUFFLE, "product"): "symmetric",
    (Guard.SHUFFLE, "entangled"): "symmetric",
}


class GhzState(Record):
    """What a test at each position does to the GHZ state (all pass + all fail)/√2."""

    caught: float
    log10_rate_at_most: float


class Outcome(Record):
    """The figures of a repudiation, all of which `check` works out again."""

    state: str
    rate: float
    log10_rate: float | None
    rate_is_exact: bool
    caught: float | None
    log10_upper_bound: float | None
    log10_lemma: float | None
    exceeds_lemma: bool | None
    cat_state: GhzState | None
    device_ranges: RangesRecord


class RepudiateResult(Outcome, AttackResult):
    """`log10_rate` is attained, `log10_upper_bound` proved, and `log10_lemma` claimed.

    A logarithm of None in the first two means a probability of exactly 0.
    """

    command: str = "repudiate"
    adversary: str
    model: str
    defence: str
    swap_test: str
    settings: Thresholds

    def answer(self) -> str:
        sentences = [
            f"A signer who {SIGNERS_IN_WORDS[self.adversary]} makes one verifier accept and "
            f"another reject with probability {magnitude(self.log10_rate)}.",
            self._proved_in_words(),
        ]
        if self.exceeds_lemma:
            sentences.append(f"She EXCEEDS the paper's Lemma 5.5, {magnitude(self.log10_lemma)}.")
        elif self.log10_lemma is not None and self.log10_lemma >= 0:
            sentences.append("The paper's Lemma 5.5 is not below 1, so it promises nothing here.")
        elif self.log10_lemma is not None:
            sentences.append(f"The paper's Lemma 5.5 allows {magnitude(self.log10_lemma)}.")
        if stronger := self._stronger_adversary():
            sentences.append(f"A stronger adversary is known: try --adversary {stronger}.")
        return " ".join(sentences)

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "scheme", describe_scheme(self.inputs)
        yield "settings", self.settings
        yield "adversary", f"{self.adversary}: {self.model}"
        if self.swap_test == Guard.KEY_TEST:
            yield "defence", "one swap test on the whole key"
        else:
            yield "defence", defence_named(self.defence).description
        yield "devices", "ideal" if self.device_ranges.ranges().is_ideal else self.device_ranges
        attained = magnitude(self.log10_rate)
        yield "attained", attained if self.rate_is_exact else f"at least {attained}"
        if self.caught is not None:
            yield "caught by a test", f"{self.caught:.6g}"
        covered = "every signer" if self._covers_every_signer else "this adversary"
        yield "proved", f"{magnitude(self.log10_upper_bound)}, for {covered}"
        if self.log10_lemma is not None:
            yield "the paper claims", f"{magnitude(self.log10_lemma)}, by Lemma 5.5"
        yield from self.run_lines(self.rate)

    def details(self) -> Iterator[tuple[str, object]]:
        yield "best state", self.state

    @property
    def _covers_every_signer(self) -> bool:
        return self._guard.covers_every_signer

    @property
    def _guard(self) -> Guard:
        if self.swap_test == Guard.KEY_TEST:
            return Guard.KEY_TEST
        return defence_named(self.defence).guard

    def _proved_in_words(self) -> str:
        """A sentence on the proved bound, and on whom it covers."""
        if not is_almost_sure(self.log10_upper_bound):
            covered = "signer" if self._covers_every_signer else "such signer"
            return f"No {covered} can exceed {magnitude(self.log10_upper_bound)}."
        if not is_almost_sure(self.log10_rate):
            return "We can prove no bound below 1."
        if self._guard == Guard.NONE:
            return "Without a defence, nothing stops a signer from winning almost surely."
        return "This defence does not stop her from winning almost surely."

    def _stronger_adversary(self) -> str | None:
        """The adversary who is known to do better against this defence, if one is."""
        copies = self.inputs["copies"]
        if copies < 2 or is_almost_sure(self.log10_rate):
            return None
        entangled_rate = 1 - 2.0 ** (1 - copies)
        if self._guard == Guard.KEY_TEST and self.rate >= entangled_rate - _ROUNDING:
            return None
        return _STRONGER_ADVERSARY.get((self._guard, self.adversary))


def evaluated_outcome(
    scheme: SignatureScheme,
    stage: Stage,
    targets: Targets,
    family: Family,
    noise: Noise,
    strategy: Strategy,
) -> Outcome:
    """An attack's exact rate, beside what is proved and what is claimed."""
    attained = evaluate(stage, strategy)
    proved = log_proved(stage, family, noise)
    if attained.log_rate > proved + _ROUNDING:
        raise BoundViolationError(f"a signer attained e^{attained.log_rate}, above e^{proved}")
    log_rate = min(attained.log_rate, proved)
    claimed = None
    if stage.ranges.is_ideal and not _is_unclaimed(stage, family):
        claimed = scheme.claims.log_repudiation(stage.settings, targets)
    return Outcome(
        state=attained.state,
        rate=math.exp(log_rate),
        log10_rate=log10(log_rate),
        rate_is_exact=attained.exact,
        caught=attained.caught if stage.guard.is_swap_test else None,
        log10_upper_bound=log10(proved),
        log10_lemma=None if claimed is None else log10(claimed),
        exceeds_lemma=None if claimed is None else bool(log_rate > claimed),
        cat_state=_tested_ghz_state(stage, family),
        device_ranges=RangesRecord.of(noise.attacked_ranges(scheme.wires)),
    )


def _tested_ghz_state(stage: Stage, family: Family) -> GhzState | None:
    """The fate of the entangled signer's usual state, if ideal tests at each position meet it."""
    is_tested = family is Family.SAME and stage.guard == Guard.POSITION_TEST
    if not is_tested or not stage.ranges.is_ideal or stage.scheme.copies < 2:
        return None
    caught, log_passed = swap_tested.swap_tested_ghz(stage.settings.length, stage.scheme.copies)
    return GhzState(caught=caught, log10_rate_at_most=log_passed / LN10)


def notes_on(stage: Stage, family: Family, outcome: Outcome, strategy: Strategy) -> Iterator[str]:
    """What the figures mean, and whom the bound covers."""
    if outcome.exceeds_lemma:
        yield _finding(family)
    if family in (Family.SYMMETRIC, Family.DIFFERENT):
        yield "The paper does not consider this signer: it has every verifier get the same state."
    yield from _notes_on_bound(stage, family, outcome.device_ranges.ranges().are_alike)
    if not stage.ranges.are_alike:
        yield "She picks the verifiers' devices from the ranges, so two given ones may fare better."
    if isinstance(strategy, CountClasses):
        yield (
            "In the best state, |k fail⟩ means that exactly k positions fail and the others pass. "
            "Each verifier's measurement picks one such term at random, so his verdict is a toss "
            "of his own. docs/repudiation.md shows how a circuit prepares it."
        )
    ghz = outcome.cat_state
    if ghz:
        yield (
            "The tests catch the GHZ state (all pass + all fail)/√2 with probability "
            f"{ghz.caught:.6g}, and hold its rate to at most {magnitude(ghz.log10_rate_at_most)}. "
            "The proved bound covers every state."
        )
    if outcome.log10_lemma is not None:
        yield paper.LEMMA
    elif not _is_unclaimed(stage, family):
        yield "The paper makes no claim for this key on these devices."


def _finding(family: Family) -> Note:
    """The note on a rate above Lemma 5.5."""
    text = "Finding: this exceeds Lemma 5.5, the paper's bound."
    if family is Family.SAME:
        text += (
            " The paper calls its definition a heuristic, and its proof sketch treats product "
            "states, for which the lemma holds. --defence shuffle stops this attack: see "
            "docs/repudiation.md."
        )
    return Note(text, NoteKind.FINDING)


def _notes_on_bound(stage: Stage, family: Family, are_devices_alike: bool) -> Iterator[str]:
    """Whom the proved bound covers, and what it assumes."""
    if stage.guard == Guard.SHUFFLE:
        text = (
            "The proved bound covers every state, different states for different verifiers, and "
            "verifiers who help the signer. It trusts whoever shuffles to keep the order secret."
        )
        if are_devices_alike:
            text += " It needs devices that are exactly alike: give ranges for real ones."
        yield Note(text, NoteKind.ASSUMPTION)
    elif stage.guard == Guard.EXCHANGE:
        yield EXCHANGE.trust(stage.scheme.copies)
        yield "The thresholds and N are those of one bundle. She aims at one source's bundles."
    elif stage.guard == Guard.POSITION_TEST and are_devices_alike:
        text = "The bound is for verifiers who do not help the signer. The shuffle's covers all."
        yield Note(text, NoteKind.ASSUMPTION)
    elif family is Family.SYMMETRIC and stage.guard != Guard.POSITION_TEST:
        text = "The bound is for this signer alone"
        if stage.guard == Guard.NONE and stage.scheme.copies > 1:
            text += ": --adversary different always wins here"
        yield Note(f"{text}.", NoteKind.WARNING)


def _is_unclaimed(stage: Stage, family: Family) -> bool:
    """The paper takes it for granted that no signer can simply send different states."""
    return family is Family.DIFFERENT and not stage.mixes_copies
