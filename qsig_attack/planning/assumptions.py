"""Whom a plan trusts and what it leaves out, in words."""

from collections.abc import Iterator

from qsig_attack.calibration.deployment import Deployment
from qsig_attack.planning.requirements import Requirements
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.schemes.interface import SignatureScheme

ERRORS_IN_WORDS = (
    "The correctness error is the probability that one given verifier does not fully accept a true "
    "signature; for all T together it is up to T times that. Forgery includes the probability that "
    "the code is bad. Repudiation is one verifier accepting what another rejects."
)
_RECORDS = Note(
    "Repudiation is bounded for any devices, losses and light, since the records are fixed before "
    "they are exchanged. A record of no detection is exchanged like any other. The devices enter "
    "only the correctness error and forgery, for which the signer's source must be exact.",
    NoteKind.ASSUMPTION,
)
_CLEAN_RECORDS = Note(
    "This key needs records that never err. Give the share of detections that contradict a true "
    "signature as --false-fail, with its error bar.",
    NoteKind.WARNING,
)
_ALIGNED = Note(
    "This key needs aligned modes. Crosstalk can favour a forger, which --false-fail and "
    "--false-pass do not allow for: give --tilt, the most radians by which any state is turned.",
    NoteKind.WARNING,
)
_LOSS = Note(
    "Each state must be lost independently, whatever its key and the verifier's measurement, at no "
    "higher rate than this: give the worst loss of any link. A better link must drop detections at "
    "random to match it. A forger may know the losses, but one who can cause them is not covered.",
    NoteKind.ASSUMPTION,
)


def plan_notes(
    requirements: Requirements, deployed: Deployment, scheme: SignatureScheme
) -> Iterator[Note]:
    """What holds for every key of a plan."""
    if requirements.copies > 1:
        yield requirements.defence.trust(requirements.copies)
    yield Note(
        "A key signs once, and a verifier judges one signature with it: a false one uses up his "
        f"copy too, since verdicts leak his secrets. A forger has at most {requirements.copies:,} "
        "copies and one attempt; k attempts multiply her probability by k.",
        NoteKind.ASSUMPTION,
    )
    ranges = requirements.ranges(scheme)
    if not scheme.verifier.keeps_records:
        yield from deployed.notes(ranges, requirements.copies)
        if requirements.parts > 1 and not ranges.is_ideal:
            yield Note("The ranges must hold for forwarded states too.", NoteKind.ASSUMPTION)
        return
    yield from deployed.warnings()
    yield _RECORDS
    if not ranges.honest_failure(scheme.flaw):
        yield _CLEAN_RECORDS
    if scheme.verifier.has_circuits and not ranges.tilt:
        yield _ALIGNED
    if ranges.loss:
        yield _LOSS
    elif scheme.verifier.has_circuits:
        yield Note("This key needs a link that loses nothing. Give --loss.", NoteKind.WARNING)
