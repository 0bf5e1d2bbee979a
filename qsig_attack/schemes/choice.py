"""The scheme that a study is asked about: given as an object, or by its name and sizes."""

from dataclasses import asdict
from typing import Any

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import RealScheme, Scheme
from qsig_attack.schemes.gottesman_chuang import (
    GOTTESMAN_CHUANG,
    SCHEMES,
    SKORIC,
    TITLES,
    KeyFamily,
)
from qsig_attack.schemes.key_families import FAMILIES

SIZES = {SKORIC: ("dim", "symbols", "copies"), GOTTESMAN_CHUANG: ("copies",)}  # that must be given


def chosen_scheme(
    scheme: Any = SKORIC,
    keys: str | None = None,
    dim: int | None = None,
    symbols: int | None = None,
    copies: int | None = None,
    kind: type = Scheme,
) -> Any:
    """A `kind` of Škorić's scheme, or a KeyFamily. Gottesman-Chuang's d is 2 unless it is given."""
    sizes = {"dim": dim, "symbols": symbols, "copies": copies}
    if not isinstance(scheme, str):
        if not isinstance(scheme, KeyFamily):
            require_kind(scheme, kind)
        if any(value is not None for value in (keys, *sizes.values())):
            raise InputError(
                "a Scheme has its own sizes and no family of keys; give it alone, or give "
                f"scheme={GOTTESMAN_CHUANG!r} with keys, dim and copies"
            )
        return scheme
    name = checks.choice("scheme", scheme, SCHEMES)
    family = chosen_keys(name, keys)
    if missing := [size for size in SIZES[name] if sizes[size] is None]:
        raise InputError(f"{TITLES[name]}'s scheme needs {' and '.join(missing)}; give that too")
    if family:
        return FAMILIES[family](2 if dim is None else dim, copies)  # type: ignore[arg-type]
    return Scheme(dim, symbols, copies)  # type: ignore[arg-type]


def chosen_keys(scheme: str, keys: str | None) -> str | None:
    """The family of Gottesman-Chuang's keys, or None for Škorić's scheme."""
    if checks.choice("scheme", scheme, SCHEMES) == GOTTESMAN_CHUANG:
        return checks.choice("keys", "uniform" if keys is None else keys, FAMILIES)
    if keys is not None:
        raise InputError(
            f"only {GOTTESMAN_CHUANG} has a choice of keys; add --scheme {GOTTESMAN_CHUANG}"
        )
    return None


def require_kind(scheme: Any, kind: type = Scheme) -> None:
    """Refuse anything but Škorić's scheme."""
    if not isinstance(scheme, kind):
        raise InputError(f"scheme is a {type(scheme).__name__}; give Scheme(dim, symbols, copies)")


def require_circuits(scheme: Scheme | KeyFamily) -> None:
    """Refuse keys that are no circuit."""
    from qsig_attack.circuits import state_keys
    from qsig_attack.forgery import circuit

    if isinstance(scheme, KeyFamily):
        state_keys.require_qubits(scheme)
    else:
        circuit.require_qubits(scheme)


def scheme_inputs(scheme: RealScheme | KeyFamily) -> dict[str, Any]:
    """The scheme, as a result records it."""
    if isinstance(scheme, KeyFamily):
        return {"scheme": GOTTESMAN_CHUANG, "keys": scheme.keys, **asdict(scheme)}
    return {"scheme": SKORIC, **asdict(scheme)}


def stored_scheme(inputs: dict[str, Any], kind: type = Scheme) -> Any:
    """The inverse of `scheme_inputs`."""
    if inputs.get("scheme") == GOTTESMAN_CHUANG:
        return FAMILIES[inputs["keys"]](inputs["dim"], inputs["copies"])
    return kind(*(inputs[name] for name in SIZES[SKORIC]))


def describe_scheme(inputs: dict[str, Any]) -> str:
    """The scheme in words, with the paper's letters."""
    dim, copies = f"dimension d = {inputs['dim']:,}", f"T = {inputs['copies']:,}"
    copies += " copy" if inputs["copies"] == 1 else " copies"
    if inputs.get("scheme") == GOTTESMAN_CHUANG:
        return f"{TITLES[GOTTESMAN_CHUANG]}, {inputs['keys']} keys of {dim}, {copies}"
    return f"{TITLES[SKORIC]}, {dim}, S = {inputs['symbols']:,} symbols, {copies}"
