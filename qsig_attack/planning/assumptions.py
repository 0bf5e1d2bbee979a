"""Whom a plan trusts and what it leaves out, in words."""

from collections.abc import Iterator

from qsig_attack.calibration.deployment import Deployment
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.planning.demand import Demand

UNDEFENDED = "An entangled signer breaks this key: she makes its verifiers disagree at will."

_TRUST = {
    "none": "The chance of repudiation holds for product states only, the same for every "
    "verifier, so this plan trusts the signer to send those. Use --defence shuffle unless you do: "
    "see docs/repudiation.md.",
    "shuffle": "This plan trusts whoever hands out the key to shuffle the T copies of each "
    "position at random, to keep the order secret and to deliver them unaltered. It trusts neither "
    "the signer nor the other verifiers.",
    "swap-test": "This plan trusts whoever hands out the key to swap-test the T copies of each "
    "position, to deliver those very copies unaltered, and to drop the key if a test fails. It "
    "trusts the verifiers not to help the signer. All noise must come after the tests, which "
    "would otherwise fail an honest key.",
}


ERRORS_IN_WORDS = (
    "Honest failure is a true signature that is not fully accepted. Forgery includes the chance "
    "that the random code is bad, and is for T copies and one attempt at one verifier: k attempts "
    "multiply it by k. Repudiation is one verifier accepting what another rejects."
)


def plan_notes(demand: Demand, deployed: Deployment, ranges: DeviceRanges) -> Iterator[str]:
    """What holds for every key of a plan."""
    yield _TRUST[demand.defence]
    yield from deployed.notes(ranges, demand.copies)
