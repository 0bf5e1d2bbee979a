"""`plan`: the smallest key of either scheme that is proved safe, beside the claimed sizes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Unpack

from pydantic import ConfigDict

from qsig_attack.calibration.deployment import Deployment, DeviceOptions, deployment
from qsig_attack.defences.distributor import DEFAULT_DEFENCE
from qsig_attack.defences.interface import defence_named
from qsig_attack.errors import InputError
from qsig_attack.games.game import Game
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike
from qsig_attack.inputs.keywords import passes_on
from qsig_attack.inputs.numbers import parse_bits
from qsig_attack.model.noise import NO_NOISE, Noise
from qsig_attack.model.parameters import EPS_C, EPS_F, EPS_R, MAX_COPIES, Targets
from qsig_attack.planning import claimed_sizes
from qsig_attack.planning.assumptions import ERRORS_IN_WORDS, plan_notes
from qsig_attack.planning.key_records import (
    CertifiedKey,
    GottesmanChuangKey,
    PaperKey,
    certified_key,
    key_fields,
)
from qsig_attack.planning.refusal import required_design
from qsig_attack.planning.requirements import MAX_MESSAGE_BITS, Design, Requirements, SizeList
from qsig_attack.planning.search import smallest_design
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import RangesRecord, Result, counted
from qsig_attack.results.storage import Arrays
from qsig_attack.schemes.choice import DEFAULT_VERIFIER, idle_sizes, scheme_class, stored_verifier
from qsig_attack.schemes.gottesman_chuang import USUAL_KEYS
from qsig_attack.schemes.interface import MAX_WIRES, SCHEMES, SignatureScheme, Sizes
from qsig_attack.schemes.verifier import PAPER_VERIFIER, keeps_records
from qsig_attack.schemes.verifiers.sifting import SiftingVerifier

Candidates = dict[type[SignatureScheme], list[SizeList]]  # the sizes of each scheme that is planned


class PlanResult(Result):
    """Two proved keys, of which `smallest` names the smaller, and the two that the paper claims.

    `sifting` is Škorić's key as it would be with that verifier, in a plan for the paper's.
    `is_realisable` is false for a table that no measurement on arrival can have.
    """

    model_config = ConfigDict(extra="allow")  # a field for each scheme, named by its `plan_field`

    command: str = "plan"
    defence: str
    smallest: str
    is_realisable: bool = True
    device_ranges: RangesRecord
    certified: CertifiedKey | None
    certified_gottesman_chuang: CertifiedKey | None
    sifting: CertifiedKey | None = None
    paper: PaperKey | None
    gottesman_chuang: GottesmanChuangKey | None

    def key_of(self, scheme: str) -> CertifiedKey | None:
        """The proved key of the scheme with this name."""
        return getattr(self, SCHEMES[scheme].plan_field())

    def answer(self) -> str:
        inputs, title = self.inputs, SCHEMES[self.smallest].title
        is_table = isinstance(self._best.keys, str) and keeps_records(self._verifier)
        size = f"{self._best.qubits:,} qubits"
        if is_table:  # its states may be laser pulses
            size = f"{self._best.qubits // self._best.state_qubits:,} states"
        key = (
            f"{size} for each of {counted(inputs['copies'], 'verifier')}, to "
            f"sign {counted(inputs['message_bits'], 'bit')} by {title}'s scheme"
        )
        if self._verifier != PAPER_VERIFIER:
            key += f" with the {self._verifier} verifier"
        if self._is_undefended:
            return f"NOT SAFE: an entangled signer breaks this key of {key}."
        if not self.is_realisable:
            return f"NOT SAFE: no measurement on arrival has the table behind this key of {key}."
        ranges = self.device_ranges.ranges()
        devices = "these"
        if ranges.are_alike and not keeps_records(self._verifier):
            devices = "identical"
        if ranges.is_ideal:
            devices = "ideal"
        if is_table:
            devices = "these"  # a game's table describes real ones
        answer = f"The smallest key that is safe on {devices} devices has {key}."
        if keys_tried := inputs.get("calibrated_keys"):
            answer += (
                " That holds if the devices' ranges do, which are estimates from "
                f"{counted(keys_tried, 'key')} on each."
            )
        return answer

    def summary(self) -> Iterator[tuple[str, object]]:
        yield self._size_line(self.smallest)
        yield from self._best.essentials(self.inputs)
        yield from map(self._size_line, self._others)
        if self.sifting:
            yield "sifting", self._sifting_line(self.sifting)

    def details(self) -> Iterator[tuple[str, object]]:
        allowed = (f"{self.inputs[name]:g}" for name in ("eps_c", "eps_f", "eps_r"))
        yield "allowed", "correctness error {}, forgery {}, repudiation {}".format(*allowed)
        for scheme in [self.smallest, *self._others]:
            if key := self.key_of(scheme):
                yield SCHEMES[scheme].title, "in detail"
                yield from key.essentials(self.inputs) if scheme != self.smallest else ()
                yield from key.details()
        conditions = "ideal devices, product states and an ideal code"
        if self._verifier != PAPER_VERIFIER:
            conditions = f"its own verifier, {conditions}"
        yield "the paper claims", f"for {conditions}:"
        yield "  Škorić", self.paper and f"{self.paper.qubits:,} qubits"
        yield "  Gottesman-Chuang", self.gottesman_chuang

    @property
    def _best(self) -> CertifiedKey:
        return getattr(self, SCHEMES[self.smallest].plan_field())

    @property
    def _others(self) -> list[str]:
        return [name for name in SCHEMES if name != self.smallest and not self.inputs["scheme"]]

    @property
    def _verifier(self) -> str:
        return stored_verifier(self.inputs)

    @property
    def _is_undefended(self) -> bool:
        return not defence_named(self.defence).is_safe(self.inputs["copies"])

    def _size_line(self, scheme: str) -> tuple[str, str]:
        title, key = SCHEMES[scheme].title, self.key_of(scheme)
        if key is None:
            return title, "no key within the limits meets these requirements"
        if key.keys:
            return title, f"{key.qubits:,} qubits, {key.keys} keys"
        return title, f"{key.qubits:,} qubits"

    def _sifting_line(self, sifting: CertifiedKey) -> str:
        line = f"{sifting.qubits:,} qubits for Škorić with --verifier sifting"
        if self.certified:
            saved = 1 - sifting.qubits / self.certified.qubits
            line += f": {saved:.0%} fewer" if saved > 0 else ": no fewer"
        if sifting.qubits < self._best.qubits and self._best is not self.certified:
            line += ", the least of all"
        return line


@passes_on(deployment)
def plan(
    message_bits: int | str,
    *,
    copies: int,
    eps_c: float = EPS_C,
    eps_f: float = EPS_F,
    eps_r: float = EPS_R,
    max_qubits: int | None = None,
    dim: int | None = None,
    symbols: int | None = None,
    defence: str = DEFAULT_DEFENCE,
    scheme: str | None = None,
    keys: Game | PathLike | None = None,
    verifier: str = DEFAULT_VERIFIER,
    **device_options: Unpack[DeviceOptions],
) -> PlanResult:
    """The smallest key that is proved safe on every device within the given ranges.

    Args:
        message_bits: The size of the message: bits, or text with a unit such as "8KiB".
        copies: The number T of verifiers, and so of key copies.
        eps_c: The allowed probability that a true signature is not fully accepted.
        eps_f: The allowed probability of forgery.
        eps_r: The allowed probability that one verifier accepts and another rejects.
        max_qubits: The most qubits in one key state.
        dim: Fix the dimension d of a key state.
        symbols: Fix the number S of symbols of Škorić's scheme.
        defence: How the copies are symmetrised: by a trusted distributor's "shuffle" or
            "swap-test", by an "exchange" among the verifiers, or "none". On arrival it is the
            exchange.
        scheme: Plan only "skoric" or only "gottesman-chuang".
        keys: Gottesman-Chuang's key states: "uniform", "ring", "fingerprint", or whatever `solve`
            takes as a game.
        verifier: The test of a position: "paper"; "sifting", for Škorić's keys; or "on-arrival",
            for those or a game. With calibrations it is theirs.
            Only the schemes that have this verifier are planned.

    Returns:
        Each scheme's key with its three proved errors. `smallest` names the winner.
    """
    deployed = deployment(**device_options)
    dim, symbols = _power_of_two("dim (d)", dim), _power_of_two("symbols (S)", symbols)
    name, sizes = deployed.sizes(scheme, Sizes(keys, dim, symbols))
    options = {
        "message_bits": checks.whole(
            "message-bits", parse_bits("message-bits", message_bits), 1, MAX_MESSAGE_BITS
        ),
        "copies": checks.whole("copies (T)", copies, 1, MAX_COPIES),
        "max_qubits": None if max_qubits is None else checks.whole("max-qubits", max_qubits, 1),
        "dim": sizes.dim,
        "symbols": sizes.symbols,
    }
    errors = {"eps_c": eps_c, "eps_f": eps_f, "eps_r": eps_r}
    defence = deployed.defence(defence, verifier).name
    requirements = requirements_of(options | errors | deployed.inputs() | {"defence": defence})
    candidates = _candidates(name, sizes.keys, requirements.copies, verifier, deployed)
    kinds = list(candidates)
    # A caller who gives no more than 0.1.0 took may rely on `certified`, so it must not be absent.
    is_plain = replace(requirements.noise, honest_error=0.0, mismatch=0.0) == NO_NOISE
    needs_first = len(kinds) == 1 or (keys is None and is_plain)
    designs = _designs(requirements, candidates, needs_first)
    found = {}
    for kind, design in designs.items():
        at_best = None  # under loss, no attack that we know is sure to reach the least distance
        if not requirements.noise.loss:
            at_best = smallest_design(requirements, candidates[kind], safe=design)
        found[kind] = certified_key(requirements, design, at_best)
    smallest = min(found, key=lambda kind: found[kind].qubits)
    ranges = found[smallest].device_ranges

    examples = [size_lists[0][0] for size_lists in candidates.values()]
    with_keys = [example.choice() for example in examples if example.keys]
    inputs = (
        options | {name: getattr(requirements.targets, name) for name in errors} | deployed.inputs()
    )
    inputs |= with_keys[0] if with_keys else {"keys": str(keys or USUAL_KEYS)}
    inputs |= {
        "defence": requirements.defence.name,
        "scheme": kinds[0].name if len(kinds) == 1 else None,
        "verifier": examples[0].verifier_name,
    }
    idle = set.intersection(*({*idle_sizes(kind, sizes)} for kind in kinds))
    arrays: Arrays = {}
    for design in designs.values():
        arrays |= design.scheme.arrays() | requirements.forgery_bound(design).arrays()
    fields: Any = {kind.plan_field(): found.get(kind) for kind in SCHEMES.values()}
    return PlanResult(
        inputs=inputs,
        notes=[
            *(Note(f"This scheme has no use for --{size}.", NoteKind.WARNING) for size in idle),
            *plan_notes(requirements, deployed, designs[smallest].scheme),
            *(note for example in examples for note in example.notes()),
            ERRORS_IN_WORDS,
        ],
        arrays=arrays,
        defence=requirements.defence.name,
        smallest=smallest.name,
        is_realisable=designs[smallest].scheme.verifier.is_realisable(),
        device_ranges=ranges,
        sifting=_with_sifting(requirements, candidates),
        **_claimed(requirements),
        **fields,
    )


def _candidates(
    name: str | None, keys: Any, copies: int, verifier: str, deployed: Deployment
) -> Candidates:
    """The sizes of the scheme that is named, or else of every scheme that has this verifier."""
    verifier = deployed.verifier(verifier)
    kinds = list(SCHEMES.values()) if name is None else [scheme_class(name)]
    if name is None and keys is not None and keeps_records(verifier):
        # A table describes one real link, beside which another scheme on an ideal one would win.
        kinds = [kind for kind in kinds if "keys" in kind.takes]
    candidates = {}
    for kind in kinds:
        offered = kind.candidate_sizes(keys, copies)
        is_asked_for = name is not None or (keys is not None and "keys" in kind.takes)
        if is_asked_for or offered[0][0].has_verifier(verifier):
            candidates[kind] = deployed.candidate_sizes(offered, verifier)
    return candidates


def _designs(
    requirements: Requirements, candidates: Candidates, needs_first: bool
) -> dict[type[SignatureScheme], Design]:
    """Each scheme's smallest key. Raises if there is none, or none of the first where needed."""
    designs = {}
    for place, (kind, size_lists) in enumerate(candidates.items()):
        if place == 0 and needs_first:
            designs[kind] = required_design(requirements, size_lists)
        elif design := smallest_design(requirements, size_lists):
            designs[kind] = design
    if not designs:
        required_design(requirements, size_lists)  # raises, and names the limit to relax
    return designs


