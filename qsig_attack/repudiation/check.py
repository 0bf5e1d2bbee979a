"""Checking a stored repudiation and its bound."""

from collections.abc import Iterator

from qsig_attack.model.guard import Guard
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import Settings, Targets
from qsig_attack.repudiation.attacks.request import ADVERSARIES, Family
from qsig_attack.repudiation.repudiate import defence_and_guard, staged
from qsig_attack.repudiation.result import judged_outcome
from qsig_attack.repudiation.strategies import (
    AimedPairs,
    AimedProduct,
    DickePattern,
    FlagState,
    OrderedPattern,
    ProductRates,
    ProductStates,
    Strategy,
    TallyClasses,
    WholeState,
)
from qsig_attack.results.compare import differences, overclaims
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.choice import stored_scheme


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    inputs, strategy = saved["inputs"], Strategy.stored(arrays)
    scheme, noise = stored_scheme(inputs, arrays), Noise.stored(inputs)
    settings = Settings(*(saved["settings"][name] for name in ("N", "z_acc", "z_rej")))
    targets = Targets(*(inputs[name] for name in ("nu", "eps_c", "eps_f", "eps_r")))
    defence, guard = defence_and_guard(saved["defence"], saved["swap_test"])
    stage = staged(scheme, settings, guard, noise)
    family = ADVERSARIES[saved["adversary"]].family
    if scheme.copies > 1 and not isinstance(strategy, _open_to(family, stage.guard)):
        yield f"the saved state is not one of a {saved['adversary']} adversary under this defence"
    defence.require_noise(noise)
    defence.require_verifier(scheme.verifier.keeps_records, noise)
    judged = judged_outcome(scheme, stage, targets, family, noise, strategy)
    # The wording of `state` may change between releases, and a bound's search may stop sooner.
    fields = {k: v for k, v in judged if k not in ("state", "log10_upper_bound")}
    yield from differences(saved, fields, 1e-7)
    yield from overclaims(saved, {"log10_upper_bound": judged.log10_upper_bound}, 1e-3)


def _open_to(family: Family, guard: Guard) -> tuple[type, ...]:
    guarded = {Guard.POSITION_TEST: (FlagState,), Guard.SHUFFLE: (FlagState, TallyClasses)}
    own = {
        Family.PRODUCT: (),
        Family.SAME: guarded.get(guard, (WholeState, TallyClasses)),
        Family.SYMMETRIC: (DickePattern, AimedPairs),
        Family.DIFFERENT: (OrderedPattern, AimedPairs),
    }
    return ProductStates, ProductRates, AimedProduct, *own[family]
