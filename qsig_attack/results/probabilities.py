"""Probabilities as text. One close to 0 or 1 keeps its digits, and a bound stays a bound."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

_CLOSE = 1e-3  # to 0 or 1, from where the distance is written with an exponent
_DIGITS_OF_DISTANCE = {6: 4, 10: 7}  # by the decimals that a probability in between would get


def probability_text(probability: float, decimals: int = 6) -> str:
    """A probability, rounded to the nearest.

    >>> probability_text(0.9), probability_text(2.5e-8), probability_text(1 - 4.1234e-7)
    ('0.900000', '2.500e-8', '1 − 4.123e-7')
    """
    return _text(probability, decimals, ROUND_HALF_EVEN, ROUND_HALF_EVEN)


def rounded_up(bound: float) -> str:
    """An upper bound, as a text that is still one.

    >>> rounded_up(2 / 3), rounded_up(1 - 2e-8 / 3)
    ('0.6666666667', '1 − 6.666666e-9')
    """
    return _text(bound, 10, ROUND_CEILING, ROUND_FLOOR)


def _text(probability: float, decimals: int, rounding: str, rounding_from_1: str) -> str:
    """Near 1 the distance from 1 is written, which a bound must round the other way."""
    digits = _DIGITS_OF_DISTANCE[decimals]
    if 0 < probability < _CLOSE:
        return f"{Context(digits, rounding).create_decimal(probability):.{digits - 1}e}"
    if 0 < 1 - probability < _CLOSE:
        distance = Context(digits, rounding_from_1).create_decimal(1 - probability)
        return f"1 − {distance:.{digits - 1}e}"
    return f"{Decimal(probability).quantize(Decimal(10) ** -decimals, rounding):f}"
