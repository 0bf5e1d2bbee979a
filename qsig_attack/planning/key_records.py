"""The keys in a plan, as records."""

from collections.abc import Iterator
from typing import Any

from qsig_attack.defences.interface import defence_named
from qsig_attack.model.code import CodeKind
from qsig_attack.model.noise import loss_in_words
from qsig_attack.planning.requirements import Design, Requirements
from qsig_attack.results.records import (
    LoadCertificateRecord,
    RangesRecord,
    Record,
    counted,
    log10,
    magnitude,
)
from qsig_attack.schemes.choice import stored_verifier
from qsig_attack.schemes.verifier import keeps_records

ONCE = "one signature for each key, and one verification for each copy"
ERRORS = ("log10_honest_failure", "log10_forgery", "log10_repudiation")


class KeySize(Record):
    """The parameters of each of a key's `parts`, and the qubits that one verifier is sent.

    On a lossy link, a verifier with fewer than `least_detections` in all parts discards the key.
    """

    d: int
    S: int
    N: int
    distance: int
    z_acc: int
    z_rej: int
    qubits: int
    parts: int = 1
    least_detections: int = 0

    def layout(self) -> str:
        """What the key is made of."""
        dim = f"2^{self.d.bit_length() - 1}" if self.d > 1024 else self.d
        part = f"N = {self.N:,} positions, dimension d = {dim}, S = {self.S} symbols"
        return part if self.parts == 1 else f"{self.parts:,} parts of {part}"

    def __str__(self) -> str:
        return f"{self.qubits:,} qubits: {self.layout()}"


class CertifiedKey(KeySize):
    """A key with its three proved errors. Forgery includes that of a bad code.

    `qubits_at_best` would do if the proof met the best known forger. `most_noise` is the highest
    false-reject rate that keeps the correctness error, `log10_honest_failure`, within its target.
    The other two errors need the devices to lie within `device_ranges`.
    """

    log10_honest_failure: float | None
    log10_forgery: float | None
    log10_repudiation: float | None
    forgery_proof: str
    load_certificate: LoadCertificateRecord | None
    give_up_level: float | None
    code: CodeKind
    keys: str | None
    qubits_spent: int
    qubits_at_best: int | None
    state_qubits: int
    signature_bytes: int
    most_noise: float
    device_ranges: RangesRecord
    assumes: str

    def essentials(self, inputs: dict[str, Any]) -> Iterator[tuple[str, str]]:
        """The lines below the smallest key's size in a printed plan."""
        yield "  made of", f"{self.layout()}; {self.code} code"
        defence = defence_named(inputs["defence"])
        if keeps_records(stored_verifier(inputs)):
            yield "  sent", f"{self.qubits // self.state_qubits:,} states to each verifier"
        if loss := inputs.get("loss"):
            discard = f"discard a key with fewer than {self.least_detections:,} detections"
            yield "  loss", f"{loss_in_words(loss)}; {discard}"
        yield "  verdicts", defence.rule(self.z_acc, self.z_rej, inputs["copies"])
        yield "  devices", str(self.device_ranges)
        honest, forgery, split = (_probability(getattr(self, name)) for name in ERRORS)
        errors = (
            f"correctness error {honest} for each verifier, "
            f"forgery {forgery} (by the {self.forgery_proof} bound)"
        )
        if not defence.is_safe(inputs["copies"]):
            yield "  at most", errors
            yield "  repudiation", f"no proof without a defence; {split} for product states only"
        else:
            yield "  proved", f"{errors}, repudiation {split}"

    def details(self) -> Iterator[tuple[str, str]]:
        """The lines that --explain adds."""
        yield "  distance", f"any two messages differ at D = {self.distance:,} positions or more"
        yield "  one state", counted(self.state_qubits, "qubit")
        yield (
            "  signature",
            f"{self.signature_bytes:,} bytes; verifying uses up {self.qubits_spent:,} qubits",
        )
        if self.qubits_at_best == self.qubits:
            yield "  left to gain", "nothing: the proof meets the best known forger"
        elif self.qubits_at_best:
            gain = f"{self.qubits_at_best:,} qubits would do if the proof met the best known forger"
            yield "  left to gain", gain
        yield "  assumes", self.assumes


class PaperKey(KeySize):
    """The paper's settings, at the smallest ν for which Lemma 5.5 meets ε_r."""

    nu: float


class GottesmanChuangKey(Record):
    """That scheme by the paper's formulas. A signature opens, and so spends, half of the key."""

    d: int
    N: int
    z_rej: int
    qubits: int
    qubits_spent: int

    def __str__(self) -> str:
        return f"{self.qubits:,} qubits, of which a signature spends {self.qubits_spent:,}"


def _probability(log10_value: float | None) -> str:
    """In scientific notation, as long as a float can hold it."""
    if log10_value and log10_value > -300:
        return f"{10**log10_value:.3g}"
    return magnitude(log10_value)


def key_fields(design: Design) -> dict[str, int]:
    """The fields of a KeySize."""
    return {
        "d": design.scheme.dim,
        "S": design.scheme.symbols,
        "N": design.settings.length,
        "distance": design.distance,
        "z_acc": design.settings.z_acc,
        "z_rej": design.settings.z_rej,
        "qubits": design.qubits,
        "parts": design.parts,
        "least_detections": design.least_detections,
    }


def cost_fields(design: Design) -> dict[str, int]:
    """What a key costs besides its stored qubits."""
    scheme = design.scheme
    return {
        "qubits_spent": design.positions * scheme.wires,
        "state_qubits": scheme.wires,
        "signature_bytes": -(-design.positions * scheme.revealed // 8),
    }


def certified_key(
    requirements: Requirements, design: Design, at_best: Design | None
) -> CertifiedKey:
    """The record of a design that meets the requirements."""
    scheme, forgery, code = (
        design.scheme,
        requirements.forgery_bound(design),
        requirements.code(design),
    )
    errors = map(log10, requirements.log_errors(design, forgery.log_probability, code))
    return CertifiedKey.model_validate(
        key_fields(design)
        | cost_fields(design)
        | dict(zip(ERRORS, errors, strict=True))
        | {
            "forgery_proof": forgery.proof,
            "load_certificate": forgery.load and LoadCertificateRecord.of(forgery.load),
            "give_up_level": forgery.give_up and forgery.give_up.level,
            "code": code,
            "keys": scheme.keys,
            "qubits_at_best": at_best and at_best.qubits,
            "most_noise": requirements.most_noise(design),
            "device_ranges": RangesRecord.of(requirements.ranges(scheme)),
            "assumes": f"{scheme.assumes}, {ONCE}",
        }
    )
