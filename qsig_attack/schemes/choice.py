"""The scheme that a command is asked about: given as an object, or by its name and sizes."""

import warnings
from typing import Any

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import RealScheme, Scheme
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.interface import SCHEMES, SignatureScheme, Sizes
from qsig_attack.schemes.skoric import Skoric
from qsig_attack.schemes.verifier import PAPER_VERIFIER

DEFAULT_SCHEME = checks.Usual(Skoric.name)
DEFAULT_VERIFIER = checks.Usual(PAPER_VERIFIER)
GivenScheme = RealScheme | SignatureScheme | str


def scheme_class(name: Any) -> type[SignatureScheme]:
    """The scheme of this name."""
    return SCHEMES[checks.choice("scheme", name, SCHEMES)]


def idle_sizes(kind: type[SignatureScheme], sizes: Sizes) -> list[str]:
    """The names of the sizes that were given, and that this scheme has no use for."""
    idle = []
    for name, size in sizes._asdict().items():
        if size is not None and name not in kind.takes and size != getattr(kind, name, None):
            idle.append(name)
    return idle


def report_idle(name: str) -> None:
    """Refuse keys that no scheme at hand takes. An idle size only warns, as 0.2.0 accepted it."""
    owner = next(kind.name for kind in SCHEMES.values() if name in kind.takes)
    message = f"only {owner} has a choice of {name}; add --scheme {owner}, or leave out --{name}"
    if name == "keys":
        raise InputError(message)
    warnings.warn(message, stacklevel=1)


def require_use(kind: type[SignatureScheme], sizes: Sizes) -> None:
    """Let no size be ignored in silence."""
    for name in idle_sizes(kind, sizes):
        report_idle(name)


def chosen_scheme(
    scheme: GivenScheme = DEFAULT_SCHEME,
    keys: Any = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    kind: type[RealScheme] = Scheme,
    *,
    verifier: str = DEFAULT_VERIFIER,
) -> SignatureScheme:
    """`kind` is RealScheme for a command that also takes Škorić's sizes as real numbers."""
    chosen = _chosen_keys(scheme, Sizes(keys, dim, symbols, copies), kind)
    if not isinstance(verifier, checks.Usual):
        chosen = chosen.with_verifier(verifier)
    chosen.verifier.require_keys()
    return chosen


def _chosen_keys(scheme: GivenScheme, sizes: Sizes, kind: type[RealScheme]) -> SignatureScheme:
    if not isinstance(scheme, str):
        if not isinstance(scheme, SignatureScheme):
            require_kind(scheme, kind)
        if sizes != Sizes():
            raise InputError(
                "a Scheme has its own sizes and no family of keys; give it alone, or give a "
                "scheme's name with keys, dim, symbols and copies"
            )
        return scheme if isinstance(scheme, SignatureScheme) else Skoric.of(scheme)
    named = scheme_class(scheme)
    require_use(named, sizes)
    if missing := [name for name in named.needs if getattr(sizes, name) is None]:
        raise InputError(f"{named.title}'s scheme needs {' and '.join(missing)}; give that too")
    return named.chosen(sizes)


def require_kind(scheme: Any, kind: type = Scheme) -> None:
    """Refuse anything but Škorić's sizes."""
    if not isinstance(scheme, kind):
        raise InputError(f"scheme is a {type(scheme).__name__}; give Scheme(dim, symbols, copies)")


def stored_scheme(inputs: Document, arrays: Arrays | None = None) -> SignatureScheme:
    """The scheme that a result records."""
    scheme = scheme_class(inputs["scheme"]).stored(inputs, arrays or {})
    return scheme.with_verifier(stored_verifier(inputs))


def stored_verifier(inputs: Document) -> str:
    """The name of a result's verifier. Up to 0.3.0 there was only the paper's."""
    return inputs.get("verifier", PAPER_VERIFIER)


def describe_scheme(inputs: Document) -> str:
    """The scheme that a result records, in words and with the paper's letters."""
    copies = f"T = {inputs['copies']:,} {'copy' if inputs['copies'] == 1 else 'copies'}"
    words = f"{scheme_class(inputs['scheme']).describe(inputs)}, {copies}"
    verifier = stored_verifier(inputs)
    return words if verifier == PAPER_VERIFIER else f"{words}, {verifier} verifier"
