"""The protocol at the planner's parameters, verified through circuits."""

import warnings
from typing import Any, Unpack

from qsig_attack.calibration.deployment import Deployment, DeviceOptions, deployment
from qsig_attack.defences.distributor import DEFAULT_DEFENCE
from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.inputs import checks
from qsig_attack.inputs.keywords import passes_on
from qsig_attack.model.parameters import EPS_C, EPS_F, EPS_R, Targets, Verdict
from qsig_attack.planning.refusal import required_design
from qsig_attack.planning.requirements import Design, Requirements, SizeList
from qsig_attack.results.notes import NoteKind, as_note
from qsig_attack.schemes.choice import DEFAULT_SCHEME, DEFAULT_VERIFIER, require_use, scheme_class
from qsig_attack.schemes.interface import Sizes
from qsig_attack.signing.keys import DISCARDED, Link, PrivateKey, PublicKey, Signature, padded_bits

MAX_MESSAGE_BYTES = 2**16
MAX_KEY_BITS, MAX_STATES = 2**30, 2**28
MAX_VERIFIERS = 1000


@passes_on(deployment)
def make_keys(
    message_bytes: int,
    *,
    copies: int,
    eps_c: float = EPS_C,
    eps_f: float = EPS_F,
    eps_r: float = EPS_R,
    seed: int | None = None,
    defence: str = DEFAULT_DEFENCE,
    max_qubits: int | None = None,
    scheme: str = DEFAULT_SCHEME,
    keys: Any = None,
    verifier: str = DEFAULT_VERIFIER,
    **device_options: Unpack[DeviceOptions],
) -> PrivateKey:
    """Plan a one-time key, and draw it.

    Args:
        message_bytes: The longest message that the key can sign.
        copies: The number T of verifiers, and so of key copies.
        eps_c: The allowed probability that a true signature is not fully accepted.
        eps_f: The allowed probability of forgery.
        eps_r: The allowed probability that one verifier accepts and another rejects.
        seed: For tests only. Without it, keys and the shuffle come from the system's randomness.
        defence: How the copies are symmetrised: by a trusted distributor's "shuffle" or
            "swap-test", by an "exchange" among the verifiers, or "none". On arrival it is the
            exchange.
        max_qubits: The most qubits in one key state.
        scheme: "skoric" or "gottesman-chuang"; that of the calibrations, if there are any.
        keys: Gottesman-Chuang's key states: "uniform", "ring", "fingerprint", or whatever `solve`
            takes as a game.
        verifier: The test of a position: "paper"; "sifting", for Škorić's keys; or "on-arrival",
            for those or a game. With calibrations it is theirs.

    Returns:
        The private key, with `hand_out()` for each verifier and `sign(message)` for once.
    """
    seed = None if seed is None else checks.seed(seed)
    targets = Targets(1.0, eps_c, eps_f, eps_r)
    deployed = deployment(**device_options)
    requirements, size_lists = signing_requirements(
        message_bytes, copies, targets, max_qubits, defence, deployed, scheme, keys, verifier
    )
    for note in map(as_note, [*deployed.warnings(), *size_lists[0][0].verifier.notes()]):
        if note.kind is NoteKind.WARNING:  # a key has no notes to carry it
            warnings.warn(note, stacklevel=2)
    return private_key(requirements, signing_design(requirements, size_lists), seed)


def verify(
    copy: PublicKey,
    message: bytes,
    signature: Signature,
    *,
    device: Any = None,
    seed: int | None = None,
    hardware: Hardware | None = None,
) -> Verdict:
    """Measure a copy of the public key against a signature, which uses the copy up.

    Args:
        copy: A verifier's copy, from the key's `hand_out`.
        message: The bytes that are said to be signed.
        signature: What the key's `sign` returned.
        device: A PennyLane device or its name; default.qubit if left out.
        seed: The seed of the device's shots.
        hardware: Options for runs on a device.

    Returns:
        1-ACC if it is valid and safe to pass on, 0-ACC if it is valid for this verifier, or REJ.
    """
    from qsig_attack.signing.mismatches import mismatch_counts, require_device

    parameters = copy.parameters
    scheme = parameters.scheme
    # Whatever can be refused is refused first, so that the copy is not lost to a slip.
    symbols = parameters.symbols(message)
    revealed = signature.revealed
    if (revealed.count, revealed.width) != (parameters.positions, scheme.revealed):
        raise InputError(
            "the signature's size does not fit this key; check that they belong together"
        )
    seed = None if seed is None else checks.seed(seed)
    runner = DeviceSetup(device, None, hardware, seed, repeats_verifier=True).runner()
    require_device(scheme, runner)
    held = copy.use_up()
    if held.is_discarded(parameters.link):
        warnings.warn(DISCARDED, stacklevel=2)
        return Verdict.REJECTED
    (counts,) = mismatch_counts(parameters, held, symbols, signature, runner)
    return parameters.verdict(counts)


def signing_requirements(
    message_bytes: int,
    copies: int,
    targets: Targets,
    max_qubits: int | None,
    defence: str,
    deployed: Deployment,
    scheme: str,
    keys: Any,
    verifier: str,
) -> tuple[Requirements, list[SizeList]]:
    """What the planner is asked for, within the limits of a simulation, and its choice of keys."""
    name, sizes = deployed.sizes(scheme, Sizes(keys))
    kind = scheme_class(name)
    require_use(kind, sizes)
    bits = padded_bits(checks.whole("message_bytes", message_bytes, 1, MAX_MESSAGE_BYTES))
    copies = checks.whole("copies (T)", copies, 1, MAX_VERIFIERS)
    wires = kind.most_simulated_wires
    if max_qubits is not None:
        wires = min(wires, checks.whole("max-qubits", max_qubits, 1))
    requirements = Requirements(
        bits,
        copies,
        targets,
        deployed.noise,
        wires,
        sizes.dim,
        sizes.symbols,
        deployed.defence(defence, verifier),
    )
    return requirements, deployed.candidate_sizes(
        kind.candidate_sizes(sizes.keys, copies), verifier
    )


def signing_design(requirements: Requirements, size_lists: list[SizeList]) -> Design:
    """The planner's design, if it is small enough to simulate."""
    design = required_design(requirements, size_lists)
    key_bits = design.scheme.key_bits * design.positions
    _require_within(key_bits, MAX_KEY_BITS, f"the private key would have {key_bits:,} bits")
    states = requirements.copies * design.positions
    _require_within(states, MAX_STATES, f"there would be {states:,} states to hand out")
    return design


def _require_within(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise TooLargeError(
            f"{what}, past the limit of 2^{limit.bit_length() - 1} for a simulation; use a shorter "
            "message or fewer copies, or see the key's size with plan"
        )


def private_key(requirements: Requirements, design: Design, seed: int | None) -> PrivateKey:
    """Fresh keys of this design."""
    room, code = requirements.message_bits // 8, requirements.code(design)
    link = Link(requirements.noise.loss, design.least_detections)
    return PrivateKey(design.scheme, design.settings, room, requirements.defence, seed, code, link)
