"""Checking a stored forgery and its certificate."""

from collections.abc import Iterator

from qsig_attack.bounds.certificate import Certificate, certified_rate, is_feasible
from qsig_attack.forgery.attacks.request import Request, prepared
from qsig_attack.forgery.choices import chooser_rate, options_of
from qsig_attack.forgery.gottesman_chuang import family_references, require_searchable
from qsig_attack.forgery.judge import ROUNDING, attained_rate, reference_rates
from qsig_attack.forgery.noisy import noisy_game, noisy_references
from qsig_attack.games.check import game_problems
from qsig_attack.games.judge import game_ceiling
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import Scheme
from qsig_attack.optimiser.options import Search
from qsig_attack.results.compare import differences
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.choice import stored_scheme
from qsig_attack.schemes.gottesman_chuang import KeyFamily


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    scheme = stored_scheme(saved["inputs"])
    if isinstance(scheme, KeyFamily):
        yield from _family_problems(saved, arrays, scheme)
        return
    assert isinstance(scheme, Scheme)
    if noise := saved["inputs"].get("copy_noise"):
        yield from _noisy_problems(saved, arrays, scheme, noise)
        return
    keep = checks.probability("keep", saved["inputs"]["keep"], one=True)
    if choose := saved["inputs"].get("choose"):
        options = options_of(scheme, choose)
        rate, keep = chooser_rate(scheme, options, arrays["rule"]), 1 / options.loads.shape[1]
        references = reference_rates(scheme, 1.0, rate)
    else:
        rate = attained_rate(scheme, keep, arrays)
        references = reference_rates(scheme, keep, rate)
    yield from differences(saved, {"share": references.pop("share")}, 1e-4)
    yield from differences(saved, {"rate": rate, **references}, ROUNDING)
    certificate = Certificate(saved["certificate"]["level"], arrays["multipliers"])
    if not is_feasible(scheme, certificate):
        yield "the certificate is not feasible, so it proves nothing"
        return
    yield from differences(saved, {"upper_bound": certified_rate(scheme, certificate, keep)}, 1e-13)


def _family_problems(saved: Document, arrays: Arrays, family: KeyFamily) -> Iterator[str]:
    require_searchable(family, Search())
    tables = family.position_game().tables
    yield from game_problems(saved | {"ceiling": game_ceiling(tables)}, tables, arrays)
    yield from differences(saved, family_references(family, saved["rate"]), ROUNDING)


def _noisy_problems(saved: Document, arrays: Arrays, scheme: Scheme, noise: float) -> Iterator[str]:
    noise = checks.probability("copy-noise", noise, one=True)
    prepared("povm", Request(scheme, 0, Search(), copy_noise=noise))  # refuses what is too large
    yield from game_problems(saved, noisy_game(scheme, noise).tables, arrays)
    yield from differences(saved, noisy_references(scheme, saved["rate"]), ROUNDING)
