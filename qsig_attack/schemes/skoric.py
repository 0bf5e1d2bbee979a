"""Škorić's scheme (arXiv:2012.15493): one state of d signs, of which a signature hides a block."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.bounds import load_bound, paper, steering, symbol
from qsig_attack.bounds.certificate import Certificate, is_feasible
from qsig_attack.bounds.message import forged_groups
from qsig_attack.bounds.tails import mean_tally
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import RealScheme, Scheme, Settings, Test, example_bits
from qsig_attack.model.randomness import Randomness
from qsig_attack.model.signature import reveal, with_block
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.interface import PLANNED_DIMS, ForgeryBound, SignatureScheme, Sizes

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner


class Skoric(Scheme, SignatureScheme):
    """The sizes that users give as a Scheme, with all that follows from them."""

    name, title = "skoric", "Škorić"
    needs = takes = ("dim", "symbols", "copies")
    most_simulated_wires = 20  # a fingerprint takes far fewer gates than an arbitrary state

    @classmethod
    def of(cls, sizes: RealScheme) -> Skoric:
        """Sizes that are not whole serve for the closed forms alone."""
        kind = Skoric if isinstance(sizes, Scheme) else _RealSkoric
        return kind(sizes.dim, sizes.symbols, sizes.copies)  # type: ignore[arg-type]

    @classmethod
    def chosen(cls, sizes: Sizes) -> Skoric:
        return Skoric(*sizes[1:])  # type: ignore[arg-type]

    @classmethod
    def ladders(cls, keys: Any, copies: int) -> list[list[SignatureScheme]]:
        return [[cls(d, size, copies) for d in PLANNED_DIMS if d >= size] for size in PLANNED_DIMS]

    @classmethod
    def stored(cls, inputs: Document, arrays: Arrays) -> Skoric:
        dim, symbols, copies = (inputs[name] for name in cls.takes)
        is_whole = symbols >= 2 and symbols % 1 == dim % symbols == 0
        return (Skoric if is_whole else _RealSkoric)(dim, symbols, copies)

    @classmethod
    def plan_field(cls) -> str:
        return "certified"

    @classmethod
    def describe(cls, inputs: Document) -> str:
        return f"{super().describe(inputs)}, S = {inputs['symbols']:,} symbols"

    @property
    def key_bits(self) -> int:
        return self.dim

    @property
    def blind(self) -> float:
        return symbol.blind_rate(self)

    @property
    def optimum(self) -> float:
        return symbol.optimum_rate(self)

    @property
    def ceiling(self) -> float:
        return symbol.ceiling_rate(self)

    @property
    def rough_optimum(self) -> float:
        learnt = self.copies * self.alpha * math.sqrt(math.log(self.symbols) + 2)
        learnt = min(learnt, self.hidden / 2)
        overlap = self.revealed - self.hidden + 2 * math.sqrt(learnt * (self.hidden - learnt))
        return overlap**2 / (self.revealed * self.dim)

    @property
    def claimed(self) -> float | None:
        return paper.p1(self)

    @property
    def paper_sizes(self) -> RealScheme:
        return self

    def claim_notes(self) -> list[str]:
        try:
            paper.gap(self)
        except paper.UndefinedError as error:
            return [f"The paper claims nothing useful for a forger here: {error}."]
        return []

    @property
    def assumes(self) -> str:
        return "uniformly random key bits"

    def log_forgery_attack(
        self,
        settings: Settings,
        distance: int,
        message_symbols: float,
        ranges: DeviceRanges = IDEAL,
    ) -> float:
        return steering.log_steered_forgery(self, settings, distance, message_symbols, ranges)

    def forgery_bound(
        self,
        settings: Settings,
        distance: int,
        ranges: DeviceRanges = IDEAL,
        message_bits: int | None = None,
    ) -> ForgeryBound:
        """The smaller of the load bound and the ceiling's tail."""
        log_chance, certificate = load_bound.best_load_bound(self, settings, distance, ranges)
        load = ForgeryBound(log_chance, "load", certificate)
        groups = forged_groups(self, settings.length, distance, self.ceiling, ranges)
        if mean_tally(groups) + 2 < settings.z_rej and log_chance < -1:
            return load  # the ceiling's tail is above ½, and slow to sum
        ceiling = super().forgery_bound(settings, distance, ranges)
        return load if log_chance < ceiling.log_chance else ceiling

    def log_stored_bound(
        self,
        saved: Document,
        settings: Settings,
        distance: int,
        ranges: DeviceRanges = IDEAL,
        message_bits: int | None = None,
    ) -> float:
        if (stored := saved["load_certificate"]) is None:
            return super().log_stored_bound(saved, settings, distance, ranges)
        own = Certificate(float(stored["level"]), np.array(stored["multipliers"], dtype=float))
        tangent = checks.whole("the certificate's tangent", stored["tangent"], 0)
        if not (tangent in load_bound.tangents(settings, distance) and is_feasible(self, own)):
            raise InputError("the load bound's certificate is not feasible, so it proves nothing")
        certificate = load_bound.LoadCertificate(own, tangent)
        return load_bound.log_load_bound(self, settings, distance, certificate, ranges)

    def private_keys(self, count: int, randomness: Randomness) -> np.ndarray:
        return randomness.bits(count, self.dim)

    def opened(self, keys: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        blocks = keys.reshape(len(keys), self.symbols, -1)
        return blocks[np.arange(self.symbols) != symbols[:, None]].reshape(len(keys), -1)

    @property
    def batch_wires(self) -> int:
        return self.wires

    def require_circuits(self) -> None:
        _circuits().require_qubits(self)

    def true_signatures(self, seed: int) -> Callable[[int], list[Any]]:
        rng = np.random.default_rng([seed, 2])

        def circuits(count: int) -> list[Any]:
            keys = rng.integers(0, 2, (count, self.dim), dtype=np.uint8)
            return [_circuits().verification_circuit(self, keys, reveal(keys, 0, self.symbols), 0)]

        return circuits

    def verified(
        self,
        keys: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        build = partial(_circuits().verification_circuit, self)
        return _by_symbol(build, keys, revealed, symbols, runner, shots)

    def flagged(
        self,
        fails: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        build = partial(_circuits().flagged_circuit, self)
        return _by_symbol(build, fails, revealed, symbols, runner, shots)

    def example_test(self) -> Test:
        return self._test(example_bits(self.revealed), 0)

    def calibration_tests(self, count: int, randomness: Randomness) -> tuple[list[Test], bool]:
        signatures = enumerate(randomness.bits(count, self.revealed))
        return [self._test(bits, place % self.symbols) for place, bits in signatures], False

    def _test(self, revealed: np.ndarray, symbol: int) -> Test:
        signs = with_block(1.0 - 2.0 * revealed[None], symbol, np.zeros((1, self.hidden)))[0]
        return Test(
            signs / math.sqrt(self.revealed),
            lambda wires: _circuits().verifier(revealed, symbol, wires),
            lambda states: _circuits().probing_circuit(self, states, revealed, symbol),
        )


class _RealSkoric(Skoric):
    __post_init__, __str__ = RealScheme.__post_init__, RealScheme.__repr__
    hidden, revealed = RealScheme.hidden, RealScheme.revealed  # type: ignore[assignment]


def _circuits() -> Any:
    """Imported on demand, since the closed forms must not wait for PennyLane."""
    from qsig_attack.circuits import fingerprints

    return fingerprints


def _by_symbol(
    build: Callable[[np.ndarray, np.ndarray, int], Any],
    held: np.ndarray,
    revealed: np.ndarray,
    symbols: np.ndarray,
    runner: Runner,
    shots: int,
) -> np.ndarray:
    """The verifier has other gates for each symbol, so each symbol's rows are one batch."""
    circuits = [
        build(held[symbols == own], revealed[symbols == own], own)
        for own in np.unique(symbols).tolist()
    ]
    return runner.sample_each(circuits, shots)[np.argsort(np.argsort(symbols, kind="stable"))]
