"""`simulate`: sign a file, verify it through circuits, and try to forge another."""

from collections.abc import Iterator
from typing import Any, Unpack

from pydantic import Field

from qsig_attack.calibration.deployment import DeviceOptions, deployment
from qsig_attack.defences.distributor import DEFAULT_DEFENCE
from qsig_attack.defences.interface import defence_named
from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike, read_bytes
from qsig_attack.inputs.keywords import passes_on
from qsig_attack.model.code import CodeKind
from qsig_attack.model.noise import loss_in_words
from qsig_attack.model.parameters import EPS_C, EPS_F, EPS_R, Targets, Verdict
from qsig_attack.planning.assumptions import plan_notes
from qsig_attack.planning.key_records import KeySize, key_fields
from qsig_attack.planning.requirements import Design, Requirements
from qsig_attack.progress import progress_bar
from qsig_attack.results.records import RangesRecord, Record, Result, counted, log10, magnitude
from qsig_attack.schemes.choice import (
    DEFAULT_SCHEME,
    DEFAULT_VERIFIER,
    scheme_class,
    stored_verifier,
)
from qsig_attack.schemes.verifier import PAPER_VERIFIER
from qsig_attack.signing import protocol

MAX_LEAKED = 100_000
_LABELS = {
    "honest": "true signature",
    "tampered": "one bit flipped",
    "forged": "forgery",
    "repudiated": "cheating signer",
}
_VERDICTS = {
    Verdict.TRANSFERABLE: "accepted",
    Verdict.VALID: "accepted but may not forward it",
    Verdict.REJECTED: "rejected",
}


class Odds(Record):
    """An attack's probability of success, beside the bound on every such attack. None means 0."""

    log10_attained: float | None
    log10_proved: float | None

    def __str__(self) -> str:
        return f"attained {magnitude(self.log10_attained)}, proved {magnitude(self.log10_proved)}"


class SimulateResult(Result):
    """How many verifiers gave each verdict, and their mismatch counts.

    `bundles` has each verifier's count in each of his bundles, and `tallies` the largest of them.
    Under the exchange, `odds` has each attack's probability of success.
    """

    command: str = "simulate"
    defence: str
    key: KeySize
    code: CodeKind
    device_ranges: RangesRecord
    honest: dict[str, int]
    tampered: dict[str, int]
    forged: dict[str, int] | None
    repudiated: dict[str, int] | None
    tallies: dict[str, list[int]]
    bundles: dict[str, list[list[int]]] = Field(default_factory=dict)
    odds: dict[str, Odds] = Field(default_factory=dict)

    def answer(self) -> str:
        copies = self.inputs["copies"]
        accepting = _share_of_verifiers(self.honest[Verdict.TRANSFERABLE], copies)
        sentences = [f"The true signature was accepted by {accepting}."]
        if self.forged:
            fooled = copies - self.forged[Verdict.REJECTED]
            if fooled:
                sentences.append(f"The forgery passed at {_share_of_verifiers(fooled, copies)}.")
            else:
                sentences.append("The forgery passed at no verifier.")
        if self.repudiated:
            accepted = self.repudiated[Verdict.TRANSFERABLE]
            rejected = self.repudiated[Verdict.REJECTED]
            if accepted and rejected:
                sentences.append(
                    f"The cheating signer won: {accepted:,} accepted and {rejected:,} rejected."
                )
            else:
                sentences.append("The cheating signer did not make the verifiers disagree.")
        if misled := copies - self.tampered[Verdict.REJECTED]:
            sentences.append(
                f"The file with one bit flipped PASSED at {_share_of_verifiers(misled, copies)}."
            )
        return " ".join(sentences)

    def summary(self) -> Iterator[tuple[str, object]]:
        title = scheme_class(self.inputs["scheme"]).title
        yield "key", f"{self.key.qubits:,} qubits by {title}'s scheme, defence: {self.defence}"
        if (verifier := stored_verifier(self.inputs)) != PAPER_VERIFIER:
            yield "verifier", verifier
        defence = defence_named(self.defence)
        yield "verdicts", defence.rule(self.key.z_acc, self.key.z_rej, self.inputs["copies"])
        if loss := self.inputs.get("loss"):
            yield "loss", loss_in_words(loss)
        yield "planned for", self.device_ranges
        yield "run on", self.inputs["device"]
        for name, label in _LABELS.items():
            if getattr(self, name):
                yield label, self._verdicts_in_words(name)
            if name in self.odds:
                yield "  her success", self.odds[name]

    def details(self) -> Iterator[tuple[str, object]]:
        yield "made of", f"{self.key.layout()}; {self.code} code"

    def _verdicts_in_words(self, case: str) -> str:
        """How many verifiers gave each verdict in one case, and the range of their mismatches."""
        counts = getattr(self, case)
        parts = [
            f"{counts[verdict]:,} {words}"
            for verdict, words in _VERDICTS.items()
            if counts[verdict]
        ]
        if mismatches := self.tallies.get(case):
            low, high = min(mismatches), max(mismatches)
            span = f"{low:,}" if low == high else f"{low:,} to {high:,}"
            parts.append(f"with a mismatch count of {span}")
        return ", ".join(parts)


def _share_of_verifiers(count: int, copies: int) -> str:
    if count == copies > 1:
        return "both verifiers" if copies == 2 else f"all {copies:,} verifiers"
    return f"{count:,} of {counted(copies, 'verifier')}"