def _with_sifting(requirements: Requirements, candidates: Candidates) -> CertifiedKey | None:
    """The key that a plan for the paper's verifier would have if he sifted."""
    size_lists = candidates.get(SiftingVerifier.serves)
    if not size_lists or size_lists[0][0].verifier_name != PAPER_VERIFIER:
        return None
    if requirements.noise.measured:  # a calibration of one test says nothing of the other
        return None
    sifting = [
        [size.with_verifier(SiftingVerifier.name) for size in size_list] for size_list in size_lists
    ]
    design = smallest_design(requirements, sifting)
    return certified_key(requirements, design, None) if design else None


def requirements_of(inputs: dict[str, Any]) -> Requirements:
    """The requirements that a plan's inputs make."""
    return Requirements(
        inputs["message_bits"],
        inputs["copies"],
        Targets(**{name: inputs[name] for name in ("eps_c", "eps_f", "eps_r")}),
        Noise.stored(inputs),
        max_wires=min(inputs["max_qubits"] or MAX_WIRES, MAX_WIRES),
        dim=inputs["dim"],
        symbols=inputs["symbols"],
        defence=defence_named(inputs["defence"]),
    )


def _claimed(requirements: Requirements) -> dict[str, Any]:
    paper = claimed_sizes.paper_design(requirements)
    earlier = claimed_sizes.gottesman_chuang_design(requirements)
    return {
        "paper": paper and PaperKey(**key_fields(paper), nu=claimed_sizes.least_nu(requirements)),
        "gottesman_chuang": earlier
        and GottesmanChuangKey(
            d=earlier.dim,
            N=earlier.length,
            z_rej=earlier.z_rej,
            qubits=earlier.qubits,
            qubits_spent=earlier.qubits // 2,
        ),
    }


def _power_of_two(name: str, value: int | None) -> int | None:
    if value is not None and checks.whole(name, value, 2).bit_count() != 1:
        raise InputError(f"{name} is {value}; give a power of two, as qubits and the code need")
    return value and int(value)
