"""What an audit's rows show, in sentences, and the key to its table."""

from collections.abc import Iterator

from qsig_attack.batch.audit.verdicts import AuditRow, Remark
from qsig_attack.results.records import KINDS_OF_NUMBER

NO_BREAK = "No attack exceeds a bound that the paper claims."
_FORGERS = {
    "povm": "a free search over all measurements",
    "moment": "a free search that does not list the keys",
    "covariant": "a search that uses the key's symmetry",
    "variational": "a trained circuit",
    "per-copy": "one small circuit on each copy, and a vote",
}
_FEATS = {True: "a cheating signer makes verifiers disagree", False: "a forger passes"}
_VERDICTS = {
    Remark.USELESS: (
        "Claim too weak: it promises nothing, since it lets a forgery pass as often as a true "
        "signature, which is 1 − 1/S of the time, or it allows a chance above 1."
    ),
    Remark.OPEN: "Claim not proved: no attack of ours exceeds it, but our proved bound does.",
    Remark.CHOICE_HELPS: (
        "Her choice helps: this forger picks the symbol or the position only after measuring. The "
        "other rows fix both beforehand, so she can exceed what is proved there."
    ),
    Remark.NAMED_PROOF: (
        "Ceiling and load name our two proofs for a whole message. The ceiling bound grants the "
        "forger her luckiest outcome at every position; the load bound keeps such luck rare."
    ),
    Remark.OTHER_THRESHOLDS: (
        "No claim for these thresholds: the key has a length or thresholds other than the paper's, "
        "as the tiny keys do that we run as circuits. Such a row cannot break a claim."
    ),
}


def answer_of(rows: list[AuditRow]) -> str:
    """Whether the paper's claims stand, and whether the keys for real devices do."""
    breaks = [row for row in rows if row.finding]
    feats = dict.fromkeys(_FEATS[row.is_signer] for row in breaks)
    if feats:
        return f"A claim of the paper fails: {', and '.join(feats)} more often than it allows."
    if any(row.is_safe is False for row in rows):
        return "No claim of the paper fails, but a signer breaks a key on devices that differ."
    return NO_BREAK


def findings_of(rows: list[AuditRow]) -> Iterator[str]:
    """What exceeds a claim, and what repairs that."""
    for row in (row for row in rows if row.finding):
        attained, _, claimed = row.figures()
        what = (
            f"the {row.attack} signer makes one verifier accept and another reject"
            if row.is_signer
            else f"a forger ({row.attack}) passes"
        )
        yield (
            f"The break: at (d, S, T) = {row.point}, {what} with a chance of {attained}, where the "
            f"paper claims {claimed}."
        )
    if any(row.finding and row.method == "entangled" for row in rows):
        yield (
            "The paper calls its definition of repudiation a heuristic. Its proof sketch treats "
            "states whose positions are independent, and for those its bound stands."
        )
    if not any(row.finding for row in rows):
        yield NO_BREAK
    shuffled = {
        row.point: row.figures()[1] for row in rows if row.is_shuffled and not row.device_ranges
    }
    for point, proved in shuffled.items():
        yield (
            "The repair: if whoever hands out the key secretly shuffles the copies of each "
            f"position, no signer at {point} makes verifiers with identical devices disagree with "
            f"a chance above {proved}."
        )
    for row in rows:
        attained, proved, _ = row.figures()
        if row.is_safe is False:
            yield (
                f"Real devices differ: with {row.device_ranges}, a signer who aims at that breaks "
                f"a key of {row.length:,} positions with a chance of {attained}."
            )
        elif row.is_safe:
            yield (
                f"A key of {row.length:,} positions holds that signer to {proved}, on every device "
                "in those ranges."
            )


def notes_on(rows: list[AuditRow]) -> Iterator[str]:
    """The key to the table."""
    yield f"Each figure is an attack's chance of success. {KINDS_OF_NUMBER}"
    used = {row.method for row in rows if row.blind is not None}
    if methods := [f"{name} is {text}" for name, text in _FORGERS.items() if name in used]:
        yield (
            "A forger holds all T copies of the key, and must pass a verifier at one position (the "
            f"paper's bound p1) or with a whole message. Her methods: {'; '.join(methods)}."
        )
    models = {row.method: row.model for row in rows if row.is_signer}
    if signers := [f"{adversary.capitalize()}: {model}." for adversary, model in models.items()]:
        yield (
            "A signer repudiates if one verifier accepts and another rejects (the paper's "
            f"Lemma 5.5). {' '.join(signers)}"
        )
    if any(row.is_swap_tested for row in rows):
        yield "A swap test checks that the verifiers' copies of a position, or of a key, are alike."
    for remark, meaning in _VERDICTS.items():
        if any(remark in row.remarks for row in rows):
            yield meaning
    if devices := sorted({row.replay.device for row in rows if row.replay}):
        count = sum(row.replay is not None for row in rows)
        yield f"{count} of the attacks also ran as circuits, on {', '.join(devices)}."
