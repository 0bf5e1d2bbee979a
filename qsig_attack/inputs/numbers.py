"""Numbers as people write them, read exactly and without `eval`."""

import math
import re
import reprlib
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_DECIMAL = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]{{1,3}})?"
POWER = (
    rf"(?:(?P<factor>{_DECIMAL}) *[*x×·] *)?(?P<base>[0-9]{{1,9}}) *(?:\^|\*\*) *"
    r"(?P<exponent>[+-]?[0-9]{1,3}|\([+-]?[0-9]{1,3}\))"
)
_NUMBER = re.compile(rf"(?P<sign>[+-]?)(?:{POWER}|(?P<plain>{_DECIMAL}))")
_MAX_LENGTH = 100
_MAX_LOSS = 1 - 0.999e-10  # past 100 dB, a float keeps too few digits of the share that arrives

_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "Ki": 2**10, "Mi": 2**20, "Gi": 2**30}
_UNITS = {"B": 8, "byte": 8, "bytes": 8, "bit": 1, "bits": 1}
_BITS_IN = {p + u: scale * bits for p, scale in _PREFIXES.items() for u, bits in _UNITS.items()}
_RADIANS_IN = {
    **dict.fromkeys(["deg", "degree", "degrees", "°", "º"], math.pi / 180),
    **dict.fromkeys(["rad", "radian", "radians"], 1.0),
    "mrad": 1e-3,
}


def _exact(name: str, text: str) -> Fraction:
    """The exact value of a decimal, or of a power such as 5*10^-2."""
    match = _NUMBER.fullmatch(text.strip().replace("−", "-")) if len(text) < _MAX_LENGTH else None
    if match is None or (match["base"] and int(match["base"]) == 0):
        hint = " (a comma could mean thousands or decimals)" if "," in text else ""
        raise InputError(
            f"{name} is {reprlib.repr(text)}, which is not a finite number{hint}; "
            "write it like 1048576, 2**20 or 1e-9"
        )
    if match["plain"]:
        value = Fraction(match["plain"])
    else:
        power = Fraction(match["base"]) ** int(match["exponent"].strip("()"))
        value = Fraction(match["factor"] or 1) * power
    return -value if match["sign"] == "-" else value


def parse_real(name: str, value: Any) -> float:
    """A float from a number or its text.

    >>> parse_real("eps", "2^-3"), parse_real("eps", "5*10^-2"), parse_real("noise", "0.1 %")
    (0.125, 0.05, 0.001)
    """
    value = checks.scalar(value)
    exact = value
    if isinstance(value, str):
        digits, percent = re.subn(r"%\s*$", "", value)
        exact = _exact(name, digits) / (100 if percent else 1)
    number = checks.real(name, exact)
    if number == 0 and exact != 0:
        raise InputError(f"{name} is {value}, too small for a float; give at least 1e-300")
    return number


def parse_angle(name: str, value: Any) -> float:
    """Radians, from a number or from text that may end in deg, °, rad or mrad.

    >>> [round(parse_angle("tilt", text), 5) for text in ("1deg", "0.5 °", "20 mrad", "0.1")]
    [0.01745, 0.00873, 0.02, 0.1]
    """
    short_text = isinstance(value, str) and len(value) < _MAX_LENGTH
    match = re.fullmatch(r"\s*(.*[0-9.)])\s*([A-Za-z°º]+)\s*", value) if short_text else None
    if match is None:
        return parse_real(name, value)
    amount, unit = match.groups()
    if unit.lower() not in _RADIANS_IN:
        raise InputError(f"{name} has the unknown unit {unit!r}; use deg, rad or mrad")
    return parse_real(name, amount) * _RADIANS_IN[unit.lower()]


def parse_loss(name: str, value: Any) -> float:
    """The share of states that a link loses, from a number or from text that ends in % or dB.

    >>> [round(parse_loss("loss", text), 12) for text in ("90%", "10dB", "10 db", 0.9)]
    [0.9, 0.9, 0.9, 0.9]
    """
    in_decibels = isinstance(value, str) and value.strip().lower().endswith("db")
    amount = parse_real(name, value.strip()[:-2] if in_decibels else value)
    if amount < 0:
        raise InputError(f"{name} is {value}; give it without a minus sign, like 10dB or 90%")
    if amount >= 1 and not in_decibels:
        raise InputError(
            f"{name} is {value}, which would lose every state; write it like 10dB or 90%"
        )
    loss = -math.expm1(-amount * math.log(10) / 10) if in_decibels else amount
    if loss > _MAX_LOSS:
        raise InputError(f"{name} is {value}, past the limit of 100dB")
    return loss


def parse_range(name: str, value: Any) -> list[float]:
    """Both ends of a range, from LOW..HIGH, from a pair, or from one number that is its top.

    >>> parse_range("noise", "0.5%..1%"), parse_range("noise", 0.01), parse_range("noise", (1, 2))
    ([0.005, 0.01], [0.0, 0.01], [1.0, 2.0])
    """
    if isinstance(value, str):
        ends = re.split(r"\.\.|…|–| to ", value)
        # 0.5..1% may start at a half or at half a per cent, and 0...1 may end at 1 or at .1.
        in_percent = {"%" in end for end in ends if end.strip(" 0.%")}
        if "..." in value or len(in_percent) > 1:
            raise InputError(
                f"{name} is {reprlib.repr(value)}, which could mean two things; write it like "
                "0.5%..1% or 0.005..0.01"
            )
    else:
        value = checks.scalar(value)
        ends = list(value) if np.iterable(value) and not isinstance(value, Mapping) else [value]
    if len(ends) not in (1, 2):
        raise InputError(f"{name} is {reprlib.repr(value)}; give LOW..HIGH, or one number")
    low = parse_real(name, ends[0]) if len(ends) == 2 else 0.0
    high = parse_real(name, ends[-1])
    if low > high:
        raise InputError(f"{name} runs from {low:g} down to {high:g}; give LOW..HIGH, from 0 up")
    return [low, high]


def parse_whole(name: str, value: Any) -> int:
    """An int from a number or its text.

    >>> {parse_whole("dim", text) for text in ["2^20", "2**20", "1.048576e6", "1_048_576"]}
    {1048576}
    """
    exact = _exact(name, value) if isinstance(value, str) else checks.scalar(value)
    checks.real(name, exact)
    if exact != int(exact):
        raise InputError(f"{name} is {value}; give a whole number")
    return int(exact)


def parse_bits(name: str, value: Any) -> int:
    """A count of bits from a number, or from a size with a unit.

    >>> parse_bits("size", "8kB"), parse_bits("size", "1 MiB"), parse_bits("size", "2^8")
    (64000, 8388608, 256)
    """
    short_text = isinstance(value, str) and len(value) < _MAX_LENGTH
    match = re.fullmatch(r"\s*(.*[0-9.)])\s*([A-Za-z]+)\s*", value) if short_text else None
    if match is None:
        return parse_whole(name, value)
    amount, unit = match.groups()
    if unit not in _BITS_IN:
        raise InputError(
            f"{name} has the unknown or ambiguous unit {unit!r}; "
            "use bit, kbit, B, kB (1000 bytes), KiB (1024 bytes), MB, MiB, GB or GiB"
        )
    return parse_whole(name, _exact(name, amount) * _BITS_IN[unit])
