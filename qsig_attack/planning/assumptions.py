"""Whom a plan trusts and what it leaves out, in words."""

from collections.abc import Iterator

from qsig_attack.calibration.deployment import Deployment
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.planning.demand import Demand
from qsig_attack.results.notes import Note, NoteKind

_TRUST = {
    "none": "An entangled signer breaks this key: she makes its verifiers disagree at will. Its "
    "chance of repudiation holds for product states only. Use --defence shuffle: see "
    "docs/repudiation.md.",
    "shuffle": "This plan trusts whoever hands out the key to shuffle the copies of each position "
    "in secret, and to deliver them unaltered. It trusts neither the signer nor other verifiers.",
    "swap-test": "This plan trusts whoever hands out the key to swap-test the copies of each "
    "position, to deliver those very copies unaltered, and to drop the key if a test fails. It "
    "trusts the verifiers not to help the signer. All noise must come after the tests.",
}
ERRORS_IN_WORDS = (
    "Honest failure is a true signature that is not fully accepted. Forgery includes any chance "
    "that the code is bad. Repudiation is one verifier accepting what another rejects."
)


def plan_notes(demand: Demand, deployed: Deployment, ranges: DeviceRanges) -> Iterator[Note]:
    """What holds for every key of a plan."""
    if demand.copies > 1:
        kind = NoteKind.WARNING if demand.defence == "none" else NoteKind.ASSUMPTION
        yield Note(_TRUST[demand.defence], kind)
    yield Note(
        f"A key signs once, and a copy is verified once. A forger has at most "
        f"{demand.copies:,} copies and one attempt; k attempts multiply her chance by k.",
        NoteKind.ASSUMPTION,
    )
    yield from deployed.notes(ranges, demand.copies)
