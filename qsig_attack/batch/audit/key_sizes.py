"""From an audit's plans to its table of key sizes, and to what that table shows."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

from pydantic import ConfigDict

from qsig_attack.defences.distributor import NO_DEFENCE, SHUFFLE
from qsig_attack.defences.interface import Defence, defence_named
from qsig_attack.model.noise import Noise
from qsig_attack.planning.plan import PlanResult
from qsig_attack.results.records import Record
from qsig_attack.schemes.choice import DEFAULT_SCHEME, stored_verifier
from qsig_attack.schemes.interface import SCHEMES
from qsig_attack.schemes.verifier import PAPER_VERIFIER

CAPTION = (
    "Qubits that each verifier is sent, for the smallest key. A key with no defence is not safe: "
    "it withstands only a signer who sends product states. The last two columns are Škorić's key "
    "with a sifting verifier, who does not count outcomes in the block that a signature hides, and "
    "his key as the paper claims it."
)


class KeySizeRow(Record):
    """One plan: the qubits that the paper claims, and those proved in a field for each scheme."""

    model_config = ConfigDict(extra="allow")

    inputs: dict[str, Any]
    claimed_skoric: int | None
    sifting: int | None = None  # Škorić's key with that verifier, in a plan for the paper's

    @classmethod
    def of(cls, plan: PlanResult) -> "KeySizeRow":
        """The row of a plan."""
        proved = {}
        for name in SCHEMES:
            key = plan.key_of(name)
            proved[_field_of(name)] = key.qubits if key else None
        claimed = plan.paper.qubits if plan.paper else None
        sifting = plan.sifting.qubits if plan.sifting else None
        return cls(inputs=plan.inputs, claimed_skoric=claimed, sifting=sifting, **proved)

    def qubits(self, scheme: str) -> int | None:
        """The proved size of the key of the scheme with this name, if it has one."""
        return getattr(self, _field_of(scheme), None)

    def cells(self) -> dict[str, str]:
        """The row as printed. The paper claims nothing for noise, or for another verifier."""
        sizes = {kind.title: self.qubits(name) for name, kind in SCHEMES.items()}
        sizes["sifting"] = self.sifting
        has_claim = self.noise == "none" and self.verifier == PAPER_VERIFIER
        sizes["claimed"] = self.claimed_skoric if has_claim else None
        defence = self.inputs["defence"]
        if self.verifier != PAPER_VERIFIER:
            defence += f", {self.verifier} verifier"
        return {
            "message bits": f"{self.inputs['message_bits']:,}",
            "verifiers": f"{self.inputs['copies']:,}",
            "noise": self.noise,
            "defence": defence,
        } | {name: f"{size:,}" if size else "-" for name, size in sizes.items()}

    @property
    def noise(self) -> str:
        """The noise that was planned for, in words."""
        return str(Noise.stored(self.inputs))

    @property
    def verifier(self) -> str:
        """The name of the verifier that was planned for."""
        return stored_verifier(self.inputs)

    @property
    def defence(self) -> Defence:
        """The plan's defence against repudiation."""
        return defence_named(self.inputs["defence"])

    @property
    def is_safe(self) -> bool:
        """Whether the key withstands an entangled signer too."""
        return self.defence.is_safe(self.inputs["copies"])


def _field_of(scheme: str) -> str:
    return scheme.replace("-", "_")


def key_findings(rows: list[KeySizeRow]) -> Iterator[str]:
    """What the shuffle costs, and which scheme has the smallest key."""
    for bare, shuffled in permutations(rows, 2):
        differ_in_shuffle = bare.inputs | {"defence": SHUFFLE.name} == shuffled.inputs
        if bare.defence is NO_DEFENCE and differ_in_shuffle:
            yield from _cost_of_shuffle(bare, shuffled)
    for row in rows:
        if row.defence is not NO_DEFENCE:
            yield from _smallest_scheme(row)


def _cost_of_shuffle(bare: KeySizeRow, shuffled: KeySizeRow) -> Iterator[str]:
    before, after = bare.qubits(DEFAULT_SCHEME), shuffled.qubits(DEFAULT_SCHEME)
    if before and after:
        yield (
            f"The cost: with the shuffle, Škorić's key for {shuffled.inputs['message_bits']:,} "
            f"bits goes from {before:,} to {after:,} qubits ({after / before - 1:+.1%})."
        )


def _smallest_scheme(row: KeySizeRow) -> Iterator[str]:
    """Which scheme has the smallest key in this plan, if it has keys of more than one."""
    sizes = {}
    for name, kind in SCHEMES.items():
        if qubits := row.qubits(name):
            sizes[kind] = qubits
    if len(sizes) < 2:
        return
    smallest, runner_up = sorted(sizes, key=sizes.__getitem__)[:2]
    conditions = ["no noise" if row.noise == "none" else f"noise of {row.noise}"]
    if row.defence is not SHUFFLE:
        conditions.append(f"the {row.defence.name}")
    if row.verifier != PAPER_VERIFIER:
        conditions.append(f"the {row.verifier} verifier")
    finding = (
        f"With {' and '.join(conditions)}, {smallest.possessive()} scheme has the smaller key for "
        f"{row.inputs['message_bits']:,} bits, by a factor of "
        f"{sizes[runner_up] / sizes[smallest]:.1f}."
    )
    if row.sifting and row.sifting < sizes[smallest]:
        finding += f" Škorić's with a sifting verifier is smaller still, at {row.sifting:,} qubits."
    yield finding
