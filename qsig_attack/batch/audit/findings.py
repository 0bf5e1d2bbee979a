"""What an audit's rows show, in sentences, and the key to its table."""

from collections.abc import Iterator

from qsig_attack.batch.audit.verdicts import AuditRow, RowRemark
from qsig_attack.model.guard import Guard
from qsig_attack.repudiation.result import SIGNERS_IN_WORDS
from qsig_attack.results.records import KINDS_OF_NUMBER

NO_BREAK = "No attack exceeds a bound that the paper claims."
_FORGERS = {
    "povm": "a free search over all POVMs",
    "moment": "a free search that does not list the keys",
    "covariant": "a search that uses the key's symmetry",
    "variational": "a trained circuit",
    "per-copy": "one small circuit on each copy, and a vote",
}
_MEANINGS = {
    RowRemark.EMPTY_CLAIM: (
        "Claim promises nothing: it lets a forgery pass as often as an honest signature, which is "
        "1 − 1/S of the time, or it allows a probability above 1."
    ),
    RowRemark.NOT_PROVED: (
        "Claim not proved: no attack of ours exceeds it, but our proved bound does."
    ),
    RowRemark.ABOVE_ESTIMATE: (
        "Above the paper's estimate: for Gottesman and Chuang's keys the paper gives only an order "
        "of magnitude, so no claim is broken."
    ),
    RowRemark.CHOICE_HELPS: (
        "Her choice helps: this forger picks the symbol or the position only after measuring. The "
        "other rows fix both beforehand, so she can exceed what is proved there."
    ),
    RowRemark.NAMED_PROOF: (
        "Ceiling and load name our two proofs for a whole message. The ceiling is the "
        "maximum-confidence bound, which grants the forger her luckiest outcome at every position; "
        "the load bound keeps such luck rare."
    ),
    RowRemark.OTHER_THRESHOLDS: (
        "No claim for these thresholds: the key has a length or thresholds other than the paper's, "
        "as the tiny keys do that we run as circuits. Such a row cannot break a claim."
    ),
    RowRemark.NOT_SAFE: (
        "Not safe: the signer repudiates with more than the allowed probability, which is --eps-r."
    ),
}


def answer_of(rows: list[AuditRow]) -> str:
    """Whether the paper's claims stand, and whether the keys that were attacked do."""
    feats = []
    if any(row.finding and not row.is_signer for row in rows):
        feats.append("a forger passes")
    if any(row.finding and row.is_signer for row in rows):
        feats.append("a cheating signer makes verifiers disagree")
    if feats:
        return f"A claim of the paper fails: {', and '.join(feats)} more often than it allows."
    if _with_remark(rows, RowRemark.NOT_SAFE_ON_UNLIKE_DEVICES):
        return "No claim of the paper fails, but a signer breaks a key on devices that differ."
    if _with_remark(rows, RowRemark.NOT_SAFE):
        return "No claim of the paper fails, but a signer breaks a key."
    return NO_BREAK


def findings_of(rows: list[AuditRow]) -> Iterator[str]:
    """First how p1 and Lemma 5.5 stand, then any other break, and what the defences achieve."""
    yield _finding_on_p1([row for row in rows if row.is_about_p1])
    yield _finding_on_lemma([row for row in rows if row.is_signer and row.claimed is not None])
    for row in rows:
        if row.finding and not row.is_signer and not row.is_one_position:
            attained, _, claimed = row.figures()
            yield (
                f"At (d, S, T) = {row.point}, a forger passes with a whole message with "
                f"probability {attained}, where the paper claims {claimed}."
            )
    if not any(row.finding for row in rows):
        yield NO_BREAK
    yield from _findings_on_defences(rows)
    yield from _findings_on_real_devices(rows)


def _with_remark(rows: list[AuditRow], remark: RowRemark) -> list[AuditRow]:
    return [row for row in rows if remark in row.remarks]


def _largest(rows: list[AuditRow]) -> AuditRow:
    """The strongest attack at the largest size, which stands for the rest in a finding."""
    return max(rows, key=lambda row: (row.dim, row.copies, row.attained))


