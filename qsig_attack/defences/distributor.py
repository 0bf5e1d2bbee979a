"""Keys that go through a distributor, who passes on, shuffles or swap-tests their copies."""

import math
from collections.abc import Sequence

import numpy as np

from qsig_attack.bounds.repudiation.same_state import log_union_bound
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.bounds.repudiation.swap_tested import log_quick_swap_tested_bound
from qsig_attack.defences.interface import DEFENCES, Defence, Handout, Routes
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.guard import Guard
from qsig_attack.model.noise import Noise
from qsig_attack.model.packed_bits import BitRows, from_bits, parts, to_bits
from qsig_attack.model.parameters import Settings
from qsig_attack.model.randomness import Randomness
from qsig_attack.results.notes import Note, NoteKind


class SecretOrders:
    """A uniformly random order of T things for each of `count` rows, packed into bits."""

    def __init__(self, count: int, copies: int, randomness: Randomness) -> None:
        self._width = max((copies - 1).bit_length(), 1)
        self._bits = BitRows(copies * self._width)
        for rows in parts(count, 64 * copies):
            orders = randomness.permutations(rows.stop - rows.start, copies)
            self._bits.append(to_bits(orders, self._width))

    def __getitem__(self, rows: slice) -> np.ndarray:
        return from_bits(self._bits[rows], self._width)


class _InOrder(Handout):
    """Verifier i gets the signer's copy i."""

    def routes(self, positions: slice, verifiers: Sequence[int]) -> Routes:
        verifier = np.tile(verifiers, (positions.stop - positions.start, 1))
        return Routes(verifier, verifier, np.zeros_like(verifier))


class _Shuffled(_InOrder):
    """The copies of each position go out in a secret order of their own."""

    def __init__(self, length: int, copies: int, randomness: Randomness) -> None:
        self._orders = SecretOrders(length, copies, randomness)
        self._copies = copies
        self._randomness = randomness

    def routes(self, positions: slice, verifiers: Sequence[int]) -> Routes:
        copy = self._orders[positions][:, list(verifiers)]
        return super().routes(positions, verifiers)._replace(copy=copy)


class _SwapTested(_Shuffled):
    """Copies that have passed a swap test are in a random order too."""

    def catches(self, pattern: np.ndarray) -> bool:
        # A position with k odd copies passes in one of its C(T, k) orders.
        log_orders = sum(
            count * math.log(math.comb(self._copies, odd)) for odd, count in enumerate(pattern)
        )
        passing = math.exp(-log_orders)
        return bool(self._randomness.choices(np.array([passing, 1 - passing]), 1)[0])


class NoDefence(Defence):
    """The paper's protocol. Its bound is for a signer who sends product states."""

    name = "none"
    description = "none"
    guard = Guard.NONE
    stops_entangled_signers = False

    def trust(self, copies: int) -> Note:
        return Note(
            "An entangled signer breaks this key: she makes its verifiers disagree at will. Its "
            "bound on repudiation holds for product states only. Use --defence shuffle: see "
            "docs/repudiation.md.",
            NoteKind.WARNING,
        )

    def require_noise(self, noise: Noise) -> None:
        if noise.mismatch:
            raise InputError(
                "without a defence, no bound covers a signer who cheats verifiers whose noise "
                "differs; use --defence shuffle with --mismatch"
            )

    def log_repudiation_if_alike(self, settings: Settings, copies: int, strikes: float) -> float:
        return log_union_bound(settings, copies)

    def hand_out(self, length: int, copies: int, randomness: Randomness) -> Handout:
        return _InOrder()


class Shuffle(Defence):
    """Symmetrisation by a trusted distributor."""

    name = "shuffle"
    description = "the copies of each position are shuffled in secret"
    guard = Guard.SHUFFLE

    def trust(self, copies: int) -> Note:
        return Note(
            "This plan trusts whoever hands out the key to shuffle the copies of each position "
            "in secret, and to deliver them unaltered. It trusts neither the signer nor other "
            "verifiers.",
            NoteKind.ASSUMPTION,
        )

    def log_repudiation_if_alike(self, settings: Settings, copies: int, strikes: float) -> float:
        return log_shuffle_bound(settings, copies, strikes)

    def hand_out(self, length: int, copies: int, randomness: Randomness) -> Handout:
        return _Shuffled(length, copies, randomness)


class SwapTest(Defence):
    """A trusted distributor projects the copies of each position on their symmetric subspace."""

    name = "swap-test"
    description = "a swap test on the copies of each position"
    guard = Guard.POSITION_TEST

    def trust(self, copies: int) -> Note:
        return Note(
            "This plan trusts whoever hands out the key to swap-test the copies of each "
            "position, to deliver those very copies unaltered, and to drop the key if a test "
            "fails. It trusts the verifiers not to help the signer. All noise must come after the "
            "tests.",
            NoteKind.ASSUMPTION,
        )

    def require_keys(self, are_pure: bool, copies: int) -> None:
        if copies > 1 and not are_pure:
            raise InputError(
                "these key states are mixed, so their true copies would fail the swap tests; use "
                "--defence shuffle"
            )

    def log_repudiation_if_alike(self, settings: Settings, copies: int, strikes: float) -> float:
        return log_quick_swap_tested_bound(settings, copies, strikes)

    def hand_out(self, length: int, copies: int, randomness: Randomness) -> Handout:
        return _SwapTested(length, copies, randomness)


DEFAULT_DEFENCE = checks.Usual(Shuffle.name)
NO_DEFENCE = DEFENCES[NoDefence.name]
SHUFFLE = DEFENCES[Shuffle.name]
SWAP_TEST = DEFENCES[SwapTest.name]
