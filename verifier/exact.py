"""Arrays of unbounded integers and fractions, and rounding in a chosen direction."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Integers = NDArray[Any]  # dtype object, holding Python ints
Rationals = NDArray[Any]  # dtype object, holding Fractions


def over_one_denominator(values: Rationals) -> tuple[Integers, int]:
    """Integers n and a positive integer d with values = n/d."""
    denominator = math.lcm(*(x.denominator for x in values.flat))
    numerators = [x.numerator * (denominator // x.denominator) for x in values.flat]
    return np.array(numerators, dtype=object).reshape(values.shape), denominator


def sqrt_up(n: int) -> int:
    """The least integer whose square is at least n."""
    return math.isqrt(n - 1) + 1 if n else 0


def decimal(value: Fraction, *, up: bool, places: int = 9) -> str:
    """The value as a decimal that is not below it (`up`) or not above it."""
    scaled = math.ceil(value * 10**places) if up else math.floor(value * 10**places)
    if scaled.bit_length() > 256:  # too long to print, so keep the leading digits
        exponent = scaled.bit_length() * 3 // 10 - places - 2
        return f"{decimal(value / 10**exponent, up=up, places=0)}e{exponent}"
    whole, part = divmod(abs(scaled), 10**places)
    return f"{'-' if scaled < 0 else ''}{whole}.{part:0{places}d}".rstrip("0").rstrip(".")


def exact_text(value: Fraction | int) -> str:
    """The value as `n` or `n/d`, even where Python refuses to print so many digits."""
    parts = (value.numerator,) if value.denominator == 1 else (value.numerator, value.denominator)
    return "/".join(f"{Decimal(part):f}" for part in parts)