def _finding_on_p1(rows: list[AuditRow]) -> str:
    """How the paper's bound on forging one position stands, in the rows that it is about."""
    if not rows:
        return "Forgery: the paper's bound p1 is not tested, as it covers none of these rows."
    broken = _with_remark(rows, RowRemark.EXCEEDS)
    unproved = _with_remark(rows, RowRemark.NOT_PROVED)
    proved = _with_remark(rows, RowRemark.HOLDS)
    if broken:
        standing = "FAILS"
    elif unproved:
        standing = "is not exceeded, but is not proved either"
    elif proved:
        standing = "holds at the sizes that were tried"
    else:
        standing = "promises nothing here, since it is not below an honest signature's pass rate"
    row = _largest(broken or unproved or proved or rows)
    attained, bound, claimed = row.figures()
    return (
        f"Forgery: the paper's bound p1 {standing}. At (d, S, T) = {row.point}, the best POVM "
        f"found ({row.attack}) passes one position with probability {attained}. The proved bound "
        f"for such a forger is {bound}, and p1 is {claimed}."
    )


def _finding_on_lemma(rows: list[AuditRow]) -> str:
    """How the paper's bound on repudiation stands, in the rows that it is about."""
    if not rows:
        return "Repudiation: the paper's Lemma 5.5 is not tested, as it covers none of these rows."
    broken = _with_remark(rows, RowRemark.EXCEEDS)
    promising = [row for row in rows if RowRemark.EMPTY_CLAIM not in row.remarks]
    if broken:
        standing = "FAILS"
    elif promising:
        standing = "holds for the signers who were tried"
    else:
        standing = "promises nothing here, since it allows a probability of 1"
    row = _largest(broken or promising or rows)
    attained, _, claimed = row.figures()
    finding = (
        f"Repudiation: the paper's Lemma 5.5 {standing}. At (d, S, T) = {row.point}, a signer who "
        f"{SIGNERS_IN_WORDS[row.method]} makes one verifier accept and another reject with "
        f"probability {attained}, where the lemma allows {claimed}."
    )
    if len(broken) > 1:
        finding += f" In all, {len(broken):,} rows exceed it."
    if any(row.method == "entangled" for row in broken):
        finding += (
            " The paper calls its definition of repudiation a heuristic. Its proof sketch treats "
            "product states, and for those its bound stands."
        )
    return finding


def _findings_on_defences(rows: list[AuditRow]) -> Iterator[str]:
    """What symmetrisation proves on ideal devices, once for each size and key."""
    findings = []
    for row in rows:
        if row.device_ranges or row.is_shaded:
            continue
        outcome = f"disagree with a probability above {row.figures().proved}."
        if row.guard == Guard.SHUFFLE:
            findings.append(
                "The repair is symmetrisation: if whoever hands out the key secretly shuffles the "
                f"copies of each position, no signer at {row.point} makes verifiers with identical "
                f"devices {outcome}"
            )
        elif row.guard == Guard.EXCHANGE:
            findings.append(
                "With no distributor: if the verifiers exchange parts of their copies in secret, "
                f"no signer at {row.point} makes verifiers with ideal devices {outcome}"
            )
    yield from dict.fromkeys(findings)


def _findings_on_real_devices(rows: list[AuditRow]) -> Iterator[str]:
    """Each key that is broken, or proved safe, on devices that are not ideal."""
    for row in rows:
        if not row.device_ranges or row.is_safe is None:
            continue
        attained, proved, _ = row.figures()
        key = f"a key of {row.length:,} positions"
        if row.guard == Guard.EXCHANGE:
            key += " in each bundle"
        if RowRemark.NOT_SAFE_ON_UNLIKE_DEVICES in row.remarks:
            yield (
                f"Real devices differ: with {row.device_ranges}, a signer who aims at that breaks "
                f"{key} with probability {attained}."
            )
        elif row.is_safe:
            yield f"On every device with {row.device_ranges}, {key} holds the signer to {proved}."
        else:
            yield f"With {row.device_ranges}, a signer breaks {key} with probability {attained}."


def notes_on(rows: list[AuditRow]) -> Iterator[str]:
    """The key to the table."""
    yield f"Each figure is an attack's probability of success. {KINDS_OF_NUMBER}"
    used = {row.method for row in rows if row.is_one_position}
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
    if any(row.guard.is_swap_test for row in rows):
        yield "A swap test checks that the verifiers' copies of a position, or of a key, are alike."
    if any(row.guard == Guard.EXCHANGE for row in rows):
        yield (
            "In the exchange, each verifier splits his copy into T parts and sends them out in a "
            "secret order. N and the thresholds are those of one bundle: what one source sent him."
        )
    for remark, meaning in _MEANINGS.items():
        if _with_remark(rows, remark):
            yield meaning
    if devices := sorted({row.replay.device for row in rows if row.replay}):
        count = sum(row.replay is not None for row in rows)
        yield f"{count} of the attacks also ran as circuits, on {', '.join(devices)}."
