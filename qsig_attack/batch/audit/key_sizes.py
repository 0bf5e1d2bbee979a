"""From an audit's plans to its table of key sizes, and to what that table shows."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

from qsig_attack.model.noise import Noise
from qsig_attack.planning.plan import PlanResult
from qsig_attack.results.records import Record

CAPTION = (
    "Qubits in each verifier's copy of the smallest key. A key with no defence is not safe: it "
    "withstands only a signer whose states are independent."
)


class KeySizeRow(Record):
    """One plan: the stored qubits that are proved for each scheme, and that the paper claims."""

    inputs: dict[str, Any]
    skoric: int | None
    gottesman_chuang: int | None
    claimed_skoric: int | None

    @classmethod
    def of(cls, plan: PlanResult) -> "KeySizeRow":
        """The row of a plan."""
        keys = (plan.certified, plan.certified_gottesman_chuang, plan.paper)
        skoric, earlier, claimed = (key.qubits if key else None for key in keys)
        return cls(
            inputs=plan.inputs, skoric=skoric, gottesman_chuang=earlier, claimed_skoric=claimed
        )

    def cells(self) -> dict[str, str]:
        """The row as printed. The paper claims nothing for noise."""
        sizes = {"Škorić": self.skoric, "Gottesman-Chuang": self.gottesman_chuang}
        sizes["Škorić, claimed"] = self.claimed_skoric if self.noise == "none" else None
        return {
            "message bits": f"{self.inputs['message_bits']:,}",
            "verifiers": f"{self.inputs['copies']:,}",
            "noise": self.noise,
            "defence": self.inputs["defence"],
        } | {name: f"{size:,}" if size else "-" for name, size in sizes.items()}

    @property
    def noise(self) -> str:
        """The noise that was planned for."""
        return str(Noise.stored(self.inputs))


def key_findings(rows: list[KeySizeRow]) -> Iterator[str]:
    """What the shuffle costs, and which scheme is the smaller."""
    for bare, safe in permutations(rows, 2):
        is_pair = bare.inputs | {"defence": "shuffle"} == safe.inputs
        if is_pair and bare.inputs["defence"] == "none" and bare.skoric and safe.skoric:
            yield (
                f"The cost: with the shuffle, Škorić's key for {safe.inputs['message_bits']:,} "
                f"bits goes from {bare.skoric:,} to {safe.skoric:,} qubits "
                f"({safe.skoric / bare.skoric - 1:+.1%})."
            )
    for row in rows:
        if row.inputs["defence"] != "none" and row.skoric and row.gottesman_chuang:
            smaller, ratio = "Škorić's", row.gottesman_chuang / row.skoric
            if ratio < 1:
                smaller, ratio = "Gottesman and Chuang's", 1 / ratio
            noise = "no noise" if row.noise == "none" else f"noise of {row.noise}"
            yield (
                f"With {noise}, {smaller} scheme has the smaller key for "
                f"{row.inputs['message_bits']:,} bits, by a factor of {ratio:.1f}."
            )
