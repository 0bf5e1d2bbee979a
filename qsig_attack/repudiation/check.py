"""Checking a stored repudiation and its bound."""

from collections.abc import Iterator

from qsig_attack.model.guard import Guard
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import Settings, Targets
from qsig_attack.repudiation.attacks.request import ADVERSARIES, Family
from qsig_attack.repudiation.repudiate import defence_and_guard, staged
from qsig_attack.repudiation.result import evaluated_outcome
from qsig_attack.repudiation.strategies import (
    AimedPairs,
    AimedProduct,
    CountClasses,
    DickePattern,
    FlagState,
    OrderedPattern,
    ProductRates,
    ProductStates,
    Strategy,
    WholeState,
)
from qsig_attack.results.compare import differences, overclaims
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.choice import stored_scheme

_TOLERANCE = 1e-7
_BOUND_TOLERANCE = 1e-3  # a bound's search may stop sooner in another release


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """Evaluate the saved attack again, and yield a sentence for each figure that differs."""
    inputs = saved["inputs"]
    strategy = Strategy.stored(arrays)
    scheme = stored_scheme(inputs, arrays)
    noise = Noise.stored(inputs)
    settings = Settings(*(saved["settings"][name] for name in ("N", "z_acc", "z_rej")))
    targets = Targets(*(inputs[name] for name in ("nu", "eps_c", "eps_f", "eps_r")))
    defence, guard = defence_and_guard(saved["defence"], saved["swap_test"])
    stage = staged(scheme, settings, guard, noise)
    family = ADVERSARIES[saved["adversary"]].family
    if scheme.copies > 1 and not isinstance(strategy, _open_to(family, stage.guard)):
        yield f"the saved state is not one of a {saved['adversary']} adversary under this defence"
    defence.require_noise(noise)
    defence.require_verifier(scheme.verifier.keeps_records, noise)
    evaluated = evaluated_outcome(scheme, stage, targets, family, noise, strategy)
    figures = dict(evaluated)
    del figures["state"]  # its wording may change between releases
    bound = {"log10_upper_bound": figures.pop("log10_upper_bound")}
    yield from differences(saved, figures, _TOLERANCE)
    yield from overclaims(saved, bound, _BOUND_TOLERANCE)


def _open_to(family: Family, guard: Guard) -> tuple[type, ...]:
    """The kinds of state that a signer of this family may send past this guard."""
    entangled = {Guard.POSITION_TEST: (FlagState,), Guard.SHUFFLE: (FlagState, CountClasses)}
    beyond_products = {
        Family.PRODUCT: (),
        Family.SAME: entangled.get(guard, (WholeState, CountClasses)),
        Family.SYMMETRIC: (DickePattern, AimedPairs),
        Family.DIFFERENT: (OrderedPattern, AimedPairs),
    }
    return ProductStates, ProductRates, AimedProduct, *beyond_products[family]
