"""Whom a plan trusts and what it leaves out, in words."""

from collections.abc import Iterator

from qsig_attack.calibration.deployment import Deployment
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.planning.demand import Demand
from qsig_attack.results.notes import Note, NoteKind

ERRORS_IN_WORDS = (
    "The correctness error is the probability that one given verifier does not fully accept a true "
    "signature; for all T together it is up to T times that. Forgery includes the probability that "
    "the code is bad. Repudiation is one verifier accepting what another rejects."
)


def plan_notes(demand: Demand, deployed: Deployment, ranges: DeviceRanges) -> Iterator[Note]:
    """What holds for every key of a plan."""
    if demand.copies > 1:
        yield demand.defence.trust(demand.copies)
    yield Note(
        f"A key signs once, and a copy is verified once. A forger has at most "
        f"{demand.copies:,} copies and one attempt; k attempts multiply her chance by k.",
        NoteKind.ASSUMPTION,
    )
    yield from deployed.notes(ranges, demand.copies)
