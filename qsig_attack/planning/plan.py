"""`plan`: the smallest key of either scheme that is proved safe, beside the claimed sizes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Unpack

from qsig_attack.calibration.deployment import DeviceOptions, deployment
from qsig_attack.errors import InputError
from qsig_attack.games.game import Game
from qsig_attack.games.verifier import require_projections
from qsig_attack.inputs import checks
from qsig_attack.inputs.keywords import passes_on
from qsig_attack.inputs.numbers import parse_bits
from qsig_attack.model.noise import NO_NOISE, Noise
from qsig_attack.model.parameters import EPS_C, EPS_F, EPS_R, MAX_COPIES, Targets
from qsig_attack.planning import claimed_sizes
from qsig_attack.planning.assumptions import ERRORS_IN_WORDS, UNDEFENDED, plan_notes, proof_assumes
from qsig_attack.planning.demand import MAX_MESSAGE_BITS, MAX_WIRES, Demand
from qsig_attack.planning.key_records import (
    CertifiedKey,
    GottesmanChuangKey,
    PaperKey,
    certified_key,
    key_fields,
)
from qsig_attack.planning.search import Keys, required_design, smallest_design
from qsig_attack.results.records import RangesRecord, Result, counted
from qsig_attack.results.storage import Arrays
from qsig_attack.schemes.game_keys import GameKeys, game_keys
from qsig_attack.schemes.gottesman_chuang import GOTTESMAN_CHUANG, SCHEMES, SKORIC, TITLES
from qsig_attack.schemes.key_families import FAMILIES

KEY_FIELDS = {SKORIC: "certified", GOTTESMAN_CHUANG: "certified_gottesman_chuang"}


class PlanResult(Result):
    """Two proved keys, of which `smallest` names the smaller, and the two that the paper claims."""

    command: str = "plan"
    defence: str
    smallest: str
    device_ranges: RangesRecord
    certified: CertifiedKey | None
    certified_gottesman_chuang: CertifiedKey | None
    paper: PaperKey | None
    gottesman_chuang: GottesmanChuangKey | None

    def summary(self) -> Iterator[tuple[str, object]]:
        inputs, best = self.inputs, getattr(self, KEY_FIELDS[self.smallest])
        if self.defence == "none" and inputs["copies"] > 1:
            yield "NOT SAFE", UNDEFENDED
        yield (
            "smallest key",
            f"{best.qubits:,} qubits for each verifier, by {TITLES[self.smallest]}",
        )
        if self.device_ranges.ranges().is_ideal:
            yield (
                "noise",
                f"This key bears {'almost no noise' if best.z_acc else 'no noise at all'}, so it "
                "fails on real devices. Give their --calibration, or their ranges: see --help.",
            )
        message, verifiers = counted(inputs["message_bits"], "bit"), inputs["copies"]
        yield "for", f"{message} and {counted(verifiers, 'verifier')}, defence: {self.defence}"
        for scheme in sorted(SCHEMES, key=lambda name: name != self.smallest):
            if key := getattr(self, KEY_FIELDS[scheme]):
                family = f", with {key.keys} keys" if key.keys else ""
                proved = "" if self.defence == "none" and verifiers > 1 else ", proved"
                yield TITLES[scheme], f"{key.qubits:,} qubits stored{proved}{family}"
                yield from key.details(inputs)
            elif inputs["scheme"] in (None, scheme):
                yield TITLES[scheme], "no key within the limits meets these demands"
        yield "the paper claims", "for ideal devices, product states and an ideal code:"
        yield f"  {TITLES[SKORIC]}", self.paper and f"{self.paper.qubits:,} qubits"
        yield f"  {TITLES[GOTTESMAN_CHUANG]}", self.gottesman_chuang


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
    defence: str = "shuffle",
    scheme: str | None = None,
    keys: str | Game | None = None,
    **device_options: Unpack[DeviceOptions],
) -> PlanResult:
    """The smallest keys that meet ε_c, ε_f and ε_r. `message_bits` may be a size such as "8kB".

    `max_qubits` caps the qubits in one state, and `dim` and `symbols` fix d and S. `scheme` plans
    one scheme only. `keys` are Gottesman-Chuang's: the name of a family, or a Game.

    Args:
    """
    deployed = deployment(**device_options)
    sizes = deployed.sizes(
        scheme=None if scheme is None else checks.choice("scheme", scheme, SCHEMES),
        keys=keys,
        dim=_power_of_two("dim (d)", dim),
        symbols=_power_of_two("symbols (S)", symbols),
    )
    options = sizes | {
        "message_bits": checks.whole(
            "message-bits", parse_bits("message-bits", message_bits), 1, MAX_MESSAGE_BITS
        ),
        "copies": checks.whole("copies (T)", copies, 1, MAX_COPIES),
        "max_qubits": None if max_qubits is None else checks.whole("max-qubits", max_qubits, 1),
    }
    errors = {"eps_c": eps_c, "eps_f": eps_f, "eps_r": eps_r}
    demand = demand_of(options | errors | deployed.inputs() | {"defence": defence})
    family, arrays = _family(sizes["keys"], demand.copies)
    if arrays and demand.noise.ranges(1).tilt:
        require_projections(arrays["factors"], arrays["payoff"])
    wanted: dict[str, Keys] = {SKORIC: None, GOTTESMAN_CHUANG: family}
    wanted = {name: own for name, own in wanted.items() if options["scheme"] in (None, name)}
    # A caller who gives no more than 0.1.0 took may rely on `certified`, so it must not be absent.
    is_plain = replace(demand.noise, honest_error=0.0, mismatch=0.0) == NO_NOISE
    needs_skoric = scheme is None and keys is None and is_plain
    proved = {
        name: _proved_key(demand, own, required=needs_skoric and name == SKORIC)
        for name, own in wanted.items()
    }
    if not (found := {name: key for name, key in proved.items() if key}):
        required_design(demand, [*wanted.values()][-1])  # raises, and names the limit to relax
    smallest = min(found, key=lambda name: found[name].qubits)
    ranges = found[smallest].device_ranges
    return PlanResult(
        inputs=options
        | {name: getattr(demand.targets, name) for name in errors}
        | deployed.inputs()
        | {"defence": demand.defence, "keys": getattr(family, "keys", family)},
        notes=[
            *plan_notes(demand, deployed, ranges.ranges()),
            *getattr(family, "notes", ()),
            ERRORS_IN_WORDS,
        ],
        arrays=arrays,
        defence=demand.defence,
        smallest=smallest,
        device_ranges=ranges,
        certified=found.get(SKORIC),
        certified_gottesman_chuang=found.get(GOTTESMAN_CHUANG),
        **_claimed(demand),
    )


def demand_of(inputs: dict[str, Any]) -> Demand:
    """The demand that a plan's inputs make."""
    return Demand(
        inputs["message_bits"],
        inputs["copies"],
        Targets(**{name: inputs[name] for name in ("eps_c", "eps_f", "eps_r")}),
        Noise.stored(inputs),
        max_wires=min(inputs["max_qubits"] or MAX_WIRES, MAX_WIRES),
        **{name: inputs[name] for name in ("dim", "symbols", "defence")},
    )


def _proved_key(demand: Demand, keys: Keys, required: bool) -> CertifiedKey | None:
    design = required_design(demand, keys) if required else smallest_design(demand, keys)
    if design is None:
        return None
    at_best = None if isinstance(keys, GameKeys) else smallest_design(demand, keys, proved=False)
    return certified_key(demand, design, at_best, proof_assumes(design.scheme))


def _family(keys: Any, copies: int) -> tuple[Keys, Arrays]:
    """Gottesman-Chuang's keys, and what `check` needs to know of them."""
    if not isinstance(keys, Game):
        return checks.choice("keys", "uniform" if keys is None else keys, FAMILIES), {}
    return game_keys(keys, copies)


def _claimed(demand: Demand) -> dict[str, Any]:
    paper = claimed_sizes.paper_design(demand)
    earlier = claimed_sizes.gottesman_chuang_design(demand)
    return {
        "paper": paper and PaperKey(**key_fields(paper), nu=claimed_sizes.least_nu(demand)),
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
