"""What a service may do to a circuit unseen, so that its outcomes describe another one."""

from enum import StrEnum


class DeviceDoubt(StrEnum):
    """Each makes a calibration unfit for a plan, unless the user vouches for it."""

    BARRIER = "barrier"
    REWIRING = "rewiring"
    MITIGATION = "mitigation"

    def explained(self, device: str) -> str:
        """The doubt in words."""
        return _IN_WORDS[self].format(device)


_IN_WORDS = {
    DeviceDoubt.BARRIER: "A barrier follows each key, but {} may drop it. Unless its gate "
    "optimiser is off, the key may then cancel against the verifier, which hides their noise.",
    DeviceDoubt.REWIRING: "{} may rewire each circuit onto other qubits, so the probes need not "
    "have met one and the same verifier.",
    DeviceDoubt.MITIGATION: "{} may debias, twirl or sharpen its outcomes. They are then not raw "
    "shots, and an interval may be wrong.",
}
