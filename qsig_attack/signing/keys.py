"""Keys and signatures: the classical side of the protocol, and its use-once rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qsig_attack.defences.interface import Defence, Handout, Routes
from qsig_attack.errors import InputError
from qsig_attack.model.code import Code, CodeKind
from qsig_attack.model.packed_bits import BitRows, parts
from qsig_attack.model.parameters import Settings, Verdict
from qsig_attack.model.randomness import Randomness
from qsig_attack.schemes.interface import SignatureScheme
from qsig_attack.signing.arrivals import Arrivals


def padded_bits(message_bytes: int) -> int:
    """A message ends in a 1 and then zeros, so that a shorter one is a different message."""
    return 8 * message_bytes + 1


class Link(NamedTuple):
    """The share of states that are lost, and the fewest detections with which a key is kept."""

    loss: float = 0.0
    least_detections: int = 0


LOSSLESS = Link()
DISCARDED = "A verifier had too few detections, so the key was discarded and nothing is accepted."


@dataclass(frozen=True)
class Parameters:
    """What signer and verifiers agree on in public."""

    scheme: SignatureScheme
    settings: Settings
    code: Code
    defence: Defence
    link: Link = LOSSLESS

    @property
    def parts(self) -> int:
        """How many independent keys each sign the whole codeword."""
        return self.defence.parts(self.scheme.copies)

    @property
    def positions(self) -> int:
        """The positions of all parts together."""
        return self.parts * self.settings.length

    def symbols(self, message: bytes) -> np.ndarray:
        """The symbol that each position signs: the codeword, once for each part."""
        return np.tile(self.codeword(message), self.parts)

    def verdict(self, counts: Sequence[int]) -> Verdict:
        """One verifier's verdict, from the mismatch count of each of his bundles."""
        return self.defence.verdict(self.settings, counts)

    def codeword(self, message: bytes) -> np.ndarray:
        """The symbols to be signed: the message's own bytes, encoded and not hashed."""
        if not isinstance(message, bytes | bytearray):
            raise InputError(f"the message is a {type(message).__name__}; give bytes")
        room = self.code.message_bits // 8
        if len(message) > room:
            raise InputError(f"the message has {len(message)} bytes; this key signs up to {room}")
        bits = np.unpackbits(np.frombuffer(bytes(message) + b"\x80", dtype=np.uint8))
        return self.code.encode(np.pad(bits, (0, 8 * room))[: self.code.message_bits])


@dataclass(frozen=True)
class Signature:
    """For each position, the key's bits that its symbol reveals."""

    revealed: BitRows


class Held(NamedTuple):
    """What some `verifiers` hold: states of the private `keys`, as the `handout` routed them."""

    keys: BitRows
    handout: Handout
    verifiers: Sequence[int]
    arrivals: Arrivals | None = None  # None if nothing is lost

    def routes(self, positions: slice) -> Routes:
        """The states that they need measured at these positions."""
        return self.handout.routes(positions, self.verifiers)

    def detected(self, positions: slice, symbols: np.ndarray, routes: Routes) -> np.ndarray:
        """Which of those states were detected, if these symbols are opened."""
        if self.arrivals is None:
            return np.ones(routes.copy.shape, dtype=bool)
        return np.take_along_axis(self.arrivals.detected(positions, symbols), routes.copy, axis=1)

    def is_discarded(self, link: Link) -> bool:
        """Whether some verifier had too few detections, so that all have dropped the key."""
        return self.arrivals is not None and self.arrivals.detections.min() < link.least_detections


class PublicKey:
    """One verifier's copy of the quantum key. Here its states are made when they are measured."""

    def __init__(self, parameters: Parameters, held: Held) -> None:
        self.parameters = parameters
        self._held: Held | None = held

    def use_up(self) -> Held:
        """The copy's states, for measuring. They can be asked for only once."""
        held, self._held = self._held, None
        if held is None:
            raise InputError(
                "this copy has judged a signature already, which used it up; verify with another"
            )
        return held


class PrivateKey:
    """Random bits for each position, which sign one message."""

    def __init__(
        self,
        scheme: SignatureScheme,
        settings: Settings,
        message_bytes: int,
        defence: Defence,
        seed: int | None,
        code_kind: CodeKind = CodeKind.RANDOM,
        link: Link = LOSSLESS,
    ) -> None:
        randomness, length = Randomness(seed), settings.length
        code = code_kind.drawn(padded_bits(message_bytes), scheme.symbols, length, randomness)
        self.parameters = Parameters(scheme, settings, code, defence, link)
        self._handed_out, self._has_signed = 0, False
        self._keys = BitRows(scheme.key_bits)
        for rows in parts(self.parameters.positions, self._keys.width):
            self._keys.append(scheme.private_keys(rows.stop - rows.start, randomness))
        self._handout = defence.hand_out(length, scheme.copies, randomness)
        self._arrivals = None
        if link.loss:
            sizes = self.parameters.positions, scheme.copies, scheme.position_states
            self._arrivals = Arrivals(*sizes, link.loss, randomness)

    def hand_out(self) -> PublicKey:
        """A copy of the public key. Security holds for T of them, so there are no more."""
        return PublicKey(self.parameters, self._held_by_next(1))

    def hand_out_all(self) -> Held:
        """All T copies, to be measured together."""
        return self._held_by_next(self.parameters.scheme.copies)

    def sign(self, message: bytes) -> Signature:
        """Open each position for its symbol. A second signature would give the key away."""
        if self._has_signed:
            raise InputError("this key has signed already, and a key signs once; make new keys")
        symbols, scheme = self.parameters.symbols(message), self.parameters.scheme
        self._has_signed = True
        revealed = BitRows(scheme.revealed)
        for rows in parts(self._keys.count, self._keys.width):
            revealed.append(scheme.opened(self._keys[rows], symbols[rows]))
        return Signature(revealed)

    def _held_by_next(self, count: int) -> Held:
        """Hand out the copies of the next `count` verifiers."""
        if self._handed_out + count > self.parameters.scheme.copies:
            raise InputError(
                f"all {self.parameters.scheme.copies} copies are handed out, and more would help "
                "a forger; make keys for more copies"
            )
        verifiers = range(self._handed_out, self._handed_out + count)
        self._handed_out += count
        return Held(self._keys, self._handout, verifiers, self._arrivals)