@passes_on(deployment)
def simulate(
    file: PathLike,
    *,
    forge: PathLike | None = None,
    cheat: bool = False,
    copies: int = 3,
    leaked_copies: int = 0,
    eps_c: float = EPS_C,
    eps_f: float = EPS_F,
    eps_r: float = EPS_R,
    defence: str = DEFAULT_DEFENCE,
    max_qubits: int | None = None,
    scheme: str = DEFAULT_SCHEME,
    keys: Any = None,
    verifier: str = DEFAULT_VERIFIER,
    seed: int | None = None,
    device: Any = None,
    hardware: Hardware | None = None,
    progress: bool = False,
    **device_options: Unpack[DeviceOptions],
) -> SimulateResult:
    """Plan a key, sign a file, and verify it through circuits; then forge, or cheat.

    Each case is a world of its own, in which the verifiers' copies are fresh.

    Args:
        file: The file whose own bytes are signed.
        forge: Another file, whose signature a forger then tries to make.
        cheat: Also play a signer who wants the verifiers to disagree.
        copies: The number T of verifiers, and so of key copies.
        leaked_copies: Copies that the forger holds beyond the planned T.
        eps_c: The allowed correctness error: that a true signature is not fully accepted.
        eps_f: The allowed probability of forgery.
        eps_r: The allowed probability that one verifier accepts and another rejects.
        defence: How the copies are symmetrised: by a trusted distributor's "shuffle" or
            "swap-test", by an "exchange" among the verifiers, or "none". On arrival it is the
            exchange.
        max_qubits: The most qubits in one key state.
        scheme: "skoric" or "gottesman-chuang"; that of the calibrations, if there are any.
        keys: Gottesman-Chuang's key states: "uniform" (the default), "ring", "fingerprint", or any
            game that `solve` takes. A .py file is run as code.
        verifier: The test of a position: "paper"; "sifting", for Škorić's keys; or "on-arrival",
            for those or a game. With calibrations it is theirs.
        seed: For tests only. Without it, keys and the shuffle come from the system's randomness.
        device: The PennyLane device that runs the circuits; default.qubit if left out.
        hardware: Options for runs on a device.
        progress: Show a progress bar.

    Returns:
        The verifiers' verdicts on the true file, on a flipped bit, and on each attack.
    """
    message, other = _messages(file, forge)
    leaked = checks.whole("leaked-copies", leaked_copies, 0, MAX_LEAKED)
    if leaked and other is None:
        raise InputError("--leaked-copies has no forger to go to; add --forge OTHER_FILE")
    seed, targets = None if seed is None else checks.seed(seed), Targets(1.0, eps_c, eps_f, eps_r)
    room, deployed = max(len(message), len(other or b"")), deployment(**device_options)
    requirements, size_lists = protocol.signing_requirements(
        room, copies, targets, max_qubits, defence, deployed, scheme, keys, verifier
    )
    if cheat and requirements.copies < 2:
        raise InputError("--cheat needs verifiers who can disagree; give -T 2 or more")
    with progress_bar("planning the key", None, progress):
        design = protocol.signing_design(requirements, size_lists)
    from qsig_attack.signing.cases import Cases

    setup = DeviceSetup(device, None, hardware, seed, repeats_verifier=True)
    with progress_bar("signing and verifying", 2 + 2 * bool(other) + cheat, progress) as advance:
        cases = Cases(
            protocol.private_key(requirements, design, seed), message, setup.runner(), advance
        )
        cases.verify("honest", message)
        cases.verify("tampered", bytes([message[0] ^ 1]) + message[1:])
        if other is not None:
            cases.forge(other, requirements.copies + leaked)
        if cheat:
            cases.cheat()
    ranges = requirements.ranges(design.scheme)
    return SimulateResult(
        inputs={"file": str(file), "forge": forge and str(forge), "cheat": bool(cheat)}
        | design.scheme.choice()
        | {"copies": requirements.copies, "defence": requirements.defence.name}
        | deployed.inputs()
        | {"leaked_copies": leaked, "max_qubits": requirements.max_wires, **setup.inputs()}
        | {"eps_c": targets.eps_c, "eps_f": targets.eps_f, "eps_r": targets.eps_r},
        seed=seed,
        notes=[
            *plan_notes(requirements, deployed, design.scheme),
            *design.scheme.notes(),
            *cases.notes,
            *setup.notes(),
        ],
        device_ranges=RangesRecord.of(ranges),
        defence=requirements.defence.name,
        code=requirements.code(design),
        key=KeySize(**key_fields(design)),
        honest=cases.counts["honest"],
        tampered=cases.counts["tampered"],
        forged=cases.counts.get("forged"),
        repudiated=cases.counts.get("repudiated"),
        tallies=cases.tallies,
        bundles=cases.bundles,
        odds={} if leaked else _odds(requirements, design, cases.log_attained),
    )


def _odds(
    requirements: Requirements, design: Design, log_attained: dict[str, float]
) -> dict[str, Odds]:
    if not log_attained:
        return {}
    forgery = requirements.forgery_bound(design).log_probability
    _, log_forgery, log_repudiation = requirements.log_errors(
        design, forgery, requirements.code(design)
    )
    log_proved = {"forged": log_forgery, "repudiated": log_repudiation}
    return {
        case: Odds(log10_attained=log10(attained), log10_proved=log10(log_proved[case]))
        for case, attained in log_attained.items()
    }


def _messages(file: PathLike, forge: PathLike | None) -> tuple[bytes, bytes | None]:
    message = read_bytes(file, protocol.MAX_MESSAGE_BYTES)
    other = None if forge is None else read_bytes(forge, protocol.MAX_MESSAGE_BYTES)
    if not message:
        raise InputError(f"{file} is empty, so there is nothing to sign; give a file with content")
    if other == message:
        raise InputError(f"{forge} has the same bytes as {file}, so it is no forgery; change it")
    return message, other
