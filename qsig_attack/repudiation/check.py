"""Checking a stored repudiation and its bound."""

from collections.abc import Iterator

from qsig_attack.bounds.repudiation.defences import require_defence
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import Settings, Targets
from qsig_attack.repudiation.attacks.request import ADVERSARIES, SHUFFLE
from qsig_attack.repudiation.repudiate import guard_of, judged_fields
from qsig_attack.results.compare import differences, overclaims
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.choice import stored_scheme

_STATES = {"state", "tallies", "flags", "pattern", "ordered", "pairs"}


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    inputs = saved["inputs"]
    scheme = stored_scheme(inputs, arrays)
    settings = Settings(*(saved["settings"][name] for name in ("N", "z_acc", "z_rej")))
    targets = Targets(*(inputs[name] for name in ("nu", "eps_c", "eps_f", "eps_r")))
    adversary, guard = saved["adversary"], guard_of(saved["defence"], saved["swap_test"])
    if (arrays.keys() & _STATES) - _allowed(ADVERSARIES[adversary].family, guard):
        yield f"the saved state is not one of a {adversary} adversary under this defence"
    noise = Noise.stored(inputs)
    require_defence(noise, saved["defence"])
    fields = judged_fields(scheme, settings, targets, adversary, guard, noise, arrays)
    # The wording of `state` may change between releases, and a bound's search may stop sooner.
    proved = {"log10_upper_bound": fields.pop("log10_upper_bound")}
    yield from differences(saved, {k: v for k, v in fields.items() if k != "state"}, 1e-7)
    yield from overclaims(saved, proved, 1e-3)


def _allowed(family: str, guard: str) -> set[str]:
    """The arrays that this signer's state may have, besides those of a product state."""
    if family == "same":
        guarded = {"position": {"flags"}, SHUFFLE: {"flags", "tallies"}}
        return guarded.get(guard, {"state", "tallies"})
    return {"symmetric": {"pattern", "pairs"}, "different": {"ordered", "pairs"}}.get(family, set())
